"""The progress bar. Only one is drawn: a bar that opens inside another is shown as its note."""

from __future__ import annotations

import sys
import threading
import time
from functools import cache
from typing import Any

from qiskit_magic.terminal import is_watched

_BAR_DELAY = 2.0  # seconds of work before a bar appears unasked
_REDRAW = 0.1  # seconds between two pictures of it
_FORMAT = "{l_bar}{bar}| [{elapsed}<{remaining}{postfix}]"


class _OpenBars(threading.local):
    def __init__(self) -> None:
        self.stack: list[Progress] = []


_open = _OpenBars()


class Progress:
    """A context that follows some work. tqdm is only imported once that work has proved long.

    Args:
        label: The name of the work.
        total: Its size, which the caller may correct on the way.
        unit: What it counts, or nothing if the total is a cost that means little to a reader.
        show: Whether to draw; ``None`` draws long work if a person is watching. The outermost bar
            decides for all that are inside it.
    """

    def __init__(self, label: str, total: float, unit: str, show: bool | None) -> None:
        self.total = total
        self._label, self._unit, self._show = label, unit, show
        self._done = self._lent = self._floor = 0.0  # the floor is what closed bars did of the loan
        self._due = time.monotonic() + (0 if show else _BAR_DELAY)
        self._stack = [self]
        self._bar: Any = None

    def __enter__(self) -> Progress:
        self._stack = _open.stack
        self._stack.append(self)
        return self

    def __exit__(self, error: object, *_: object) -> None:
        if self is not self._stack[0] and self is self._stack[-1]:
            outer = self._stack[-2]
            outer._floor = max(outer._floor, self._share(0.0))
        self._stack.remove(self)
        if self._bar is not None:
            if error is None:
                self._done += self._lent
                self._paint(1.0, self._count())
            self._bar.close()

    def advance(self, amount: float = 1) -> None:
        """Record that ``amount`` more units are done."""
        self._done += amount
        if time.monotonic() >= self._stack[0]._due:
            self._stack[0]._draw()

    def lend(self, amount: float, *, later: float | None = None) -> None:
        """Let the bars that open from now on do the next ``amount`` units, until the next call.

        Args:
            amount: The units. Those of the last call count as done.
            later: The units that are left after them, if that is known better than before.
        """
        lent, self._lent, self._floor = self._lent, amount, 0.0
        if later is not None:
            self.total = self._done + lent + amount + later
        if lent:
            self.advance(lent)

    def _share(self, inner: float) -> float:
        """Return the share that is done, given that of the bar inside this one."""
        done = self._done + self._lent * max(inner, self._floor)
        return min(done / self.total, 1.0) if self.total else 0.0

    def _count(self) -> str:
        if not self._unit:
            return ""
        total = f" of {self.total:,.0f}" * (self._done <= self.total)
        return f"{self._done:,.0f}{total} {self._unit}"

    def _draw(self) -> None:
        self._due = time.monotonic() + _REDRAW
        if sys.stderr is None or not (is_watched() if self._show is None else self._show):
            self._due = float("inf")
            return
        share, note = 0.0, ""
        for bar in reversed(self._stack[1:]):
            share = bar._share(share)
            note = note or f"{bar._label} {share:.0%}"
        self._paint(self._share(share), ", ".join(filter(None, [self._count(), note])))

    def _paint(self, share: float, note: str) -> None:
        if self._bar is None:
            self._bar = _bar_class()(
                desc=self._label,
                total=1.0,
                initial=share,
                postfix=note,
                bar_format=_FORMAT,
                leave=bool(self._show),
            )
        else:
            self._bar.n = share
            self._bar.set_postfix_str(note)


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
