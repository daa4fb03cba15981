"""Preconditioning in one transform: a random diagonal Clifford, then H on every qubit."""

from __future__ import annotations

import numpy as np

from qiskit_magic.kernels.transform import aligned_zeros, walsh_hadamard
from qiskit_magic.states.protocol import HasAmplitudes

_POWERS_OF_I = np.array([1, 1j, -1, -1j])
_CHUNK = 1 << 16


def hash_families(state: HasAmplitudes, rng: np.random.Generator) -> HasAmplitudes:
    """Return a Clifford image in which two given strings share a family only by chance.

    A subsystem and its environment get Cliffords of their own.
    """
    amplitudes = state.amplitudes
    turns = _quarter_turns(amplitudes.size.bit_length() - 1, state.num_qubits, rng)
    phases = _POWERS_OF_I / np.sqrt(amplitudes.size)
    out = aligned_zeros(2 * amplitudes.size).view(complex)
    for start in range(0, amplitudes.size, _CHUNK):
        chunk = slice(start, start + _CHUNK)
        out[chunk] = amplitudes[chunk] * phases[turns[chunk] & 3]
    plane = aligned_zeros(amplitudes.size)
    for part in (out.real, out.imag):
        plane[:] = part
        walsh_hadamard(plane)
        part[:] = plane
    return state.with_amplitudes(out)


def _quarter_turns(width: int, cut: int, rng: np.random.Generator) -> np.ndarray:
    """Return the phase of each basis state under random S and CZ gates, none across the cut."""
    turns = np.zeros(1 << width, np.uint8)
    for qubit in range(width):
        # What setting this qubit adds: its S, and a sign for each CZ partner that is set.
        added = turns[1 << qubit : 2 << qubit]
        added[0] = rng.integers(2)
        for other, has_cz in enumerate(rng.integers(2, size=qubit).tolist()):
            sign = 2 * (has_cz and (other < cut) == (qubit < cut))
            np.add(added[: 1 << other], sign, out=added[1 << other : 2 << other])
        added += turns[: 1 << qubit]
    return turns
