"""What the benchmarks share: timers, the yardstick and a random state."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

import fht_cpu
import numpy as np

from qiskit_magic.kernels.transform import aligned_zeros


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """Return the shortest time that some work takes, and its result."""
    best = np.inf
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        best = min(best, time.perf_counter() - start)
    return best, result


def one_transform(width: int) -> float:
    """Return the seconds that fht-cpu takes over an aligned float64 vector, on one thread."""
    vector, count = aligned_zeros(1 << width), max(2**22 >> width, 1)
    return timed(lambda: [fht_cpu.fht(vector) for _ in range(count)], repeats=7)[0] / count


def haar(width: int, *, real: bool = False, seed: int = 0) -> np.ndarray:
    """Return a random state."""
    state = np.random.default_rng(seed).normal(size=(2 - real) << width)
    state /= np.linalg.norm(state)
    return state if real else state.view(complex)
