"""Moves amplitudes along an *orbit*: the basis states that products of Pauli strings lead to.

Member j of an orbit is P_high P_low |origin⟩ = i^phase |b⟩, where the low and high bits of j choose
from two tables. A row of a table is a string (x, z, phase), and the low x include the origin.
"""

from __future__ import annotations

import numpy as np

from qiskit_magic.kernels.clifford import parity
from qiskit_magic.kernels.jit import kernel, step


@step
def _member(low: np.ndarray, high: np.ndarray, row: int, column: int) -> tuple[np.uint64, int]:
    phase = high[row, 2] + low[column, 2] + 2 * parity(high[row, 1] & low[column, 0])
    return np.uint64(high[row, 0] ^ low[column, 0]), phase & 3


@kernel
def collect(
    state: np.ndarray, low: np.ndarray, high: np.ndarray, factors: np.ndarray, out: np.ndarray
) -> None:
    """Write factors[phase]·state[b] to the row ``out[j]``: its real part, and any imaginary one."""
    for row in range(len(high)):
        for column in range(len(low)):
            b, phase = _member(low, high, row, column)
            value, j = factors[phase] * state[b], np.uint64(row * len(low) + column)
            out[j, 0] = value.real
            if out.shape[1] == 2:
                out[j, 1] = value.imag


@kernel
def deliver(
    values: np.ndarray, low: np.ndarray, high: np.ndarray, factors: np.ndarray, state: np.ndarray
) -> None:
    """Write factors[phase]·conj(values[j]) to ``state[b]``."""
    for row in range(len(high)):
        for column in range(len(low)):
            b, phase = _member(low, high, row, column)
            state[b] = factors[phase] * np.conj(values[np.uint64(row * len(low) + column)])
