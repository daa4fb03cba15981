"""The progress bar."""

from __future__ import annotations

import time
from typing import Any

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
