"""Guided sampling: hash the strings, run a pilot, sum the heavy families, and draw the rest."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from qiskit_magic.execution import Progress, Scheduler, require_memory
from qiskit_magic.kernels.moments import WEIGHT
from qiskit_magic.options import Goal
from qiskit_magic.spectrum.draws import fresh_labels, pick
from qiskit_magic.spectrum.estimates import Estimate
from qiskit_magic.spectrum.families import Survey, survey
from qiskit_magic.spectrum.guide import follows_weight, heaviest, heavy_count, make_guide
from qiskit_magic.spectrum.hashing import hashed
from qiskit_magic.spectrum.orders import Orders, near_one
from qiskit_magic.spectrum.pilot import PROBE, Pilot, pilot_size
from qiskit_magic.spectrum.sweep import exact_entropy
from qiskit_magic.states.protocol import HasAmplitudes, HasFamilies
from qiskit_magic.states.vector import Subsystem, Vector

MIN_SAMPLES = 8

_FIRST_BUDGET = 128  # where the approach to a precision starts
_TRUSTED_BUDGET = 100
_QUICK_BUDGET, _QUICK_DRAWS = 48, 32  # all that a state takes if its pilot shows no structure,
_QUICK_MARGIN = 10  # provided that they beat the precision by this factor
_MARGIN = 1.05  # of draws beyond those that a precision seems to need; another round costs nothing
_LEAST_DRAWS = 72
_MIN_CARRIERS = 8  # draws that must share a sum before their spread means anything
_TINY = 1e-300
_GLANCE = 24  # draws that tell whether a pilot is large enough


class _Sampler:
    """The families that are summed exactly, and the draws that stand for all the others."""

    def __init__(
        self, pilot: Pilot, orders: Orders, rng: np.random.Generator, families: Survey
    ) -> None:
        self._state, self._orders, self._rng, self._families = pilot.state, orders, rng, families
        self._pilot, self._mass = pilot, 0.0
        self._known: dict[int, np.ndarray] = {}
        self._drawn: list[tuple[int, np.ndarray]] = []
        self._proposal = self._spreads = np.empty(0)
        self._lumps = np.zeros(orders.alphas.size)  # of a subsystem's draws, over their chances²
        self._measured = self._heavy = 0
        self._sum_exactly(np.zeros(1, np.int64))

    @property
    def spent(self) -> int:
        """The number of families so far."""
        return self._pilot.spent + self._measured

    @property
    def draws(self) -> int:
        """The number of draws from the current proposal."""
        return len(self._drawn)

    def looks_random(self, budget: int) -> bool:
        """Run the pilot of a budget, and say whether it finds all families alike."""
        self._run_pilot(budget)
        return self._pilot.is_flat(self._labels())

    def prepare(self, budget: int) -> None:
        """Grow the pilot to suit a budget, and start afresh with the proposal that it gives."""
        self._known.update(self._drawn)
        self._drawn, self._proposal = [], np.empty(0)
        self._lumps.fill(0.0)
        self._run_pilot(budget)
        more, self._heavy = 1 + heavy_count(budget) - self._heavy, heavy_count(budget)
        self._sum_exactly(heaviest(self._pilot, self._labels(), more))
        left = max(budget - self.spent, budget // 3)
        guide = make_guide(self._pilot, self._labels(), self._orders.alphas, left)
        likely, self._proposal, self._spreads = guide
        self._mass = self._proposal.sum(dtype=float)
        self._sum_exactly(likely)

    def draw(self, count: int) -> None:
        """Draw more families from the proposal, unless no weight is left."""
        if not (count and self._mass):
            return
        labels = pick(self._proposal, self._rng.random(count))
        if self._state.is_pure:
            rows = self._measure(labels)
        else:
            results = self._families.map(partial(_with_lumps, orders=self._orders), labels)
            rows, lumps = map(np.concatenate, zip(*results, strict=True))
            self._lumps += self._chances(labels) ** -2 @ lumps
            self._measured += count
        self._drawn += zip(labels.tolist(), rows, strict=True)

    def result(self, norm: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the entropies and their standard errors."""
        orders, exact = self._orders, np.sum(list(self._known.values()), axis=0)
        sums, spread = exact[:-1], np.zeros(len(exact) - 1)
        if self._drawn:
            terms, weights = np.hsplit(self._terms(), [-1])
            is_near = follows_weight(orders.alphas)
            if weights.any():
                ratio = is_near * terms.mean(axis=0) / weights.mean()
                terms = terms - ratio * (weights - (norm - exact[-1]))
            mean = terms.mean(axis=0)
            sums = sums + mean
            terms = orders.influences(terms, sums, norm)
            # All of the draws can miss a light class of families, and then agree too well. The
            # guide knows of every class, so the spread is at least what it expects.
            least = ~is_near * self._spreads * np.abs(mean)
            least = np.maximum(least, np.sqrt(self._lumps / len(terms)))
            spread = np.maximum(terms.std(axis=0, ddof=1), least) / len(terms) ** 0.5
            # Nor can a sample rule out a couple of odd families among all that are left.
            odd = np.where(is_near, weights.mean(), mean) * 2 / len(self._proposal)
            spread = np.hypot(spread, odd)
        return orders.entropies(sums, norm), orders.errors(sums, spread, norm)

    def doubts(self) -> tuple[str, ...]:
        """Say if a few draws make up most of a sum that matters. Their spread then means little."""
        if not self._drawn:
            return ()
        terms, exact = np.abs(self._terms()[:, :-1]), np.sum(list(self._known.values()), axis=0)
        shares = terms / (terms.sum(axis=0) + _TINY)
        is_sparse = np.sum(shares**2, axis=0) * _MIN_CARRIERS > 1
        # Beside the identity, a sum that looks small is small. Without it, nothing sets the scale.
        matters = terms.mean(axis=0) > 0.01 * np.abs(exact[:-1]) * self._orders.identity
        is_doubtful = (is_sparse & matters & ~follows_weight(self._orders.alphas)).any()
        return ("too few of the sampled families carry the sum; use more samples",) * int(
            is_doubtful
        )

    def _terms(self) -> np.ndarray:
        labels, rows = zip(*self._drawn, strict=True)
        return np.array(rows) / self._chances(np.array(labels))[:, None]

    def _chances(self, labels: np.ndarray) -> np.ndarray:
        return self._proposal[labels] / self._mass

    def _labels(self) -> np.ndarray:
        return np.fromiter(self._known, np.int64)

    def _measure(self, labels: np.ndarray) -> np.ndarray:
        self._measured += len(labels)
        return self._families.moments(labels, self._orders.weighted)

    def _sum_exactly(self, labels: np.ndarray) -> None:
        self._known.update(zip(labels.tolist(), self._measure(labels), strict=True))

    def _run_pilot(self, budget: int) -> None:
        is_pure, count = self._state.is_pure, max(pilot_size(budget) - self._pilot.size, 0)
        taken = self._known if is_pure else [0]
        labels = fresh_labels(self._state.amplitudes.size, taken, count, self._rng)
        moments = self._pilot.run(labels, self._orders.weighted, self._families)
        if is_pure and not self._pilot.is_rounded:
            self._known.update(zip(labels.tolist(), moments, strict=True))


def _with_lumps(
    state: HasFamilies, labels: np.ndarray, scratch: np.ndarray, orders: Orders
) -> tuple[np.ndarray, np.ndarray]:
    """Return the weighted moments of a subsystem's families, and their variances by chance.

    The guide cannot tell which of the pure state's heavy strings lie within the subsystem, and the
    draws can miss all that do. They do meet many that do not. If strings fell within it at random,
    the variance would be that probability times the sum of the squared terms of those outside.
    """
    assert isinstance(state, Subsystem)
    whole, size, doubled = Vector(state.amplitudes), 1 << state.num_qubits, 2 * orders.alphas
    squares = Orders(np.where(near_one(doubled), WEIGHT, doubled), orders.floor)
    weighted, rows, lumps = orders.weighted, [], []
    for x in labels.tolist():
        rows.append(weighted.moments(whole.family(x, scratch)[:size]))
        scratch[:size] = 0.0
        lumps.append(squares.moments(scratch) * size / len(scratch))
    return np.array(rows), np.array(lumps)


def guided_entropy(
    state: HasAmplitudes,
    orders: Orders,
    goal: Goal,
    rng: np.random.Generator,
    scheduler: Scheduler,
    dtype: Any = np.float64,
    expected: float = 0,
) -> Estimate:
    """Estimate M_α by importance sampling, or sweep once that would take no more families.

    The bar supposes ``expected`` families, until the draws show how many the goal takes.
    """
    size, whole = 1 << state.num_qubits, state.amplitudes.size
    if (budget := goal.samples or _FIRST_BUDGET) < size:
        purity, image = state.purity(scheduler), hashed(state, rng, dtype)
        job = f"Sampling a state of {whole.bit_length() - 1} qubits"
        require_memory(3 * image.precision.itemsize * whole, job)
        pilot, norm = Pilot(image), orders.norm(state.num_qubits, purity)
        with survey(
            image, scheduler, "Guided sampling", budget, scratch_size=whole, result_bytes=4 * whole
        ) as families:
            families.bar.total = max(budget, expected)
            sampler = _Sampler(pilot, orders, rng, families)
            result = _reach(sampler, goal, norm, size, families.bar)
        if result is not None:
            doubts = (f"use at least {_TRUSTED_BUDGET} samples",) * (budget < _TRUSTED_BUDGET)
            return Estimate(*result, sampler.spent, purity, doubts or sampler.doubts())
    return exact_entropy(state, orders, scheduler, dtype)


def _reach(
    sampler: _Sampler, goal: Goal, norm: float, size: int, bar: Progress
) -> tuple[np.ndarray, np.ndarray] | None:
    """Return the entropies and their errors, or ``None`` if the goal would take every family."""
    if goal.samples is not None:
        sampler.prepare(goal.samples)
        sampler.draw(goal.samples - sampler.spent)
        return sampler.result(norm)
    expected = bar.total
    if size >= PROBE and sampler.looks_random(_QUICK_BUDGET):
        sampler.prepare(_QUICK_BUDGET)
        bar.total = sampler.spent + _QUICK_DRAWS
        sampler.draw(_QUICK_DRAWS)
        if (result := sampler.result(norm))[1].max() * _QUICK_MARGIN <= goal.precision:
            return result
    budget = _FIRST_BUDGET
    while budget < size:
        bar.total = max(expected, sampler.spent + budget)
        sampler.prepare(budget)
        wanted = _GLANCE if budget == _FIRST_BUDGET else budget // 4
        while wanted <= 2 * budget:
            sampler.draw(wanted - sampler.draws)
            result = sampler.result(norm)
            if (needed := max(goal.needed(result[1], wanted, _MARGIN), _LEAST_DRAWS)) <= wanted:
                return result
            wanted = needed
            bar.total = sampler.spent + wanted - sampler.draws
        # The variance falls as 1/(pilot × draws), so the two should be about as many.
        balanced = (wanted / pilot_size(budget)) ** 0.5
        budget = int(budget * min(max(0.9 * balanced, 2), 8))
    return None
