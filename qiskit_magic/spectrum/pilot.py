"""The pilot: a few uniform families, whose mirror transforms speak about all of the others.

With F(y, x) = Σ_z (−1)^(z·x) ⟨P_{y,z}⟩², a pure state has F(y, x) = F(x, y), and the fourth
moment of family x is the mean of F(y, x)² over y. F(y, ·) is the *mirror* of family y. It only
steers the draws, so it is held in single precision.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from qiskit_magic.execution import Spares
from qiskit_magic.kernels.mirrors import add_mirror
from qiskit_magic.kernels.moments import WEIGHT
from qiskit_magic.kernels.pairs import MIN_LABEL
from qiskit_magic.kernels.transform import aligned_empty, walsh_hadamard
from qiskit_magic.spectrum.families import Survey, is_paired, paired_family
from qiskit_magic.spectrum.orders import Orders
from qiskit_magic.states.protocol import HasAmplitudes, HasFamilies
from qiskit_magic.states.vector import Vector

PROBE = 1 << 16
"""The first families, on which the two halves of the pilot are compared."""

_ROUNDED_SIZE = 1 << 21  # from here on, the whole pilot runs in single precision
_TINY = 1e-36
_OUTLIER = 6
_SPIKE = 1 / 256  # an entry with this share of its mirror's squares must be confirmed by others
_FLAT = 0.005  # the relative variance of the moments, in a state that looks random


def pilot_size(budget: int) -> int:
    """Return how many of a budget of families the pilot takes. It has two equal halves."""
    return 2 * round(0.35 * budget / 2)


class _Mirror(NamedTuple):
    """One pilot family's work.

    Attributes:
        moments: Its moments, and last its fourth moment and its weight.
        values: Its mirror.
        pieces: The layout of those, as ``add_mirror`` takes it, or 0 if they are in the order of x.
        spikes: The x of its few largest entries, and their squares.
    """

    moments: np.ndarray
    values: np.ndarray
    pieces: int
    spikes: tuple[np.ndarray, np.ndarray]


class Pilot:
    """The sum of F(y, x)² over the pilot's families y.

    A subsystem is forecast through its purification, whose families hold all of its strings.

    Attributes:
        total: That sum, for each x.
        halves: The same for alternate families, on the probe. They differ by noise alone.
        size: The number of families in the sum.
        spent: The number of families that were transformed.
        is_rounded: Whether that is done on a copy in single precision, which halves the work on a
            wide state. The moments are then of no use for the result.
    """

    def __init__(self, state: HasAmplitudes) -> None:
        self.state, self.size, self.spent = state, 0, 0
        self.is_rounded = state.amplitudes.size >= _ROUNDED_SIZE and state.precision == np.float64
        self.total = aligned_empty(1 << state.num_qubits, dtype=np.float32)
        self.total.fill(0.0)
        self.halves = np.zeros((2, min(len(self.total), PROBE)), np.float32)

    def run(self, labels: np.ndarray, orders: Orders, families: Survey) -> np.ndarray:
        """Take in more families, and return their moments."""
        if not self.is_rounded:
            return self._run(labels, orders, families)
        amplitudes = self.state.amplitudes
        if len(labels):
            kind = np.complex64 if np.iscomplexobj(amplitudes) else np.float32
            np.copyto(copy := aligned_empty(amplitudes.size, dtype=kind), amplitudes)
            with families.of(self.state.with_amplitudes(copy), 4 * copy.size) as rounded:
                self._run(labels, Orders(np.empty(0)), rounded)
        return np.full((len(labels), orders.alphas.size), np.nan)

    def _run(self, labels: np.ndarray, orders: Orders, families: Survey) -> np.ndarray:
        """Add the mirrors, less that of any family that is far heavier than its weight suggests.

        The mirror of a heavy string is flat, and loud enough to drown the rest of the pilot.
        """
        columns = Orders(np.append(orders.columns, (2.0, WEIGHT)), orders.floor)
        rows = np.column_stack([labels, np.arange(len(labels)) % 2])
        moments, spikes = self._add(rows, 1.0, columns, families)
        is_heavy = np.zeros(len(labels), bool)
        if self.state.is_pure and len(labels):
            quartics, priors = moments[:, -2], moments[:, -1] ** 2 + _TINY
            expected = np.maximum(priors / priors.sum(), 1 / len(labels))
            is_heavy = quartics / (quartics.sum() + _TINY) > _OUTLIER * expected
            self._add(rows[is_heavy], -0.999, columns, families)  # the rest is above the round-off
        for k in np.flatnonzero(~is_heavy).tolist():
            self._drop_unconfirmed(*spikes[k], half=k % 2)
        return moments[:, :-2]

    def compare(self, prior: np.ndarray) -> tuple[float, float, float]:
        """Set the probe beside a guess at it, which is 0 for the families to leave out.

        Returns:
            The factor that fits the guess to the sum; the squared distance that is then left; and
            the part of that distance which is noise.
        """
        first, second = self.halves.astype(float) * (prior > 0)
        probe, contrast = first + second, first - second
        tilt = contrast.sum() / max(probe.sum(), _TINY)  # a common factor changes no share
        scale = probe.sum() / max(prior.sum(), _TINY)
        return scale, np.sum((probe - scale * prior) ** 2), np.sum((contrast - tilt * probe) ** 2)

    def is_flat(self, known: np.ndarray) -> bool:
        """Say whether the families not known seem to have equal moments, as in a random state."""
        prior = np.ones(self.halves.shape[1])
        prior[known[known < len(prior)]] = 0
        level, distance, noise = self.compare(prior)
        return bool(distance - noise < _FLAT * level**2 * len(prior))

    def _add(
        self, rows: np.ndarray, factor: float, orders: Orders, families: Survey
    ) -> tuple[np.ndarray, list[tuple[np.ndarray, np.ndarray]]]:
        spares = Spares(partial(aligned_empty, self.state.amplitudes.size, dtype=np.float32))
        tasks = families.map(partial(_mirrors, orders=orders, spares=spares), rows)
        moments, spikes = np.empty((len(rows), orders.alphas.size)), []
        for k, mirror in enumerate(mirror for task in tasks for mirror in task):
            y, half = rows[k].tolist()
            for sums in (self.total, self.halves[half]):
                if mirror.pieces:
                    add_mirror(mirror.values, y, mirror.pieces, factor, sums)
                else:
                    for start in range(0, len(sums), PROBE):
                        part = sums[start : start + PROBE]
                        part += factor * mirror.values[start : start + len(part)] ** 2
            moments[k] = mirror.moments
            spikes.append(mirror.spikes)
            spares.give_back(mirror.values)
        self.size += round(factor) * len(rows)
        self.spent += len(rows)
        return moments, spikes

    def _drop_unconfirmed(self, places: np.ndarray, squares: np.ndarray, half: int) -> None:
        """Take out the large entries that no other mirror shows.

        A state that some Clifford makes real has one in every mirror, each at another x.
        """
        for sums in (self.halves[half], self.total):
            within = places < len(sums)
            x, square = places[within], squares[within]
            lone = square > 0.75 * self.total[x]
            sums[x[lone]] = np.maximum(sums[x[lone]] - square[lone], 0.0)


def _mirrors(
    state: HasFamilies,
    rows: np.ndarray,
    scratch: np.ndarray,
    orders: Orders,
    spares: Spares[np.ndarray],
) -> list[_Mirror]:
    assert isinstance(state, HasAmplitudes)
    whole, mirrors = Vector(state.amplitudes), []
    for y in rows[:, 0].tolist():
        values, pieces = spares.take(), 0
        if is_paired(whole, y) and 1 << state.num_qubits >= MIN_LABEL:
            pieces = 1 + np.iscomplexobj(whole.amplitudes)
            parts = values[: len(values) * pieces // 2].reshape(8, -1)
            moments = paired_family(whole, y, scratch, orders, parts.ravel())
        else:
            moments = orders.moments(whole.family(y, scratch))
            parts = np.square(scratch, out=values, casting="same_kind")[None]
        limit, found = np.float32(np.sqrt(_SPIKE * len(values) * moments[-2])), [np.empty(0, int)]
        for start, part in zip(range(0, parts.size, parts.shape[1]), parts, strict=True):
            walsh_hadamard(part)
            if limit and max(part.max(), -part.min()) > limit:
                found.append(start + _beyond(part, limit))
        mirrors.append(
            _Mirror(moments, values, pieces, _spikes(values, np.hstack(found), y, pieces))
        )
    return mirrors


def _beyond(values: np.ndarray, limit: np.float32) -> np.ndarray:
    starts = range(0, len(values), PROBE)
    return np.hstack([k + np.flatnonzero(np.abs(values[k : k + PROBE]) > limit) for k in starts])


def _spikes(
    values: np.ndarray, places: np.ndarray, y: int, pieces: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the x and the squares of some entries of a mirror."""
    squares = values[places] ** 2
    if not pieces:
        return places, squares
    if pieces == 1:
        places, squares = np.append(2 * places, 2 * places + 1), np.tile(squares, 2)
    entries, is_second = np.divmod(places, 2)
    return entries + (entries & -(1 << y.bit_length() - 1)) ^ y * is_second, squares
