"""Runs tasks on shared data, on threads or on an executor."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, ThreadPoolExecutor, wait
from dataclasses import dataclass
from itertools import islice
from typing import Any, Generic, TypeVar

Shared = TypeVar("Shared")
Task = TypeVar("Task")
Result = TypeVar("Result")

_BATCHES = 64  # an executor that pickles the shared data with each job gets about this many jobs


@dataclass(eq=False)
class Job:
    """A batch of tasks, and the future of their results."""

    function: Callable[..., Any]
    batch: Sequence[Any]
    future: Any = None


class Pool(Generic[Shared]):
    """Runs tasks on shared data. Subclasses say where."""

    def __init__(self, shared: Shared, window: int) -> None:
        self._shared = shared
        self._window = window  # the most jobs that one call has in flight
        self._running: set[Job] = set()

    def map(
        self, function: Callable[[Shared, Task], Result], tasks: Sequence[Task]
    ) -> Generator[Result, None, None]:
        """Yield ``function(shared, task)`` for each task, in order.

        For an executor with worker processes, the function and its arguments must pickle.
        """
        return self._run(function, tasks, self._batch_size(len(tasks)), ordered=True)

    def as_completed(
        self, function: Callable[[Shared, Task], Result], tasks: Sequence[Task]
    ) -> Generator[Result, None, None]:
        """Yield the results of :meth:`map` as they finish, so that none waits to be saved."""
        return self._run(function, tasks, 1, ordered=False)

    def close(self) -> None:
        """Drop the tasks that have not started."""
        self._cancel([job.future for job in self._running])
        self._running.clear()

    def _run(
        self, function: Callable[..., Any], tasks: Sequence[Any], size: int, *, ordered: bool
    ) -> Generator[Any, None, None]:
        jobs = (Job(function, tasks[start : start + size]) for start in range(0, len(tasks), size))
        pending: deque[Job] = deque()  # this call's own, so it never sees an abandoned call's
        while True:
            for job in islice(jobs, max(self._capacity() - len(pending), 0)):
                job.future = self._submit(job)
                self._running.add(job)
                pending.append(job)
            if not pending:
                return
            job = pending[0] if ordered else self._first_done(pending)
            results = self._results(job)
            pending.remove(job)
            self._running.discard(job)
            yield from results

    def _batch_size(self, num_tasks: int) -> int:
        return 1

    def _capacity(self) -> int:
        return self._window

    def _submit(self, job: Job) -> Any:
        raise NotImplementedError

    def _first_done(self, jobs: Sequence[Job]) -> Job:
        while not (done := [job for job in jobs if job.future.done()]):
            self._wait([job.future for job in jobs])
        return done[0]

    def _wait(self, futures: list[Any]) -> None:
        wait(futures, 0.2, FIRST_COMPLETED)  # an endless wait is deaf to Ctrl-C on Windows

    def _results(self, job: Job) -> list[Any]:
        return self._first_done([job]).future.result()

    def _cancel(self, futures: list[Any]) -> None:
        for future in futures:
            future.cancel()


class ThreadPool(Pool[Shared]):
    """Threads that live as long as one job, so a forked process never inherits a dead pool."""

    def __init__(self, shared: Shared, threads: int, *, is_frugal: bool) -> None:
        # A long queue keeps the threads busy behind a slow task, but holds its results meanwhile.
        super().__init__(shared, window=threads + 1 if is_frugal else 4 * threads)
        self._threads, self._is_frugal = threads, is_frugal
        self._executor: ThreadPoolExecutor | None = None

    def close(self) -> None:
        """Drop the waiting tasks, and let the threads end."""
        super().close()
        if self._executor is not None:
            self._executor.shutdown(wait=False)

    def _run(
        self, function: Callable[..., Any], tasks: Sequence[Any], size: int, *, ordered: bool
    ) -> Generator[Any, None, None]:
        # A lone task runs here, unless the scratch space of one more thread would matter.
        if self._threads == 1 or (len(tasks) == 1 and not self._is_frugal):
            return (function(self._shared, task) for task in tasks)
        return super()._run(function, tasks, size, ordered=ordered)

    def _submit(self, job: Job) -> Any:
        if self._executor is None:
            self._executor = ThreadPoolExecutor(self._threads, "qiskit-magic")
        return self._executor.submit(run_batch, job.function, job.batch, self._shared)


class ExecutorPool(Pool[Shared]):
    """The caller's executor, which gets the shared data with each batch."""

    def __init__(self, shared: Shared, executor: Executor) -> None:
        super().__init__(shared, window=_BATCHES)
        self._executor = executor

    def _batch_size(self, num_tasks: int) -> int:
        return min(max(num_tasks // _BATCHES, 1), 16)

    def _submit(self, job: Job) -> Any:
        return self._executor.submit(run_batch, job.function, job.batch, self._shared)


class PerThread(Generic[Result]):
    """A scratch value that each thread builds once and reuses. Pickling leaves the values out."""

    def __init__(self, build: Callable[[], Result]) -> None:
        self._build = build
        self._local = threading.local()

    def get(self) -> Result:
        """Return the calling thread's value."""
        if not hasattr(self._local, "value"):
            self._local.value = self._build()
        return self._local.value

    def __reduce__(self) -> tuple[Any, ...]:
        return PerThread, (self._build,)


class Spares(Generic[Result]):
    """Large results that tasks fill and the caller hands back, since fresh memory is slow.

    Pickling leaves them out, and those that another process built are not kept.
    """

    def __init__(self, build: Callable[[], Result]) -> None:
        self._build = build
        self._free: list[Result] = []
        self._is_local = False

    def take(self) -> Result:
        """Return a value that nobody else is using."""
        self._is_local = True
        try:
            return self._free.pop()
        except IndexError:
            return self._build()

    def give_back(self, value: Result) -> None:
        """Let a later task use a value again."""
        if self._is_local:
            self._free.append(value)

    def __reduce__(self) -> tuple[Any, ...]:
        return Spares, (self._build,)


def run_batch(
    function: Callable[[Shared, Task], Result], batch: Sequence[Task], shared: Shared
) -> list[Result]:
    """Run some tasks, wherever the batch was sent."""
    return [function(shared, task) for task in batch]
