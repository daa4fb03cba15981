"""A matrix product state (MPS), and a subsystem of one.

An MPS is a chain with one tensor for each qubit. The size of the index between two neighbours is
their *bond*, which is the Schmidt rank of the state across that cut.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from qiskit_magic.execution import Scheduler, require_memory
from qiskit_magic.states.product import Core
from qiskit_magic.states.protocol import DOUBLE_EPSILON, QUIET, State
from qiskit_magic.states.tensors import canonical, split_tensor
from qiskit_magic.states.vector import Subsystem, Vector, normalise


class HasTensors(State):
    """The state of some sites of a chain.

    Attributes:
        tensors: Right-canonical tensors, with the axes (left, physical, right).
        schmidt: The Schmidt values of each bond. Whatever lies beyond the two ends is traced out.
        sites: The site of each qubit. The other sites are traced out too.
    """

    def __init__(
        self,
        tensors: Sequence[np.ndarray],
        schmidt: Sequence[np.ndarray],
        sites: Sequence[int] | None = None,
        error: float = DOUBLE_EPSILON,
    ) -> None:
        self.tensors, self.schmidt, self.error = tensors, schmidt, error
        self.sites = range(len(tensors)) if sites is None else sites

    @property
    def num_qubits(self) -> int:
        """The number of qubits."""
        return len(self.sites)

    @cached_property
    def bonds(self) -> np.ndarray:
        """The size of each bond, the two ends included."""
        return np.array([len(values) for values in self.schmidt])

    @cached_property
    def is_kept(self) -> np.ndarray:
        """Whether each site is one of the qubits."""
        return np.isin(np.arange(len(self.tensors)), self.sites)

    def subsystem(self, qubits: Sequence[int]) -> HasTensors:
        """Return the state of some qubits, in the order given."""
        return self._part([self.sites[qubit] for qubit in qubits])

    def pieces(self) -> Iterator[Core]:
        """Yield the unentangled stretches of the chain, each with the qubits that it holds."""
        cuts = [0, *(np.flatnonzero(self.bonds[1:-1] == 1) + 1).tolist(), len(self.tensors)]
        qubit_at = {site: qubit for qubit, site in enumerate(self.sites)}
        for start, stop in pairwise(cuts):
            if sites := [site for site in range(start, stop) if site in qubit_at]:
                yield Core([qubit_at[site] for site in sites], self._part(sites))

    @cached_property
    def contracted_qubits(self) -> int:
        """The width of the largest state vector that :meth:`contracted` makes."""
        environment, kept, largest = int(self.bonds[0]), 1, 1
        for bond, is_kept in zip(self.bonds[1:].tolist(), self.is_kept.tolist(), strict=True):
            kept <<= is_kept
            environment <<= not is_kept
            largest = max(largest, environment * kept * bond)
            environment = min(environment, kept * bond)
        return (largest - 1).bit_length()

    def contracted(self) -> Vector | Subsystem:
        """Return the same state, multiplied out."""
        require_memory(64 << self.contracted_qubits, f"Multiplying out {self.num_qubits} qubits")
        block = np.diag(self.schmidt[0])[:, None, :]  # [environment, kept, bond]
        for tensor, is_kept in zip(self.tensors, self.is_kept, strict=True):
            rows, kept, bond = len(block), block.shape[1], tensor.shape[2]
            block = np.tensordot(block, tensor, 1).transpose(0, 2, 1, 3)
            if is_kept:
                block = block.reshape(rows, 2 * kept, bond)
                continue
            matrix = block.reshape(2 * rows, kept * bond)
            if len(matrix) > kept * bond:  # the environment needs no more states than this
                matrix = np.asarray(np.linalg.qr(matrix, mode="r"))
            block = matrix.reshape(-1, kept, bond)
        matrix = block.transpose(0, 2, 1).reshape(-1, block.shape[1])
        amplitudes = np.zeros((1 << (len(matrix) - 1).bit_length(), block.shape[1]), complex)
        amplitudes[: len(matrix)] = matrix
        position = np.argsort(np.argsort(self.sites)).tolist()
        return Vector(normalise(amplitudes.reshape(-1))).subsystem(position)

    def _part(self, sites: list[int]) -> HasTensors:
        start, stop = min(sites), max(sites) + 1
        tensors, schmidt = self.tensors[start:stop], self.schmidt[start : stop + 1]
        if sites == list(range(start, stop)) and len(schmidt[0]) == len(schmidt[-1]) == 1:
            return Mps(tensors, schmidt, None, self.error)
        return MpsSubsystem(tensors, schmidt, [site - start for site in sites], self.error)


class Mps(HasTensors):
    """A pure state, whose qubit k is site k."""

    kind = "matrix product state"
    is_pure = True

    @classmethod
    def of(cls, tensors: Sequence[np.ndarray], error: float = DOUBLE_EPSILON) -> Mps:
        """Return the state of a chain in any gauge."""
        return cls(*canonical(tensors)[:2], None, error)

    @classmethod
    def of_vector(cls, state: Vector) -> Mps:
        """Return a state vector as a chain."""
        return cls.of([tensor.T for tensor in reversed(split_tensor(state.amplitudes))])

    def purity(self, scheduler: Scheduler = QUIET) -> float:
        """Return 1."""
        return 1.0


class MpsSubsystem(HasTensors):
    """Some of the sites of a pure state."""

    kind = "subsystem of a matrix product state"

    @property
    def is_an_end(self) -> bool:
        """Whether one cut separates the subsystem from all the rest."""
        return bool(self.is_kept.all() and min(self.bonds[0], self.bonds[-1]) == 1)

    def purity(self, scheduler: Scheduler = QUIET) -> float:
        """Return Tr ρ², by contracting two copies with the kept sites swapped between them."""
        first, last = (np.square(self.schmidt[end]) for end in (0, -1))
        if self.is_an_end:
            return float(first @ first * (last @ last))
        require_memory(64 * int(self.bonds.max()) ** 4, "The purity of this subsystem")
        pair = np.einsum("ab,cd->abcd", np.diag(first), np.diag(first))  # bra, ket, bra, ket
        with scheduler.bar("Purity", len(self.tensors), "sites") as bar:
            for ket, is_kept in zip(self.tensors, self.is_kept, strict=True):
                bra = ket.conj()
                if is_kept:  # each bra meets the other copy's ket
                    pair = pair.transpose(0, 3, 2, 1)
                for _ in range(2):
                    pair = np.tensordot(np.tensordot(pair, bra, (0, 0)), ket, ([0, 3], [0, 1]))
                if is_kept:
                    pair = pair.transpose(0, 3, 2, 1)
                bar.advance()
        return float(np.einsum("aacc", pair).real)
