import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter, Reset
from qiskit.circuit.library import CCZGate, QFTGate, RZGate, TGate
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import (
    CNOTDihedral,
    DensityMatrix,
    Kraus,
    Operator,
    Pauli,
    SparsePauliOp,
    pauli_basis,
    random_clifford,
    random_unitary,
)
from qiskit.transpiler import CouplingMap

from qiskit_magic import MagicError, unitary_entropy, unitary_nullity
from tests.measures.doped import cliffords
from tests.twins import T_ENTROPY


def transfer_matrix(operator):
    """Return Tr(P U Q U†)/d for every pair of strings."""
    u = operator.data
    paulis = pauli_basis(operator.num_qubits).to_matrix(array=True)
    return np.einsum("pij,qji->pq", paulis, u @ paulis @ u.conj().T).real / len(u)


@pytest.mark.parametrize("seed", range(6))
def test_definition(seed):
    circuit = random_circuit(1 + seed % 3, 2, seed=seed)
    operator = Operator(circuit)
    values = transfer_matrix(operator)
    entropies = [np.log2(np.sum(values ** (2 * a)) / len(values)) / (1 - a) for a in (2, 3)]
    nullity = np.log2(len(values) / np.sum(abs(values) > 1 - 1e-7))
    for form in (circuit, circuit.to_gate(), operator, operator.data, operator.data.tolist()):
        assert unitary_entropy(form, alpha=[2, 3]) == pytest.approx(entropies, abs=1e-10)
        assert unitary_nullity(form) == nullity


@pytest.mark.parametrize(
    ("gate", "value"),
    [
        (TGate(), T_ENTROPY),
        (CCZGate(), np.log2(32 / 11)),
        (QFTGate(2), 1.192645077942),
        (QFTGate(3), 2.142019004872),
        (QFTGate(4), 2.915905183004),
    ],
)
def test_published_entropies(gate, value):
    assert unitary_entropy(gate) == pytest.approx(value, abs=1e-11)


def test_nullities():
    gates = [TGate(), CCZGate(), RZGate(np.pi / 100), random_unitary(4, seed=1)]
    assert [unitary_nullity(gate) for gate in gates] == [1, 3, 1, 4]
    assert unitary_nullity(RZGate(np.pi / 100), tolerance=0.01) == 0


def test_other_kinds_of_operator():
    t = QuantumCircuit(1)
    t.t(0)
    single = Operator(t).data.astype(np.complex64)
    sparse = SparsePauliOp.from_operator(Operator(t))
    for form in (CNOTDihedral(t), sparse, single, TGate().inverse(annotated=True)):
        assert unitary_entropy(form) == pytest.approx(T_ENTROPY, abs=1e-6)
        assert unitary_nullity(form) == 1
    for form in (random_clifford(60, seed=1), Pauli("XY" * 40), QuantumCircuit(5000), np.eye(4)):
        assert unitary_entropy(form) == pytest.approx(0, abs=1e-12)
        assert unitary_nullity(form) == 0


def test_a_wide_circuit():
    circuit = cliffords(150, seed=1)
    circuit.t([3, 70])
    circuit.ccz(10, 20, 149)
    circuit.compose(cliffords(150, seed=2), inplace=True)
    assert unitary_entropy(circuit) == pytest.approx(2 * T_ENTROPY + np.log2(32 / 11))
    assert unitary_nullity(circuit) == 5


def test_a_transpiled_circuit_is_read_on_its_own_qubits():
    circuit = random_circuit(3, 4, seed=3)
    routed = transpile(
        circuit,
        coupling_map=CouplingMap.from_line(6),
        basis_gates=["u", "cx"],
        initial_layout=[5, 0, 2],
        optimization_level=0,
        seed_transpiler=1,
    )
    assert unitary_entropy(routed) == pytest.approx(unitary_entropy(circuit))
    routed.h(next(q for q in range(6) if q not in routed.layout.final_index_layout()))
    with pytest.raises(MagicError, match="ancillas"):
        unitary_entropy(routed)


def measured():
    circuit = QuantumCircuit(1)
    circuit.measure_all()
    return circuit


@pytest.mark.parametrize("measure", [unitary_entropy, unitary_nullity])
@pytest.mark.parametrize(
    ("operator", "message"),
    [
        (np.diag([2**0.5, 0]), "not unitary"),
        (np.diag([1.0] * 1023 + [0.99]), "not unitary"),
        (Operator(1.0005 * np.eye(2)), "not unitary"),
        (np.full((2, 2), np.nan), "NaN"),
        (np.eye(3), "power of two"),
        ([1, 0], "shape"),
        ([[1, 0], [1]], "numbers"),
        ([["a", "b"], ["c", "d"]], "numbers"),
        (Operator(np.eye(4), input_dims=(4,), output_dims=(4,)), "qubits"),
        (Operator(np.eye(4)[:, :2]), "qubits"),
        (SparsePauliOp("X" * 40), "memory"),
        (Kraus([np.eye(2)]), "channel"),
        (DensityMatrix([1, 0]), "state"),
        (Reset(), "not unitary"),
        (measured(), "not unitary"),
        (RZGate(Parameter("a")), "unbound"),
        ("t", "type str"),
    ],
)
def test_refusals(measure, operator, message):
    with pytest.raises(MagicError, match=message):
        measure(operator)


def test_the_limit_is_on_the_choi_state():
    with pytest.raises(MagicError, match="4 qubits"):
        unitary_entropy(random_unitary(4, seed=1), max_exact_qubits=3)
