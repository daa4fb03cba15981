"""A lowered circuit as a tree, whose size is known before it is written out."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from qiskit_magic.circuits.steps import Placed
from qiskit_magic.limits import require_gate_count


class GateTree:
    """Operations and smaller trees on qubits numbered from zero.

    Attributes:
        items: What the tree holds, in order.
        phase: The global phase of one pass, which matters once the tree is controlled.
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
        """Add an operation or a finished tree, refusing to grow past the limit."""
        size = 1
        if type(content) is GateTree:
            self.phase += content.phase * content.repeats
            size = content.size
        if size:
            self.items.append((content, qubits))
            self.size += size * self.repeats
            require_gate_count(self.size)

    def on(self, qubits: Sequence[int]) -> Iterator[Placed]:
        """Yield every operation, with qubit k of the tree placed on ``qubits[k]``."""
        for _ in range(self.repeats if self.size else 0):
            for content, inner in self.items:
                outer = tuple([qubits[qubit] for qubit in inner])
                if type(content) is GateTree:
                    yield from content.on(outer)
                else:
                    yield content, outer
