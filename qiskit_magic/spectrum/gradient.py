"""The entropy of a state vector, with its gradient."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from qiskit_magic.exceptions import MagicError
from qiskit_magic.execution import Scheduler
from qiskit_magic.kernels.gradient import add_families, add_quartics
from qiskit_magic.kernels.transform import aligned_empty
from qiskit_magic.spectrum.orders import FLOOR
from qiskit_magic.states.real import real_phase
from qiskit_magic.states.vector import Vector

_QUARTIC_QUBITS = 9  # on fewer, packing the planes costs more than it saves
_TASK_SIZE = 1 << 22  # amplitudes that a task reads, unless that is under 64 shifts


def entropy_and_gradient(
    state: Vector, alpha: float, scheduler: Scheduler, floor: float = FLOOR
) -> tuple[float, np.ndarray]:
    """Return M_α, and ∂/∂Re ψ + i ∂/∂Im ψ of M_α(ψ/‖ψ‖).

    Raises:
        MagicError: There is no gradient, because α ≤ 1/2 and some ⟨P⟩ is under the floor.
    """
    amplitudes, size, alpha = state.amplitudes, state.amplitudes.size, float(alpha)
    if alpha == 2 and state.num_qubits >= _QUARTIC_QUBITS:
        slope = _quartic_gradient(amplitudes, scheduler)
        moment = np.vdot(amplitudes, slope).real / 8  # by Euler, as the degree is 8
        nats, slope = math.log(size / moment), -slope / moment
    else:
        excess, count, slope = _family_gradient(amplitudes, alpha, floor, scheduler)
        if alpha <= 0.5 and count < size**2:
            raise MagicError(
                f"M_{alpha:g} has no gradient here. For α ≤ 1/2 it has a cusp wherever a Pauli "
                f"string has ⟨P⟩ = 0, and {size**2 - count:,.0f} do. Use an order above 1/2."
            )
        growth = (alpha - 1) * excess / size
        nats = -excess / size if alpha == 1 else math.log1p(growth) / (1 - alpha)
        slope *= -2 * alpha / (size * (1 + growth))
    slope -= np.vdot(amplitudes, slope) * amplitudes
    return max(nats / math.log(2), 0.0), slope / math.log(2)


def _task_length(size: int) -> int:
    return max(_TASK_SIZE // size, 64)


def _family_gradient(
    amplitudes: np.ndarray, alpha: float, floor: float, scheduler: Scheduler
) -> tuple[float, float, np.ndarray]:
    size, length = amplitudes.size, _task_length(amplitudes.size)
    tasks = [range(start, min(start + length, size)) for start in range(0, size, length)]
    sums, gradient = np.zeros(2), np.zeros(size, complex)
    with (
        scheduler.share(amplitudes, task_bytes=40 * size) as pool,
        scheduler.bar("Gradient", size, "families") as bar,
    ):
        for share, part in pool.map(partial(_families, alpha, floor), tasks):
            sums += share
            gradient += part
            bar.advance(len(tasks[0]))
    return float(sums[0]), float(sums[1]), gradient


def _families(
    alpha: float, floor: float, amplitudes: np.ndarray, labels: range
) -> tuple[tuple[float, float], np.ndarray]:
    work, gradient = aligned_empty(max(amplitudes.size, 64)), np.zeros_like(amplitudes)
    work.fill(0.0)
    labels_array = np.arange(labels.start, labels.stop)
    return add_families(amplitudes, labels_array, alpha, floor, work, gradient), gradient


def _quartic_gradient(amplitudes: np.ndarray, scheduler: Scheduler) -> np.ndarray:
    """Return the gradient of Σ ⟨P⟩⁴, from halves or quarters as in the fused sweep."""
    if (phase := real_phase(amplitudes, FLOOR / 2)) is not None:
        planes, pieces = (phase * amplitudes).real.reshape(4, -1), 4
    else:
        planes, pieces = amplitudes.view(float).reshape(2, -1, 2).swapaxes(1, 2).reshape(4, -1), 2
    shifts, length, tasks = planes.shape[1], _task_length(amplitudes.size), [range(1)]
    for top_bit in (1 << k for k in range(shifts.bit_length() - 1)):
        count = min(top_bit, length)
        tasks += [range(start, start + count) for start in range(top_bit, 2 * top_bit, count)]
    total = np.zeros(planes.shape)
    with (
        scheduler.share(planes, task_bytes=6 * planes.nbytes) as pool,
        scheduler.bar("Gradient", shifts, "families") as bar,
    ):
        for task, part in zip(tasks, pool.map(partial(_shifts, pieces == 2), tasks), strict=True):
            total += part
            bar.advance(len(task))
    total *= 4 * pieces
    return (total[0::2] + 1j * total[1::2]).ravel() if phase is None else total.ravel() / phase


def _shifts(is_complex: bool, planes: np.ndarray, shifts: range) -> np.ndarray:
    """Return the gradient from shifts that share a top bit. Each product stands for two."""
    if not shifts.start:
        (work := aligned_empty(5, *planes.shape)).fill(0.0)
        work[:2] = planes
        add_quartics(work, 0, 1, is_complex)
        return work[2] + work[3]
    top_bit = 1 << shifts.start.bit_length() - 1
    (work := aligned_empty(5, 4, planes.shape[1] // 2)).fill(0.0)
    sides = work.reshape(5, 4, -1, top_bit)
    sides[:2] = np.moveaxis(planes.reshape(4, -1, 2, top_bit), 2, 0)
    add_quartics(work, shifts.start - top_bit, shifts.stop - top_bit, is_complex)
    return 16 * np.moveaxis(sides[2:4], 0, 2).reshape(planes.shape)
