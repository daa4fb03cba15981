"""Preconditioning in one transform: a random diagonal Clifford, then H on every qubit."""

from __future__ import annotations

from typing import Any

import numpy as np

from qiskit_magic.execution import require_memory
from qiskit_magic.kernels.transform import aligned_empty
from qiskit_magic.paulis.orbits import to_basis
from qiskit_magic.paulis.strings import String
from qiskit_magic.states.protocol import ROUND_OFF, HasAmplitudes
from qiskit_magic.states.real import real_phase


def hashed(
    state: HasAmplitudes, rng: np.random.Generator, dtype: Any = np.float64
) -> HasAmplitudes:
    """Return a Clifford image in which two given strings share a family only by chance.

    The image is conjugated, which changes only the signs of expectation values. A subsystem and its
    environment get Cliffords of their own. A real state gets a real one, and is held as reals.

    A state that was simulated in single precision is too wide to copy, and is hashed in place. Only
    its entropy is ever asked for, which stays as it is.
    """
    amplitudes = state.amplitudes
    width = amplitudes.size.bit_length() - 1
    if amplitudes.dtype == np.complex64:
        strings, own = _diagonal_clifford(width, width, rng, is_real=False), amplitudes.view()
        own.flags.writeable = True
        to_basis(own, strings, 0, width, own)
        return state
    phase = real_phase(amplitudes, ROUND_OFF / 2)
    kind = np.result_type(dtype, np.complex64) if phase is None else np.dtype(dtype)
    require_memory(kind.itemsize << width, f"Sampling a state of {width} qubits")
    strings = _diagonal_clifford(width, state.num_qubits, rng, is_real=phase is not None)
    out = aligned_empty(amplitudes.size, dtype=kind)
    to_basis(amplitudes, strings, 0, width, out, phase or 1)
    return state.with_amplitudes(out)


def _diagonal_clifford(
    width: int, cut: int, rng: np.random.Generator, *, is_real: bool
) -> list[String]:
    """Return what setting each qubit does under random S and CZ gates, none across the cut."""
    strings = []
    for qubit in range(width):
        partners = int(rng.integers(1 << qubit)) & (-1 if qubit < cut else -1 << cut)
        strings.append((1 << qubit, partners, 0 if is_real else int(rng.integers(2))))
    return strings
