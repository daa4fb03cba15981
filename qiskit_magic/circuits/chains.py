"""Lays a circuit out on a chain, so that a matrix product state holds it with small bonds."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

import numpy as np
from qiskit.circuit.library import SwapGate, get_standard_gate_name_mapping
from scipy.sparse import coo_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from qiskit_magic.circuits.steps import Placed, Step

_STANDARD = get_standard_gate_name_mapping()
SWAP = SwapGate().to_matrix()


def without_swaps(steps: Sequence[Step]) -> list[Step | None]:
    """Return each step on the wires where its qubits end up, and ``None`` for each swap."""
    ends: dict[int, int] = {}
    moved: list[Step | None] = []
    for step in reversed(steps):
        qubits = tuple([ends.get(qubit, qubit) for qubit in step.qubits])
        if is_swap := step.operation.name == "swap":
            ends.update(zip(step.qubits, qubits[::-1], strict=True))
        moved.append(None if is_swap else step._replace(qubits=qubits))
    return moved[::-1]


def peel(steps: Sequence[Step], can_wait: Callable[[Step], bool]) -> tuple[list[Step], list[Step]]:
    """Split off the steps that can wait and that only such steps follow. Return the rest first."""
    needed, trailing, blocked = [], [], set[int]()
    for step in reversed(steps):
        if blocked.isdisjoint(step.qubits) and can_wait(step):
            trailing.append(step)
        else:
            blocked.update(step.qubits)
            needed.append(step)
    return needed[::-1], trailing[::-1]


def chain_order(steps: Sequence[Step], wires: Sequence[int]) -> list[int]:
    """Return the wires in their own order, or by their interactions if fewer gates cross a cut."""
    index = {wire: position for position, wire in enumerate(wires)}
    links = [pair for step in steps for pair in pairwise(sorted(index[q] for q in step.qubits))]
    if not links:
        return list(wires)
    ends = np.array(links)
    graph = coo_array((np.ones(len(ends)), ends.T), shape=(len(wires),) * 2)
    banded = reverse_cuthill_mckee((graph + graph.T).tocsr(), symmetric_mode=True)

    def crossings(order: np.ndarray) -> tuple[int, int]:
        low, high = np.sort(np.argsort(order)[ends], axis=1).T
        across = np.cumsum(np.bincount(low, None, len(order)) - np.bincount(high, None, len(order)))
        return across.max(), across.sum()

    return [wires[k] for k in min(np.arange(len(wires)), banded, key=crossings).tolist()]


def small_gates(steps: Sequence[Step], site: dict[int, int]) -> Iterator[Placed]:
    """Yield each step on its sites, as matrices on one or two if it has such a form."""
    for operation, wires, source in steps:
        qubits = tuple([site[wire] for wire in wires])
        if operation.name == "pauli_rotation":
            ordered = sorted(zip(qubits, operation.paulis, strict=True))
            rotation = type(operation)("".join(letter for _, letter in ordered), operation.angle)
            parts = rotation.gates(tuple(qubit for qubit, _ in ordered))
            yield from ((gate.to_matrix(), where) for gate, where in parts)
        elif len(qubits) <= 2 and hasattr(operation, "to_matrix"):
            yield operation.to_matrix(), qubits
        elif operation.name in _STANDARD:
            definition = operation.definition
            inner = [
                Step(
                    part.operation, (*(definition.find_bit(q).index for q in part.qubits),), source
                )
                for part in definition.data
            ]
            yield from small_gates(inner, dict(enumerate(qubits)))
        else:
            yield operation, qubits


def between_neighbours(gates: Sequence[Placed]) -> Iterator[Placed]:
    """Yield the gates with swaps, so that each matrix acts on neighbours and all end at home.

    Only one qubit is away from its site at a time, which at most doubles a bond. It stays away for
    as long as the next gates need it, so a gate from one qubit to all others takes one trip.
    """
    home = place = 0  # of the qubit that travels

    def site_of(qubit: int) -> int:
        return place if qubit == home else qubit - (home < qubit <= place) + (place <= qubit < home)

    def travel(target: int) -> Iterator[Placed]:
        nonlocal place
        while place != target:
            yield SWAP, (place, place := place + (1 if target > place else -1))

    for position, (gate, qubits) in enumerate(gates):
        if not isinstance(gate, np.ndarray):
            yield from travel(home)
        elif len(qubits) == 2 and abs(site_of(qubits[0]) - site_of(qubits[1])) > 1:
            if home not in qubits or home == place:
                yield from travel(home)
                following = gates[position + 1][1] if position + 1 < len(gates) else ()
                home = place = qubits[qubits[1] in following]
            other = site_of(qubits[qubits[0] == home])
            yield from travel(other - 1 if other > place else other + 1)
        yield gate, tuple(map(site_of, qubits))
    yield from travel(home)
