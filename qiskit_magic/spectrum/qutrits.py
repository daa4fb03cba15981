"""Sums over the phase space of qutrits, one transform at a time.

Both sums start from f(q, x) = ρ(q + x, q − x), with digits added modulo 3. Its transform over x is
3^N times row q of the Wigner function. Its transform over q holds the expectation values of the
Weyl operators with shift 2x, up to phases.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from qiskit_magic.execution import Scheduler
from qiskit_magic.kernels import qutrits as kernels
from qiskit_magic.kernels.simd import DOUBLE_LANES
from qiskit_magic.kernels.transform import aligned_empty
from qiskit_magic.spectrum.orders import Orders
from qiskit_magic.states.qutrits import Qutrits

_TASK_SIZE = 1 << 24  # numbers that a task transforms, unless that is under 16 families
_RUN = 2048  # the moments are summed in whole runs of this many values


class _Task(NamedTuple):
    """Some families: one low part of q or x, and some high parts."""

    low: int
    highs: range
    weight: int


def wigner_norm(state: Qutrits, scheduler: Scheduler) -> float:
    """Return Σ|W| over the 9^N points of phase space."""
    [total] = _sweep(state, Orders(np.array([0.5]), floor=0.0), True, scheduler)
    return float(total) / state.rows.shape[1]


def weyl_moments(state: Qutrits, orders: Orders, scheduler: Scheduler) -> np.ndarray:
    """Return the moments of the moduli of all 9^N expectation values."""
    return _sweep(state, orders, False, scheduler)


@cache
def _sums(size: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the table of a + b and the list of −a, digit by digit, for numbers under 3^k."""
    numbers, table, place = np.arange(size), np.zeros((size, size), np.int64), 1
    while place < size:
        table += np.add.outer(numbers // place, numbers // place) % 3 * place
        place *= 3
    return table, table.diagonal().copy()


def _shape(state: Qutrits) -> tuple[int, int]:
    """Return the rows and the columns into which an index is split."""
    return 3 ** (state.width // 2), 3 ** (state.width - state.width // 2)


def _sweep(state: Qutrits, orders: Orders, is_wigner: bool, scheduler: Scheduler) -> np.ndarray:
    (rows, columns), tasks = _shape(state), []
    length = 2 * max(_TASK_SIZE // state.rows.shape[1] // 2, 8)
    for low, opposite in enumerate(_sums(columns)[1].tolist()):
        # The shifts x and −x have the same moduli.
        if weight := 1 if is_wigner or not low else 2 * (low < opposite):
            tasks += [
                _Task(low, range(rows)[k : k + length], weight) for k in range(0, rows, length)
            ]
    shares, copies = [], 4 + (0 if state.is_matrix else 4 * len(state.rows))
    with (
        scheduler.share(state, task_bytes=16 * copies * rows * columns) as pool,
        scheduler.bar("Qutrit sweep", rows * columns, "families") as bar,
    ):
        results = pool.map(partial(_moments, orders, is_wigner), tasks)
        for task, share in zip(tasks, results, strict=True):
            shares.append(task.weight * share)
            bar.advance(task.weight * len(task.highs))
    return np.sum(shares, axis=0)


def _moments(orders: Orders, is_wigner: bool, state: Qutrits, task: _Task) -> np.ndarray:
    rows, columns = _shape(state)
    size = (strips := -(-rows // DOUBLE_LANES)) * columns * 2 * DOUBLE_LANES
    (values := aligned_empty(-(-size // _RUN) * _RUN)).fill(0.0)
    out, total = values[:size].reshape(strips, columns, 2, -1), np.zeros(orders.alphas.size)
    for data in _products(state, task, is_wigner):
        kernels.transform(data, not is_wigner, out)
        total += orders.moments(values)
    return total


def _places(size: int, fixed: int, is_wigner: bool) -> np.ndarray:
    """Return q + x and q − x, for one fixed part of q or of x and every value of the other."""
    sums, opposites = _sums(size)
    return np.array([sums[fixed], sums[fixed, opposites] if is_wigner else sums[opposites[fixed]]])


def _products(state: Qutrits, task: _Task, is_wigner: bool) -> Iterator[np.ndarray]:
    """Yield f for each family. A row of W is real, so two share a transform, as f + i f'."""
    rows, columns = _shape(state)
    lows, factors = _places(columns, task.low, is_wigner), (1 + 0j, 1j)[: 1 + is_wigner]
    data = _in_strips(np.zeros((rows, columns), complex))
    vectors = () if state.is_matrix else state.rows.reshape(-1, rows, columns)
    operands = [[_in_strips(vector[:, places]) for places in lows] for vector in vectors]
    for start in range(0, len(task.highs), len(factors)):
        for high, factor in zip(task.highs[start:], factors, strict=False):
            highs = _places(rows, high, is_wigner)
            for plus, minus in operands:
                kernels.multiply(plus, minus, highs, factor, data)
            if state.is_matrix:
                left, right = columns * highs[:, :, None] + lows[:, None]
                data += _in_strips(factor * state.rows[left, right])
        yield data


def _in_strips(matrix: np.ndarray) -> np.ndarray:
    rows, columns = matrix.shape
    strips = -(-columns // DOUBLE_LANES)
    padded = np.zeros((rows, strips * DOUBLE_LANES), complex)
    padded[:, :columns] = matrix
    out = aligned_empty(strips, rows, 2, DOUBLE_LANES)
    out[:] = padded.view(float).reshape(rows, strips, DOUBLE_LANES, 2).transpose(1, 0, 3, 2)
    return out
