"""What the benchmarks share: timers, the yardstick and a random state."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import fht_cpu
import numpy as np

from qiskit_magic.kernels.transform import aligned_empty


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """Return the shortest time that some work takes, and its result."""
    best = np.inf
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        best = min(best, time.perf_counter() - start)
    return best, result


def one_transform(width: int, span: float = 0.1, repeats: int = 5) -> float:
    """Return the seconds that fht-cpu takes over an aligned float64 vector, on one thread.

    It is the best of a few means, each over about ``span`` seconds. On a noisy machine, a time
    compares fairly only with one that was taken over as long a span.
    """
    (zeros := aligned_empty(1 << width)).fill(0.0)
    transform = partial(fht_cpu.fht, zeros)
    count = math.ceil(span / timed(transform, repeats=3)[0])
    return timed(lambda: [transform() for _ in range(count)], repeats)[0] / count


def haar(width: int, *, real: bool = False, seed: int = 0) -> np.ndarray:
    """Return a random state."""
    state = np.random.default_rng(seed).normal(size=(2 - real) << width)
    state /= np.linalg.norm(state)
    return state if real else state.view(complex)
