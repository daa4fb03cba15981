"""A forecast of every family's moment, from the mirror transforms of a few.

With F(y, x) = Σ_z (−1)^(z·x) ⟨P_{y,z}⟩², a pure state has F(y, x) = F(x, y), and the fourth
moment of family x is the mean of F(y, x)² over y. So each pilot family y speaks about every x.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from qiskit_magic.kernels.transform import walsh_hadamard
from qiskit_magic.spectrum.families import Survey
from qiskit_magic.spectrum.orders import Orders
from qiskit_magic.states.protocol import HasAmplitudes, HasFamilies
from qiskit_magic.states.vector import Vector

_PROBE = 1 << 16  # families on which the two halves of the pilot are compared
_CHUNK = 1 << 18
_TINY = 1e-36
_LEAST_WEIGHT = 1e-16  # round-off, under which a family is not known to be empty
_SAFETY = 0.1  # the share of the draws that ignores the forecast
_ODD_SHARE = 0.4
_OUTLIER = 6

_Shape = Callable[[slice], np.ndarray]  # a slice of a distribution over families, up to a factor


def pilot_size(budget: int) -> int:
    """Return how many of a budget of families the pilot takes. It has two equal halves."""
    return 2 * round(0.35 * budget / 2)


def heavy_count(budget: int) -> int:
    """Return how many of a budget of families go to those with the largest forecasts."""
    return int(0.05 * budget)


def follows_weight(alpha: Any) -> Any:
    """Say whether an order is so near 1 that it is measured against the known total weight."""
    return abs(alpha - 1) <= 0.25


def _pilot_rows(
    state: HasFamilies, rows: np.ndarray, scratch: np.ndarray, orders: Orders
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Transform pilot families, given as rows (y, ±1), where the sign names a half of the pilot.

    A subsystem is forecast through its purification, whose families hold all of its strings.

    Returns:
        Their moments, Σ F(y, x)² for each x, and the signed sum for the first few x.
    """
    assert isinstance(state, HasAmplitudes)
    whole, size = Vector(state.amplitudes), 1 << state.num_qubits
    moments = np.empty((len(rows), orders.alphas.size))
    total, contrast = np.zeros(size, np.float32), np.zeros(min(size, _PROBE))
    for row, (y, sign) in zip(moments, rows.tolist(), strict=True):
        row[:] = orders.moments(whole.family(y, scratch))
        walsh_hadamard(np.square(scratch, out=scratch))
        for start in range(0, size, _PROBE):
            piece = scratch[start : min(start + _PROBE, size)]
            total[start : start + _PROBE] += np.square(piece, out=piece)
        contrast += sign * scratch[: len(contrast)]
    return moments, total, contrast


class Guide:
    """The pilot's sums, and the distribution over families that they suggest."""

    def __init__(self, state: HasAmplitudes) -> None:
        size = 1 << state.num_qubits
        self.pilots = self.spent = 0  # families in the pilot, and families transformed for it
        self._is_pure = isinstance(state, Vector)
        self._weights = Vector(state.amplitudes).weights()[:size].astype(np.float32)
        self._weights += _LEAST_WEIGHT
        self._total = np.zeros(size, np.float32)
        self._contrast = np.zeros(min(size, _PROBE))

    def run_pilot(self, labels: np.ndarray, orders: Orders, families: Survey) -> np.ndarray:
        """Take in more pilot families, and return their moments.

        One that is far heavier than its weight suggests is taken out again: the mirror of a heavy
        string is flat, and loud enough to drown the rest of the pilot.
        """
        rows = np.column_stack([labels, (-1) ** np.arange(len(labels))])
        columns = Orders(np.append(orders.alphas, 2.0), orders.floor)
        moments = self._add(rows, 1.0, columns, families)
        if self._is_pure and len(labels):
            priors, quartics = np.square(self._weights[labels], dtype=float), moments[:, -1]
            expected = np.maximum(priors / priors.sum(), 1 / len(labels))
            is_heavy = quartics / (quartics.sum() + _TINY) > _OUTLIER * expected
            self._add(rows[is_heavy], -0.999, columns, families)  # the rest is above the round-off
        return moments[:, :-1]

    def _add(self, rows: np.ndarray, factor: float, orders: Orders, families: Survey) -> np.ndarray:
        measured = [np.empty((0, orders.alphas.size))]
        for moments, total, contrast in families.map(partial(_pilot_rows, orders=orders), rows):
            total *= factor
            self._total += total
            self._contrast += factor * contrast
            measured.append(moments)
            del total  # as large as the guide, and not to be held while waiting for the next
        self.pilots += round(factor) * len(rows)
        self.spent += len(rows)
        return np.concatenate(measured)

    def heaviest(self, known: np.ndarray, count: int) -> np.ndarray:
        """Return the families with the largest forecasts, other than those known."""
        labels = largest(self._total, count + len(known))
        return labels[~np.isin(labels, known)][:count]

    def split(
        self, known: np.ndarray, alphas: np.ndarray, draws: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the families to sum exactly, and the proposal for drawing the others.

        A family that so many draws would meet about once anyway is better summed exactly.
        """
        proposal = self.proposal(known, alphas)
        likely = largest(proposal, draws // 3)
        likely = likely[proposal[likely] * draws > 0.5]
        if likely.size:
            del proposal
            proposal = self.proposal(np.append(known, likely), alphas)
        return likely, proposal

    def proposal(self, known: np.ndarray, alphas: np.ndarray) -> np.ndarray:
        """Return a probability for each family not known, near its share of the moments."""
        forecast = self._forecast(known)
        share = (1 - _SAFETY) / len(alphas)
        # No moment of order 1 or more exceeds the weight, so this share bounds every draw.
        mixture = [(_SAFETY, self._moment_shape(forecast, 1 if alphas.min() >= 1 else 0))]
        for alpha in alphas.tolist():
            odd = _ODD_SHARE if follows_weight(alpha) else 0.0
            mixture.append((share * (1 - odd), self._moment_shape(forecast, alpha)))
            if odd:
                mixture.append((share * odd, self._oddness_shape(forecast)))
        proposal = np.zeros_like(forecast)
        for share, shape in mixture:
            for chunk, chances in self._normalised(shape):
                proposal[chunk] += share * chances
        return proposal

    def spreads(self, known: np.ndarray, alphas: np.ndarray, proposal: np.ndarray) -> np.ndarray:
        """Return the relative spread that one draw would have if the forecasts were exact."""
        forecast, squares = self._forecast(known), np.zeros(len(alphas))
        for k, alpha in enumerate(alphas.tolist()):
            for chunk, shares in self._normalised(self._moment_shape(forecast, alpha)):
                chances = proposal[chunk]
                squares[k] += np.sum((shares - chances) ** 2 / (chances + _TINY), dtype=float)
        return np.sqrt(squares)

    def _moment_shape(self, forecast: np.ndarray, alpha: float) -> _Shape:
        """Order 1 follows the weight, order 2 the forecast, and the others their powers."""
        of_weight = max(alpha, 1e-6) if alpha < 1 else max(2 - alpha, 0)
        of_forecast = min(alpha / 2, 1e6) if alpha > 2 else max(alpha - 1, 0)
        return lambda chunk: self._weights[chunk] ** of_weight * forecast[chunk] ** of_forecast

    def _oddness_shape(self, forecast: np.ndarray) -> _Shape:
        """Favour families whose typical ln ⟨P⟩² is unusual: they move M₁ however light they are."""

        def log(chunk: slice) -> np.ndarray:
            return np.log(forecast[chunk] + _TINY) - np.log(self._weights[chunk] + _TINY)

        weighted = self._normalised(lambda chunk: self._weights[chunk])
        mean = float(sum(np.sum(shares * log(chunk), dtype=float) for chunk, shares in weighted))
        return lambda chunk: self._weights[chunk] * np.abs(log(chunk) - mean)

    def _normalised(self, shape: _Shape) -> Iterator[tuple[slice, np.ndarray]]:
        """Yield a shape as probabilities, a chunk at a time so that nothing large is made."""
        chunks = [slice(start, start + _CHUNK) for start in range(0, len(self._weights), _CHUNK)]
        if total := float(sum(shape(chunk).sum(dtype=float) for chunk in chunks)):
            yield from ((chunk, shape(chunk) / total) for chunk in chunks)

    def _forecast(self, known: np.ndarray) -> np.ndarray:
        """Return the fourth moments, shrunk towards the squared weights, with a peak of 1.

        For a Haar-like state the pilot is nearly all noise, and the squared weight is the better
        forecast. The two halves of the pilot agree on the signal only, which sets the mixture.
        """
        self._weights[known] = 0  # for good: a known family stays known
        self._contrast[known[known < len(self._contrast)]] = 0
        prior, total = np.square(self._weights), self._total.copy()
        total[known] = 0
        prior *= total.sum(dtype=float) / max(prior.sum(dtype=float), _TINY)
        probe = total[: len(self._contrast)].astype(float)
        tilt = self._contrast.sum() / max(probe.sum(), _TINY)  # a common factor changes no share
        noise = np.sum(np.square(self._contrast - tilt * probe))
        seen = np.sum(np.square(probe - prior[: len(probe)]))
        trust = float(max(1 - noise / seen, 0.0)) if seen else 0.0
        total *= trust
        prior *= 1 - trust
        total += prior
        total /= max(total.max(), _TINY)
        return total


def largest(values: np.ndarray, count: int) -> np.ndarray:
    """Return the positions of the largest values, from the top, without a copy of them all."""
    found = []
    for start in range(0, len(values), _CHUNK):
        chunk = values[start : start + _CHUNK]
        found.append(start + np.argpartition(chunk, max(len(chunk) - count, 0))[-count:])
    positions = np.sort(np.concatenate(found))
    return positions[np.argsort(-values[positions], kind="stable")[:count]]
