"""A lowered circuit as a tree, whose size is known before it is written out."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from qiskit_magic.exceptions import MagicError
from qiskit_magic.inputs.limits import MAX_GATES
from qiskit_magic.inputs.operations import Placed


class Block:
    """Operations and smaller blocks on qubits numbered from zero.

    Attributes:
        items: What the block holds, in order.
        phase: The global phase of one pass, which matters once the block is controlled.
        repeats: The number of passes.
        size: The number of operations in all passes.
    """

    __slots__ = ("items", "phase", "repeats", "size")

    def __init__(self, items: Sequence[Placed] = (), phase: float = 0.0, repeats: int = 1) -> None:
        self.items: list[Placed] = []
        self.phase, self.repeats, self.size = phase, repeats, 0
        for item in items:
            self.append(*item)

    def append(self, content: Any, qubits: tuple[int, ...]) -> None:
        """Add an operation or a finished block, refusing to grow past the limit."""
        size = 1
        if type(content) is Block:
            self.phase += content.phase * content.repeats
            size = content.size
        if size:
            self.items.append((content, qubits))
            self.size += size * self.repeats
            require_gate_count(self.size)

    def on(self, qubits: Sequence[int]) -> Iterator[Placed]:
        """Yield every operation, with qubit k of the block placed on ``qubits[k]``."""
        for _ in range(self.repeats if self.size else 0):
            for content, inner in self.items:
                outer = tuple([qubits[qubit] for qubit in inner])
                if type(content) is Block:
                    yield from content.on(outer)
                else:
                    yield content, outer


def require_gate_count(count: int) -> None:
    """Refuse a circuit that is known to hold at least ``count`` gates, if that is too many."""
    if count > MAX_GATES:
        raise MagicError(
            f"The circuit expands to more than {MAX_GATES:,} gates, which is the limit. "
            "Shorten its loops, powers or nested definitions."
        )
