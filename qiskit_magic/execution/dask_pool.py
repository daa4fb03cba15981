"""Runs tasks on a Dask cluster, which is imported only by those who have one."""

from __future__ import annotations

import sys
import time
from concurrent.futures import CancelledError
from functools import partial
from typing import Any
from uuid import uuid4

from qiskit_magic.exceptions import MagicError
from qiskit_magic.execution.pools import Job, Pool, Shared, run_batch

_RESENDS = 3  # times that the shared data is sent again after a Dask cluster lost every copy
_LOST_REASONS = ("lost dependencies", "already forgotten")  # in the words of Dask's scheduler
_CANCELLED = "The work was cancelled on the Dask cluster. Call again to start it afresh."
_LOST_WORKERS = (
    "The Dask cluster keeps losing its workers. Look in their logs; they may need more memory."
)


class DaskPool(Pool[Shared]):
    """Dask reruns the tasks of a dead worker itself, but cannot rebuild data that it was handed."""

    def __init__(self, shared: Shared, client: Any) -> None:
        super().__init__(shared, window=0)
        self._client = client
        self._handle: Any = None
        self._first_holders: set[str] = set()
        self._next_count = 0.0

    def close(self) -> None:
        """Drop the waiting tasks, and the workers' data."""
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

    def _submit(self, job: Job) -> Any:
        if self._handle is None:
            self._handle = self._scatter()
        # Bound in a partial, as Dask would take tuples and strings in its arguments for a graph.
        run = partial(run_batch, job.function, job.batch)
        return self._client.submit(run, self._handle, key=f"qiskit-magic-{uuid4().hex}")

    def _scatter(self) -> Any:
        for _ in range(_RESENDS):
            demand = None
            while not (workers := set(self._client.nthreads())):  # a queue can take minutes
                if demand is None:  # an adaptive cluster starts workers only when it has a task
                    demand = self._client.submit(int, key=f"wake-qiskit-magic-{uuid4().hex}")
                elif demand.cancelled():
                    raise MagicError(_CANCELLED)
                time.sleep(0.1)
            self._first_holders = workers
            try:
                return self._client.scatter([self._shared], broadcast=True, hash=False)[0]
            except Exception as error:  # of any type, if a worker dies during the broadcast
                cause = error
                time.sleep(0.5)
        if not workers <= set(self._client.nthreads()):
            raise MagicError(_LOST_WORKERS) from cause
        raise MagicError(
            f"Dask could not send the data to its workers ({type(cause).__name__}: {cause}). "
            "Check that they run the same releases of Python and qiskit-magic."
        ) from cause

    def _wait(self, futures: list[Any]) -> None:
        time.sleep(0.01)

    def _results(self, job: Job) -> list[Any]:
        for _ in range(_RESENDS):
            try:
                return job.future.result()
            except sys.modules["distributed"].KilledWorker as error:
                raise MagicError(_LOST_WORKERS) from error
            except CancelledError as error:
                if not self._is_lost(error):
                    raise MagicError(_CANCELLED) from error
                self._resend(job)
        raise MagicError(_LOST_WORKERS)

    def _is_lost(self, error: CancelledError) -> bool:
        """Say whether Dask cancelled a task because its data died with the workers."""
        if self._handle.status == "lost" or getattr(error, "reason", None) in _LOST_REASONS:
            return True
        # Dask does not always name a reason, but it loses data only with the workers that had it.
        is_open = self._client.status == "running" and "restart" not in str(error)
        return is_open and self._first_holders.isdisjoint(self._client.nthreads())

    def _resend(self, lost: Job) -> None:
        jobs = [lost, *(self._running - {lost})]
        self._cancel([job.future for job in jobs])
        self._handle = None
        for job in jobs:
            job.future = self._submit(job)

    def _cancel(self, futures: list[Any]) -> None:
        if futures and self._client.status == "running":
            self._client.cancel(futures)


def is_dask(executor: Any) -> bool:
    """Say whether an executor is a Dask client."""
    distributed = sys.modules.get("distributed")
    return distributed is not None and isinstance(executor, distributed.Client)
