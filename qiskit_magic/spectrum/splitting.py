"""Splits a state vector into unentangled sets of qubits."""

from __future__ import annotations

import numpy as np

from qiskit_magic.kernels.clifford import is_product, peak
from qiskit_magic.paulis.strings import bits, components, from_bits
from qiskit_magic.states.vector import normalise

_CLEAR_LINK = 1e3  # a link this many times the tolerance is no round-off


def split(amplitudes: np.ndarray, distance: float) -> list[tuple[list[int], np.ndarray]]:
    """Return the qubits and the state of each set, or one set that is the state itself.

    The amplitudes next to the largest one propose the sets, in O(N²), and each proposal is
    then checked on the whole state.

    Args:
        amplitudes: A normalised, read-only state vector.
        distance: How far splitting off one set may move the state.
    """
    width = amplitudes.size.bit_length() - 1
    origin = peak(amplitudes)
    flips = 1 << np.arange(width)
    single = amplitudes[origin ^ flips] / amplitudes[origin]
    double = amplitudes[origin ^ flips ^ flips[:, None]] / amplitudes[origin]
    linked = np.abs(double - single * single[:, None]) > _CLEAR_LINK * distance
    np.fill_diagonal(linked, True)
    rest, masks = amplitudes.size - 1, []
    for mask in [] if linked[0].all() else components(map(from_bits, linked)):
        if mask != rest and is_product(amplitudes, origin, mask, distance):
            masks.append(mask)
            rest ^= mask
    if not masks:
        return [(list(range(width)), amplitudes)]
    return [(list(bits(mask)), _slice(amplitudes, origin, mask)) for mask in (*masks, rest)]


def _slice(amplitudes: np.ndarray, origin: int, mask: int) -> np.ndarray:
    """Return the state of the qubits in ``mask``, with the others fixed as in ``origin``."""
    qubits = range(amplitudes.size.bit_length() - 1)
    index = [slice(None) if mask >> qubit & 1 else origin >> qubit & 1 for qubit in qubits]
    return normalise(amplitudes.reshape((2,) * len(qubits))[tuple(index[::-1])].flatten())
