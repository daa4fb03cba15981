"""Measure many realizations of an ensemble, saving and resuming on request."""

from __future__ import annotations

import os
from collections.abc import Generator, Iterable
from contextlib import ExitStack, closing
from dataclasses import replace
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from qiskit_magic.ensembles.doping import Doping, HaarDoping, TDoping
from qiskit_magic.ensembles.experiment import Experiment, Point, fingerprint
from qiskit_magic.ensembles.results import EnsembleResult
from qiskit_magic.ensembles.storage import open_run
from qiskit_magic.exceptions import MagicError, warn
from qiskit_magic.execution import Scheduler, require_memory
from qiskit_magic.options import PRECISION, Seed, read_count, read_positive, read_seed
from qiskit_magic.planning.entropy import price_entropy
from qiskit_magic.planning.offers import Outline, Work
from qiskit_magic.planning.planner import announce
from qiskit_magic.states.vector import Vector

# Work is counted in Pauli strings, of which a thread measures a few billion in a second.
_THREAD_WORK = 1 << 33  # a longer realization would keep Ctrl-C waiting for its thread
_WORKER_WORK = 1 << 37  # a longer one would be too much to lose with its worker
_TYPICAL_FAMILIES = 1 << 12  # of a point that is sampled to a precision
_STATE_COPIES = 12  # that evolving and measuring one state hold at once

_Table = dict[tuple[int, int], Point]  # by realization and cycle


class _Task(NamedTuple):
    realization: int
    cycles: list[int]


def run_ensemble(
    doping: TDoping | HaarDoping,
    *,
    realizations: int = 80,
    seed: Seed = None,
    path: str | os.PathLike[str] | None = None,
    method: str = "auto",
    precision: float | None = None,
    samples: int | None = None,
    threads: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
) -> EnsembleResult:
    """Measure M₂ after every cycle of many random circuits.

    For one seed, the numbers do not depend on the threads, the executor or any interruption, and
    a run of more realizations starts with those of a run of fewer.

    Args:
        doping: The ensemble.
        realizations: The number of random circuits.
        seed: An integer, or a ``Generator`` to draw one from. If ``None``, it is the seed of the
            file at ``path``, or else a fresh one.
        path: A file to save each result in as it finishes. If it holds part of this run, only the
            rest is computed. ``realizations`` may differ from the last time.
        method: How to measure each state, as for ``StabilizerRenyiEntropy``.
        precision: The standard error to reach for each state when sampling; 0.01 if ``None``.
        samples: A fixed budget for each state, in place of ``precision``.
        threads: The most local threads to use; every available core if ``None``.
        executor: A ``concurrent.futures.Executor`` or a Dask ``Client`` to use in their place.
        progress: Whether to show a bar; ``None`` shows one on long work only.

    Raises:
        MagicError: If an argument is invalid or a state does not fit in memory. Also if ``path``
            cannot be written, is in use, is damaged, or holds anything but a run with the same
            settings; the file is then left as it is.

    Warns:
        MagicWarning: If the error bars of some sampled points cannot be trusted.

    Examples:
        >>> result = run_ensemble(TDoping(6, cycles=3), realizations=10, seed=1)
        >>> result.entropies.shape, result.num_gates
        ((10, 3), array([ 6, 12, 18]))
    """
    if type(doping) not in (TDoping, HaarDoping):
        raise MagicError(
            "The ensemble must be a TDoping or a HaarDoping, such as TDoping(12, cycles=5), "
            f"not of type {type(doping).__name__}."
        )
    realizations = read_count("realizations", realizations)
    scheduler = Scheduler(threads, executor, progress)
    if samples is not None:
        samples = read_count("samples", samples)
    if precision is not None:
        precision = read_positive("precision", precision)
    elif samples is None:
        precision = float(PRECISION)
    experiment = Experiment(doping, _integer_seed(seed), method, precision, samples)
    settings = experiment.settings(threads)  # refuses bad options before a file is made for them
    if executor is None:
        require_memory(_task_bytes(doping), f"A realization of {doping.num_qubits} qubits")

    with ExitStack() as stack:
        file = None if path is None else stack.enter_context(open_run(path, write=True))
        saved = None if file is None else file.saved
        if saved is not None and seed is None:
            experiment = replace(experiment, seed=saved.experiment.seed)
        digest = fingerprint(doping, experiment.seed)
        if file is not None:
            file.start(experiment, digest)
        table = _index([] if saved is None else saved.points)

        tasks = [_Task(row, _missing(table, doping, row)) for row in range(realizations)]
        total = sum(len(task.cycles) for task in tasks)
        work = price_entropy(settings, [Outline(Vector, doping.num_qubits, doping.num_qubits)])
        if executor is None and isinstance(work, Work):
            announce(work, total * work.cost.seconds, scheduler)
        bar = stack.enter_context(scheduler.bar(str(doping), total, "states"))
        batches = _measure(experiment, [task for task in tasks if task.cycles], scheduler)
        for points in stack.enter_context(closing(batches)):
            if file is not None:
                file.append(points)
            table.update(_index(points))
            bar.advance(len(points))
    return _result(experiment, digest, table, realizations)


def load_ensemble(path: str | os.PathLike[str]) -> EnsembleResult:
    """Read the file of a run, which may be unfinished or still running, without changing it.

    The result holds the realizations before the first unfinished one.

    Raises:
        MagicError: If the file cannot be read, is damaged, is of another kind or of a newer
            format, or holds no whole first realization.

    Warns:
        MagicWarning: If saved points are left out, or some error bars cannot be trusted.
    """
    with open_run(path, write=False) as file:
        saved = file.saved
    table = _index([] if saved is None else saved.points)
    if saved is None or _missing(table, saved.experiment.doping, 0):
        raise MagicError(
            f"{path} does not hold a whole first realization yet. Resume it with run_ensemble."
        )
    doping = saved.experiment.doping
    whole = next(row for row in count() if _missing(table, doping, row))
    if left_out := len(table) - whole * doping.cycles:
        warn(
            f"{path} is an unfinished run: the result has its first {whole} realizations, and "
            f"leaves out {left_out} later points. Resume it with run_ensemble."
        )
    return _result(saved.experiment, saved.fingerprint, table, whole)


def _measure(
    experiment: Experiment, tasks: list[_Task], scheduler: Scheduler
) -> Generator[list[Point], None, None]:
    """Yield points as they finish."""
    work = _point_work(experiment)
    if scheduler.executor is not None:
        # Later parts of a long realization repeat its evolution, which costs less than sending
        # states about, and far less than measuring them.
        size = max(_WORKER_WORK // work, 1)
        tasks = [
            _Task(row, cycles[start : start + size])
            for row, cycles in tasks
            for start in range(0, len(cycles), size)
        ]
    elif work * experiment.doping.cycles > _THREAD_WORK:
        for task in tasks:  # one state at a time, with every thread on it
            yield from ([point] for point in experiment.measure(*task, scheduler.threads))
        return
    with scheduler.share(experiment, task_bytes=_task_bytes(experiment.doping)) as pool:
        yield from pool.as_completed(_run_task, tasks)


def _run_task(experiment: Experiment, task: _Task) -> list[Point]:
    return list(experiment.measure(*task, threads=1))


def _point_work(experiment: Experiment) -> int:
    """Return about how many Pauli strings one point takes. Only the scheduling depends on it."""
    size = 2**experiment.doping.num_qubits
    if experiment.method == "exact":
        return size * size
    return size * (experiment.samples or (size if size <= 1 << 17 else _TYPICAL_FAMILIES))


def _task_bytes(doping: Doping) -> int:
    return 16 * _STATE_COPIES << doping.num_qubits


def _integer_seed(seed: Seed) -> int:
    rng = read_seed(seed)
    if seed is None or isinstance(seed, np.random.Generator):
        return int(rng.integers(2**53))  # any JSON reader holds this exactly
    return int(seed)


def _index(points: Iterable[Point]) -> _Table:
    return {(point.realization, point.cycle): point for point in points}


def _missing(table: _Table, doping: Doping, realization: int) -> list[int]:
    return [cycle for cycle in range(1, doping.cycles + 1) if (realization, cycle) not in table]


def _result(experiment: Experiment, digest: str, table: _Table, rows: int) -> EnsembleResult:
    cycles = range(1, experiment.doping.cycles + 1)
    points = [[table[row, cycle] for cycle in cycles] for row in range(rows)]
    entropies = np.array([[point.entropy for point in row] for row in points], float)
    errors = np.array([[point.std_error for point in row] for row in points], float)
    doubted = [point for row in points for point in row if point.doubts]
    if doubted:
        reasons = "; ".join(sorted({doubt for point in doubted for doubt in point.doubts}))
        warn(
            f"The error bars of {len(doubted)} of {entropies.size} points cannot be trusted, and "
            f"the means may be biased: {reasons}."
        )
    entropies.flags.writeable = errors.flags.writeable = False
    return EnsembleResult(experiment.doping, experiment.seed, entropies, errors, digest)
