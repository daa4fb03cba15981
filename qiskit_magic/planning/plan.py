"""A plan, as users see it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from html import escape

from qiskit_magic.tables import aligned, as_bytes, as_duration


@dataclass(frozen=True, repr=False)
class Plan:
    """How a state will be measured, or why it cannot be. Print it to read it.

    A *route* is a way to hold the state, such as a state vector. The plan lists each that was
    considered.

    Attributes:
        subject: The size of the input, in words.
        routes: The name of each route, and what it found or why it declined.
        route: The name of the chosen route, or ``None`` if the job is refused.
        work: What is measured and how, or why the job is refused and what would work.
        seconds: The expected time of the whole job, without imports and first-time compiling. It
            is infinite if the job is refused.
        memory: The most bytes that the job is expected to hold, or 0 if it is refused.
    """

    subject: str
    routes: tuple[tuple[str, str], ...]
    route: str | None
    work: str
    seconds: float = math.inf
    memory: int = 0

    def __str__(self) -> str:
        width = max((len(name) for name, _ in self.routes), default=0)
        rows = [f"  {aligned(row, (width, 0))}" for row in self.routes]
        if self.route is None:
            return "\n".join([self.subject, *rows, self.work])
        cost = f"about {as_duration(self.seconds)} and {as_bytes(self.memory)}"
        return "\n".join([self.subject, *rows, f"{self.work}: {cost}"])

    __repr__ = __str__

    def _repr_html_(self) -> str:
        return f"<pre>{escape(str(self))}</pre>"
