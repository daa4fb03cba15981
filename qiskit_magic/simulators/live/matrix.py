"""One branch as a density matrix, which Aer updates as a vector of twice as many qubits."""

from __future__ import annotations

import copy
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from qiskit.circuit.library import UnitaryGate

from qiskit_magic.circuits.steps import Diagonal, Evolution, Preparation, Step
from qiskit_magic.execution import require_memory
from qiskit_magic.simulators.aer_vector import simulate
from qiskit_magic.simulators.live.protocol import LiveState
from qiskit_magic.states.matrix import Matrix
from qiskit_magic.states.protocol import State


class LiveMatrix(LiveState):
    """A density matrix. The low half of an index is its row, and the high half is its column.

    Raises:
        MagicError: It would not fit in memory.
    """

    floor = 1e-15  # a probability is linear in the matrix, and so has its round-off

    def __init__(self, wires: Sequence[int], threads: int | None) -> None:
        require_memory(
            48 << 2 * min(len(wires), 64),
            f"The density matrix of {len(wires):,} active qubits",
            "Keep fewer qubits with qargs, so that only the gates that reach them are run.",
        )
        self._index, self._threads = {wire: k for k, wire in enumerate(wires)}, threads
        self._entries = np.eye(1, 4 ** len(wires), dtype=complex)[0]  # never changed in place
        self._waiting: list[Step] = []

    @property
    def matrix(self) -> np.ndarray:
        """The state after every step so far."""
        width = len(self._index)
        if self._waiting:
            steps = [doubled for step in self._waiting for doubled in self._doubled(step)]
            self._keep(simulate(steps, 2 * width, initial=self._entries, threads=self._threads))
            self._waiting = []
        return self._entries.reshape(1 << width, -1).T

    @property
    def nbytes(self) -> int:
        """The size of the matrix."""
        return self._entries.nbytes

    def advance(self, steps: Sequence[Step]) -> None:
        """Add some steps to those that wait."""
        self._waiting = [*self._waiting, *steps]

    def probabilities(self, qubit: int) -> tuple[float, float]:
        """Return the two halves of the trace."""
        halves = self.matrix.diagonal().real.reshape(-1, 2, 1 << self._index[qubit])
        zero, one = halves.sum(axis=(0, 2)).tolist()
        return zero, one

    def project(self, qubit: int, outcome: int) -> None:
        """Keep one quarter of the matrix."""
        inside = (np.arange(len(self.matrix)) >> self._index[qubit] & 1) == outcome
        self._keep((self.matrix.T * (inside & inside[:, None])).ravel())

    def copy(self) -> LiveMatrix:
        """Return a state that shares the matrix."""
        return copy.copy(self)

    def signature(self) -> None:
        """Return nothing, since any two can be mixed."""

    def absorb(self, other: LiveMatrix, share: float) -> bool:
        """Become the mixture of the two."""
        mixture = self.matrix.T * (1 - share)
        mixture += other.matrix.T * share
        self._keep(mixture.ravel())
        return True

    def cores(self) -> list[State]:
        """Return the matrix, whose qubits are the wires in the order given."""
        return [Matrix(self.matrix)]

    def _keep(self, entries: np.ndarray) -> None:
        """Hold a new array, scaled to unit trace. That also removes any global phase."""
        entries /= entries[:: (1 << len(self._index)) + 1].sum()
        self._entries = entries

    def _doubled(self, step: Step) -> Iterator[Step]:
        rows = tuple(self._index[qubit] for qubit in step.qubits)
        columns = tuple(row + len(self._index) for row in rows)
        if step.operation.name == "channel":
            both = UnitaryGate(step.operation.superoperator, check_input=False)
            yield Step(both, rows + columns, step.source)
        else:
            yield Step(step.operation, rows, step.source)
            yield Step(_conjugate(step.operation), columns, step.source)


def _conjugate(operation: Any) -> Any:
    name = operation.name
    if name in ("mcx", "ccx"):
        return operation
    if name == "mcphase":
        return operation.inverse()
    if name == "pauli_rotation":
        return operation if operation.paulis.count("Y") % 2 else operation.inverse()
    if name == "diagonal":
        return Diagonal(operation.phases.conj())
    if name == "evolution":
        return Evolution(-operation.hamiltonian.conjugate())
    if name == "preparation":
        return Preparation(operation.amplitudes.conj())
    return UnitaryGate(operation.to_matrix().conj(), check_input=False)
