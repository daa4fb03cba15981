"""M_α of a matrix product state by the beam, with an error bar from independent passes.

A few narrow passes from alternate ends build the guides. Rounds of passes then follow, half from
each end. The spread within a round gives its error, and sets the width of the next.
"""

from __future__ import annotations

import math
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from qiskit_magic.execution import Progress, Scheduler
from qiskit_magic.execution.blas import serial_blas
from qiskit_magic.options import Goal
from qiskit_magic.spectrum.estimates import Estimate
from qiskit_magic.spectrum.mps.guides import Guide
from qiskit_magic.spectrum.mps.passes import Pass, run_pass
from qiskit_magic.spectrum.mps.sites import Direction, directions
from qiskit_magic.spectrum.orders import Orders
from qiskit_magic.states.mps import HasTensors

PASSES = 16  # in a round
FIRST_WIDTH = 192
WARM_UP = 4  # passes
MIN_SAMPLES = 16 * PASSES

_WIDEST = 4096
_BEAM_ENTRIES = 1 << 22  # of all the L in a beam, which keeps a pass short and its memory small
_TRUSTED_SPREAD = 0.7  # bits between passes; past this, a few rare passes carry the mean
_SIGMAS = 5  # by which the two ends may disagree
_RARE = 7.0  # bits; by Markov's inequality, under 1% of passes exceed the truth by this much
_MOST_PASSES = 2048


class _Task(NamedTuple):
    end: int
    width: int
    seed: int
    records: bool


class _Outcome(NamedTuple):
    """An estimate of the value of a pass, and what is known against it."""

    value: float
    error: float = 0.0
    doubt: str = ""


def widest_beam(bond: int) -> int:
    """Return the most prefixes that a pass carries."""
    return min(max(_BEAM_ENTRIES // bond**2, FIRST_WIDTH), _WIDEST)


def usable_ends(state: HasTensors, alpha: float) -> list[int]:
    """Return the ends to start from. Near α = 1, no traced qubit may lie ahead."""
    if abs(alpha - 1) > 0.25:
        return [0, 1]
    return [end for end in (0, 1) if state.is_kept.all() and state.bonds[end - 1] == 1]


def entropy_from(value: float, alpha: float, state: HasTensors, purity: float) -> float:
    """Return M_α from the value of a pass."""
    bits = -value if alpha == 1 else (value - state.num_qubits - math.log2(purity)) / (1 - alpha)
    return max(bits, 0.0)


def beam_entropy(
    state: HasTensors,
    orders: Orders,
    goal: Goal,
    rng: np.random.Generator,
    scheduler: Scheduler,
    expected: float = 0,
) -> Estimate:
    """Estimate M_α. Each order has a beam of its own, and the whole of the goal.

    The bar supposes ``expected`` prefixes for each, until the passes show how many the goal takes.
    """
    purity, chains = state.purity(scheduler), directions(state)
    values, errors, doubts, spent = [], [], list[str](), 0
    with scheduler.bar("Beams", orders.alphas.size) as beams, serial_blas():
        for alpha in orders.alphas.tolist():
            beams.lend(1)
            slope = abs(1 - alpha) or 1.0
            with scheduler.bar(f"Beam for M_{alpha:g}", expected, "prefixes") as bar:
                beam = _Beam(state, chains, alpha, rng, scheduler, bar)
                outcome = beam.run(Goal(goal.precision * slope, goal.samples))
            values.append(entropy_from(outcome.value, alpha, state, purity))
            errors.append(outcome.error / slope)
            doubts += filter(None, [outcome.doubt])
            spent += beam.spent
    return Estimate(np.array(values), np.array(errors), spent, purity, (*dict.fromkeys(doubts),))


class _Beam:
    """The passes for one order, and the guides that they hand on."""

    def __init__(
        self,
        state: HasTensors,
        chains: tuple[Direction, Direction],
        alpha: float,
        rng: np.random.Generator,
        scheduler: Scheduler,
        bar: Progress,
    ) -> None:
        self._chains, self._alpha, self._rng = chains, alpha, rng
        self._scheduler, self._bar = scheduler, bar
        self._ends, self._bond = usable_ends(state, alpha), int(state.bonds.max())
        self._guides: list[Guide | None] = [None, None]
        self._highest = -math.inf
        self.spent = 0

    def run(self, goal: Goal) -> _Outcome:
        """Reach a precision in the value of a pass, or spend a budget on the last round."""
        widest, count, width = widest_beam(self._bond), PASSES, FIRST_WIDTH
        if goal.samples is not None:
            count = max(PASSES, 2 * -(-goal.samples // (2 * widest)))
            width = goal.samples // count
        trials = WARM_UP if self._is_guided else 1
        self._bar.total = max(self._bar.total, count * width) + trials * min(width, FIRST_WIDTH)
        for k in range(trials):
            [trial] = self._round(
                [self._ends[k % len(self._ends)]], min(width, FIRST_WIDTH), records=True
            )
            if trial.is_exact:
                return _Outcome(trial.value)
        passes: list[Pass] = []
        while True:
            ends = [self._ends[k % len(self._ends)] for k in range(count)]
            passes += self._round(ends, width, records=not passes and goal.samples is None)
            if exact := [one for one in passes if one.is_exact]:
                return _Outcome(exact[0].value)
            outcome = self._combined(np.array([one.value for one in passes]))
            excess = min(outcome.error / goal.precision, 1e3) ** 2
            if goal.samples is not None or (excess <= 1 and not outcome.doubt):
                return outcome
            # A wider beam is better than more passes, but the passes so far are then of no use.
            if width < widest and (outcome.doubt or excess > 2.5):
                growth = 4.0 if outcome.doubt else min(1.2 * excess * len(passes) / PASSES, 16)
                width, count, passes = min(int(growth * width), widest), PASSES, []
            elif (
                outcome.doubt
                or excess * len(passes) > _MOST_PASSES / min(100 * goal.precision, 1) ** 2
            ):
                doubt = "the beam cannot reach this precision; ask for less, or set samples"
                return outcome._replace(doubt=outcome.doubt or doubt)
            else:
                count = 2 * math.ceil(min(1.1 * excess - 1, 3) * len(passes) / 2)
            self._bar.total = self.spent + count * width

    @property
    def _is_guided(self) -> bool:
        return self._alpha != 1 and len(self._ends) == 2

    def _round(self, ends: list[int], width: int, *, records: bool) -> list[Pass]:
        """Run a pass from each of these ends. The first from either renews the other's guide."""
        seeds = self._rng.integers(2**63, size=len(ends)).tolist()
        tasks = [
            _Task(end, width, seed, records and self._is_guided and k < 2)
            for k, (end, seed) in enumerate(zip(ends, seeds, strict=True))
        ]
        shared, passes = (self._chains, tuple(self._guides)), []
        with self._scheduler.share(shared, task_bytes=100 * width * self._bond**2) as pool:
            for task, done in zip(tasks, pool.map(partial(_run, self._alpha), tasks), strict=True):
                self._guides[1 - task.end] = done.guide or self._guides[1 - task.end]
                self._highest = max(self._highest, done.value)
                passes.append(done._replace(guide=None))
                self.spent += width
                self._bar.advance(width)
        return passes

    def _combined(self, values: np.ndarray) -> _Outcome:
        """Average the passes. Their sums are unbiased, and so it is the sums that are averaged."""
        if self._alpha == 1:
            value, terms = float(values.mean()), values
        elif not math.isfinite(top := values.max()):
            return _Outcome(0.0, math.inf, "no prefix reached the end; keep fewer qubits")
        else:
            sums = np.exp2(values - top)
            value, terms = top + math.log2(sums.mean()), sums / sums.mean() / math.log(2)
        spread = float(terms.std(ddof=1))
        # Widened as Student's t asks, so that two standard errors cover as much as they should.
        error = spread / math.sqrt(len(terms)) * stdtrit(len(terms) - 1, 0.977) / 2
        first, second = terms[0::2], terms[1::2]
        noise = math.sqrt((first.var(ddof=1) + second.var(ddof=1)) / len(first))
        is_odd = abs(first.mean() - second.mean()) > _SIGMAS * noise + 1e-9
        if self._alpha != 1:
            is_odd |= spread > _TRUSTED_SPREAD or self._highest > value + _RARE
        doubt = "the passes of the beam disagree, as if a light branch matters; use more samples"
        return _Outcome(value, error, doubt * bool(is_odd))


def _run(
    alpha: float, shared: tuple[tuple[Direction, ...], tuple[Guide | None, ...]], task: _Task
) -> Pass:
    (chains, guides), rng = shared, np.random.default_rng(task.seed)
    with serial_blas():
        return run_pass(
            chains[task.end], alpha, task.width, rng, guides[task.end], records=task.records
        )
