import copy
import pickle

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2
from qiskit.circuit import (
    AnnotatedOperation,
    ControlModifier,
    Gate,
    InverseModifier,
    Parameter,
    PowerModifier,
)
from qiskit.circuit import library as lib
from qiskit.quantum_info import (
    SparseObservable,
    SparsePauliOp,
    random_clifford,
    random_hermitian,
    random_statevector,
    random_unitary,
)
from scipy.linalg import expm
from scipy.sparse.linalg import expm_multiply

from qiskit_magic import MagicError
from qiskit_magic.circuits.flat import read_circuit
from qiskit_magic.simulators.aer_vector import simulate
from tests.reference import distance, final_state, names, operator_distance

STANDARD = {
    name: gate.base_class(*[0.3, 0.7, 1.1, 1.9][: len(gate.params)])
    for name, gate in lib.get_standard_gate_name_mapping().items()
    if isinstance(gate, Gate)
}
CLOSED_SET = (set(STANDARD) - {"id", "global_phase"}) | {
    *("unitary", "mcx", "mcphase", "diagonal", "pauli_rotation", "evolution", "preparation")
}


def alone(operation):
    """The operation on qubits in reverse order, beside one that is idle."""
    circuit = QuantumCircuit(operation.num_qubits + 1)
    circuit.append(operation, range(operation.num_qubits, 0, -1))
    return circuit


def composite(name="composite"):
    circuit = QuantumCircuit(2, global_phase=0.4, name=name)
    circuit.ry(0.3, 0)
    circuit.cx(0, 1)
    circuit.t(1)
    return circuit.to_gate()


class OwnMatrix(Gate):
    """Its definition disagrees with its matrix, which is what Statevector uses."""

    def __init__(self, matrix):
        super().__init__("own", 1, [])
        self.matrix = np.array(matrix)

    def __array__(self, dtype=None, copy=None):
        return self.matrix.astype(dtype)

    def _define(self):
        self.definition = QuantumCircuit(1)


ONE_QUBIT = [random_unitary(2, seed=seed).data for seed in range(4)]
OTHERS = {
    "open control": lib.CRYGate(0.3, ctrl_state=0),
    "open toffoli": lib.CCXGate(ctrl_state=1),
    "c3x": lib.C3XGate(),
    "open c3x": lib.C3XGate(ctrl_state=2),
    "c4x": lib.C4XGate(ctrl_state=5),
    "mcx": lib.MCXGate(5, ctrl_state=9),
    "mcphase": lib.MCPhaseGate(0.3, 4, ctrl_state=3),
    "narrow mcphase": lib.MCPhaseGate(0.3, 1),
    "mcry": lib.RYGate(0.3).control(3, annotated=False),
    "mcmt": lib.MCMTGate(lib.HGate(), 2, 2),
    "composite": composite(),
    "controlled composite": composite().control(2, ctrl_state=1, annotated=False),
    "unitary": lib.UnitaryGate(random_unitary(8, seed=1)),
    "diagonal": lib.DiagonalGate(np.exp(1j * np.arange(8) ** 2).tolist()),
    "multiplexer": lib.UCGate(ONE_QUBIT),
    "multiplexer up to a diagonal": lib.UCGate(ONE_QUBIT, up_to_diagonal=True),
    "ucry": lib.UCRYGate([0.1, 0.2, 0.3, 0.5]),
    "qft": lib.QFTGate(4),
    "permutation": lib.PermutationGate([2, 0, 3, 1]),
    "pauli": lib.PauliGate("XIYZ"),
    "linear": lib.LinearFunction([[1, 1, 0], [0, 1, 0], [1, 1, 1]]),
    "hamiltonian": lib.HamiltonianGate(random_hermitian(4, seed=1), 0.3),
    "rv": lib.RVGate(0.1, 0.2, 0.3),
    "adder": lib.ModularAdderGate(2),
    "preparation": lib.StatePreparation(random_statevector(8, seed=1)),
    "inverse preparation": lib.StatePreparation(random_statevector(4, seed=1)).inverse(),
    "label": lib.StatePreparation("+r1"),
    "integer": lib.StatePreparation(6, 3),
    "own matrix": OwnMatrix(ONE_QUBIT[0]),
}
if hasattr(lib, "PauliProductRotationGate"):
    OTHERS["ppr"] = lib.PauliProductRotationGate(SparsePauliOp("XYZ").paulis[0], 0.3)
GATES = STANDARD | OTHERS


@pytest.mark.parametrize("name", GATES)
def test_gate_agrees_with_statevector(name):
    circuit = alone(GATES[name])
    assert operator_distance(circuit) < 1e-12
    assert distance(final_state(circuit), circuit) < 1e-12
    assert set(names(circuit)) <= CLOSED_SET


@pytest.mark.parametrize("name", GATES)
def test_inverted_and_controlled(name):
    modifiers = [InverseModifier(), ControlModifier(2, 1), PowerModifier(-2)]
    circuit = alone(AnnotatedOperation(GATES[name], modifiers[:2]))
    assert operator_distance(circuit) < 1e-11
    assert set(names(circuit)) <= CLOSED_SET
    assert operator_distance(alone(AnnotatedOperation(GATES[name], modifiers[::-1]))) < 1e-11


@pytest.mark.parametrize("power", [0, 3, 0.5, -1.25])
def test_powers_keep_their_phase(power):
    modifiers = [PowerModifier(power), ControlModifier(1), InverseModifier()]
    assert operator_distance(alone(AnnotatedOperation(composite(), modifiers))) < 1e-11


@pytest.mark.parametrize("num_qubits", [1, 2, 4])
def test_clifford_object(num_qubits):
    clifford = random_clifford(num_qubits, seed=1)
    assert operator_distance(alone(clifford)) < 1e-12
    assert operator_distance(alone(AnnotatedOperation(clifford, ControlModifier(1)))) < 1e-12


@pytest.mark.parametrize("name", ["h", "swap", "p", "measure", "barrier", "unitary", "mcx"])
def test_a_name_is_not_trusted(name):
    assert names(alone(composite(name))) == ["ry", "cx", "t"]


def test_small_angles_and_swaps_are_kept():
    circuit = QuantumCircuit(2)
    circuit.rx(1e-9, 0)
    circuit.swap(0, 1)
    assert final_state(circuit)[2] == pytest.approx(-5e-10j, rel=1e-9, abs=0)


def test_unitary_near_a_special_gate_is_not_approximated():
    matrix = expm(-1e-6j * random_hermitian(4, seed=2).data) @ lib.CXGate().to_matrix()
    gate = lib.UnitaryGate(matrix)
    assert operator_distance(alone(gate)) < 1e-14
    exact = alone(AnnotatedOperation(gate, ControlModifier(1, 0)))
    assert operator_distance(alone(gate.control(1, ctrl_state=0, annotated=False)), exact) < 1e-13


def test_wide_gates_stay_whole_and_borrow_nothing():
    circuit = QuantumCircuit(300)
    circuit.mcx(list(range(100)), 100)
    circuit.mcp(0.3, list(range(100)), 100)
    circuit.append(lib.ZGate().control(100, annotated=True), range(101))
    circuit.append(lib.PauliEvolutionGate(SparsePauliOp(["X" * 100, "Y" * 100])), range(100))
    assert names(circuit) == ["mcx", "mcphase", "mcphase", "pauli_rotation", "pauli_rotation"]
    assert max(max(step.qubits) for step in read_circuit(circuit).steps) == 100


def chain(num_qubits):
    terms = [("ZZ", [k, k + 1], 1 + k / 9) for k in range(num_qubits - 1)]
    terms += [("XY"[k % 2], [k], 0.7) for k in range(num_qubits)]
    return SparsePauliOp.from_sparse_list([*terms, ("", [], 0.3)], num_qubits)


@pytest.mark.parametrize(
    ("hamiltonian", "expected"),
    [
        (SparsePauliOp(["XXI", "YYZ", "III", "ZII"], [0.3, -0.5, 2, 0]), ["pauli_rotation"] * 2),
        (SparsePauliOp(["XII", "ZZI", "IIY"], [0.3, 0.5, 0.7]), ["unitary", "pauli_rotation"]),
        (chain(9), ["evolution"]),
    ],
)
@pytest.mark.parametrize("time", [1e-3, -0.8, 12])
@pytest.mark.parametrize("controls", [0, 2])
def test_evolution_is_exact(hamiltonian, expected, time, controls):
    gate = lib.PauliEvolutionGate(hamiltonian, -time)
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    assert names(circuit) == expected
    modifiers = [InverseModifier(), *[ControlModifier(controls)] * bool(controls)]
    circuit = QuantumCircuit(gate.num_qubits + controls)
    circuit.append(AnnotatedOperation(gate, modifiers), circuit.qubits)
    start = random_statevector(2**circuit.num_qubits, seed=1).data
    exact, active = start.copy(), slice(2**controls - 1, None, 2**controls)
    exact[active] = expm_multiply(-1j * time * hamiltonian.to_matrix(sparse=True), start[active])
    actual = simulate(read_circuit(circuit).steps, circuit.num_qubits, initial=start)
    assert distance(actual, exact) < 1e-12


def test_evolution_under_a_list_with_projectors():
    gate = lib.PauliEvolutionGate([SparseObservable("1+"), SparseObservable("YZ")], 0.4)
    matrix = np.kron(np.diag([0, 1]), np.full((2, 2), 0.5)) + SparsePauliOp("YZ").to_matrix()
    assert operator_distance(alone(gate), alone(lib.UnitaryGate(expm(-0.4j * matrix)))) < 1e-13


def test_boxes_and_loops():
    circuit, flat = QuantumCircuit(3), QuantumCircuit(3)
    with circuit.box(), circuit.for_loop(range(1, 4)) as index:
        circuit.rx(0.2 * index, 2)
        with circuit.for_loop(range(2)):
            circuit.ch(2, 0)
            circuit.t(0)
    for index in range(1, 4):
        flat.rx(0.2 * index, 2)
        for _ in range(2):
            flat.ch(2, 0)
            flat.t(0)
    assert operator_distance(circuit, flat) < 1e-13


@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda c: pickle.loads(pickle.dumps(c))]
)
def test_gates_defined_in_openqasm_2_stay_distinct(clone):
    circuit = qasm2.loads(
        "gate a(t) q {U(t,0,0) q;} gate b(t) q {U(1,t,0) q;} qreg q[1];"
        "a(1) q; b(1) q; a(2) q; a(1) q;"
    )
    assert operator_distance(clone(circuit)) < 1e-13


def doubled(depth):
    gate = lib.TGate()
    for level in range(depth):
        definition = QuantumCircuit(1)
        definition.append(gate, [0])
        definition.append(gate, [0])
        gate = Gate(f"level{level}", 1, [])
        gate.definition = definition
    return gate


def looped(*counts):
    circuit = QuantumCircuit(1)
    with circuit.for_loop(range(counts[0])) as index, circuit.for_loop(range(counts[1])):
        circuit.rx(index, 0)
    return circuit


def doubled_in_openqasm():
    gates = (f"gate g{k + 1}(t) q {{g{k}(2*t) q; g{k}(2*t+1) q;}}" for k in range(60))
    return qasm2.loads(f"gate g0(t) q {{U(t,0,0) q;}} {''.join(gates)} qreg q[1]; g60(0) q;")


@pytest.mark.parametrize(
    "build",
    [
        lambda: alone(doubled(60)),
        doubled_in_openqasm,
        lambda: looped(10**12, 1),
        lambda: looped(10**5, 10**5),
        lambda: alone(AnnotatedOperation(lib.TGate(), PowerModifier(10**15))),
        lambda: alone(lib.QFTGate(5000)),
    ],
)
def test_gate_count_limit(build):
    with pytest.raises(MagicError, match="more than 10,000,000 gates"):
        read_circuit(build())


def self_referring():
    gate = Gate("loop", 1, [])
    gate.definition = QuantumCircuit(1)
    gate.definition.append(gate, [0])
    return gate


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: lib.RXGate(np.nan), r"Instruction 0 \(rx\): A parameter is nan"),
        (lambda: lib.MCPhaseGate(np.inf, 3), "inf"),
        (lambda: lib.RXGate(2 * Parameter("θ")), "unbound parameters: θ"),
        (lambda: lib.PauliEvolutionGate(chain(2), Parameter("t")), "unbound parameters: t"),
        (lambda: Gate("mystery", 1, []), "'mystery' has neither"),
        (lambda: OwnMatrix([[1, 1], [0, 1]]), "not a 1-qubit unitary"),
        (lambda: lib.UnitaryGate(np.full((2, 2), np.nan), check_input=False), "unitary"),
        (self_referring, "nested too deeply"),
        (lambda: AnnotatedOperation(lib.QFTGate(11), PowerModifier(0.5)), "fractional power"),
        (lambda: AnnotatedOperation(lib.Reset(), ControlModifier(1)), "reset cannot be"),
        (lambda: lib.PauliEvolutionGate(chain(2), 1e9), "too long"),
        (lambda: lib.PauliEvolutionGate(SparseObservable("1" * 40)), "Pauli terms"),
    ],
)
def test_refusals(build, cause):
    with pytest.raises(MagicError, match=cause):
        read_circuit(alone(build()))
