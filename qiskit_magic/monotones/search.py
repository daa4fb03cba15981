"""The search for the stabilizer states σ with the largest Tr Wσ, on threads.

The root's list is cut into tasks, and the tasks into waves. Each wave starts from the best that
the earlier ones found, so the result does not depend on the number of threads.
"""

from __future__ import annotations

import math
import time
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qiskit_magic.execution import PerThread, Scheduler
from qiskit_magic.kernels import overlaps
from qiskit_magic.monotones.groups import width_of

_PAUSE = 1 << 24  # values between two looks at the clock, which is some hundredths of a second
_WAVE = 32  # the most tasks in a wave
_TASKS = 1 << 12  # a task takes at most this many entries of the root's list, over the dimension
_KEPT_BY_TASK = 200  # so that the states kept are not all near the best one


class Found(NamedTuple):
    """What a search knows.

    Attributes:
        overlaps: The largest Tr Wσ so far, in descending order.
        groups: The states that have them.
        ceiling: No state has more than this.
    """

    overlaps: np.ndarray
    groups: np.ndarray
    ceiling: float


@dataclass
class _Root:
    """The first node, which the tasks share."""

    spectrum: np.ndarray
    labels: np.ndarray
    values: np.ndarray
    cutoff: float
    keep: int
    deadline: float
    scratch: PerThread[tuple[np.ndarray, np.ndarray, np.ndarray]]

    def explore(self, task: tuple[int, int, float]) -> tuple[np.ndarray, np.ndarray, bool]:
        """Return the best states above a floor, under part of the list, and whether it ended."""
        start, stop, floor = task
        width, (table, labels, values) = width_of(self.spectrum), self.scratch.get()
        own = len(table) - 2 * self.spectrum.size
        table[own::2], table[own + 1 :: 2] = self.spectrum, -self.spectrum
        table[own : own + 2] = table[own + self.labels[:start]] = -math.inf
        labels[own : own + len(self.labels)] = self.labels
        values[own : own + len(self.labels)] = self.values
        nodes, marks = np.zeros((width + 1, 4), np.int64), np.zeros((width + 1, 2))
        nodes[width] = start, len(self.labels), 0, 1
        marks[width] = self.spectrum[0], self.cutoff
        best, groups = np.full(self.keep, floor, float), np.zeros((self.keep, width), np.int64)
        level = width
        while level := overlaps.descend(
            level, stop, _PAUSE, table, labels, values, nodes, marks, best, groups
        ):
            if time.monotonic() > self.deadline:
                break
        return best[best > floor], groups[best > floor], not level

    def ceiling(self, start: int) -> float:
        """Return a bound on the states that have none of the first labels of the list."""
        size = math.isqrt(self.spectrum.size)
        largest = self.values[start : start + size - 1]
        rest = (size - 1 - len(largest)) * self.cutoff
        return float(self.spectrum[0] + largest.sum() + rest) / size

    def reach(self, floor: float) -> int:
        """Return how many labels of the list could lead to a state above a floor."""
        threshold = _threshold(self.spectrum, floor)
        return len(self.values) - int(np.searchsorted(self.values[::-1], threshold, "right"))


def _threshold(spectrum: np.ndarray, floor: float) -> float:
    size = math.isqrt(spectrum.size)
    return float(size * floor - spectrum[0]) / (size - 1)


def _root(spectrum: np.ndarray, floor: float, keep: int, deadline: float) -> _Root:
    threshold, sizes = _threshold(spectrum, floor), np.abs(spectrum[1:])
    fall = max(sizes.max() - threshold, 0.0) / math.isqrt(spectrum.size)
    cutoff = threshold - overlaps.MARGIN * fall
    labels = np.concatenate(
        [2 * np.flatnonzero(sign * spectrum[1:] > cutoff) + 2 + (sign < 0) for sign in (1, -1)]
    )
    values = spectrum[labels >> 1] * (1 - 2 * (labels & 1))
    order, size = np.argsort(-values, kind="stable"), (8 * spectrum.size - 2) // 3
    scratch = PerThread(lambda: (np.empty(size), np.empty(size, np.int64), np.empty(size)))
    return _Root(spectrum, labels[order], values[order], cutoff, keep, deadline, scratch)


def search(
    spectrum: np.ndarray,
    scheduler: Scheduler,
    *,
    floor: float = -math.inf,
    keep: int = 1,
    deadline: float = math.inf,
) -> Generator[Found, None, None]:
    """Yield what is known about the best stabilizer states, as the search goes on.

    Args:
        spectrum: Tr WP for every string, in the order of :mod:`~qiskit_magic.monotones.groups`.
        scheduler: The threads, and whether to show a bar.
        floor: Only states above this are wanted.
        keep: How many are wanted. The first is the best of all. The others are good ones from
            many parts of the search, and not always the next best.
        deadline: The ``time.monotonic()`` at which to give up.
    """
    width, size = width_of(spectrum), math.isqrt(spectrum.size)
    floor = max(floor, spectrum[0] / size - 4 * overlaps.SLACK)  # the mean over all the states
    root = _root(spectrum, floor, min(keep, _KEPT_BY_TASK), deadline)
    best, groups, done = np.empty(0), np.empty((0, width), np.int64), 0
    try:
        with (
            scheduler.share(root, task_bytes=64 * spectrum.size) as pool,
            scheduler.bar("Stabilizer states", 1000) as bar,
        ):
            while done < (end := root.reach(floor)):
                tasks = [(*span, floor) for span in _wave(done, end, size)]
                for task, result in zip(tasks, pool.map(_Root.explore, tasks), strict=True):
                    best, groups = np.append(best, result[0]), np.vstack([groups, result[1]])
                    order = np.argsort(-best, kind="stable")[:keep]
                    best, groups = best[order], groups[order]
                    floor = float(best[-1]) if len(best) == keep else floor
                    if result[2]:
                        bar.advance(_share(task[1], end) - _share(done, end))
                        done = task[1]
                    ceiling = max(root.ceiling(done), floor, *best[:1])
                    yield Found(best, groups, ceiling + overlaps.SLACK)
                    if time.monotonic() > deadline:
                        return
    finally:
        root.deadline = -math.inf  # which stops the tasks that are running
    yield Found(best, groups, float(max([floor, *best[:1]])) + overlaps.SLACK)


def _wave(done: int, end: int, size: int) -> Iterator[tuple[int, int]]:
    """Cut up the next wave. The first are short, since they raise the floor the most."""
    length = max(min(_TASKS // size, done // _WAVE), 4 * _TASKS // size**2, 1)
    stop = min(end, done + min(max(done, length), _WAVE * length))
    return ((start, min(start + length, stop)) for start in range(done, stop, length))


def _share(done: int, end: int) -> int:
    """Return the thousandths of the work that lie under the first labels. Bans speed the rest."""
    return round(1000 * (1 - (1 - done / end) ** 10))
