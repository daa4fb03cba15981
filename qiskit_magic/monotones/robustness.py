"""The robustness of magic of one core: the least Σ|x_k| with ρ = Σ x_k σ_k."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from qiskit_magic.execution import Scheduler
from qiskit_magic.kernels.transform import transform_rows
from qiskit_magic.monotones.groups import (
    cover,
    eigenbases,
    members,
    signs_of,
    spectrum_of,
    width_of,
)
from qiskit_magic.monotones.pursuit import Problem, pursue
from qiskit_magic.monotones.sides import Dual, Primal
from qiskit_magic.states.matrix import Matrix
from qiskit_magic.states.vector import Vector

_COVERED_QUBITS = 11  # up to here, the cover's coefficients are summed and not only bounded


class _Robustness(Problem):
    """The a_k are spectra, with d entries of ±1, and the witness is Σ y_P P."""

    power, rough_gap = 1, 5e-4

    def __init__(self, state: Vector | Matrix) -> None:
        self.target, self._size = spectrum_of(state), 1 << state.num_qubits
        self.batch = 4 * self.target.size

    def rows(self, groups: np.ndarray) -> Any:
        from scipy.sparse import csr_array

        labels, starts = members(groups).ravel(), self._size * np.arange(len(groups) + 1)
        entries = signs_of(labels), (labels >> 1).astype(np.int32), starts.astype(np.int32)
        return csr_array(entries, shape=(len(groups), self.target.size))

    def operators(self, dual: np.ndarray) -> list[np.ndarray]:
        return [self._size * dual, -self._size * dual]

    def expand(self, vector: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return eigenbases(cover(width_of(vector))), _cover_coefficients(vector)


def exact_robustness(
    state: Vector | Matrix, scheduler: Scheduler, deadline: float
) -> Iterator[Primal | Dual]:
    """Yield bounds as the column generation goes on."""
    return pursue(_Robustness(state), scheduler, deadline)


def covered_robustness(state: Vector | Matrix) -> Primal:
    """Return the state as a combination of the eigenstates of a cover."""
    size = 1 << state.num_qubits
    if state.num_qubits <= _COVERED_QUBITS:
        cost = float(np.abs(_cover_coefficients(spectrum_of(state))).sum())
    else:  # by Cauchy and Schwarz, since the squares of the coefficients add up to less than 1
        cost = math.sqrt(size * (size + 1))
    return Primal(cost, size * (size + 1), partial(_on_cover, state))


def signs_as_witness(state: Vector | Matrix, norm: float) -> Dual:
    """Return Σ sign⟨P⟩ P/d, whose expectation value is the stabilizer norm Σ|⟨P⟩|/d."""
    return Dual(norm, partial(_signs, state))


def _cover_coefficients(spectrum: np.ndarray) -> np.ndarray:
    """Give each group its own strings, and an equal share of the identity."""
    labels = members(cover(width_of(spectrum)))
    values = signs_of(labels) * spectrum[labels >> 1] / labels.shape[1]
    values[:, 0] /= len(values)
    transform_rows(values)
    return values.ravel()


def _on_cover(state: Vector | Matrix) -> tuple[np.ndarray, np.ndarray]:
    return eigenbases(cover(state.num_qubits)), _cover_coefficients(spectrum_of(state))


def _signs(state: Vector | Matrix) -> np.ndarray:
    return np.sign(spectrum_of(state))
