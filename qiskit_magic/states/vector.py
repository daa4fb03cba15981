"""The three kinds of state whose Pauli spectrum can be read, family by family.

A *family* is the 2^N strings P_{x,z} = i^(x·z) X^x Z^z that share x. Bit k of x and z is qubit k.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from qiskit_magic.execution import Scheduler, require_memory
from qiskit_magic.kernels.family import correlator, density_family, family
from qiskit_magic.kernels.transform import aligned_zeros, walsh_hadamard

MAX_MATRIX_QUBITS = 13  # a reduced density matrix is formed up to this size (1 GiB)

_QUIET = Scheduler(progress=False)


def family_signs(x: Any, z: Any) -> Any:
    """Return the signs that turn the entries of a family into expectation values."""
    return 1.0 - (np.bitwise_count(x & z) & 2)


def _frozen(array: np.ndarray) -> np.ndarray:
    """Return a read-only complex view, so that each kernel is compiled for one type only."""
    view = np.ascontiguousarray(array, dtype=complex).view()
    view.flags.writeable = False
    return view


@dataclass(frozen=True, eq=False)
class Pure:
    """A normalised state vector."""

    amplitudes: np.ndarray
    purity = 1.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "amplitudes", _frozen(self.amplitudes))

    @property
    def num_qubits(self) -> int:
        """The number of qubits."""
        return self.amplitudes.size.bit_length() - 1

    def family(self, x: int, out: np.ndarray | None = None) -> np.ndarray:
        """Return ⟨P_{x,z}⟩ for every z, up to :func:`family_signs`."""
        out = aligned_zeros(self.amplitudes.size) if out is None else out
        family(self.amplitudes, x, out)
        return out

    def with_amplitudes(self, amplitudes: np.ndarray) -> Pure:
        """Return another state of the same kind."""
        return Pure(amplitudes)

    def weights(self, out: np.ndarray | None = None) -> np.ndarray:
        """Return Σ_z ⟨P_{x,z}⟩² for every x, from two transforms."""
        weights = self.family(0, out)
        np.square(weights, out=weights)
        walsh_hadamard(weights)
        return np.maximum(weights, 0.0, out=weights)

    def expectation(self, x: int, z: int) -> float:
        """Return the signed ⟨P_{x,z}⟩."""
        return float(family_signs(x, z) * correlator(self.amplitudes, x, z))


@dataclass(frozen=True, eq=False)
class Reduced:
    """A subsystem, held as the amplitudes ``[environment, kept]`` of a pure state."""

    purification: np.ndarray

    def __post_init__(self) -> None:
        object.__setattr__(self, "purification", _frozen(self.purification))

    @property
    def num_qubits(self) -> int:
        """The number of qubits kept."""
        return self.purification.shape[1].bit_length() - 1

    @property
    def amplitudes(self) -> np.ndarray:
        """The pure state, with the subsystem on its low qubits."""
        return self.purification.reshape(-1)

    @property
    def purity(self) -> float:
        """Tr ρ²."""
        return purity(self, _QUIET)

    def family(self, x: int, out: np.ndarray | None = None) -> np.ndarray:
        """Return ⟨P_{x,z}⟩ for every z, up to :func:`family_signs`."""
        out = aligned_zeros(self.purification.shape[1]) if out is None else out
        family(self.amplitudes, x, out)
        return out

    def with_amplitudes(self, amplitudes: np.ndarray) -> Reduced:
        """Return the same subsystem of another pure state."""
        return Reduced(amplitudes.reshape(self.purification.shape))

    def density(self, scheduler: Scheduler = _QUIET) -> Mixed:
        """Return the subsystem as a density matrix."""
        return Mixed(_gram(self.purification, scheduler))


@dataclass(frozen=True, eq=False)
class Mixed:
    """A density matrix of unit trace."""

    matrix: np.ndarray

    def __post_init__(self) -> None:
        object.__setattr__(self, "matrix", _frozen(self.matrix))

    @property
    def num_qubits(self) -> int:
        """The number of qubits."""
        return len(self.matrix).bit_length() - 1

    @cached_property
    def purity(self) -> float:
        """Tr ρ²."""
        rows = self.matrix.view(float)
        return float(np.einsum("ij,ij->i", rows, rows).sum())

    def family(self, x: int, out: np.ndarray | None = None) -> np.ndarray:
        """Return Tr ρ P_{x,z} for every z, up to :func:`family_signs`."""
        out = aligned_zeros(len(self.matrix)) if out is None else out
        density_family(self.matrix, x, out)
        return out

    def subsystem(self, qubits: Sequence[int]) -> Mixed:
        """Return the state of some qubits, in the order given."""
        width = self.num_qubits
        rows = list(range(width))
        columns = [qubit + width * (qubit in qubits) for qubit in rows]
        kept = [labels[qubit] for labels in (rows, columns) for qubit in reversed(qubits)]
        tensor = self.matrix.reshape((2,) * (2 * width))
        reduced = np.einsum(tensor, rows[::-1] + columns[::-1], kept)
        return Mixed(reduced.reshape(2 ** len(qubits), -1))


Part = Pure | Reduced | Mixed


def subsystem(amplitudes: np.ndarray, qubits: Sequence[int]) -> Pure | Reduced:
    """Return the state of some qubits of a state vector, in the order given."""
    width = amplitudes.size.bit_length() - 1
    order = [*qubits, *(qubit for qubit in range(width) if qubit not in qubits)]
    if order != sorted(order):
        require_memory(amplitudes.nbytes, f"Reordering a state of {width} qubits")
        axes = [width - 1 - qubit for qubit in reversed(order)]
        amplitudes = amplitudes.reshape((2,) * width).transpose(axes)
    if len(qubits) == width:
        return Pure(amplitudes.reshape(-1))
    return Reduced(amplitudes.reshape(-1, 2 ** len(qubits)))


def purity(state: Part, scheduler: Scheduler) -> float:
    """Return Tr ρ². For a subsystem, that comes from the smaller side of the cut."""
    if isinstance(state, Reduced):
        rows, columns = (matrix := state.purification).shape
        state = Mixed(_gram(matrix if columns <= rows else matrix.T, scheduler))
    return state.purity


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
