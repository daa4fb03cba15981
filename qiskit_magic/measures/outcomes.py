"""Follows a dynamic circuit to its ends, exactly or by sampling, and averages over them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial, reduce
from operator import add
from typing import NamedTuple

import numpy as np

from qiskit_magic.circuits.programs import Program
from qiskit_magic.execution import Scheduler
from qiskit_magic.measures.cores import CoreMeter, Reading, Remarks
from qiskit_magic.planning import costs
from qiskit_magic.planning.branching import Attempt, attempts, first_that_holds
from qiskit_magic.planning.methods.method import Settings
from qiskit_magic.planning.offers import Form
from qiskit_magic.simulators.frame_gates import is_clifford
from qiskit_magic.simulators.live.protocol import LiveState
from qiskit_magic.simulators.walk import TooManyBranchesError, Walk

_FIRST_SHOTS = 128
_TASKS = 32  # a round is cut into at least this many, if it has the shots
_SHARED_SHOTS = {False: 4, True: 256}  # in one task, for a narrow circuit


class End(NamedTuple):
    """Where a branch ended, with a reading at each point of the profile and one at the end."""

    outcome: str
    shots: int
    log_weight: float
    readings: tuple[Reading, ...]


@dataclass
class Outcomes:
    """The ends that were reached.

    Attributes:
        ends: Those that passed the postselection.
        shots: The trajectories that were started, or ``None`` if every branch was followed.
        attempt: The number of the last attempt that was needed.
        route: Its route.
        floor: The probability that it cannot tell from none.
        rarest: The least likely outcome that postselection kept.
        remarks: What there is to warn of.
    """

    ends: list[End]
    shots: int | None
    attempt: int = 0
    route: str = ""
    floor: float = 0.0
    rarest: float = 1.0
    remarks: Remarks = field(default_factory=Remarks)

    def include(self, other: Outcomes) -> None:
        """Take in another sample."""
        self.ends += other.ends
        self.shots = (self.shots or 0) + (other.shots or 0)
        if other.attempt > self.attempt:
            self.attempt, self.route, self.floor = other.attempt, other.route, other.floor
        self.rarest = min(self.rarest, other.rarest)
        self.remarks.include(other.remarks)

    def shares(self) -> np.ndarray:
        """Return the share of the weight that one trajectory to each end has."""
        logs = np.array([end.log_weight for end in self.ends])
        weights = np.exp(logs - logs.max())
        return weights / (weights @ self._counts)

    def effective_shots(self) -> float:
        """Return the number of equally weighted trajectories that these are worth."""
        return float(1 / (self.shares() ** 2 @ self._counts))

    def probability(self) -> tuple[float, float]:
        """Return the probability of passing the postselection, and its standard error."""
        total = math.fsum(end.shots * math.exp(end.log_weight) for end in self.ends)
        if self.shots is None:
            return min(total, 1.0), 0.0
        excess = max(self.shots / self.effective_shots() - 1, 0.0)
        error = math.sqrt(excess / (self.shots - 1)) if self.shots > 1 else math.inf
        return total / self.shots, total / self.shots * error * (excess > 1e-12)

    def mean(self, point: int, *, has_magic: bool) -> tuple[np.ndarray, np.ndarray]:
        """Return the mean of the readings at one point, and its standard error."""
        shares, readings = self.shares(), [end.readings[point] for end in self.ends]
        weights = (shares * self._counts).tolist()
        mean = reduce(add, (r * weight for r, weight in zip(readings, weights, strict=True)))
        variances = mean.variances
        if self.shots is not None and has_magic:
            size, deviations = self.effective_shots(), [r.values - mean.values for r in readings]
            if size < 1 + 1e-9:
                return mean.values, np.full(len(variances), math.inf)
            variances += shares**2 * self._counts @ np.square(deviations) * size / (size - 1)
            # A sample cannot rule out a branch of probability 1/size with one bit more.
            variances = np.maximum(variances, size**-2)
        return mean.values, np.sqrt(variances)

    @property
    def _counts(self) -> np.ndarray:
        return np.array([end.shots for end in self.ends])


class _Task(NamedTuple):
    """One walk: its number, which seeds it, its shots or None for all, and its first attempt."""

    number: int
    shots: int | None
    first: int


@dataclass(frozen=True)
class Follower:
    """A program, and the validated options for following and measuring it."""

    program: Program
    settings: Settings
    form: Form
    tolerance: float
    max_iterations: int
    seed: int

    @property
    def has_magic(self) -> bool:
        """Whether any gate is no Clifford. If none is, every branch is certain to score 0."""
        return not all(map(is_clifford, self.program.steps))

    def follow(self, shots: int | None) -> Outcomes:
        """Sample so many trajectories. With ``None``, follow all branches if they are few."""
        if shots is None:
            try:
                return self._walk(_Task(0, None, 0))
            except TooManyBranchesError:
                pass
        scheduler = self.settings.scheduler
        with scheduler.bar("Trajectories", shots or _FIRST_SHOTS, "shots") as bar:
            found = self._walk(_Task(1, 1, 0))
            bar.advance()
            way = attempts(self.program, scheduler, self.settings.max_bond)[found.attempt]
            most = _affordable(way.seconds + found.remarks.seconds, costs.TRAJECTORIES)
            alone = self.settings._replace(scheduler=Scheduler(1, progress=False))
            task_bytes = _SHARED_SHOTS[False] * way.memory
            with scheduler.share(replace(self, settings=alone), task_bytes=task_bytes) as pool:
                wanted = shots or min(most, _FIRST_SHOTS)
                while wanted > (done := found.shots or 0):
                    bar.total = wanted
                    for part in pool.map(Follower._walk, self._tasks(done, wanted, found.attempt)):
                        found.include(part)
                        bar.advance(part.shots or 0)
                    wanted = shots or min(most, self._needed(found))
        return found

    def _needed(self, found: Outcomes) -> int:
        """Return the trajectories in all that the precision takes."""
        if not found.ends:
            return costs.TRAJECTORIES[1]
        excess = found.mean(-1, has_magic=self.has_magic)[1][:-1].max() / self.settings.goal[0]
        return int(min(1.1 * (found.shots or 0) * excess**2, 1e9)) if excess > 1 else 0

    def _tasks(self, done: int, wanted: int, first: int) -> list[_Task]:
        """Trajectories in one task share their work for as long as their outcomes agree."""
        most = _SHARED_SHOTS[len(self.program.wires) <= costs.NARROW]
        size = min(max((wanted - done) // _TASKS, 1), most)
        return [_Task(k + 1, min(size, wanted - k), first) for k in range(done, wanted, size)]

    def _walk(self, task: _Task) -> Outcomes:
        scheduler = self.settings.scheduler
        inner = scheduler if task.shots is None else replace(scheduler, progress=False)
        ways = attempts(self.program, inner, self.settings.max_bond)
        number, found = first_that_holds(ways, partial(self._try, task), task.first)
        found.attempt = number
        return found

    def _try(self, task: _Task, way: Attempt) -> Outcomes:
        seeds = np.random.SeedSequence(self.seed, spawn_key=(task.number,))
        outcomes, samples = map(np.random.default_rng, seeds.spawn(2))
        scheduler, is_exact = self.settings.scheduler, task.shots is None
        meter = CoreMeter(self.settings, self.form, self.tolerance, samples)

        def observe(state: LiveState) -> Reading:
            reading = meter.read(state.cores())
            meter.remarks.truncation = max(meter.remarks.truncation, state.truncation)
            return reading

        limit, rng = _affordable(way.seconds, costs.BRANCHES), None if is_exact else outcomes
        walk, state = Walk(self.program, self.max_iterations, limit, rng, observe), way.start()
        bars, ends = scheduler if is_exact else replace(scheduler, progress=False), []
        with bars.bar("Circuit", len(self.program.nodes), "gates") as bar:
            paths = walk.run(state, task.shots or 1, bar)
        with bars.bar("Branches", len(paths), "branches") as bar:
            for path in paths:
                outcome = _as_text(path.memory[: self.program.num_clbits])
                readings = (*path.notes, observe(path.state))
                ends.append(End(outcome, path.shots, path.log_weight, readings))
                bar.advance()
        return Outcomes(ends, task.shots, 0, way.route, state.floor, walk.rarest, meter.remarks)


def _affordable(seconds: float, bounds: tuple[int, int]) -> int:
    return min(max(int(costs.BRANCHING_TIME / seconds), bounds[0]), bounds[1])


def _as_text(bits: Sequence[int | None]) -> str:
    return "".join(["x" if bit is None else "01"[bit] for bit in reversed(bits)])
