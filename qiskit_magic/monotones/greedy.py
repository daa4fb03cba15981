"""A stabilizer state that is near a core, found without the full search."""

from __future__ import annotations

from collections import deque

import numpy as np

from qiskit_magic.monotones.groups import label_of, spectrum_of, string_of
from qiskit_magic.monotones.search import search
from qiskit_magic.paulis.normal_form import normal_form, turned_back
from qiskit_magic.paulis.strings import String, hermitian, rotate_state, scatter
from qiskit_magic.states.matrix import Matrix
from qiskit_magic.states.protocol import QUIET, family_signs
from qiskit_magic.states.vector import Vector

_SEARCHED_QUBITS = 6  # the last ones, which the search settles in milliseconds
_AMPLITUDES, _FAMILIES = 1 << 20, 8  # a step reads families up to this size, and at least this many


def greedy_basis(state: Vector | Matrix) -> tuple[np.ndarray, np.ndarray]:
    """Return a group with a large overlap, and the state in a basis that the group stabilizes.

    Each step takes the largest ⟨P⟩ that it sees, turns P into Z on one qubit, and goes on with the
    part of the state in which that qubit is 0. A mixed state gives way to its leading eigenvector.
    """
    width = state.num_qubits
    amplitudes = state.amplitudes.copy() if isinstance(state, Vector) else _leading(state.matrix)
    axes: list[String] = []
    left = list(range(width))
    while left:
        index = tuple(slice(None) if qubit in left else 0 for qubit in reversed(range(width)))
        part = Vector(amplitudes.reshape((2,) * width)[index].ravel())
        turns, fixed = normal_form([], [scatter(string, left) for string in _best_strings(part)])
        for axis in turns:
            rotate_state(amplitudes, axis)
        axes += turns
        left = [qubit for qubit in left if qubit not in fixed]
    strings = turned_back([(0, 1 << qubit, 0) for qubit in range(width)], axes)
    top = int(np.abs(amplitudes).argmax())
    return np.array([label_of(s) ^ top >> k & 1 for k, s in enumerate(strings)]), amplitudes


def _best_strings(part: Vector) -> list[String]:
    if part.num_qubits <= _SEARCHED_QUBITS:
        [group] = deque(search(spectrum_of(part), QUIET), 1)[0].groups
        return [string_of(label) for label in group.tolist()]
    count, best = max(_AMPLITUDES >> part.num_qubits, _FAMILIES), (-1.0, (0, 0, 0))
    for x in np.argsort(-part.weights(), kind="stable")[:count].tolist():
        values = part.family(x)[x == 0 :]
        z = (position := int(np.abs(values).argmax())) + (x == 0)
        value = values[position] * family_signs(x, z)
        best = max(best, (abs(value), hermitian(x, z, bool(value < 0))))
    return [best[1]]


def _leading(matrix: np.ndarray) -> np.ndarray:
    vector = matrix[:, matrix.diagonal().real.argmax()]
    for _ in range(30):  # the power method, of which any result serves
        vector = matrix @ (vector / np.linalg.norm(vector))
    return vector / np.linalg.norm(vector)
