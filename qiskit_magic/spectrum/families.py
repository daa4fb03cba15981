"""Runs a function on chosen families, in tasks of a few milliseconds."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from typing import TypeGuard, TypeVar

import numpy as np

from qiskit_magic.execution import PerThread, Pool, Progress, Scheduler
from qiskit_magic.kernels import family as kernels
from qiskit_magic.kernels import pairs
from qiskit_magic.kernels.transform import aligned_empty
from qiskit_magic.spectrum.orders import Orders
from qiskit_magic.states.protocol import HasAmplitudes, HasFamilies
from qiskit_magic.states.vector import Vector

Result = TypeVar("Result")
Job = Callable[[HasFamilies, np.ndarray, np.ndarray], Result]
"""A function of the state, some rows that start with a family's x, and scratch space."""

_TASK_SIZE = 1 << 22  # amplitudes that a task reads

_NO_MIRROR = np.empty(0, np.float32)

_Shared = tuple[HasFamilies, PerThread[np.ndarray]]


def family_moments(
    state: HasFamilies, labels: np.ndarray, scratch: np.ndarray, orders: Orders
) -> np.ndarray:
    """Return a row of moments for each family."""
    scratch = scratch[: 1 << state.num_qubits]
    out = np.empty((len(labels), orders.alphas.size))
    if isinstance(state, HasAmplitudes) and state.num_qubits < pairs.MIN_QUBITS and orders.identity:
        kernels.family_moments(state.amplitudes, labels, orders.columns, orders.floor, scratch, out)
        return out
    for x, row in zip(labels.tolist(), out, strict=True):
        if is_paired(state, x):
            row[:] = paired_family(state, x, scratch, orders)
            continue
        values = state.family(x, scratch)
        if not (x or orders.identity):
            values[0] = 0.0
        row[:] = orders.moments(values)
    return out


def is_paired(state: HasFamilies, x: int) -> TypeGuard[Vector]:
    """Say whether :func:`paired_family` can take a family."""
    return (
        isinstance(state, Vector) and state.num_qubits >= pairs.MIN_QUBITS and x >= pairs.MIN_LABEL
    )


def paired_family(
    state: Vector, x: int, scratch: np.ndarray, orders: Orders, mirror: np.ndarray = _NO_MIRROR
) -> np.ndarray:
    """Return the moments of a family by the quickest kernel, which can also begin its mirror."""
    work = scratch[: state.amplitudes.nbytes // scratch.itemsize // 2]
    out = np.empty(orders.alphas.size)
    pairs.paired_moments(state.amplitudes, x, orders.columns, orders.floor, work, out, mirror)
    return out


class Survey:
    """A state that has been shared with the workers, and the bar that counts its families."""

    def __init__(
        self, pool: Pool[_Shared], scheduler: Scheduler, bar: Progress, family_size: int
    ) -> None:
        self.bar = bar
        self._pool, self._scheduler = pool, scheduler
        self._step = max(_TASK_SIZE // family_size, 1)

    def of(self, state: HasAmplitudes, result_bytes: int) -> AbstractContextManager[Survey]:
        """Return a context with the survey of another state, on the same workers and bar."""
        return _share(state, self._scheduler, self.bar, state.amplitudes.size, result_bytes)

    def map(self, job: Job[Result], labels: np.ndarray) -> Iterator[Result]:
        """Yield the job's result for successive slices of ``labels``."""
        tasks = [labels[start : start + self._step] for start in range(0, len(labels), self._step)]
        results = self._pool.map(partial(_run, job), tasks)
        for task in tasks:
            yield next(results)
            self.bar.advance(len(task))

    def moments(self, labels: np.ndarray, orders: Orders) -> np.ndarray:
        """Return a row of moments for each family."""
        rows = self.map(partial(family_moments, orders=orders), labels)
        return np.concatenate([np.empty((0, orders.alphas.size)), *rows])


@contextmanager
def survey(
    state: HasFamilies,
    scheduler: Scheduler,
    label: str,
    total: int,
    *,
    scratch_size: int | None = None,
    result_bytes: int = 0,
) -> Iterator[Survey]:
    """Share a state for as many rounds of families as the caller needs.

    Args:
        state: The state.
        scheduler: Where the work runs.
        label: The name on the progress bar.
        total: The number of families expected.
        scratch_size: The floats of scratch space for each thread; one family if ``None``.
        result_bytes: The memory that each thread's results take, where that is large.
    """
    with (
        scheduler.bar(label, total, "families") as bar,
        _share(
            state, scheduler, bar, scratch_size or 1 << state.num_qubits, result_bytes
        ) as shared,
    ):
        yield shared


@contextmanager
def _share(
    state: HasFamilies, scheduler: Scheduler, bar: Progress, scratch_size: int, result_bytes: int
) -> Iterator[Survey]:
    size = state.amplitudes.size if isinstance(state, HasAmplitudes) else 1 << state.num_qubits
    shared = (state, PerThread(partial(aligned_empty, scratch_size, dtype=state.precision)))
    task_bytes = state.precision.itemsize * scratch_size + result_bytes
    with scheduler.share(shared, task_bytes=task_bytes) as pool:
        yield Survey(pool, scheduler, bar, size)


def _run(job: Job[Result], shared: _Shared, labels: np.ndarray) -> Result:
    state, scratch = shared
    return job(state, labels, scratch.get())
