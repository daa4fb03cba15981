"""A forecast of every family's moment, from the mirror transforms of a few.

With F(y, x) = Σ_z (−1)^(z·x) ⟨P_{y,z}⟩², a pure state has F(y, x) = F(x, y), and the fourth
moment of family x is the mean of F(y, x)² over y. So each pilot family y speaks about every x.
"""

from __future__ import annotations

import numpy as np

from qiskit_magic.kernels.transform import walsh_hadamard
from qiskit_magic.spectrum.orders import Orders
from qiskit_magic.spectrum.states import Part, Pure, Reduced

_PROBE = 1 << 16  # families on which the two halves of the pilot are compared
_CHUNK = 1 << 20
_SAFETY = 0.1  # the share of the draws that ignores the forecast


def pilot_rows(
    state: Part, rows: np.ndarray, scratch: np.ndarray, orders: Orders
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Transform pilot families, given as rows (y, ±1), where the sign names a half of the pilot.

    A subsystem is forecast through its purification, whose families hold all of its strings.

    Returns:
        Their moments, Σ F(y, x)² for each x, and the signed sum for the first few x.
    """
    assert isinstance(state, Pure | Reduced)
    whole, size = Pure(state.amplitudes), 1 << state.num_qubits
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

    def __init__(self, state: Pure | Reduced) -> None:
        size = 1 << state.num_qubits
        self.pilots = 0
        self._weights = Pure(state.amplitudes).weights()[:size].astype(np.float32)
        self._total = np.zeros(size, np.float32)
        self._contrast = np.zeros(min(size, _PROBE))

    def add(self, count: int, total: np.ndarray, contrast: np.ndarray) -> None:
        """Take in the sums of ``count`` more pilot families."""
        self.pilots += count
        self._total += total
        self._contrast += contrast

    def heaviest(self, known: np.ndarray, count: int) -> np.ndarray:
        """Return the families with the largest forecasts, other than those known."""
        labels = largest(self._total, count + len(known))
        return labels[~np.isin(labels, known)][:count]

    def proposal(self, known: np.ndarray, alphas: np.ndarray) -> np.ndarray:
        """Return a probability for each family not known, near its share of the moments."""
        forecast = self._forecast(known)
        proposal, shape = np.zeros_like(forecast), np.empty_like(forecast)

        def mix(share: float) -> None:
            shape[known] = 0
            if (total := shape.sum(dtype=float)) > 0:
                np.add(proposal, np.multiply(shape, share / total, out=shape), out=proposal)

        for alpha in alphas.tolist():
            # Order 1 follows the weight, order 2 the forecast, and the others their powers.
            of_weight = alpha if alpha < 1 else max(2 - alpha, 0)
            of_forecast = alpha / 2 if alpha > 2 else max(alpha - 1, 0)
            for start in range(0, len(shape), _CHUNK):
                chunk = slice(start, start + _CHUNK)
                shape[chunk] = self._weights[chunk] ** of_weight * forecast[chunk] ** of_forecast
            mix((1 - _SAFETY) / len(alphas))
        # No moment of order 1 or more exceeds the weight, so this share bounds every draw.
        shape[:] = self._weights if alphas.min() >= 1 else 1
        mix(_SAFETY)
        return proposal

    def _forecast(self, known: np.ndarray) -> np.ndarray:
        """Return the fourth moments, shrunk towards the squared weights, with a peak of 1.

        For a Haar-like state the pilot is nearly all noise, and the squared weight is the better
        forecast. The two halves of the pilot agree on the signal only, which sets the mixture.
        """
        prior = np.square(self._weights)
        total = self._total.copy()
        prior[known] = total[known] = 0
        prior *= total.sum(dtype=float) / max(prior.sum(dtype=float), 1e-30)
        probe = slice(len(self._contrast))
        seen = np.sum(np.square(total[probe] - prior[probe], dtype=float))
        noise = np.sum(np.square(self._contrast[total[probe] > 0]))
        trust = float(max(1 - noise / seen, 0.0)) if seen else 0.0
        total *= trust
        prior *= 1 - trust
        total += prior
        total /= max(total.max(), 1e-30)
        return total


def largest(values: np.ndarray, count: int) -> np.ndarray:
    """Return the positions of the largest values, from the top, without a copy of them all."""
    found = []
    for start in range(0, len(values), _CHUNK):
        chunk = values[start : start + _CHUNK]
        found.append(start + np.argpartition(chunk, max(len(chunk) - count, 0))[-count:])
    positions = np.sort(np.concatenate(found))
    return positions[np.argsort(-values[positions], kind="stable")[:count]]
