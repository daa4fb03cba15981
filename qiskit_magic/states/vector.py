"""A state vector, and a subsystem of one."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

import numpy as np

from qiskit_magic.execution import Scheduler, require_memory
from qiskit_magic.kernels.family import correlator
from qiskit_magic.kernels.transform import walsh_hadamard
from qiskit_magic.states.protocol import DOUBLE_EPSILON, QUIET, HasAmplitudes, family_signs, frozen

_CHUNK = 8192  # short sums keep their accuracy, and do not wake the threads of BLAS


class Vector(HasAmplitudes):
    """A state vector."""

    kind = "state vector"
    is_pure = True

    def __init__(self, amplitudes: np.ndarray, error: float = DOUBLE_EPSILON) -> None:
        self.amplitudes, self.error = frozen(amplitudes), error

    @property
    def num_qubits(self) -> int:
        """The number of qubits."""
        return self.amplitudes.size.bit_length() - 1

    def subsystem(self, qubits: Sequence[int]) -> Vector | Subsystem:
        """Return the state of some qubits, in the order given."""
        width, amplitudes = self.num_qubits, self.amplitudes
        order = [*qubits, *(qubit for qubit in range(width) if qubit not in qubits)]
        if order != sorted(order):
            require_memory(amplitudes.nbytes, f"Reordering a state of {width} qubits")
            axes = [width - 1 - qubit for qubit in reversed(order)]
            amplitudes = amplitudes.reshape((2,) * width).transpose(axes).reshape(-1)
        return Vector(amplitudes) if len(qubits) == width else Subsystem(amplitudes, len(qubits))

    def purity(self, scheduler: Scheduler = QUIET) -> float:
        """Return 1."""
        return 1.0

    def with_amplitudes(self, amplitudes: np.ndarray) -> Vector:
        """Return another state vector."""
        return Vector(amplitudes)

    def weights(self, out: np.ndarray | None = None) -> np.ndarray:
        """Return Σ_z ⟨P_{x,z}⟩² for every x, from two transforms."""
        weights = self.family(0, out)
        np.square(weights, out=weights)
        walsh_hadamard(weights)
        return np.maximum(weights, 0.0, out=weights)

    def expectation(self, x: int, z: int) -> float:
        """Return the signed ⟨P_{x,z}⟩."""
        return float(family_signs(x, z) * correlator(self.amplitudes, x, z))


class Subsystem(HasAmplitudes):
    """The low qubits of a state vector, with the others traced out."""

    kind = "subsystem"

    def __init__(self, amplitudes: np.ndarray, num_qubits: int) -> None:
        self.amplitudes = frozen(amplitudes)
        self._rows = self.amplitudes.reshape(-1, 1 << num_qubits)  # [environment, kept]

    @property
    def num_qubits(self) -> int:
        """The number of qubits kept."""
        return self._rows.shape[1].bit_length() - 1

    def subsystem(self, qubits: Sequence[int]) -> Vector | Subsystem:
        """Return the state of some qubits, in the order given."""
        return Vector(self.amplitudes).subsystem(qubits)

    def purity(self, scheduler: Scheduler = QUIET) -> float:
        """Return Tr ρ², from the smaller side of the cut."""
        height, width = self._rows.shape
        matrix = _gram(self._rows if width <= height else self._rows.T, scheduler)
        return squared_entries(matrix)

    def with_amplitudes(self, amplitudes: np.ndarray) -> Subsystem:
        """Return the same qubits of another state vector."""
        return Subsystem(amplitudes, self.num_qubits)

    def density(self, scheduler: Scheduler = QUIET) -> np.ndarray:
        """Return the density matrix."""
        return _gram(self._rows, scheduler)


def tensor_product(vectors: Sequence[np.ndarray]) -> np.ndarray:
    """Return a new array with the product of some state vectors, the first on the low qubits."""
    return reduce(lambda low, high: np.outer(high, low).ravel(), vectors, np.ones(1, complex))


def normalise(amplitudes: np.ndarray) -> np.ndarray:
    """Scale a contiguous state vector to norm 1 in place, and return it."""
    rows = amplitudes.view(float).reshape(-1, min(2 * amplitudes.size, 1024))
    rows /= np.sqrt(squared_entries(rows))
    return amplitudes


def squared_entries(matrix: np.ndarray) -> float:
    """Return Σ|m|² of a matrix. Summing row by row keeps it accurate."""
    rows = np.ascontiguousarray(matrix).view(float)
    return float(np.einsum("ij,ij->i", rows, rows).sum())


def squared_norm(values: np.ndarray) -> float:
    """Return Σ|v|² of a one-dimensional array, accurately and with no large temporary."""
    if len(values) <= _CHUNK:
        values = values if values.itemsize == 16 else values.astype(complex)
        return float(np.vdot(values, values).real)
    starts = range(0, len(values), _CHUNK)
    return float(np.sum([squared_norm(values[start : start + _CHUNK]) for start in starts]))


def _gram(rows: np.ndarray, scheduler: Scheduler) -> np.ndarray:
    """Return Σ |row⟩⟨row|, a slice at a time so that Ctrl-C gets through."""
    from scipy.linalg.blas import zherk

    size = rows.shape[1]
    require_memory(48 * size**2, f"A density matrix of {size.bit_length() - 1} qubits")
    upper = np.zeros((size, size), dtype=complex, order="F")
    height = max(2**32 // size**2, 16)
    with scheduler.bar("Partial trace", len(rows), "rows") as bar:
        for start in range(0, len(rows), height):
            piece = rows[start : start + height]
            upper = zherk(1.0, piece.T, beta=1.0, c=upper, overwrite_c=True)
            bar.advance(len(piece))
    matrix = upper.T.conj()
    np.fill_diagonal(matrix, 0.0)
    matrix += upper
    return matrix
