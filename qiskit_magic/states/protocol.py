"""What every kind of state can answer, and what only some can.

A *family* is the 2^N Pauli strings P_{x,z} = i^(x·z) X^x Z^z that share x. Bit k of x and z is
qubit k. One Walsh-Hadamard transform gives the expectation values of a whole family.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from qiskit_magic.execution import Scheduler
from qiskit_magic.kernels.family import family
from qiskit_magic.kernels.transform import aligned_empty

DOUBLE_EPSILON = float(np.finfo(np.float64).eps)
SINGLE_EPSILON = float(np.finfo(np.float32).eps)

ROUND_OFF = 1e-12
"""The distance between two double-precision states that counts as none."""

QUIET = Scheduler(progress=False)


class State(ABC):
    """A normalised state of some qubits, which never changes.

    Attributes:
        kind: What a plan calls this kind of state.
        is_pure: Whether every state of this kind is pure.
        error: The size of the errors in the numbers that the user gave.
    """

    kind: ClassVar[str]
    is_pure: ClassVar[bool] = False
    error: float = DOUBLE_EPSILON

    @property
    @abstractmethod
    def num_qubits(self) -> int:
        """The number of qubits."""

    @abstractmethod
    def subsystem(self, qubits: Sequence[int]) -> State:
        """Return the state of some qubits, in the order given."""

    @abstractmethod
    def purity(self, scheduler: Scheduler = QUIET) -> float:
        """Return Tr ρ²."""

    def nearest_pure(self) -> State | None:
        """Return the pure state that this one is, to within a numerical solver's error, if any."""
        return self if self.is_pure else None


class HasFamilies(State):
    """A state that can list the expectation values of a family, and so can be swept."""

    @property
    def precision(self) -> np.dtype:
        """The type of the values in a family."""
        return np.dtype(float)

    @abstractmethod
    def family(self, x: int, out: np.ndarray | None = None) -> np.ndarray:
        """Return ⟨P_{x,z}⟩ for every z, up to :func:`family_signs`."""


class HasAmplitudes(HasFamilies):
    """The state of the low qubits of a state vector, whose families can also be sampled.

    Attributes:
        amplitudes: That vector, which is contiguous and read-only. It is complex and in double
            precision, except in a sampler's own copy, and in a simulation too wide for that.
    """

    amplitudes: np.ndarray

    @property
    def precision(self) -> np.dtype:
        """The type of the values in a family."""
        return np.finfo(self.amplitudes.dtype).dtype

    def family(self, x: int, out: np.ndarray | None = None) -> np.ndarray:
        """Return ⟨P_{x,z}⟩ for every z, up to :func:`family_signs`."""
        out = aligned_empty(1 << self.num_qubits, dtype=self.precision) if out is None else out
        family(self.amplitudes, x, out)
        return out

    @abstractmethod
    def with_amplitudes(self, amplitudes: np.ndarray) -> HasAmplitudes:
        """Return the same qubits of another state vector."""


def family_signs(x: Any, z: Any) -> Any:
    """Return the signs that turn the entries of a family into expectation values."""
    return 1.0 - (np.bitwise_count(x & z) & 2)


def frozen(array: np.ndarray) -> np.ndarray:
    """Return a read-only view, so that the kernels are compiled for that kind of array only."""
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view


def round_off_for(error: float) -> float:
    """Return the change in a state that counts as none, given the errors in its numbers."""
    return ROUND_OFF if error <= DOUBLE_EPSILON else min(max(8 * error, 1e-6), 4e-4)
