"""Chunks, threads, executors and progress: the only place that schedules work.

Callers cut their work into short tasks by its size alone, and get the results back in order. So
no result depends on how many threads or workers took part.
"""

from __future__ import annotations

import os
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Executor, ThreadPoolExecutor, wait
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice
from numbers import Integral
from pathlib import Path
from typing import Any, Generic, TypeVar
from uuid import uuid4

import psutil

from qiskit_magic.exceptions import MagicError

Shared = TypeVar("Shared")
Task = TypeVar("Task")
Result = TypeVar("Result")

_BAR_DELAY = 2.0  # seconds of work before a bar appears unasked
_SMALL_BYTES = 1 << 26  # allocations under this are not worth a look at the free memory
_BATCHES = 64  # an executor that pickles the shared data with each job gets about this many jobs
_RESENDS = 3  # times that the shared data is sent again after a Dask cluster lost every copy
_LOST_WORKERS = (
    "The Dask cluster keeps losing its workers. Look in their logs; they may need more memory."
)
_CGROUP_FILES = (
    ("memory.max", "memory.stat", "anon"),
    ("memory/memory.limit_in_bytes", "memory/memory.stat", "total_rss"),
)


def available_memory() -> int:
    """Return the bytes that can still be allocated, within a container's limit if there is one."""
    available = psutil.virtual_memory().available
    root = Path("/sys/fs/cgroup")
    for limit, statistics, key in _CGROUP_FILES:
        with suppress(OSError, ValueError, KeyError):
            used = dict(line.split() for line in (root / statistics).read_text().splitlines())
            available = min(available, int((root / limit).read_text()) - int(used[key]))
    return available


def require_memory(num_bytes: int, purpose: str, advice: str = "Use fewer qubits.") -> None:
    """Refuse work that needs more memory than is free, before any of it is allocated."""
    if num_bytes > _SMALL_BYTES and num_bytes > (available := available_memory()):
        size = f"{num_bytes / 2**30:.1f} GiB" if num_bytes < 2**60 else "over an exbibyte"
        raise MagicError(
            f"{purpose} needs {size} of memory, and {available / 2**30:.1f} GiB is free. {advice}"
        )


class Progress:
    """A tqdm bar that is only built, and only imported, once the work has proved long."""

    def __init__(self, label: str, total: float, unit: str, show: bool | None) -> None:
        self.total = total
        self._label, self._unit, self._show = label, unit, show
        self._done: float = 0
        self._start = time.monotonic()
        self._bar: Any = None

    def advance(self, amount: float = 1) -> None:
        """Record that ``amount`` more units are done."""
        self._done += amount
        if self._bar is not None:
            self._bar.total = max(self.total, self._done)
            self._bar.update(amount)
        elif self._show or (self._show is None and time.monotonic() - self._start > _BAR_DELAY):
            from tqdm.auto import tqdm

            self._bar = tqdm(
                desc=self._label,
                total=self.total,
                initial=self._done,
                unit=f" {self._unit}",
                leave=bool(self._show),
            )

    def close(self) -> None:
        """Take the bar down."""
        if self._bar is not None:
            self._bar.close()


@dataclass(frozen=True)
class Scheduler:
    """Where work runs, and whether it shows a bar.

    Attributes:
        threads: The most local threads to use; every available core if ``None``.
        executor: A ``concurrent.futures.Executor`` or a Dask ``Client`` to use in their place.
        progress: Whether to show a bar; ``None`` shows one on long work only.
    """

    threads: int | None = None
    executor: Any = None
    progress: bool | None = None

    def __post_init__(self) -> None:
        threads, executor = self.threads, self.executor
        if threads is not None and (
            isinstance(threads, bool) or not isinstance(threads, Integral) or threads < 1
        ):
            raise MagicError(f"threads must be a positive integer or None, not {threads!r}.")
        if not (executor is None or isinstance(executor, Executor) or _is_dask(executor)):
            raise MagicError(
                "executor must be a concurrent.futures.Executor, a distributed.Client or None, "
                f"not a {type(executor).__name__}."
            )
        if _is_dask(executor) and (executor.asynchronous or executor.status != "running"):
            raise MagicError("The Dask client must be open, and made without asynchronous=True.")
        if self.progress not in (None, True, False):
            raise MagicError(f"progress must be True, False or None, not {self.progress!r}.")

    def num_threads(self, task_bytes: int = 0) -> int:
        """Return the local threads to use when each needs ``task_bytes`` of its own."""
        if self.threads is not None:
            threads = int(self.threads)
        elif hasattr(os, "sched_getaffinity"):
            threads = len(os.sched_getaffinity(0))
        else:
            threads = os.cpu_count() or 1
        if threads * task_bytes > _SMALL_BYTES:
            require_memory(task_bytes, "One thread of this job")
            threads = min(threads, int(0.8 * available_memory()) // task_bytes)
        return max(threads, 1)

    def bar(self, label: str, total: float, unit: str) -> closing[Progress]:
        """Return a context that holds a progress bar."""
        return closing(Progress(label, total, unit, self.progress))

    @contextmanager
    def share(self, shared: Shared, *, task_bytes: int = 0) -> Iterator[Pool[Shared]]:
        """Return a context whose pool runs tasks on ``shared``.

        Leaving the context, as Ctrl-C does, drops the tasks that have not started.

        Args:
            shared: The data that every task reads. Dask gets it once for each worker.
            task_bytes: The memory that a running task needs, which caps the number of threads.
        """
        pool: Pool[Shared]
        if self.executor is None:
            pool = _ThreadPool(shared, self.num_threads(task_bytes))
        elif _is_dask(self.executor):
            pool = _DaskPool(shared, self.executor)
        else:
            pool = _ExecutorPool(shared, self.executor)
        with closing(pool):
            yield pool


@dataclass(eq=False)
class _Job:
    """A batch of tasks, and the future of their results."""

    function: Callable[..., Any]
    batch: Sequence[Any]
    future: Any = None


class Pool(Generic[Shared]):
    """Runs tasks on shared data. Subclasses say where."""

    def __init__(self, shared: Shared, window: int) -> None:
        self._shared = shared
        self._window = window  # the most jobs that one call has in flight
        self._running: set[_Job] = set()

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
        jobs = (_Job(function, tasks[start : start + size]) for start in range(0, len(tasks), size))
        pending: deque[_Job] = deque()  # this call's own, so it never sees an abandoned call's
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

    def _submit(self, job: _Job) -> Any:
        raise NotImplementedError

    def _first_done(self, jobs: Sequence[_Job]) -> _Job:
        while not (done := [job for job in jobs if job.future.done()]):
            self._wait([job.future for job in jobs])
        return done[0]

    def _wait(self, futures: list[Any]) -> None:
        wait(futures, 0.2, FIRST_COMPLETED)  # an endless wait is deaf to Ctrl-C on Windows

    def _results(self, job: _Job) -> list[Any]:
        return self._first_done([job]).future.result()

    def _cancel(self, futures: list[Any]) -> None:
        for future in futures:
            future.cancel()


class _ThreadPool(Pool[Shared]):
    """Threads that live as long as one job, so a forked process never inherits a dead pool."""

    def __init__(self, shared: Shared, threads: int) -> None:
        super().__init__(shared, window=threads + 1)
        self._threads = threads
        self._executor: ThreadPoolExecutor | None = None

    def close(self) -> None:
        super().close()
        if self._executor is not None:
            self._executor.shutdown(wait=False)

    def _run(
        self, function: Callable[..., Any], tasks: Sequence[Any], size: int, *, ordered: bool
    ) -> Generator[Any, None, None]:
        if self._threads == 1 or len(tasks) == 1:
            return (function(self._shared, task) for task in tasks)
        return super()._run(function, tasks, size, ordered=ordered)

    def _submit(self, job: _Job) -> Any:
        if self._executor is None:
            self._executor = ThreadPoolExecutor(self._threads, "qiskit-magic")
        return self._executor.submit(_run_batch, job.function, job.batch, self._shared)


class _ExecutorPool(Pool[Shared]):
    def __init__(self, shared: Shared, executor: Executor) -> None:
        super().__init__(shared, window=_BATCHES)
        self._executor = executor

    def _batch_size(self, num_tasks: int) -> int:
        return min(max(num_tasks // _BATCHES, 1), 16)

    def _submit(self, job: _Job) -> Any:
        return self._executor.submit(_run_batch, job.function, job.batch, self._shared)


class _DaskPool(Pool[Shared]):
    """Dask reruns the tasks of a dead worker itself, but cannot rebuild data that it was handed."""

    def __init__(self, shared: Shared, client: Any) -> None:
        super().__init__(shared, window=0)
        self._client = client
        self._handle: Any = None
        self._next_count = 0.0

    def close(self) -> None:
        super().close()
        self._handle = None  # frees the workers' copies, even while a traceback holds the pool

    def _batch_size(self, num_tasks: int) -> int:
        # Tasks take a few milliseconds, and so does Dask over each job.
        return min(max(num_tasks // self._capacity(), 1), 64)

    def _capacity(self) -> int:
        if time.monotonic() >= self._next_count:  # on a queue, workers come and go
            self._window = max(4 * sum(self._client.nthreads().values()), 16)
            self._next_count = time.monotonic() + 1
        return self._window

    def _submit(self, job: _Job) -> Any:
        if self._handle is None:
            self._handle = self._scatter()
        # Bound in a partial, as Dask would take tuples and strings in its arguments for a graph.
        run = partial(_run_batch, job.function, job.batch)
        return self._client.submit(run, self._handle, key=f"qiskit-magic-{uuid4().hex}")

    def _scatter(self) -> Any:
        for _ in range(_RESENDS):
            self._client.wait_for_workers(1)  # on a queue, the first may be minutes away
            try:
                return self._client.scatter([self._shared], broadcast=True, hash=False)[0]
            except OSError as error:  # a worker died, and the scheduler had not yet noticed
                cause = error
                time.sleep(0.5)
        raise MagicError(_LOST_WORKERS) from cause

    def _wait(self, futures: list[Any]) -> None:
        time.sleep(0.01)

    def _results(self, job: _Job) -> list[Any]:
        for _ in range(_RESENDS):
            try:
                return job.future.result()
            except sys.modules["distributed"].KilledWorker as error:
                raise MagicError(_LOST_WORKERS) from error
            except CancelledError:
                self._resend(job)
        raise MagicError(_LOST_WORKERS)

    def _resend(self, lost: _Job) -> None:
        jobs = [lost, *(self._running - {lost})]
        self._cancel([job.future for job in jobs])
        self._handle = None
        for job in jobs:
            job.future = self._submit(job)

    def _cancel(self, futures: list[Any]) -> None:
        if futures and self._client.status == "running":
            self._client.cancel(futures)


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


def _run_batch(
    function: Callable[[Shared, Task], Result], batch: Sequence[Task], shared: Shared
) -> list[Result]:
    return [function(shared, task) for task in batch]


def _is_dask(executor: Any) -> bool:
    distributed = sys.modules.get("distributed")
    return distributed is not None and isinstance(executor, distributed.Client)
