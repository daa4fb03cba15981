"""Cuts a circuit at the points of a profile."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qiskit.circuit import QuantumCircuit

from qiskit_magic.circuits.nodes import Mark, Node, slots_of
from qiskit_magic.circuits.programs import Program
from qiskit_magic.circuits.steps import Step
from qiskit_magic.paulis.strings import bits

POINTS = ("layer", "barrier")


def with_points(circuit: QuantumCircuit, program: Program, by: str) -> Program:
    """Return a circuit's program with a mark after each layer, or each stretch between barriers."""
    nodes = program.nodes
    if by == "barrier":
        last = max((k for k, node in enumerate(nodes) if type(node) is Mark), default=-1)
        if program.with_nodes(nodes[last + 1 :]).wires:
            return program.with_nodes([*nodes, Mark(len(circuit.data))])
        return program
    layers = _layers(circuit, [node for node in nodes if type(node) is not Mark])
    return program.with_nodes([node for layer in layers for node in (*layer, Mark(0))])


def _layers(circuit: QuantumCircuit, nodes: Sequence[Node]) -> list[list[Node]]:
    """Group nodes as ``circuit.depth()`` does, where a barrier aligns wires but is no layer."""
    acting, slots = set(), dict[int, int]()
    for node in nodes:
        if type(node) is Step:
            acting.add(node.source)  # Aer's set_statevector is a directive too
        else:
            reads, writes = slots_of([node])
            slots[node.source] = slots.get(node.source, 0) | reads | writes
    index = {bit: slot for slot, bit in enumerate(circuit.clbits)}
    depths: dict[Any, int] = {}
    layer_of = []
    for source, instruction in enumerate(circuit.data):
        wires = [*instruction.qubits, *map(index.get, instruction.clbits)]
        wires += bits(slots.get(source, 0))
        layer = max((depths.get(wire, 0) for wire in wires), default=0)
        layer += source in acting or not instruction.is_directive()
        depths.update(dict.fromkeys(wires, layer))
        layer_of.append(layer)
    layers: list[list[Node]] = [[] for _ in range(max(depths.values(), default=0))]
    for node in nodes if layers else ():
        layers[max(layer_of[node.source] - 1, 0)].append(node)
    return layers
