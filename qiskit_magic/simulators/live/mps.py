"""One branch as a matrix product state."""

from __future__ import annotations

import copy
from collections.abc import Hashable, Sequence

import numpy as np

from qiskit_magic.circuits.chains import between_neighbours, peel, small_gates
from qiskit_magic.circuits.matrices import merge
from qiskit_magic.circuits.steps import Step
from qiskit_magic.simulators.aer_mps import MpsSimulator, is_too_wide
from qiskit_magic.simulators.frame_gates import is_clifford
from qiskit_magic.simulators.live.protocol import LiveState, OutgrownError
from qiskit_magic.states.mps import Mps
from qiskit_magic.states.protocol import State

_SAME_OVERLAP = 1e-13  # an overlap is not known better than this


class LiveMps(LiveState):
    """Gathers gates, and hands them to Aer when the tensors are needed.

    Args:
        order: The wire at each site.
        limit: The largest bond that it may reach.
        max_bond: The bond to which the user allows it to be cut.
    """

    floor = 1e-14  # Aer drops Schmidt values under 1e-8

    def __init__(self, order: Sequence[int], limit: int, max_bond: int | None) -> None:
        self._sites, self._limit = {wire: site for site, wire in enumerate(order)}, limit
        self._simulator = MpsSimulator(len(order), max_bond)
        self._waiting: list[Step] = []

    @property
    def nbytes(self) -> int:
        """The size of the tensors."""
        bonds = self._simulator.bonds
        return 32 * int(bonds @ bonds) + 500 * len(bonds)

    def advance(self, steps: Sequence[Step]) -> None:
        """Add some steps to those that wait."""
        self._waiting = [*self._waiting, *steps]

    def probabilities(self, qubit: int) -> tuple[float, float]:
        """Return the weights of one site. Steps that are all on other qubits go on waiting."""
        if any(qubit in step.qubits for step in self._waiting):
            self._run(self._waiting, [])
        zero, one = self._simulator.weights(self._sites[qubit]).tolist()
        return zero, one

    def project(self, qubit: int, outcome: int) -> None:
        """Keep one half of a tensor."""
        tensors = self._simulator.tensors
        if (other := tensors[self._sites[qubit]][:, 1 - outcome]).any():
            other[:] = 0
            self._simulator.replace(tensors)

    def copy(self) -> LiveMps:
        """Return a chain that shares the tensors, which are never changed in place."""
        twin = copy.copy(self)
        twin._simulator = copy.copy(self._simulator)
        return twin

    def signature(self) -> Hashable:
        """Return the probability of 1 at each site."""
        self._run(self._waiting, [])
        return tuple(round(self._simulator.weights(site)[1], 6) for site in self._sites.values())

    def absorb(self, other: LiveMps, share: float) -> bool:
        """Say whether the two have an overlap of 1."""
        overlap = np.ones((1, 1))
        pairs = zip(self._simulator.state()[0], other._simulator.state()[0], strict=True)
        for bra, ket in pairs:
            overlap = np.tensordot(bra.conj(), np.tensordot(overlap, ket, 1), ([0, 1], [0, 1]))
        return bool(abs(overlap.item()) >= 1 - _SAME_OVERLAP)

    def cores(self) -> list[State]:
        """Return the unentangled pieces of the chain, less the Cliffords at its end."""
        self._run(*peel(self._waiting, is_clifford))
        tensors, schmidt, self.truncation = self._simulator.state()
        return [piece.state for piece in Mps(tensors, schmidt).pieces()]

    def _run(self, steps: Sequence[Step], waiting: list[Step]) -> None:
        self._waiting = waiting
        if wide := [step for step in steps if is_too_wide(step, self._limit)]:
            raise OutgrownError(f"instruction {wide[0].source} is too wide to apply")
        gates = list(merge(small_gates(steps, self._sites)))
        for _ in self._simulator.apply(between_neighbours(gates)):
            if (bond := int(self._simulator.bonds.max())) > self._limit:
                raise OutgrownError(f"the bond reaches {bond}")
