"""What a protocol estimates, and the figures that follow from it.

With d = 2^N and c_P = Tr ρP, the moments are A_α = Σ c_P^(2α)/d. A₁ is the purity.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.special import gammainccinv, ndtr

from qiskit_magic.measures.values import Value

BOUND_SIGMAS = 2.0
"""A bound allows each moment this many standard errors."""

_RESOLVED = 4.0  # standard errors from zero, past which a logarithm has a meaningful error bar
_MAX_SIGMAS = 30.0


class Moments(NamedTuple):
    """Estimates of A₁ and A_α.

    Attributes:
        num_qubits: N.
        alpha: α.
        values: The two estimates.
        covariance: Their covariance, which is infinite on the diagonal if it is not known.
        collisions: If A_α comes from counting equal shots, that count and the worth of each.
        doubts: Why the covariance cannot be trusted.
    """

    num_qubits: int
    alpha: int
    values: np.ndarray
    covariance: np.ndarray
    collisions: tuple[int, float] | None = None
    doubts: tuple[str, ...] = ()

    @classmethod
    def of_batches(cls, num_qubits: int, alpha: int, rows: np.ndarray, floor: float) -> Moments:
        """Return the mean of independent estimates, with an error of at least ``floor``."""
        covariance = np.diag([math.inf, math.inf])
        if len(rows) >= MIN_BATCHES:
            covariance = np.cov(rows.T) / len(rows) + floor**2 * np.eye(2)
        return cls(num_qubits, alpha, rows.mean(axis=0), covariance)

    @property
    def errors(self) -> np.ndarray:
        """The two standard errors."""
        return np.sqrt(self.covariance.diagonal())

    @property
    def is_resolved(self) -> bool:
        """Whether both moments stand clear of zero."""
        is_counted = self.collisions is None or self.collisions[0] >= _RESOLVED**2
        return is_counted and bool(np.all(self.values > _RESOLVED * self.errors))

    def purity(self) -> Value:
        """Return Tr ρ²."""
        return Value(self.values[0], self.errors[0].item(), "shots")

    def entropy(self) -> Value:
        """Return M_α, or a lower bound on it."""
        value = self._logarithm(1 / (self.alpha - 1))
        return value if self.is_resolved else lower_bound(max(value, 0.0))

    def witness(self) -> Value:
        """Return M_α − 2 S₂, or a lower bound on it."""
        return self._logarithm(2 + 1 / (self.alpha - 1))

    def significance(self) -> float:
        """Return the standard errors by which the witness is above zero, or 0 if it is not."""
        if self.is_resolved:
            return max((witness := self.witness()) / witness.std_error, 0.0)
        steps = np.arange(0.1, _MAX_SIGMAS, 0.1)
        weight = 2 + 1 / (self.alpha - 1)
        return max((k for k in steps.tolist() if self._least(weight, k) > 0), default=0.0)

    def mitigated(self) -> Value:
        """Return M_α of the pure state that global depolarizing noise would turn into this one."""
        alpha, least = self.alpha, 2.0 ** -min(self.num_qubits, 1000)
        is_resolved = self.is_resolved and np.all(self.values - least > _RESOLVED * self.errors)
        purity, moment = self.values if is_resolved else self._worst(BOUND_SIGMAS)
        survival = ((purity - least) / (1 - least)) ** alpha
        if not is_resolved:
            pure = least + (moment - least) / survival if survival > 0 else 1.0
            return lower_bound(max(math.log2(pure) / (1 - alpha), 0.0))
        pure = least + (moment - least) / survival
        slopes = np.array([-alpha * (moment - least) / (purity - least), 1]) / (survival * pure)
        return Value(math.log2(pure) / (1 - alpha), self._error(slopes / (alpha - 1)), "shots")

    def _logarithm(self, weight: float) -> Value:
        """Return weight · log₂ A₁ − log₂ A_α/(α − 1)."""
        if not self.is_resolved:
            return lower_bound(self._least(weight, BOUND_SIGMAS))
        weights = np.array([weight, 1 / (1 - self.alpha)])
        return Value(weights @ np.log2(self.values), self._error(weights / self.values), "shots")

    def _error(self, slopes: np.ndarray) -> float:
        return math.sqrt(max(slopes @ self.covariance @ slopes, 0.0)) / math.log(2)

    def _least(self, weight: float, sigmas: float) -> float:
        purity, moment = self._worst(sigmas)
        return weight * math.log2(purity) - math.log2(moment) / (self.alpha - 1)

    def _worst(self, sigmas: float) -> tuple[float, float]:
        """Return the least purity and the largest A_α that the shots allow."""
        purity = self.values[0] - sigmas * self.errors[0]
        moment = max(self.values[1], 0.0) + sigmas * self.errors[1]
        if self.collisions is not None and self.collisions[0] < _RESOLVED**2:
            count, worth = self.collisions  # so few follow Poisson's distribution
            moment = worth * float(gammainccinv(count + 1, ndtr(-sigmas)))
        least = 2.0 ** -min(self.num_qubits, 1000)
        return min(max(purity, least), 1.0), min(max(moment, least), 1.0)


MIN_BATCHES = 16
"""The fewest independent estimates whose spread is taken for an error bar."""


def lower_bound(value: float) -> Value:
    """Return a number that the truth is at least. Its error is infinite."""
    return Value(value, math.inf, "shots")


def negative_logarithm(estimates: np.ndarray, floor: float) -> Value:
    """Return −log₂ of the mean of independent estimates, or a lower bound on that."""
    if len(estimates) < MIN_BATCHES:
        return lower_bound(0.0)
    mean, error = estimates.mean(), math.hypot(estimates.std(ddof=1) / len(estimates) ** 0.5, floor)
    if mean <= _RESOLVED * error:
        return lower_bound(max(-math.log2(max(mean, 0.0) + BOUND_SIGMAS * error), 0.0))
    return Value(math.log2(1 / mean), error / mean / math.log(2), "shots")
