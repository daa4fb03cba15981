"""The least Σ|x_k| with Σ x_k a_k = b, over all the stabilizer states a_k, by column generation.

The dual problem is the largest Re⟨y, b⟩ with |⟨a_k, y⟩| ≤ 1 for every k. Each round solves both on
some of the states, and the search then finds those that y violates, for the next round. Any x gives
an upper bound once what it leaves of b is paid for, and any y gives a lower bound once it is
divided by the search's maximum. So neither bound rests on a solver being right.

The first rounds only have to find the states that matter, and are solved roughly.
"""

from __future__ import annotations

import math
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np

from qiskit_magic.execution import Scheduler
from qiskit_magic.execution.blas import serial_blas
from qiskit_magic.monotones import solver
from qiskit_magic.monotones.search import search
from qiskit_magic.monotones.sides import GAP, Dual, Primal

_SMALL = 64  # entries of b, up to which no round is rough
_ROUGH_ROUNDS, _EXACT_ROUNDS = 40, 30  # the most that are tried
_ROUGH_STEPS = 10_000  # in a round, if there were only as many states as entries of b
_EXACT_SHARE = 4  # states for each real entry of b, in the first exact round


class Problem(ABC):
    """What differs between the extent and the robustness.

    Attributes:
        target: b.
        power: The measure is (Σ|x_k|) to this power.
        batch: How many states a search adds.
        rough_gap: The rough rounds end when no state is violated by more. The cheaper they are
            beside an exact round, the further it pays to take them.
    """

    target: np.ndarray
    power: int
    batch: int
    rough_gap: float

    @abstractmethod
    def rows(self, groups: np.ndarray) -> Any:
        """Return the a_k of some states, as the rows of a matrix."""

    @abstractmethod
    def operators(self, dual: np.ndarray) -> list[np.ndarray]:
        """Return the spectra of operators, of which the largest Tr Wσ_k is |⟨a_k, y⟩|^power."""

    @abstractmethod
    def expand(self, vector: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return some groups and coefficients that add up to a vector, however wastefully."""


def pursue(problem: Problem, scheduler: Scheduler, deadline: float) -> Iterator[Primal | Dual]:
    """Yield bounds until they meet, the time is up, the solver fails, or the rounds run out."""
    target, lower, upper = problem.target, 0.0, math.inf
    groups, *_ = _violated(problem, target, -math.inf, scheduler, deadline)
    groups = np.unique(np.vstack([groups, problem.expand(target)[0]]), axis=0)
    x, y, guess = np.zeros(len(groups), target.dtype), 0 * target, 0 * target
    rough_rounds = _ROUGH_ROUNDS if target.size > _SMALL else 0
    with scheduler.bar("Digits", -math.log10(GAP), "digits") as bar:
        for number in range(rough_rounds + _EXACT_ROUNDS):
            rows = problem.rows(groups)
            if is_rough := number < rough_rounds:
                steps = min(_ROUGH_STEPS * target.size // len(x), 2000)
                with serial_blas():
                    x, y = solver.iterate(rows, target, x, y, steps, deadline)
            elif solution := solver.solve(rows, target, guess, scheduler.num_threads(), deadline):
                x, y = solution
            else:
                return
            yield (primal := _repaired(problem, groups, rows, x))
            new, ceiling, witness = _violated(problem, y, 1 + GAP / 100, scheduler, deadline)
            overlap = np.vdot(y, target).real ** problem.power / ceiling
            yield Dual.of(overlap, witness / ceiling)
            digits = _digits(lower, upper)
            lower, upper = max(lower, overlap), min(upper, primal.cost)
            bar.advance(_digits(lower, upper) - digits)
            if upper - lower <= GAP * upper / 4 or time.monotonic() > deadline:
                return
            excess, tightness = ceiling ** (1 / problem.power) - 1, np.abs(rows @ y.conj())
            is_kept = (tightness > 0.9 - 3 * excess) | (x != 0) | (not is_rough)
            if is_rough and (excess < problem.rough_gap or number + 1 == rough_rounds):
                rough_rounds, count = 0, min(_EXACT_SHARE * target.view(float).size, len(x))
                is_kept = (tightness >= min(np.sort(tightness)[-count], 0.98)) | (x != 0)
            groups, first = np.unique(np.vstack([groups[is_kept], new]), axis=0, return_index=True)
            x = np.append(x[is_kept], np.zeros(len(new)))[first]
            guess = y if target.size > _SMALL else guess


def _digits(lower: float, upper: float) -> float:
    return round(-math.log10(max(1 - lower / upper, GAP)), 1)


def _violated(
    problem: Problem, dual: np.ndarray, floor: float, scheduler: Scheduler, deadline: float
) -> tuple[np.ndarray, float, np.ndarray]:
    """Return states on which a dual is above a floor, a bound on all states, and its operator."""
    quiet, operators = Scheduler(scheduler.threads, progress=False), problem.operators(dual)
    options: Any = {"floor": floor, "keep": problem.batch, "deadline": deadline}
    found = [deque(search(operator, quiet, **options), 1)[0] for operator in operators]
    ceiling = max(last.ceiling for last in found)
    return np.vstack([last.groups for last in found]), ceiling, operators[0]


def _repaired(problem: Problem, groups: np.ndarray, rows: Any, x: np.ndarray) -> Primal:
    """Return the decomposition that x nearly is, with the price of what it leaves of b."""
    order = np.argsort(np.abs(x))
    kept = np.sort(order[np.cumsum(np.abs(x[order])) > GAP / 100])
    extra, rest = problem.expand(problem.target - rows[kept].T @ x[kept])
    total, price = np.abs(x[kept]).sum(), np.abs(rest).sum()
    if price < GAP / 10 * total:  # round-off, which is paid for but not listed
        extra, rest = extra[:0], rest[:0]
    groups, coefficients = np.vstack([groups[kept], extra]), np.append(x[kept], rest)
    return Primal.of((total + price) ** problem.power, groups, coefficients)
