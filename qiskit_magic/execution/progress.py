"""The progress bar."""

from __future__ import annotations

import sys
import threading
import time
from functools import cache
from typing import Any

from qiskit_magic.terminal import is_watched

_BAR_DELAY = 2.0  # seconds of work before a bar appears unasked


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
        elif self._is_due():
            self._bar = _bar_class()(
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

    def _is_due(self) -> bool:
        if self._show is None:
            return time.monotonic() - self._start > _BAR_DELAY and is_watched()
        return self._show and sys.stderr is not None


@cache
def _bar_class() -> Any:
    """Return a tqdm with no side effects.

    tqdm's own lock would fix the start method of ``multiprocessing``, and its monitor would leave
    a thread running.
    """
    from tqdm.auto import tqdm

    bar: Any = type("Bar", (tqdm,), {"monitor_interval": 0})
    bar.set_lock(threading.RLock())
    return bar
