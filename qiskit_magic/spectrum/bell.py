"""The additive Bell magic of a pure state, exact or sampled.

The Bell difference distribution is the symplectic Fourier transform of ⟨P⟩⁴. So with one more
transform of each family, G(x, y) = Σ_z (−1)^(z·y) ⟨P_{x,z}⟩⁴,

    1 − B = Σ_{x,y} G(x, y) G(y, x) / d².

No |G(x, y)| exceeds family x's fourth moment, which the guide forecasts. Families drawn by that
forecast, and paired in every way, give 1 − B to a relative precision however small it is.
"""

from __future__ import annotations

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from qiskit_magic.execution import Scheduler, available_memory, require_memory
from qiskit_magic.kernels.transform import walsh_hadamard
from qiskit_magic.options import Goal
from qiskit_magic.spectrum.draws import fresh_labels, pick
from qiskit_magic.spectrum.families import Survey, survey
from qiskit_magic.spectrum.guide import heaviest, heavy_count, make_guide
from qiskit_magic.spectrum.hashing import hashed
from qiskit_magic.spectrum.orders import Orders
from qiskit_magic.spectrum.pilot import Pilot, pilot_size
from qiskit_magic.states.protocol import HasFamilies
from qiskit_magic.states.vector import Vector

MIN_SAMPLES = 32

_FIRST_ROUND = 256  # families
_LARGEST_ROUND = 8192  # whose table of pairs takes about 250 MiB
_MOST_FAMILIES = 1 << 17  # a precision that would take more is given up
_TRUSTED_ROUND = 200
_TRUSTED_ERROR = 0.25  # bits; past this the logarithm is too bent for a symmetric error bar
_ONE_BAND = 1 << 14  # the most families whose whole table is likely to fit
_SMALL_BAND = 1 << 24  # entries of G that are held without a look at the free memory
_TILE = 64
_NO_ORDERS = Orders(np.empty(0))
_TILT = np.array([3.0])  # heavy strings commute more often, so they count as at a higher order


class BellEstimate(NamedTuple):
    """−log₂(1 − B), with its standard error and what is known against it."""

    value: float
    error: float
    num_families: int
    doubts: tuple[str, ...] = ()
    is_exact: bool = False


def exact_bell(state: Vector, scheduler: Scheduler) -> BellEstimate:
    """Sum all pairs of families, holding as wide a band of G's rows as memory allows."""
    size = 1 << state.num_qubits
    room = _SMALL_BAND if size * size <= _SMALL_BAND else available_memory() // 32
    height = min(size, 1 << max(room // size, 1).bit_length() - 1)
    starts, total = range(0, size, height), 0.0
    with survey(state, scheduler, "Bell magic", sum(size - start for start in starts)) as families:
        for start in starts:
            band = _table(families, np.arange(start, start + height), slice(start, size))
            total += _trace(band[:, :height], band[:, :height])
            # The later rows are needed in this band's columns only, and count for both orders.
            job, column = partial(_rows, columns=slice(start, start + height)), height
            for rows in families.map(job, np.arange(start + height, size)):
                total += 2 * _trace(band[:, column : column + len(rows)], rows)
                column += len(rows)
            del band
    return BellEstimate(_bits(total, size), 0.0, size, is_exact=True)


def sampled_bell(
    state: Vector, goal: Goal, rng: np.random.Generator, scheduler: Scheduler, *, may_sweep: bool
) -> BellEstimate:
    """Estimate from rounds of families, or sweep, if allowed, once that would take no more."""
    size = 1 << state.num_qubits
    sweep_cost = size * max(size // _ONE_BAND, 1) if may_sweep else math.inf  # in families
    if (goal.samples or _FIRST_ROUND) >= sweep_cost:
        return exact_bell(state, scheduler)
    require_memory(44 * size, f"Sampling a state of {state.num_qubits} qubits")
    largest_round = max(min(_LARGEST_ROUND, size // 2), MIN_SAMPLES)
    if goal.samples is not None:
        count = -(-goal.samples // largest_round)
        budgets = [(goal.samples + k) // count for k in range(count)]
        rounds = [_round(state, budget, rng, scheduler) for budget in budgets]
        return _pooled(rounds, size, goal.samples)

    budget, spent, rounds = min(_FIRST_ROUND, largest_round), 0, []
    while True:
        rounds.append(_round(state, budget, rng, scheduler))
        spent += budget
        estimate = _pooled(rounds, size, spent)
        if (excess := estimate.error / min(goal.precision, _TRUSTED_ERROR)) <= 1:
            return estimate
        if budget < largest_round:
            # A larger round has a better guide too, so its error falls about as 1/families.
            budget, rounds = min(int(budget * min(max(1.3 * excess, 2), 8)), largest_round), []
            needed = float(budget)
        else:
            needed = budget * len(rounds) * min(excess, 1e6) ** 2
        if 2 * needed >= sweep_cost:
            return exact_bell(state, scheduler)
        if needed > _MOST_FAMILIES:
            doubt = (
                f"The precision was not reached: it would take over {_MOST_FAMILIES:,} families. "
                "Ask for less, or set samples."
            )
            return estimate._replace(doubts=(*estimate.doubts, doubt))


class _Round(NamedTuple):
    """An unbiased estimate of Σ G(x, y) G(y, x), its variance, and the families it took."""

    total: float
    variance: float
    budget: int


def _pooled(rounds: list[_Round], size: int, spent: int) -> BellEstimate:
    totals, variances, budgets = np.array(rounds).T
    total, spread = float(totals.mean()), math.sqrt(variances.sum()) / len(rounds)
    error = spread / total / math.log(2) if total > 0 else math.inf
    doubts: tuple[str, ...] = ()
    if error > _TRUSTED_ERROR or budgets.min() < min(_TRUSTED_ROUND, size // 4):
        doubts = (f"The error bar cannot be trusted: {spent} samples are too few for this core.",)
    return BellEstimate(_bits(total, size), error, spent, doubts)


def _round(state: Vector, budget: int, rng: np.random.Generator, scheduler: Scheduler) -> _Round:
    """Hash the strings, run a pilot, and pair the heavy families and draws from the others."""
    size, image = 1 << state.num_qubits, hashed(state, rng)
    with survey(image, scheduler, "Bell magic", budget, result_bytes=12 * size) as families:
        pilot, heavy = Pilot(image), np.zeros(1, np.int64)
        pilot.run(fresh_labels(size, [0], pilot_size(budget), rng), _NO_ORDERS, families)
        heavy = np.append(heavy, heaviest(pilot, heavy, heavy_count(budget)))
        likely, proposal, _ = make_guide(pilot, heavy, _TILT, budget - pilot.spent - len(heavy))
        heavy, weights = np.append(heavy, likely), Vector(image.amplitudes).weights()
        if not proposal.any():  # the heavy families hold all of the weight
            table = _table(families, heavy, heavy)
            return _Round(_trace(table, table), 0.0, budget)
        drawn = pick(proposal, rng.random(budget - pilot.spent - len(heavy)))
        labels = np.concatenate([heavy, drawn])
        require_memory(8 * len(labels) ** 2, "The table of sampled families", "Use fewer samples.")
        table = _table(families, labels, labels)
    table[len(heavy) :] *= (proposal.sum(dtype=float) / proposal[drawn])[:, None]
    total, influence = _sum_pairs(table, len(heavy))
    # Near a stabilizer state the draws can all agree, and miss the few families that differ. So
    # the error bar allows for one odd family, and for all that are far lighter than any drawn.
    unseen = 1 / size + proposal.sum(where=weights < weights[drawn].min() / 2, dtype=float)
    variance = influence.var(ddof=1) / len(drawn) + (unseen * influence.mean()) ** 2
    return _Round(total, float(variance), budget)


def _sum_pairs(table: np.ndarray, known: int) -> tuple[float, np.ndarray]:
    """Return the sum over all pairs of families, and each draw's jackknife influence on it.

    The table is G on the known and the drawn families. The drawn rows come last, each divided by
    its probability. A draw is never paired with itself, which would bias the sum.
    """
    exact, drawn, count = slice(known), slice(known, None), len(table) - known
    with_known = 2 * np.einsum("ij,ji->i", table[drawn, exact], table[exact, drawn])
    pairs = table[drawn, drawn]
    np.fill_diagonal(pairs, 0.0)
    with_drawn = np.einsum("ij,ji->i", pairs, pairs)
    total = _trace(table[exact, exact], table[exact, exact])
    total += with_known.mean() + with_drawn.mean() / (count - 1)
    return float(total), with_known + 2 * with_drawn / (count - 2)


def _table(families: Survey, labels: np.ndarray, columns: np.ndarray | slice) -> np.ndarray:
    """Return G for these families and columns."""
    table, done = np.empty(0), 0
    for rows in families.map(partial(_rows, columns=columns), labels):
        if not done:
            table = np.empty((len(labels), rows.shape[1]))
        table[done : done + len(rows)] = rows
        done += len(rows)
    return table


def _rows(
    state: HasFamilies, labels: np.ndarray, scratch: np.ndarray, columns: np.ndarray | slice
) -> np.ndarray:
    rows = np.empty((len(labels), len(scratch[columns])))
    for x, row in zip(labels.tolist(), rows, strict=True):
        np.square(state.family(x, scratch), out=scratch)
        walsh_hadamard(np.square(scratch, out=scratch))
        row[:] = scratch[columns]
    return rows


def _trace(left: np.ndarray, right: np.ndarray) -> float:
    """Return Tr(left · right), in strips that are transposed within the cache."""
    strips = (slice(start, start + _TILE) for start in range(0, len(left), _TILE))
    return math.fsum(np.einsum("ij,ji", left[strip], right[:, strip].copy()) for strip in strips)


def _bits(total: float, size: int) -> float:
    """Return −log₂(1 − B). The identity alone keeps 1 − B above 1/d²."""
    return max(0.0, math.log2(size * size / max(total, 1.0)))
