"""The stabilizer extent of one core: the least (Σ|c_k|)² with ψ = Σ c_k φ_k."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from qiskit_magic.execution import Scheduler
from qiskit_magic.monotones.greedy import greedy_basis
from qiskit_magic.monotones.groups import eigenbases, spectrum_of, vectors, z_group
from qiskit_magic.monotones.pursuit import Problem, pursue
from qiskit_magic.monotones.sides import Dual, Primal
from qiskit_magic.states.vector import Vector


class _Extent(Problem):
    """The a_k are state vectors, and the witness is |y⟩⟨y|."""

    power, rough_gap = 2, 2e-3

    def __init__(self, state: Vector) -> None:
        self.target, self.batch = state.amplitudes, 20 << state.num_qubits
        self._basis = eigenbases(z_group(state.num_qubits)[None])

    def rows(self, groups: np.ndarray) -> np.ndarray:
        return vectors(groups)

    def operators(self, dual: np.ndarray) -> list[np.ndarray]:
        return [spectrum_of(Vector(dual))]

    def expand(self, vector: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self._basis, vector


def exact_extent(state: Vector, scheduler: Scheduler, deadline: float) -> Iterator[Primal | Dual]:
    """Yield bounds as the column generation goes on."""
    return pursue(_Extent(state), scheduler, deadline)


def greedy_extent(state: Vector) -> Primal:
    """Return the state in a basis of stabilizer states, of which one is near it."""
    group, amplitudes = greedy_basis(state)
    cost = float(np.abs(amplitudes).sum()) ** 2
    return Primal(cost, amplitudes.size, partial(_in_basis, state, group))


def _in_basis(state: Vector, group: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    groups = eigenbases(group[None])
    return groups, np.array([np.vdot(vectors(row[None]), state.amplitudes) for row in groups])
