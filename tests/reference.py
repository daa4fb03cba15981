"""Comparisons with Qiskit's own, slow simulation."""

import numpy as np
from qiskit.quantum_info import Statevector, random_statevector

from qiskit_magic.circuits.flat import read_circuit
from qiskit_magic.simulators.aer_vector import simulate


def final_state(circuit):
    program = read_circuit(circuit)
    return simulate(program.steps, program.num_wires)


def distance(actual, expected):
    """The largest difference between two states, once their global phases are aligned."""
    expected = Statevector(expected).data
    overlap = np.vdot(actual, expected)
    return np.abs(actual * np.exp(1j * np.angle(overlap)) - expected).max()


def operator_distance(circuit, expected=None):
    """The distance after acting on a generic state, so that the whole operator counts."""
    program = read_circuit(circuit, unitary=True)
    start = random_statevector(2**circuit.num_qubits, seed=5)
    actual = simulate(program.steps, program.num_wires, initial=start.data)
    return distance(actual, start.evolve(circuit if expected is None else expected))


def names(circuit):
    return [step.operation.name for step in read_circuit(circuit).steps]
