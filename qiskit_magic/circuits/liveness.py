"""Goes backwards through a circuit, to find which measurements and gates matter.

A measurement is *final* if no later instruction can act on its qubit or depend on its bit. It is
dropped, since users mean the state before it.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from qiskit_magic.circuits.classical import Expression
from qiskit_magic.circuits.nodes import (
    Assignment,
    Block,
    Choice,
    Jump,
    Loop,
    Measurement,
    Node,
    slots_of,
    wires_of,
)
from qiskit_magic.circuits.steps import Channel, Step

_UNKNOWN = Expression.constant(None)


class _Future(NamedTuple):
    """What may happen after some point: the wires acted on, and the slots read and written."""

    wires: frozenset[int]
    reads: int
    writes: int

    def either(self, other: _Future) -> _Future:
        return _Future(
            self.wires | other.wires, self.reads | other.reads, self.writes | other.writes
        )


def without_final_measurements(block: Sequence[Node], postselect: Mapping[int, int]) -> Block:
    """Drop the final measurements, and fill in ``live`` and ``wanted`` for the others.

    A bit that is postselected counts as read at the end.
    """
    start = next((k for k, node in enumerate(block) if type(node) is not Step), len(block))
    end = _Future(frozenset(), sum(1 << slot for slot in postselect), 0)
    return (*block[:start], *_Pass(postselect).block(block[start:], end, ())[0])


def is_dropped_measurement(node: Node) -> bool:
    """Say whether a node is all that is left of a final measurement."""
    return type(node) is Assignment and any(value is _UNKNOWN for _, value in node.values)


class _Pass:
    def __init__(self, postselect: Mapping[int, int]) -> None:
        self._postselect = postselect

    def block(
        self, block: Sequence[Node], after: _Future, exits: Sequence[_Future]
    ) -> tuple[Block, _Future]:
        """Return a block and its future. ``exits`` are those of ``continue`` and of ``break``."""
        wires, reads, writes = set(after.wires), after.reads, after.writes
        nodes: list[Node | None] = []
        idling: dict[int, list[int]] = {}  # where the noise on each finished wire is in ``nodes``
        for node in reversed(block):
            if type(node) is Step:
                if type(node.operation) is not Channel or not node.operation.is_idling:
                    wires.update(node.qubits)
                elif node.qubits[0] not in wires:
                    idling.setdefault(node.qubits[0], []).append(len(nodes))
            elif isinstance(node, Measurement):
                bit = 0 if node.slot is None else 1 << node.slot
                if node.slot is None or node.qubit in wires or reads & bit:
                    wires.add(node.qubit)
                    is_last = node.slot is not None and not writes & bit
                    wanted = self._postselect.get(node.slot or 0) if is_last else None
                    node = node._replace(live=reads & ~bit, wanted=wanted)
                else:
                    for position in idling.pop(node.qubit, ()):
                        nodes[position] = None
                    node = Assignment(((node.slot, _UNKNOWN),), node.source)
                reads, writes = reads & ~bit, writes | bit
            elif isinstance(node, Assignment):
                needed = [value for slot, value in node.values if reads >> slot & 1]
                changed = slots_of([node])[1]
                reads, writes = reads & ~changed, writes | changed
                for value in needed:
                    reads |= value.reads
            elif isinstance(node, Choice | Loop | Jump):
                node, before = self._control(node, _Future(frozenset(wires), reads, writes), exits)
                wires, reads, writes = set(before.wires), before.reads, before.writes
            nodes.append(node)
        kept = tuple(node for node in reversed(nodes) if node is not None)
        return kept, _Future(frozenset(wires), reads, writes)

    def _control(
        self, node: Choice | Loop | Jump, after: _Future, exits: Sequence[_Future]
    ) -> tuple[Node, _Future]:
        if isinstance(node, Jump):
            return node, exits[node.is_break]
        blocks, before = [], after
        if isinstance(node, Choice):
            before = after._replace(reads=after.reads | node.expression.reads)
            for block in node.blocks:
                block, future = self.block(block, after, exits)
                blocks.append(block)
                before = before.either(future)
        elif node.expression is None:
            for block in reversed(node.blocks):
                block, before = self.block(block, before, (before, after))
                blocks.append(block)
            blocks.reverse()
        else:
            before = after.either(_Future(frozenset(wires_of([node])), *slots_of([node])))
            blocks.append(self.block(node.blocks[0], before, (before, after))[0])
        return node._replace(blocks=tuple(blocks)), before


def affecting(block: Sequence[Node], wires: Iterable[int]) -> Block:
    """Drop the steps and resets that cannot change the final state of some wires."""
    reached, nodes = set(wires), []
    for node in reversed(block):
        own = wires_of([node])
        is_local = type(node) is Step or (type(node) is Measurement and node.slot is None)
        if not (is_local and reached.isdisjoint(own)):
            reached |= own
            nodes.append(node)
    return tuple(reversed(nodes))
