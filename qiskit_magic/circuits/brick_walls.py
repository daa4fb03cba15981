"""Brick walls of random two-qubit Cliffords, made of standard gates.

Qiskit's ``random_clifford`` is not quite uniform on two qubits, so the group is numbered here too,
and a draw is one integer. Each element is a pair of one-qubit Cliffords (24 × 24) and then one of
20 entanglers: none, a swap, or one or two CX followed by a turn of each qubit's axes (2 × 3 × 3).
"""

from __future__ import annotations

from functools import cache
from itertools import product

import numpy as np
from qiskit.circuit import Gate, QuantumCircuit
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import random_clifford

from qiskit_magic.internals import append_unchecked

CLIFFORDS = ("enumerated", "qiskit", "global")
"""The values of the option ``cliffords``."""

_Word = tuple[tuple[str, tuple[int, ...]], ...]  # gate names, each with its qubits


def _on_each_qubit(words: list[str]) -> list[_Word]:
    return [
        tuple((name, (qubit,)) for qubit, word in enumerate(pair) for name in word.split())
        for pair in product(words, repeat=2)
    ]


_TURNS = ["", "h s", "sdg h"]  # the three cyclic permutations of X, Y and Z
_EXCHANGES = ["h", "s", "sx"]  # the other three permutations
_LOCALS = _on_each_qubit(
    [f"{pauli} {axes}" for pauli in ("", "x", "y", "z") for axes in _TURNS + _EXCHANGES]
)
_CX: _Word = (("cx", (0, 1)),)
_DOUBLE_CX: _Word = (("cx", (0, 1)), ("cx", (1, 0)))
_ENTANGLERS: list[_Word] = [
    (),
    (("swap", (0, 1)),),
    *(core + turns for core in (_CX, _DOUBLE_CX) for turns in _on_each_qubit(_TURNS)),
]
_GATES = get_standard_gate_name_mapping()

NUM_CLIFFORDS = len(_LOCALS) * len(_ENTANGLERS)  # 11,520, up to a global phase


@cache
def two_qubit_clifford(index: int) -> tuple[tuple[Gate, tuple[int, ...]], ...]:
    """Return the gates of the two-qubit Clifford numbered ``index``, each with its qubits."""
    entangler, local = divmod(index, len(_LOCALS))
    return tuple((_GATES[name], wires) for name, wires in _LOCALS[local] + _ENTANGLERS[entangler])


def brick_pairs(num_qubits: int, layer: int, *, periodic: bool = True) -> list[tuple[int, int]]:
    """Return the neighbouring pairs that one layer of a brick wall acts on.

    On a ring every layer has ⌊N/2⌋ pairs. For odd N the idle qubit moves round by one a layer,
    so that every bond is used equally.
    """
    if not periodic:
        return [(left, left + 1) for left in range(layer % 2, num_qubits - 1, 2)]
    start = layer if num_qubits % 2 else layer % 2
    lefts = range(start, start + num_qubits - 1, 2)
    return [(left % num_qubits, (left + 1) % num_qubits) for left in lefts]


def brick_wall(
    num_qubits: int,
    layers: int,
    rng: np.random.Generator,
    *,
    periodic: bool = True,
    first_layer: int = 0,
    cliffords: str = "enumerated",
) -> QuantumCircuit:
    """Return a brick wall of independent random two-qubit Cliffords.

    Args:
        num_qubits: The width. One qubit has no pairs, so its wall is empty.
        layers: The depth; even and odd layers count separately.
        rng: The source of the draws.
        periodic: Whether the qubits form a ring.
        first_layer: The number of the first layer, for a wall that continues an earlier one.
        cliffords: One of ``CLIFFORDS``.
    """
    if cliffords == "global":
        return random_clifford(num_qubits, seed=rng).to_circuit()
    circuit = QuantumCircuit(num_qubits)
    for layer in range(first_layer, first_layer + layers):
        pairs = brick_pairs(num_qubits, layer, periodic=periodic)
        if cliffords == "qiskit":
            for pair in pairs:
                circuit.compose(random_clifford(2, seed=rng).to_circuit(), pair, inplace=True)
            continue
        indices = rng.integers(NUM_CLIFFORDS, size=len(pairs)).tolist()
        for pair, index in zip(pairs, indices, strict=True):
            qubits = [circuit.qubits[qubit] for qubit in pair]
            for gate, wires in two_qubit_clifford(index):
                append_unchecked(circuit, gate, [qubits[wire] for wire in wires], ())
    return circuit
