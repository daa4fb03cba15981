"""One branch as a state vector."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from functools import cache

import numpy as np

from qiskit_magic.circuits.nodes import renumbered
from qiskit_magic.circuits.steps import Step
from qiskit_magic.simulators.aer_vector import simulate
from qiskit_magic.simulators.frame_gates import is_clifford
from qiskit_magic.simulators.live.protocol import SAME_STATE, LiveState
from qiskit_magic.states.protocol import State
from qiskit_magic.states.vector import Vector, normalise, squared_norm


class LiveVector(LiveState):
    """Gathers gates, and hands them to Aer when the amplitudes are needed."""

    def __init__(self, wires: Sequence[int], threads: int | None) -> None:
        self._index, self._threads = {wire: k for k, wire in enumerate(wires)}, threads
        self._amplitudes = np.eye(1, 1 << len(wires), dtype=complex)[0]  # never changed in place
        self._waiting: list[Step] = []
        self._cores: list[State] | None = None  # which Clifford gates leave as they are

    @property
    def amplitudes(self) -> np.ndarray:
        """The state after every step so far."""
        if self._waiting:
            steps, width = renumbered(self._waiting, self._index), len(self._index)
            self._amplitudes = simulate(
                steps, width, initial=self._amplitudes, threads=self._threads
            )
            self._waiting = []
        return self._amplitudes

    @property
    def nbytes(self) -> int:
        """The size of the amplitudes."""
        return self._amplitudes.nbytes

    def advance(self, steps: Sequence[Step]) -> None:
        """Add some steps to those that wait."""
        self._waiting = [*self._waiting, *steps]
        if self._cores is not None and not all(map(is_clifford, steps)):
            self._cores = None

    def probabilities(self, qubit: int) -> tuple[float, float]:
        """Return the weights of the two halves."""
        halves = self._halves(qubit).view(float)
        zero, one = np.einsum("ibj,ibj->b", halves, halves).tolist()
        return zero / (zero + one), one / (zero + one)

    def project(self, qubit: int, outcome: int) -> None:
        """Keep one half."""
        kept = np.zeros_like(halves := self._halves(qubit))
        kept[:, outcome] = halves[:, outcome]
        self._amplitudes, self._cores = normalise(kept.reshape(-1)), None

    def copy(self) -> LiveVector:
        """Return a state that shares the amplitudes."""
        return copy.copy(self)

    def signature(self) -> float:
        """Return the overlap with a fixed state."""
        rows = self.amplitudes.reshape(1 << len(self._index) // 2, -1)
        return round(abs(_probe(len(rows)) @ rows @ _probe(rows.shape[1])), 8)

    def absorb(self, other: LiveVector, share: float) -> bool:
        """Say whether the two are the same state."""
        return same_vectors(self.amplitudes, other.amplitudes)

    def cores(self) -> list[State]:
        """Return the state, less the qubits that are in |0⟩ or |1⟩."""
        if self._cores is None:
            tensor = self.amplitudes.reshape((2,) * len(self._index))
            for axis in reversed(range(tensor.ndim)):
                if len(filled := [h for h in np.moveaxis(tensor, axis, 0) if h.any()]) == 1:
                    tensor = filled[0]
            self._cores = [Vector(tensor.reshape(-1))] if tensor.ndim else []
        return self._cores

    def _halves(self, qubit: int) -> np.ndarray:
        return self.amplitudes.reshape(-1, 2, 1 << self._index[qubit])


def same_vectors(first: np.ndarray, second: np.ndarray) -> bool:
    """Say whether two state vectors differ by no more than a phase and round-off."""
    overlap = np.vdot(first, second)
    if abs(overlap) < 0.5:
        return False
    return squared_norm(first * (overlap / abs(overlap)) - second) <= SAME_STATE**2


@cache
def _probe(size: int) -> np.ndarray:
    return np.random.default_rng(size).normal(size=2 * size).view(complex)
