"""A density matrix."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from qiskit_magic.execution import Scheduler
from qiskit_magic.kernels.family import density_family
from qiskit_magic.kernels.transform import aligned_empty
from qiskit_magic.states.protocol import DOUBLE_EPSILON, QUIET, ROUND_OFF, HasFamilies, frozen
from qiskit_magic.states.vector import Vector, normalise, squared_entries, squared_norm

MAX_MATRIX_QUBITS = 13
"""A subsystem is turned into a density matrix up to this width, at which that takes 1 GiB."""

SOLVER_ERROR = 5e-5
"""The largest error in a density matrix that is put down to the solver that made it."""


class Matrix(HasFamilies):
    """A density matrix of unit trace."""

    kind = "density matrix"

    def __init__(self, matrix: np.ndarray, error: float = DOUBLE_EPSILON) -> None:
        self.matrix, self.error = frozen(matrix), error

    @property
    def num_qubits(self) -> int:
        """The number of qubits."""
        return len(self.matrix).bit_length() - 1

    def subsystem(self, qubits: Sequence[int]) -> Matrix:
        """Return the state of some qubits, in the order given."""
        width = self.num_qubits
        rows = list(range(width))
        columns = [qubit + width * (qubit in qubits) for qubit in rows]
        kept = [labels[qubit] for labels in (rows, columns) for qubit in reversed(qubits)]
        tensor = self.matrix.reshape((2,) * (2 * width))
        reduced = np.einsum(tensor, rows[::-1] + columns[::-1], kept)
        return Matrix(reduced.reshape(2 ** len(qubits), -1))

    def purity(self, scheduler: Scheduler = QUIET) -> float:
        """Return Tr ρ²."""
        return squared_entries(self.matrix)

    def family(self, x: int, out: np.ndarray | None = None) -> np.ndarray:
        """Return Tr ρ P_{x,z} for every z, up to :func:`family_signs`."""
        out = aligned_empty(len(self.matrix)) if out is None else out
        density_family(self.matrix, x, out)
        return out

    def nearest_pure(self, distance: float = SOLVER_ERROR) -> Vector | None:
        """Return ψ if the matrix is within ``distance`` of |ψ⟩⟨ψ|, in the Frobenius norm."""
        vector = normalise(self.matrix[:, self.matrix.diagonal().real.argmax()].copy())
        if (
            is_noisy := distance > ROUND_OFF
        ):  # one column magnifies the noise, and a power step takes that out
            vector = normalise(self.matrix @ vector)
        squares = 0.0
        for start in range(0, len(vector), 64):
            rows = slice(start, start + 64)
            residual = self.matrix[rows] - np.outer(vector[rows], vector.conj())
            if (squares := squares + squared_norm(residual.ravel())) > distance**2:
                return None
        is_worse = is_noisy and math.sqrt(squares) > 8 * self.error
        return Vector(vector, math.sqrt(squares) if is_worse else self.error)
