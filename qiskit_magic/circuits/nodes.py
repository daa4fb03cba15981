"""What a circuit can hold beside steps: measurements, stores and classical control.

Each *node* has the ``source`` of a step. Slots are those of :mod:`qiskit_magic.circuits.classical`.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from qiskit_magic.circuits.classical import Expression
from qiskit_magic.circuits.steps import Step


class Measurement(NamedTuple):
    """A measurement of one qubit, or a reset, which records nothing and leaves it in |0⟩.

    Attributes:
        qubit: The wire.
        slot: Where the outcome goes, or ``None`` for a reset.
        noise: The channels that act just before it.
        live: The slots whose values before it can still matter, as bits.
        wanted: The outcome that postselection asks for, if nothing later can overwrite it.
    """

    qubit: int
    slot: int | None
    source: int
    noise: tuple[Any, ...] = ()
    live: int = -1
    wanted: int | None = None


class Assignment(NamedTuple):
    """Gives some slots new values, all at once."""

    values: tuple[tuple[int, Expression], ...]
    source: int


class Choice(NamedTuple):
    """Runs the first block whose values hold that of an expression. ``None`` holds them all."""

    expression: Expression
    values: tuple[frozenset[int] | None, ...]
    blocks: tuple[Block, ...]
    source: int


class Loop(NamedTuple):
    """Repeats its one block while an expression is true or, with none, runs its blocks in turn."""

    expression: Expression | None
    blocks: tuple[Block, ...]
    source: int


class Jump(NamedTuple):
    """A ``break`` or a ``continue``."""

    is_break: bool
    source: int


class Mark(NamedTuple):
    """A point of a profile, outside any choice or loop. A circuit has one at each barrier."""

    source: int


Node = Step | Measurement | Assignment | Choice | Loop | Jump | Mark
Block = tuple[Node, ...]


def all_nodes(block: Sequence[Node]) -> Iterator[Node]:
    """Yield the nodes of a block, and those within them."""
    for node in block:
        yield node
        if isinstance(node, Choice | Loop):
            for inner in node.blocks:
                yield from all_nodes(inner)


def wires_of(block: Sequence[Node]) -> set[int]:
    """Return the wires that a block may act on."""
    wires: set[int] = set()
    for node in all_nodes(block):
        if type(node) is Step:
            wires.update(node.qubits)
        elif type(node) is Measurement:
            wires.add(node.qubit)
    return wires


def slots_of(block: Sequence[Node]) -> tuple[int, int]:
    """Return the slots that a block may read, and those that it may write, as bits."""
    reads = writes = 0
    for node in all_nodes(block):
        if isinstance(node, Measurement) and node.slot is not None:
            writes |= 1 << node.slot
        elif isinstance(node, Assignment):
            for slot, expression in node.values:
                reads, writes = reads | expression.reads, writes | 1 << slot
        elif isinstance(node, Choice | Loop) and node.expression is not None:
            reads |= node.expression.reads
    return reads, writes


def renumbered(block: Sequence[Node], new: Mapping[int, int]) -> tuple[Any, ...]:
    """Return a block on other wires."""
    nodes: list[Node] = []
    for node in block:
        if type(node) is Step:
            node = Step(node.operation, tuple([new[qubit] for qubit in node.qubits]), node.source)
        elif isinstance(node, Measurement):
            node = node._replace(qubit=new[node.qubit])
        elif isinstance(node, Choice | Loop):
            node = node._replace(blocks=tuple(renumbered(inner, new) for inner in node.blocks))
        nodes.append(node)
    return tuple(nodes)
