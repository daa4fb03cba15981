"""Chooses where work runs."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import cache
from numbers import Integral
from typing import Any

from qiskit_magic.exceptions import MagicError
from qiskit_magic.execution import cgroups
from qiskit_magic.execution.dask_pool import DaskPool, is_dask
from qiskit_magic.execution.memory import SMALL_BYTES, available_memory, require_memory
from qiskit_magic.execution.pools import ExecutorPool, Pool, Shared, ThreadPool
from qiskit_magic.execution.progress import Progress

_cpu_quota = cache(cgroups.cpu_quota)  # reading it takes longer than a small job


@dataclass(frozen=True)
class Scheduler:
    """Where work runs, and whether it shows a bar.

    Attributes:
        threads: The most local threads to use; every available core if ``None``.
        executor: A ``concurrent.futures.Executor`` or a Dask ``Client`` to use in their place.
        progress: Whether to show a bar; ``None`` shows one on long work, if a person is watching.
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
        if not (executor is None or isinstance(executor, Executor) or is_dask(executor)):
            raise MagicError(
                "executor must be a concurrent.futures.Executor, a distributed.Client or None, "
                f"not of type {type(executor).__name__}."
            )
        if is_dask(executor) and (executor.asynchronous or executor.status != "running"):
            raise MagicError("The Dask client must be open, and made without asynchronous=True.")
        if self.progress not in (None, True, False):
            raise MagicError(f"progress must be True, False or None, not {self.progress!r}.")

    def num_threads(self, task_bytes: int = 0) -> int:
        """Return the local threads to use when each needs ``task_bytes`` of its own."""
        threads = _default_threads() if self.threads is None else int(self.threads)
        if threads * task_bytes > SMALL_BYTES:
            require_memory(task_bytes, "One thread of this job")
            threads = min(threads, int(0.8 * available_memory()) // task_bytes)
        return max(threads, 1)

    def bar(self, label: str, total: float = 0, unit: str = "") -> Progress:
        """Return a progress bar, to be used as a context."""
        return Progress(label, total, unit, self.progress)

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
            pool = ThreadPool(
                shared, self.num_threads(task_bytes), is_frugal=task_bytes > SMALL_BYTES
            )
        elif is_dask(self.executor):
            pool = DaskPool(shared, self.executor)
        else:
            pool = ExecutorPool(shared, self.executor)
        with closing(pool):
            yield pool


def _default_threads() -> int:
    """Return the cores that this process may use, by its affinity, quota and environment."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    limits = [cores or 1, _cpu_quota()]
    for name in ("OMP_NUM_THREADS", "NUMBA_NUM_THREADS"):
        value = os.environ.get(name, "").partition(",")[0].strip()  # OpenMP allows a list
        if value.isdecimal() and int(value):
            limits.append(int(value))
    return math.ceil(min(limits))
