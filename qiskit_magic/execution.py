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
from concurrent.futures import CancelledError, Executor, ThreadPoolExecutor, wait
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from itertools import islice
from numbers import Integral
from pathlib import Path
from typing import Any, Generic, TypeVar

import psutil

from qiskit_magic.exceptions import MagicError

Shared = TypeVar("Shared")
Task = TypeVar("Task")
Result = TypeVar("Result")

_BAR_DELAY = 2.0  # seconds of work before a bar appears unasked
_SMALL_BYTES = 1 << 26  # allocations under this are not worth a look at the free memory
_BATCHES = 64  # an executor that pickles the shared data with each job gets about this many jobs
_RESENDS = 3  # times that the shared data is sent again after a Dask cluster lost every copy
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


class Pool(Generic[Shared]):
    """Runs tasks on shared data. Subclasses say where."""

    def __init__(self, shared: Shared, window: int) -> None:
        self._shared = shared
        self._window = window
        self._pending: deque[tuple[Sequence[Any], Any]] = deque()

    def map(
        self, function: Callable[[Shared, Task], Result], tasks: Sequence[Task]
    ) -> Generator[Result, None, None]:
        """Yield ``function(shared, task)`` for each task, in order.

        For an executor with worker processes, the function and its arguments must pickle.
        """
        size = self._batch_size(len(tasks))
        batches = (tasks[start : start + size] for start in range(0, len(tasks), size))
        while True:
            for batch in islice(batches, self._window - len(self._pending)):
                self._pending.append((batch, self._submit(function, batch)))
            if not self._pending:
                return
            yield from self._next_results(function)

    def close(self) -> None:
        """Drop the tasks that have not started."""
        while self._pending:
            self._pending.pop()[1].cancel()

    def _batch_size(self, num_tasks: int) -> int:
        return 1

    def _submit(self, function: Callable[..., Any], batch: Sequence[Any]) -> Any:
        raise NotImplementedError

    def _next_results(self, function: Callable[..., Any]) -> list[Any]:
        future = self._pending[0][1]
        while not future.done():
            wait([future], timeout=0.2)  # an endless wait is deaf to Ctrl-C on Windows
        return self._pending.popleft()[1].result()


class _ThreadPool(Pool[Shared]):
    """Threads that live as long as one job, so a forked process never inherits a dead pool."""

    def __init__(self, shared: Shared, threads: int) -> None:
        super().__init__(shared, window=threads + 1)
        self._threads = threads
        self._executor: ThreadPoolExecutor | None = None

    def map(
        self, function: Callable[[Shared, Task], Result], tasks: Sequence[Task]
    ) -> Generator[Result, None, None]:
        if self._threads == 1 or len(tasks) == 1:
            return (function(self._shared, task) for task in tasks)
        return super().map(function, tasks)

    def close(self) -> None:
        super().close()
        if self._executor is not None:
            self._executor.shutdown(wait=False)

    def _submit(self, function: Callable[..., Any], batch: Sequence[Any]) -> Any:
        if self._executor is None:
            self._executor = ThreadPoolExecutor(self._threads, "qiskit-magic")
        return self._executor.submit(_run_batch, function, self._shared, batch)


class _ExecutorPool(Pool[Shared]):
    def __init__(self, shared: Shared, executor: Executor) -> None:
        super().__init__(shared, window=_BATCHES)
        self._executor = executor

    def _batch_size(self, num_tasks: int) -> int:
        return min(max(num_tasks // _BATCHES, 1), 16)

    def _submit(self, function: Callable[..., Any], batch: Sequence[Any]) -> Any:
        return self._executor.submit(_run_batch, function, self._shared, batch)


class _DaskPool(Pool[Shared]):
    def __init__(self, shared: Shared, client: Any) -> None:
        super().__init__(shared, window=max(4 * sum(client.nthreads().values()), 16))
        self._client = client
        self._handle: Any = None

    def _submit(self, function: Callable[..., Any], batch: Sequence[Any]) -> Any:
        if self._handle is None:
            self._client.wait_for_workers(1)  # on a queue, the first may be minutes away
            [self._handle] = self._client.scatter([self._shared], broadcast=True, hash=False)
        return self._client.submit(_run_batch, function, self._handle, batch, pure=False)

    def _next_results(self, function: Callable[..., Any]) -> list[Any]:
        for _ in range(_RESENDS):
            try:
                results = self._pending[0][1].result()
            except CancelledError:
                # Dask reruns a dead worker's tasks, but cannot rebuild data that it was handed.
                batches = [batch for batch, _ in self._pending]
                self.close()
                self._handle = None
                self._pending.extend((batch, self._submit(function, batch)) for batch in batches)
            else:
                self._pending.popleft()
                return results
        raise MagicError(
            "The Dask cluster keeps losing the workers that hold the state. "
            "Look in their logs; they may need more memory."
        )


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
    function: Callable[[Shared, Task], Result], shared: Shared, batch: Sequence[Task]
) -> list[Result]:
    return [function(shared, task) for task in batch]


def _is_dask(executor: Any) -> bool:
    distributed = sys.modules.get("distributed")
    return distributed is not None and isinstance(executor, distributed.Client)
