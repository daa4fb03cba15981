"""Guided sampling: hash the strings, run a pilot, sum the heavy families, and draw the rest."""

from __future__ import annotations

from functools import partial

import numpy as np

from qiskit_magic.execution import Scheduler, require_memory
from qiskit_magic.kernels.moments import WEIGHT
from qiskit_magic.options import Goal
from qiskit_magic.spectrum.draws import fresh_labels, pick
from qiskit_magic.spectrum.estimates import Estimate
from qiskit_magic.spectrum.families import Survey, survey
from qiskit_magic.spectrum.guide import Guide, follows_weight, heavy_count, pilot_size
from qiskit_magic.spectrum.hashing import hash_families
from qiskit_magic.spectrum.orders import Orders, near_one
from qiskit_magic.spectrum.sweep import exact_entropy
from qiskit_magic.states.protocol import HasAmplitudes, HasFamilies
from qiskit_magic.states.vector import Subsystem, Vector

MIN_SAMPLES = 8

_FIRST_BUDGET = 128  # where the approach to a precision starts
_TRUSTED_BUDGET = 100


class _Sampler:
    """The families that are summed exactly, and the draws that stand for all the others."""

    def __init__(
        self, state: HasAmplitudes, orders: Orders, rng: np.random.Generator, families: Survey
    ) -> None:
        self._state, self._orders, self._rng, self._families = state, orders, rng, families
        self._guide = Guide(state)
        self._known: dict[int, np.ndarray] = {}
        self._drawn: list[tuple[int, np.ndarray]] = []
        self._proposal = self._spreads = np.empty(0)
        self._lumps = np.zeros(orders.alphas.size)  # of a subsystem's draws, over their chances²
        self._measured = 0
        self._sum_exactly(np.zeros(1, np.int64))

    @property
    def spent(self) -> int:
        """The number of families so far."""
        return self._guide.spent + self._measured

    @property
    def draws(self) -> int:
        """The number of draws from the current proposal."""
        return len(self._drawn)

    def prepare(self, budget: int) -> None:
        """Grow the pilot to suit a budget, and start afresh with the proposal that it gives."""
        self._known.update(self._drawn)
        self._drawn, self._proposal = [], np.empty(0)
        self._lumps.fill(0.0)
        self._run_pilot(pilot_size(budget) - self._guide.pilots)
        self._sum_exactly(self._guide.heaviest(self._labels(), 1 + heavy_count(budget)))
        left = max(budget - self.spent, budget // 3)
        likely, proposal = self._guide.split(self._labels(), self._orders.alphas, left)
        self._sum_exactly(likely)
        self._proposal = proposal
        self._spreads = self._guide.spreads(self._labels(), self._orders.alphas, proposal)

    def draw(self, count: int) -> None:
        """Draw more families from the proposal, unless no weight is left."""
        if not (count and self._proposal.any()):
            return
        labels = pick(self._proposal, self._rng.random(count))
        if isinstance(self._state, Vector):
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
            labels, rows = zip(*self._drawn, strict=True)
            terms = np.array(rows) / self._chances(np.array(labels))[:, None]
            terms, weights = terms[:, :-1], terms[:, -1:]
            is_near = follows_weight(orders.alphas)
            if weights.any():
                ratio = is_near * terms.mean(axis=0) / weights.mean()
                terms = terms - ratio * (weights - (norm - exact[-1]))
            # All of the draws can miss a light class of families, and then agree too well. The
            # guide knows of every class, so the spread is at least what it expects.
            least = ~is_near * self._spreads * np.abs(terms.mean(axis=0))
            least = np.maximum(least, np.sqrt(self._lumps / len(terms)))
            spread = np.maximum(terms.std(axis=0, ddof=1), least) / len(terms) ** 0.5
            # Nor can a sample rule out a couple of odd families among all that are left.
            odd = np.where(is_near, weights.mean(), terms.mean(axis=0)) * 2 / len(self._proposal)
            spread = np.hypot(spread, odd)
            sums = sums + terms.mean(axis=0)
        return orders.entropies(sums, norm), orders.errors(sums, spread, norm)

    def _chances(self, labels: np.ndarray) -> np.ndarray:
        return self._proposal[labels] / self._proposal.sum(dtype=float)

    def _labels(self) -> np.ndarray:
        return np.fromiter(self._known, np.int64)

    def _measure(self, labels: np.ndarray) -> np.ndarray:
        self._measured += len(labels)
        return self._families.moments(labels, self._orders.weighted)

    def _sum_exactly(self, labels: np.ndarray) -> None:
        self._known.update(zip(labels.tolist(), self._measure(labels), strict=True))

    def _run_pilot(self, count: int) -> None:
        is_pure = isinstance(self._state, Vector)
        taken = self._known if is_pure else [0]
        labels = fresh_labels(self._state.amplitudes.size, taken, count, self._rng)
        moments = self._guide.run_pilot(labels, self._orders.weighted, self._families)
        if is_pure:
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
) -> Estimate:
    """Estimate M_α by importance sampling, or sweep once that would take no more families."""
    size, whole = 1 << state.num_qubits, state.amplitudes.size
    budget = goal.samples or _FIRST_BUDGET
    if budget >= size:
        return exact_entropy(state, orders, scheduler)
    require_memory(24 * whole + 20 * size, f"Sampling a state of {whole.bit_length() - 1} qubits")
    norm = size * state.purity(scheduler)
    hashed = hash_families(state, rng)
    with survey(
        hashed, scheduler, "Guided sampling", budget, scratch_size=whole, result_bytes=12 * size
    ) as families:
        sampler = _Sampler(hashed, orders, rng, families)
        sampler.prepare(budget)
        wanted = budget - sampler.spent
        while budget < size:
            families.bar.total = sampler.spent + wanted - sampler.draws
            sampler.draw(wanted - sampler.draws)
            values, errors = sampler.result(norm)
            wanted = goal.needed(errors, sampler.draws)
            if wanted == sampler.draws:
                is_small = budget < _TRUSTED_BUDGET
                doubts = (f"use at least {_TRUSTED_BUDGET} samples",) if is_small else ()
                return Estimate(values, errors, sampler.spent, norm / size, doubts)
            if wanted > 2 * budget:
                # With a pilot to match, the error falls as 1/families, and not as their root.
                budget = int(budget * min(max((wanted / budget) ** 0.5, 2), 8))
                wanted = budget // 2
                if budget < size:
                    sampler.prepare(budget)
    return exact_entropy(state, orders, scheduler)
