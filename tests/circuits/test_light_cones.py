import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import DiagonalGate, PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp, partial_trace

from qiskit_magic.circuits.flat import read_circuit
from qiskit_magic.circuits.light_cones import light_cone
from qiskit_magic.simulators.aer_vector import simulate
from tests import twins
from tests.support import STANDARD, random_circuit

RECIPES = [
    ["rzz", "cz", "rz", "t", "cp", "rx", "ccz"],
    ["cx", "cx", "rz", "rx", "h", "x", "ccx"],
    ["rxx", "ryy", "rzx", "ry", "sx", "s", "cy", "swap"],
    list(STANDARD),
]


@pytest.mark.parametrize("names", RECIPES, ids=range(4))
def test_the_cone_leaves_its_qubits_as_the_whole_circuit_does(names):
    dropped, start = 0, twins.haar(5)
    for seed in range(60):
        circuit = random_circuit(5, names, 6 + seed % 12, seed)
        circuit.append(
            PauliEvolutionGate(SparsePauliOp("XZY"), 0.3), np.roll(range(5), seed)[:3].tolist()
        )
        circuit.append(DiagonalGate(np.exp(1j * np.arange(4) ** 2)), [seed % 4, 4])
        steps = read_circuit(circuit.compose(random_circuit(5, names, seed % 5, seed + 1))).steps
        kept = [seed % 5, (2 * seed + 1) % 5][: 1 + seed % 2]
        cone, others = light_cone(steps, kept), sorted(set(range(5)) - set(kept))
        expected, actual = (
            partial_trace(simulate(s, 5, initial=start), others) for s in (steps, cone)
        )
        np.testing.assert_allclose(actual.data, expected.data, atol=1e-12)
        dropped += len(steps) - len(cone)
    assert dropped > 100


@pytest.mark.parametrize("basis", [None, ["rz", "sx", "cx"], ["rz", "sx", "cz"]])
def test_an_rzz_chain_in_order_has_a_cone_of_five_qubits(basis):
    circuit = QuantumCircuit(50)
    for _ in range(2):
        circuit.rx(0.7, range(50))
        circuit.rzz(0.9, range(49), range(1, 50))
    if basis:
        circuit = transpile(circuit, basis_gates=basis, optimization_level=0)
    cone = light_cone(read_circuit(circuit).steps, [25])
    assert {qubit for step in cone for qubit in step.qubits} == set(range(23, 28))
