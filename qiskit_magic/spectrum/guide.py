"""The guide: a distribution over families, near their shares of the moments, from the pilot."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from qiskit_magic.kernels.mirrors import shrink
from qiskit_magic.spectrum.pilot import Pilot
from qiskit_magic.states.vector import Vector

_CHUNK = 1 << 16  # families at a time, so that nothing large is made
_TINY = 1e-36
_LEAST_WEIGHT = 1e-16  # round-off, under which a family is not known to be empty
_SAFETY = 0.1  # the share of the draws that ignores the forecast
_ODD_SHARE = 0.4

_Shape = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""A distribution up to a factor, as a function of the families' weights and forecasts."""


class Guide(NamedTuple):
    """How to treat the families that are not known yet.

    Attributes:
        likely: Those that the draws would meet about once anyway, to be summed exactly.
        proposal: A probability for each of the others.
        spreads: For each order, the relative spread of one draw if the forecasts were exact.
    """

    likely: np.ndarray
    proposal: np.ndarray
    spreads: np.ndarray


def heavy_count(budget: int) -> int:
    """Return how many of a budget of families go to those with the largest forecasts."""
    return int(0.05 * budget)


def follows_weight(alpha: Any) -> Any:
    """Say whether an order is so near 1 that it is measured against the known total weight."""
    return abs(alpha - 1) <= 0.25


def heaviest(pilot: Pilot, known: np.ndarray, count: int) -> np.ndarray:
    """Return the families with the largest forecasts, other than those known."""
    labels = largest(pilot.total, count + len(known))
    return labels[~np.isin(labels, known)][:count]


def largest(values: np.ndarray, count: int) -> np.ndarray:
    """Return the positions of the largest values, from the top, without a copy of them all."""
    best, least = np.empty(0, np.int64), -np.inf
    for start in range(0, len(values), _CHUNK):
        best = np.append(best, start + np.flatnonzero(values[start : start + _CHUNK] > least))
        if len(best) > count:
            best = best[np.argpartition(-values[best], count)[:count]]
            least = values[best].min(initial=np.inf)
    return best[np.lexsort((best, -values[best]))]


def make_guide(pilot: Pilot, known: np.ndarray, alphas: np.ndarray, draws: int) -> Guide:
    """Return the guide for some orders, and a number of draws."""
    weights = Vector(pilot.state.amplitudes).weights()[: len(pilot.total)]
    weights = weights.astype(np.float32, copy=pilot.state.amplitudes.size > len(weights))
    weights += _LEAST_WEIGHT
    weights[known] = 0
    mixture = _Mixture(_Forecast(pilot, weights), alphas)
    likely = mixture.above(0.5 / draws)[: draws // 3]
    if likely.size:
        weights[likely] = 0
        mixture = _Mixture(_Forecast(pilot, weights), alphas)
    return Guide(likely, weights, mixture.overwrite(weights))


class _Forecast:
    """The fourth moments, shrunk towards the squared weights, with a peak of 1.

    For a Haar-like state the pilot is nearly all noise, and the squared weight is the better
    forecast. The two halves of the pilot agree on the signal only, which sets the mixture. A family
    that stands far above the noise is believed in any case. One of weight 0 is left out.
    """

    def __init__(self, pilot: Pilot, weights: np.ndarray) -> None:
        self._total, self._weights, self._peak = pilot.total, weights, 1.0
        self.starts = range(0, len(weights), _CHUNK)
        scale, distance, noise = pilot.compare(weights[: pilot.halves.shape[1]].astype(float) ** 2)
        self._root = float(scale) ** 0.5
        self._trust = float(max(1 - noise / distance, 0.0)) if distance else 0.0
        size = max(pilot.size, 1)
        self._clear = 1 + 12 / size**0.5 + 60 / size  # Gaussian noise passes this once in 1e15
        self._peak = max(*(float(forecast.max()) for _, forecast in self), _TINY)

    def __iter__(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        return map(self.chunk, self.starts)

    def chunk(self, start: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the weights and the forecasts of some families."""
        weights, total = (array[start : start + _CHUNK] for array in (self._weights, self._total))
        forecast = np.empty_like(weights)
        shrink(total, weights, self._root, self._trust, self._clear, self._peak, forecast)
        return weights, forecast


class _Mixture:
    """The proposal, as a sum of shapes that is worked out a chunk at a time."""

    def __init__(self, forecast: _Forecast, alphas: np.ndarray) -> None:
        self._forecast, self._orders = forecast, len(alphas)
        share, near = (1 - _SAFETY) / len(alphas), follows_weight(alphas)
        terms = [(share * (1 - _ODD_SHARE * follows_weight(a)), _power(a)) for a in alphas.tolist()]
        # No moment of order 1 or more exceeds the weight, so this share bounds every draw.
        terms.append((_SAFETY, _power(1 if alphas.min() >= 1 else 0)))
        if near.any():
            terms.append((share * _ODD_SHARE * int(near.sum()), _oddness(forecast)))
        self._shares, self._shapes = zip(*terms, strict=True)
        parts = ([shape(*chunk) for shape in self._shapes] for chunk in forecast)
        sums, peaks = np.array([[(p.sum(), p.max()) for p in part] for part in parts], float).T
        self._sums = np.maximum(sums.sum(axis=1), _TINY).tolist()
        self._bounds = np.divide(self._shares, self._sums) @ peaks  # of each chunk's chances

    def above(self, least: float) -> np.ndarray:
        """Return the families whose chance is above ``least``, from the top."""
        labels, chances = [np.empty(0, np.int64)], [np.empty(0)]
        for start in np.compress(self._bounds > least, self._forecast.starts).tolist():
            chunk = self._chunk(start)[0]
            labels.append(start + np.flatnonzero(chunk > least))
            chances.append(chunk[chunk > least])
        return np.concatenate(labels)[np.argsort(-np.concatenate(chances), kind="stable")]

    def overwrite(self, weights: np.ndarray) -> np.ndarray:
        """Put the chances in the place of the weights, and return the spreads."""
        squares = np.zeros(self._orders)
        for start in self._forecast.starts:
            chances, parts = self._chunk(start)
            squares += [
                np.sum((p - chances) ** 2 / (chances + _TINY)) for p in parts[: self._orders]
            ]
            weights[start : start + _CHUNK] = chances
        return np.sqrt(squares)

    def _chunk(self, start: int) -> tuple[np.ndarray, list[np.ndarray]]:
        chunk = self._forecast.chunk(start)
        parts = [
            shape(*chunk) / total for shape, total in zip(self._shapes, self._sums, strict=True)
        ]
        chances: Any = sum(share * part for share, part in zip(self._shares, parts, strict=True))
        return chances, parts


def _power(alpha: float) -> _Shape:
    """Order 1 follows the weight, order 2 the forecast, and the others their powers."""
    if alpha <= 1:
        return lambda weights, _: weights if alpha == 1 else weights ** max(alpha, 1e-6)
    if alpha < 2:
        return lambda weights, forecast: weights ** (2 - alpha) * forecast ** (alpha - 1)
    return lambda _, forecast: forecast if alpha == 2 else forecast ** min(alpha / 2, 1e6)


def _oddness(forecast: _Forecast) -> _Shape:
    """Favour families whose typical ln ⟨P⟩² is unusual: they move M₁ however light they are."""

    def log(weights: np.ndarray, forecast: np.ndarray) -> np.ndarray:
        return np.log(forecast + _TINY) - np.log(weights + _TINY)

    sums = np.sum([(np.sum(w * log(w, f)), w.sum()) for w, f in forecast], axis=0, dtype=float)
    mean = float(sums[0] / max(sums[1], _TINY))
    return lambda weights, forecast: weights * np.abs(log(weights, forecast) - mean)
