"""Chunks, threads, executors and progress: the only place that schedules work.

Callers cut their work into short tasks by its size alone, and get the results back in order. So
no result depends on how many threads or workers took part.
"""

from qiskit_magic.execution.memory import available_memory, require_memory
from qiskit_magic.execution.pools import PerThread, Pool, Spares
from qiskit_magic.execution.progress import Progress
from qiskit_magic.execution.scheduler import Scheduler

__all__ = [
    "PerThread",
    "Pool",
    "Progress",
    "Scheduler",
    "Spares",
    "available_memory",
    "require_memory",
]
