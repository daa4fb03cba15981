"""States and circuits whose magic is known from how they are made."""

from functools import reduce

import numpy as np
from qiskit import QuantumCircuit

FACE_STATE = np.array([np.sqrt(3 + 3**0.5), np.exp(-0.25j * np.pi) * np.sqrt(3 - 3**0.5)]) / 6**0.5
"""The Bloch vector (1, −1, 1)/√3."""


def power(state, copies):
    return reduce(np.kron, [state] * copies)


def cliffords(num_qubits, seed=0, layers=3):
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(num_qubits)
    for _ in range(layers):
        for qubit in range(num_qubits):
            (circuit.h, circuit.s, circuit.sx)[rng.integers(3)](qubit)
        order = rng.permutation(num_qubits).tolist()
        for pair in zip(order[::2], order[1::2], strict=False):
            circuit.cx(*pair)
    return circuit


def hidden_t_states(num_qubits, count, seed=0):
    """Return a circuit for some T states and many |0⟩, under a Clifford."""
    circuit = QuantumCircuit(num_qubits)
    for qubit in range(count):
        circuit.h(qubit)
        circuit.t(qubit)
    return circuit.compose(cliffords(num_qubits, seed))
