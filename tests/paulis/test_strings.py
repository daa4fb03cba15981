"""Pauli strings as integers, and the tableau, against Qiskit's."""

import numpy as np
import pytest
from qiskit.quantum_info import Clifford, Pauli

from qiskit_magic.circuits.flat import read_circuit
from qiskit_magic.paulis.strings import anticommute, components, hermitian, multiply, to_bits
from qiskit_magic.paulis.tableau import Tableau
from qiskit_magic.simulators.frame_gates import frame_gates
from tests.support import CLIFFORDS, random_circuit


def as_pauli(string, width):
    x, z, phase = string
    return Pauli((to_bits([z], width)[0], to_bits([x], width)[0])) * 1j ** (
        (phase - (x & z).bit_count()) % 4
    )


def test_products_and_commutation():
    for row in np.random.default_rng(0).integers(32, size=(50, 4)).tolist():
        left, right = hermitian(*row[:2]), hermitian(*row[2:], negative=True)
        assert as_pauli(multiply(left, right), 5) == as_pauli(left, 5) @ as_pauli(right, 5)
        assert anticommute(left, right) == as_pauli(left, 5).anticommutes(as_pauli(right, 5))


@pytest.mark.parametrize("width", [3, 70])
def test_a_tableau_follows_a_clifford_circuit(width):
    circuit, tableau = random_circuit(width, CLIFFORDS, 300, width), Tableau.identity(width)
    for step in read_circuit(circuit).steps:
        [(gate, _)] = frame_gates(step.operation)
        tableau.apply(gate.images, step.qubits)
    assert tableau.clifford(range(width)) == Clifford(circuit)


def test_masks_join_through_one_another():
    assert components([0b00011, 0b11000, 0b00110, 0b100000]) == [0b111, 0b11000, 0b100000]
