from collections import Counter

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Clifford
from scipy.stats import chisquare

from qiskit_magic.circuits.brick_walls import (
    NUM_CLIFFORDS,
    brick_pairs,
    brick_wall,
    two_qubit_clifford,
)


def test_the_numbering_is_the_whole_group():
    tableaus = set()
    for index in range(NUM_CLIFFORDS):
        circuit = QuantumCircuit(2)
        for gate, wires in two_qubit_clifford(index):
            circuit.append(gate, wires)
        tableaus.add(Clifford(circuit).tableau.tobytes())
    assert len(tableaus) == NUM_CLIFFORDS == 11520


def test_a_brick_sends_a_pauli_to_each_signed_pauli_equally():
    rng = np.random.default_rng(0)
    images = Counter(Clifford(brick_wall(2, 1, rng)).stab[0].tobytes() for _ in range(3000))
    assert len(images) == 30
    assert chisquare(list(images.values())).pvalue > 0.01


@pytest.mark.parametrize(
    ("num_qubits", "periodic", "layers"),
    [
        (1, True, [[], []]),
        (2, True, [[(0, 1)], [(1, 0)]]),
        (2, False, [[(0, 1)], []]),
        (4, True, [[(0, 1), (2, 3)], [(1, 2), (3, 0)], [(0, 1), (2, 3)]]),
        (4, False, [[(0, 1), (2, 3)], [(1, 2)]]),
        (5, True, [[(0, 1), (2, 3)], [(1, 2), (3, 4)], [(2, 3), (4, 0)]]),
        (5, False, [[(0, 1), (2, 3)], [(1, 2), (3, 4)], [(0, 1), (2, 3)]]),
    ],
)
def test_pairs(num_qubits, periodic, layers):
    for layer, pairs in enumerate(layers):
        assert brick_pairs(num_qubits, layer, periodic=periodic) == pairs


@pytest.mark.parametrize("periodic", [True, False])
@pytest.mark.parametrize("num_qubits", [5, 6])
def test_a_wall_couples_neighbours_only(num_qubits, periodic):
    wall = brick_wall(num_qubits, 12, np.random.default_rng(1), periodic=periodic)
    bonds = {
        frozenset(wall.find_bit(qubit).index for qubit in instruction.qubits)
        for instruction in wall
        if len(instruction.qubits) == 2
    }
    lefts = range(num_qubits if periodic else num_qubits - 1)
    assert bonds == {frozenset({left, (left + 1) % num_qubits}) for left in lefts}
    assert all(instruction.is_standard_gate() for instruction in wall)


def test_a_wall_can_be_continued():
    rng = np.random.default_rng(2)
    parts = brick_wall(6, 3, rng).compose(brick_wall(6, 2, rng, first_layer=3))
    assert parts == brick_wall(6, 5, np.random.default_rng(2))
