"""The Rényi orders asked for, and the step from moments to entropies."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from qiskit_magic.kernels.moments import NEAR_ONE, WEIGHT, moments

FLOOR = 1e-12  # for α < 1, a smaller |⟨P⟩| is round-off and counts as zero


@dataclass(frozen=True, eq=False)
class Orders:
    """Orders α ≥ 0, whose moments :mod:`qiskit_magic.kernels.moments` defines."""

    alphas: np.ndarray
    floor: float = FLOOR

    @property
    def weighted(self) -> Orders:
        """These orders, and a last column for the weight Σ ⟨P⟩²."""
        return Orders(np.append(self.alphas, WEIGHT), self.floor)

    def moments(self, values: np.ndarray) -> np.ndarray:
        """Return the moments of 2^n expectation values."""
        out = np.empty(self.alphas.size)
        moments(values, self.alphas, self.floor, out)
        return out

    def entropies(self, sums: np.ndarray, norm: float) -> np.ndarray:
        """Return M_α from the moments of a whole spectrum, and ``norm`` = Σ ⟨P⟩²."""
        values = []
        for alpha, moment in zip(self.alphas.tolist(), sums.tolist(), strict=True):
            if alpha == 1:
                nats = -moment / norm
            elif near_one(alpha):
                nats = math.log1p((alpha - 1) * moment / norm) / (1 - alpha)
            else:
                nats = math.log(max(moment, 1.0) / norm) / (1 - alpha)  # the identity gives 1
            values.append(max(0.0, nats / math.log(2)))
        return np.array(values)

    def errors(self, sums: np.ndarray, errors: np.ndarray, norm: float) -> np.ndarray:
        """Return the standard errors of :meth:`entropies`, given those of the moments."""
        shift = self.alphas - 1
        slope = np.where(near_one(self.alphas), norm + shift * sums, shift * np.maximum(sums, 1.0))
        return errors / np.abs(slope) / math.log(2)


def near_one(alpha: Any) -> Any:
    """Say whether an order's moment has the form Σ (s^α − s)/(α − 1)."""
    return abs(alpha - 1) <= NEAR_ONE
