"""The stabilizer fidelity of one core: the largest Tr ρσ."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from qiskit_magic.execution import Scheduler
from qiskit_magic.monotones.greedy import greedy_basis
from qiskit_magic.monotones.groups import spectrum_of, vectors
from qiskit_magic.monotones.search import search
from qiskit_magic.monotones.sides import Dual, Primal
from qiskit_magic.states.matrix import Matrix
from qiskit_magic.states.vector import Vector


def greedy_fidelity(state: Vector | Matrix) -> Primal:
    """Return a near stabilizer state."""
    group, amplitudes = greedy_basis(state)
    if isinstance(state, Vector):
        overlap = np.abs(amplitudes).max() ** 2
    else:
        [vector] = vectors(group[None])
        overlap = np.vdot(vector, state.matrix @ vector).real
    return Primal.of(1 / overlap, group[None], np.ones(1))


def exact_fidelity(
    state: Vector | Matrix, scheduler: Scheduler, deadline: float
) -> Iterator[Primal | Dual]:
    """Yield bounds as the search goes on."""
    yield (guess := greedy_fidelity(state))
    spectrum = spectrum_of(state, scheduler)
    for found in search(spectrum, scheduler, floor=1 / guess.cost, deadline=deadline):
        if len(found.groups):
            yield Primal.of(1 / found.overlaps[0], found.groups, np.ones(1))
        yield state_as_witness(state, found.ceiling)


def state_as_witness(state: Vector | Matrix, ceiling: float) -> Dual:
    """Return ρ over a bound on its fidelity. For a pure state, that bounds the extent too."""
    return Dual(1 / ceiling, partial(_scaled_spectrum, state, ceiling))


def _scaled_spectrum(state: Vector | Matrix, ceiling: float) -> np.ndarray:
    return spectrum_of(state) / ceiling
