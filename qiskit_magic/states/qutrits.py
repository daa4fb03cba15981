"""A state of qutrits, whose qutrit k is digit k of an index in base 3."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.quantum_info import DensityMatrix, StabilizerState, Statevector

from qiskit_magic.exceptions import MagicError
from qiskit_magic.execution import require_memory
from qiskit_magic.files.shapes import digits_of
from qiskit_magic.states.arrays import checked_density, checked_vector
from qiskit_magic.states.reading import as_array
from qiskit_magic.states.vector import squared_entries

_MATRIX_SIDE = 3**7  # a subsystem becomes a density matrix up to here, which is 73 MiB
_FOR_QUBITS = "For qubits, use stabilizer_renyi_entropy or robustness_of_magic."


class Qutrits(NamedTuple):
    """A density matrix, or state vectors ψ_k that stand for Σ |ψ_k⟩⟨ψ_k|.

    Attributes:
        rows: The matrix, or the vectors as its rows.
        is_matrix: Which of the two.
        error: The size of the errors in the numbers that the user gave.
    """

    rows: np.ndarray
    is_matrix: bool
    error: float

    @property
    def width(self) -> int:
        """The number of qutrits."""
        return digits_of(self.rows.shape[1], 3) or 0

    def purity(self) -> float:
        """Return Tr ρ²."""
        return squared_entries(self.rows if self.is_matrix else self.rows.conj() @ self.rows.T)

    def subsystem(self, kept: Sequence[int]) -> Qutrits:
        """Return the state of some qutrits, in the order given."""
        count, size = self.width, 3 ** len(kept)
        order = [*kept, *(k for k in range(count) if k not in kept)]
        axes = [count - 1 - k for k in reversed(order)]
        require_memory(2 * self.rows.nbytes, f"Reordering a state of {count} qutrits", "")
        if self.is_matrix:
            tensor = self.rows.reshape((3,) * 2 * count).transpose(axes + [count + a for a in axes])
            blocks = tensor.reshape((3**count // size, size) * 2)
            return self._replace(rows=np.einsum("aiaj->ij", blocks))
        rows = self.rows.reshape((3,) * count).transpose(axes).reshape(-1, size)
        if len(rows) > 1 and size <= max(_MATRIX_SIDE, len(rows)):
            return Qutrits(rows.T @ rows.conj(), True, self.error)
        return self._replace(rows=rows)


def read_qutrits(state: Any) -> Qutrits:
    """Validate a state of qutrits, leaving the user's object as it is.

    Raises:
        MagicError: It is no such state.
    """
    if isinstance(state, QuantumCircuit | StabilizerState):
        raise MagicError(f"A {type(state).__name__} is made of qubits, not qutrits. {_FOR_QUBITS}")
    if isinstance(state, Statevector | DensityMatrix):
        state = state.data  # 3^N splits into qutrits in one way only, whatever its dims say
    array = as_array(state, levels=3)
    if not digits_of(len(array), 3):
        advice = (
            _FOR_QUBITS if digits_of(len(array), 2) else "Pass every amplitude, zeros included."
        )
        raise MagicError(
            f"The state has dimension {len(array)}, but one or more qutrits have a power of three "
            f"(3, 9, 27, …). {advice}"
        )
    if array.ndim == 1:
        amplitudes, error = checked_vector(array)
        return Qutrits(amplitudes[None], False, error)
    matrix, error, _ = checked_density(array)
    return Qutrits(matrix, True, error)
