"""What each kind of move does to the amplitudes of the cluster that holds its strings.

Each function works in place, and returns whether the cluster may have gained a stabilizer.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from qiskit_magic.circuits.steps import Step
from qiskit_magic.kernels.clifford import rotate
from qiskit_magic.paulis.normal_form import normal_form
from qiskit_magic.paulis.strings import POWERS_OF_I, String, negate, rotate_state
from qiskit_magic.simulators.aer_vector import simulate

_ZERO = 1e-9  # well above the round-off in an expectation value


def rotation(angle: float, amplitudes: np.ndarray, strings: list[String]) -> bool:
    """Rotate about one string P. A new stabilizer anticommutes with P, and so needs ⟨P⟩ = 0."""
    return rotate_state(amplitudes, strings[0], angle) < _ZERO


def joint_phase(angle: float, amplitudes: np.ndarray, strings: list[String]) -> bool:
    """Multiply by e^(i·angle) where some commuting strings are all +1."""
    projected = amplitudes.copy()
    for x, z, phase in strings:
        rotate(projected, x, z, 0.5, 0.5 * POWERS_OF_I[phase])
    projected *= np.expm1(1j * angle)
    amplitudes += projected
    return True


def whole(
    operation: Any, threads: int | None, amplitudes: np.ndarray, strings: list[String]
) -> bool:
    """Apply an operation to the qubits whose X and Z are, in turn, the strings."""
    axes, qubits = normal_form(list(zip(strings[::2], strings[1::2], strict=True)))
    for axis in axes:
        rotate_state(amplitudes, axis)
    step, width = Step(operation, tuple(qubits), 0), amplitudes.size.bit_length() - 1
    amplitudes[:] = simulate([step], width, initial=amplitudes, threads=threads)
    for axis in reversed(axes):
        rotate_state(amplitudes, negate(axis))
    return True
