"""The Clifford frame against Qiskit's own simulation, on circuits narrow enough for both."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import DiagonalGate, PauliEvolutionGate, UnitaryGate
from qiskit.quantum_info import (
    Operator,
    SparsePauliOp,
    Statevector,
    partial_trace,
    random_clifford,
    random_unitary,
)
from qiskit.transpiler import CouplingMap

from tests import twins
from tests.support import (
    CLIFFORDS,
    STANDARD,
    check_generators,
    distance,
    entropy_of,
    matrix_of,
    prepared,
    random_circuit,
    rebuild,
)

pytestmark = pytest.mark.usefixtures("frame_route")

EIGHTHS = np.pi / 4 * np.arange(-4, 5)
RECIPES = {
    "doped": ([*CLIFFORDS, "t", "tdg"], 60, None),
    "toffolis": (["h", "x", "x", "cx", "t", "ccx", "ccx", "ccz", "cswap", "c3sx"], 20, None),
    "diagonal": (["h", "t", "tdg", "cx", "cx", "cp", "rzz", "cs"], 50, EIGHTHS),
    "any gate": (list(STANDARD), 8, None),
    "any gate, special angles": (list(STANDARD), 14, EIGHTHS),
    "small angles": ([*CLIFFORDS, "rx", "rzz"], 30, [0.002, -0.002, 1e-5]),
}


def check(circuit, state=None):
    state = Statevector(circuit).data if state is None else state
    ready, dense = prepared(circuit), prepared(state)
    assert distance(rebuild(ready.compress()), state) < 1e-11
    assert ready.nullity(0) == dense.nullity(0)
    assert ready.nullity(1e-7) == dense.nullity(1e-7) == twins.nullity(state)
    check_generators(state, ready.stabilizers(1e-7), 1e-7)
    return ready


@pytest.mark.parametrize("recipe", RECIPES)
def test_random_circuits(recipe):
    names, size, angles = RECIPES[recipe]
    for seed in range(20):
        circuit = random_circuit(2 + seed % 5, names, size, seed, angles)
        ready = check(circuit)
        assert entropy_of(ready.product()) == pytest.approx(twins.entropy(circuit), abs=1e-10)


def large_gates():
    rng = np.random.default_rng(0)
    local = np.kron(random_unitary(2, seed=1).data, np.eye(2))
    chain = [("XX", [k, k + 1], 0.3) for k in range(8)] + [("Z", [k], 0.7) for k in range(9)]
    yield from (UnitaryGate(random_unitary(2**k, seed=k)) for k in (1, 2, 3))
    yield from (UnitaryGate(Operator(random_clifford(k, seed=k))) for k in (1, 2, 3))
    yield UnitaryGate(local)
    yield UnitaryGate(np.diag(np.exp([0.3j, 0.3j + 1e-9j])))
    yield from (DiagonalGate(np.exp(1j * rng.normal(size=2**k))) for k in (1, 3, 7))
    yield STANDARD["x"].control(5, ctrl_state=11)
    yield STANDARD["p"].base_class(0.4).control(4)
    yield STANDARD["h"].control(3, annotated=True)
    yield PauliEvolutionGate(SparsePauliOp("XYZIY"), 0.3)
    yield PauliEvolutionGate(SparsePauliOp("XYZIY"), np.pi / 4)
    yield PauliEvolutionGate(SparsePauliOp.from_sparse_list(chain, 9), 0.5)
    yield random_clifford(4, seed=0)


@pytest.mark.parametrize("gate", [*large_gates()], ids=lambda gate: f"{gate.name}{gate.num_qubits}")
def test_any_unitary_instruction(gate):
    width = max(gate.num_qubits, 6)
    if isinstance(gate, PauliEvolutionGate):  # Qiskit 2.1 would Trotterise it
        energies, basis = np.linalg.eigh(gate.operator.to_matrix())
        matrix = Operator(basis * np.exp(-1j * gate.time * energies) @ basis.conj().T)
    else:
        matrix = Operator(gate)
    for seed, size in enumerate([0, 8, 60, 60]):
        circuit = random_circuit(width, CLIFFORDS + ["t"] * (seed % 2), size, seed)
        qubits = np.random.default_rng(seed).permutation(width)[: gate.num_qubits].tolist()
        state = Statevector(circuit).evolve(matrix, qubits).data
        circuit.append(gate, qubits)
        check(circuit, state)


def test_a_qubit_handed_back_while_a_rotation_on_it_waits():
    circuit = QuantumCircuit(2)
    circuit.rx(0.3, 0)
    circuit.ry(0.7, 1)
    circuit.rxx(0.5, 0, 1)
    circuit.rx(-0.3, 0)
    circuit.rzz(0.4, 0, 1)
    assert check(circuit).nullity(1e-7) == 2


def test_initial_states():
    circuit = QuantumCircuit(6)
    circuit.h(0)
    circuit.t(0)
    circuit.initialize(twins.scramble(np.kron([1, 0], twins.haar(2))), [4, 1, 3])
    assert check(circuit.compose(random_circuit(6, [*CLIFFORDS, "t"], 20, 0))).num_qubits == 6


@pytest.mark.parametrize("seed", range(20))
def test_subsystems(seed):
    circuit = random_circuit(7, [*CLIFFORDS, "t", "ry"], 15 + 4 * seed, seed)
    ready, state = prepared(circuit), Statevector(circuit)
    for size in range(1, 7):
        qubits = np.random.default_rng([seed, size]).permutation(7)[:size].tolist()
        reduced = partial_trace(state, sorted(set(range(7)) - set(qubits)))
        factors = ready.product(qubits)
        assert factors.num_qubits == size
        assert entropy_of(factors, 3) == pytest.approx(twins.entropy(reduced, 3), abs=1e-10)
        purity = np.prod([part.purity() for part in factors.states]) / 2**factors.mixed_qubits
        assert purity == pytest.approx(reduced.purity().real)
        if size < 5:
            expected = matrix_of(prepared(state).dense(qubits))
            np.testing.assert_allclose(ready.dense(qubits).matrix, expected, atol=1e-12)


@pytest.mark.parametrize("seed", range(6))
def test_routing_ancillas_are_removed(seed):
    circuit = random_circuit(4, [*CLIFFORDS, "t", "ccx"], 20, seed)
    routed = transpile(
        circuit,
        coupling_map=CouplingMap.from_line(12),
        initial_layout=[0, 9, 3, 6],
        basis_gates=["rz", "sx", "x", "ecr"],
        optimization_level=seed % 2,
        seed_transpiler=seed,
    )
    assert check(routed, Statevector(circuit).data).num_qubits == 4


def test_a_real_circuit_has_real_clusters():
    circuit = random_circuit(6, ["h", "cx", "cz", "x", "z", "ry"], 50, 1)
    parts = prepared(circuit).product().states
    assert max(part.num_qubits for part in parts) > 2
    assert not any(np.abs(part.amplitudes.imag).max() > 1e-15 for part in parts)
