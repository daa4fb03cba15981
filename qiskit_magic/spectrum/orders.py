"""The Rényi orders asked for, and the step from moments to entropies."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from qiskit_magic.kernels.moments import LOG_SQUARED, NEAR_ONE, WEIGHT, moments

FLOOR = 1e-12  # for α < 1, a smaller |⟨P⟩| is round-off and counts as zero
LEAST_MOMENT = 1e-280  # a smaller one has lost terms to underflow

_LN2 = math.log(2)


@dataclass(frozen=True, eq=False)
class Orders:
    """Orders α ≥ 0, whose moments :mod:`qiskit_magic.kernels.moments` defines.

    Attributes:
        alphas: The orders.
        floor: The largest |⟨P⟩| that counts as zero.
        identity: Whether the identity is among the strings. The filtered entropy leaves it out.
    """

    alphas: np.ndarray
    floor: float = FLOOR
    identity: bool = True

    @property
    def title(self) -> str:
        """What a plan calls these quantities."""
        return ", ".join([f"M_{alpha:.10g}" for alpha in self.alphas.tolist()])

    @property
    def columns(self) -> np.ndarray:
        """What the kernels are asked to sum."""
        return self.alphas

    @property
    def weighted(self) -> Orders:
        """These sums, and a last column for the weight Σ ⟨P⟩²."""
        return Orders(np.append(self.columns, WEIGHT), self.floor, self.identity)

    def norm(self, num_qubits: int, purity: float) -> float:
        """Return the weight of all of the strings."""
        return purity * 2.0**num_qubits - (not self.identity)

    def moments(self, values: np.ndarray) -> np.ndarray:
        """Return the moments of 2^n expectation values."""
        out = np.empty(self.alphas.size)
        moments(values, self.columns, self.floor, out)
        return out

    def entropies(self, sums: np.ndarray, norm: float) -> np.ndarray:
        """Return M_α from the moments of a whole spectrum, and its :meth:`norm`."""
        values = []
        for alpha, moment in zip(self.alphas.tolist(), sums.tolist(), strict=True):
            if alpha == 1:
                nats = -moment / norm
            elif near_one(alpha):
                nats = math.log1p((alpha - 1) * moment / norm) / (1 - alpha)
            else:
                nats = math.log(max(moment, self._least) / norm) / (1 - alpha)
            values.append(max(0.0, nats / _LN2))
        return np.array(values)

    def influences(self, terms: np.ndarray, sums: np.ndarray, norm: float) -> np.ndarray:
        """Return, from rows of draws, those whose spread :meth:`errors` takes."""
        return terms

    def errors(self, sums: np.ndarray, errors: np.ndarray, norm: float) -> np.ndarray:
        """Return the standard errors of :meth:`entropies`, given those of the moments."""
        shift, sums_at_least = self.alphas - 1, np.maximum(sums, self._least)
        slope = np.where(near_one(self.alphas), norm + shift * sums, shift * sums_at_least)
        return errors / np.abs(slope) / _LN2

    @property
    def _least(self) -> float:
        """The smallest that a moment can be: the identity's term, or else the end of the floats."""
        return 1.0 if self.identity else LEAST_MOMENT


@dataclass(frozen=True, eq=False)
class Capacity(Orders):
    """M₁ and the capacity: minus the mean of log₂ ⟨P⟩², and its variance. Both add over cores."""

    alphas: np.ndarray = field(default_factory=lambda: np.ones(2))

    @property
    def title(self) -> str:
        """What a plan calls these quantities."""
        return "The capacity"

    @property
    def columns(self) -> np.ndarray:
        """Σ s ln s and Σ s ln² s."""
        return np.array([1.0, LOG_SQUARED])

    def entropies(self, sums: np.ndarray, norm: float) -> np.ndarray:
        """Return M₁ and the capacity."""
        mean, square = sums / norm / (_LN2, _LN2**2)
        return np.maximum([-mean, square - mean**2], 0.0)

    def influences(self, terms: np.ndarray, sums: np.ndarray, norm: float) -> np.ndarray:
        """Give the capacity the part of its error that comes through the mean."""
        return terms @ np.array([[1, -2 * sums[0] / norm / _LN2], [0, 1 / _LN2]])


def near_one(alpha: Any) -> Any:
    """Say whether an order's moment has the form Σ (s^α − s)/(α − 1)."""
    return abs(alpha - 1) <= NEAR_ONE
