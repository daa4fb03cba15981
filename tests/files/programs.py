from qiskit_magic import load
from qiskit_magic.circuits.flat import read_circuit

TWO = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[3];\n'
THREE = 'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[3] q;\n'


def steps_of(path):
    steps = read_circuit(load(path)).steps
    return [(operation.name, *operation.params, *qubits) for operation, qubits, _ in steps]
