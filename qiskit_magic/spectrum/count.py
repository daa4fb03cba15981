"""The paper's nullity: look at every string for those with |⟨P⟩| near 1."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from qiskit_magic.execution import Scheduler
from qiskit_magic.spectrum.families import survey
from qiskit_magic.states.protocol import HasFamilies
from qiskit_magic.states.vector import Vector


def sweep_stabilizers(
    state: Vector, tolerance: float, scheduler: Scheduler
) -> list[tuple[int, int]]:
    """Return independent (x, z) that generate all strings with |⟨P⟩| > 1 − tolerance.

    Where those strings form a group, this is log₂ of their count. It is a whole number anyway.
    """
    width, size = state.num_qubits, state.amplitudes.size
    with survey(state, scheduler, "Counting stabilizers", size) as families:
        job = partial(_near_one, threshold=1 - tolerance)
        strings = np.concatenate(list(families.map(job, np.arange(size))))
    return [(int(string >> width), int(string % size)) for string in _independent(strings)]


def _near_one(
    state: HasFamilies, labels: np.ndarray, scratch: np.ndarray, threshold: float
) -> np.ndarray:
    found = []
    for x in labels.tolist():
        values = np.abs(state.family(x, scratch), out=scratch)
        found.append(x << state.num_qubits | np.flatnonzero(values > threshold))
    return np.concatenate(found)


def _independent(vectors: np.ndarray) -> Iterator[np.integer]:
    """Yield a basis, over F₂, from among some bit vectors."""
    residues = vectors
    while residues.any():
        position = np.argmax(residues != 0)
        yield vectors[position]
        residues = np.minimum(residues, residues ^ residues[position])
