"""Runs a function on chosen families, in tasks of a few milliseconds."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import TypeVar

import numpy as np

from qiskit_magic.execution import PerThread, Pool, Progress, Scheduler
from qiskit_magic.kernels import family as kernels
from qiskit_magic.kernels.transform import aligned_zeros
from qiskit_magic.spectrum.orders import Orders
from qiskit_magic.states.protocol import HasAmplitudes, HasFamilies

Result = TypeVar("Result")
Job = Callable[[HasFamilies, np.ndarray, np.ndarray], Result]
"""A function of the state, some rows that start with a family's x, and scratch space."""

_TASK_SIZE = 1 << 22  # amplitudes that a task reads

_Shared = tuple[HasFamilies, PerThread[np.ndarray]]


def family_moments(
    state: HasFamilies, labels: np.ndarray, scratch: np.ndarray, orders: Orders
) -> np.ndarray:
    """Return a row of moments for each family."""
    scratch = scratch[: 1 << state.num_qubits]
    if not isinstance(state, HasAmplitudes):
        return np.array([orders.moments(state.family(x, scratch)) for x in labels.tolist()])
    out = np.empty((len(labels), orders.alphas.size))
    kernels.family_moments(state.amplitudes, labels, orders.alphas, orders.floor, scratch, out)
    return out


class Survey:
    """A state that has been shared with the workers, and the bar that counts its families."""

    def __init__(self, pool: Pool[_Shared], bar: Progress, family_size: int) -> None:
        self.bar = bar
        self._pool = pool
        self._step = max(_TASK_SIZE // family_size, 1)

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
    size = 1 << state.num_qubits
    scratch_size = scratch_size or size
    shared = (state, PerThread(partial(aligned_zeros, scratch_size)))
    with (
        scheduler.share(shared, task_bytes=8 * scratch_size + result_bytes) as pool,
        scheduler.bar(label, total, "families") as bar,
    ):
        yield Survey(pool, bar, state.amplitudes.size if isinstance(state, HasAmplitudes) else size)


def _run(job: Job[Result], shared: _Shared, labels: np.ndarray) -> Result:
    state, scratch = shared
    return job(state, labels, scratch.get())
