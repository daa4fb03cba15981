"""Split a state vector into unentangled blocks of qubits."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import reduce

import numpy as np

from qiskit_magic.kernels.clifford import is_product, peak
from qiskit_magic.paulis.strings import bits, from_bits

_CLEAR_LINK = 1e3  # a link this many times the tolerance is no round-off


def split(amplitudes: np.ndarray, distance: float) -> list[tuple[list[int], np.ndarray]]:
    """Return the qubits and the state of each block, or one block that is the state itself.

    The amplitudes next to the largest one propose the blocks, in O(N²), and each proposal is
    then checked on the whole state.

    Args:
        amplitudes: A normalised, read-only state vector.
        distance: How far splitting off one block may move the state.
    """
    width = amplitudes.size.bit_length() - 1
    origin = peak(amplitudes)
    flips = 1 << np.arange(width)
    single = amplitudes[origin ^ flips] / amplitudes[origin]
    double = amplitudes[origin ^ flips ^ flips[:, None]] / amplitudes[origin]
    linked = np.abs(double - single * single[:, None]) > _CLEAR_LINK * distance
    np.fill_diagonal(linked, True)
    rest, masks = amplitudes.size - 1, []
    for mask in components(map(from_bits, linked)):
        if mask != rest and is_product(amplitudes, origin, mask, distance):
            masks.append(mask)
            rest ^= mask
    if not masks:
        return [(list(range(width)), amplitudes)]
    return [(list(bits(mask)), _slice(amplitudes, origin, mask)) for mask in (*masks, rest)]


def components(masks: Iterable[int]) -> list[int]:
    """Return the unions of the bit masks that overlap, directly or through others."""
    groups: list[int] = []
    for mask in masks:
        joined = mask | sum(group for group in groups if group & mask)
        groups = [group for group in groups if not group & mask] + [joined]
    return sorted(groups)


def join(blocks: Sequence[np.ndarray]) -> np.ndarray:
    """Return a new array with the product of some states, the first on the low qubits."""
    return reduce(lambda low, high: np.outer(high, low).ravel(), blocks, np.ones(1, complex))


def normalise(amplitudes: np.ndarray) -> np.ndarray:
    """Scale a contiguous state vector to norm 1 in place, and return it."""
    rows = amplitudes.view(float).reshape(-1, min(2 * amplitudes.size, 1024))
    rows /= np.sqrt(np.einsum("ij,ij->i", rows, rows).sum())  # two levels keep the sum accurate
    return amplitudes


def _slice(amplitudes: np.ndarray, origin: int, mask: int) -> np.ndarray:
    """Return the state of the qubits in ``mask``, with the others fixed as in ``origin``."""
    qubits = range(amplitudes.size.bit_length() - 1)
    index = [slice(None) if mask >> qubit & 1 else origin >> qubit & 1 for qubit in qubits]
    return normalise(amplitudes.reshape((2,) * len(qubits))[tuple(index[::-1])].flatten())
