import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Gate, Parameter, ParameterVector
from qiskit.circuit.library import (
    PauliEvolutionGate,
    RYGate,
    efficient_su2,
    get_standard_gate_name_mapping,
    zz_feature_map,
)
from qiskit.quantum_info import SparsePauliOp, Statevector
from qiskit.transpiler import CouplingMap

from qiskit_magic import MagicError
from qiskit_magic.simulators.batches import bound_states
from qiskit_magic.states.vector import Vector
from tests import twins

A, B = Parameter("a"), Parameter("b")
GATES = {
    name: gate
    for name, gate in get_standard_gate_name_mapping().items()
    if isinstance(gate, Gate) and gate.params
}


def check(circuit, count=11, *, batched=True, reference=None):
    values = np.random.default_rng(0).uniform(-7, 7, (count, circuit.num_parameters))
    before = circuit.copy()
    for row, state in zip(values, bound_states(circuit, values), strict=True):
        assert isinstance(state, Vector) == batched
        bound = (reference or circuit).assign_parameters(row)
        if batched:
            assert abs(np.vdot(Statevector(bound), state.amplitudes)) == pytest.approx(1, abs=1e-13)
        else:
            assert state == circuit.assign_parameters(row)
    assert circuit == before


@pytest.mark.parametrize("name", GATES)
def test_every_standard_gate_with_parameters(name):
    circuit, gate = QuantumCircuit(3), GATES[name]
    circuit.prepare_state(twins.haar(3))
    circuit.append(
        gate.base_class(*ParameterVector("p", len(gate.params))), [2, 0][: gate.num_qubits]
    )
    check(circuit)


def test_expressions_constants_and_nested_gates():
    inner = QuantumCircuit(2, name="rz", global_phase=A)
    inner.u(0.3, A * B, -1.1, 1)
    inner.cry((A - 2 * B).sin(), 1, 0)
    circuit = QuantumCircuit(4, global_phase=B)
    circuit.h([0, 1, 3])
    circuit.append(inner.to_gate(), [3, 0])
    circuit.append(inner.to_instruction(), [0, 1])
    check(circuit)
    check(zz_feature_map(3))
    circuit.append(RYGate(A).control(1, ctrl_state=0), [0, 2])
    check(circuit)


@pytest.mark.parametrize(("width", "count"), [(1, 129), (8, 150), (11, 9)])
def test_several_batches_and_a_short_last_one(width, count):
    check(efficient_su2(width, reps=1), count)


def test_a_measured_circuit_on_a_device_keeps_its_own_qubits():
    circuit = efficient_su2(3, reps=1)
    routed = transpile(
        circuit.measure_all(inplace=False),
        coupling_map=CouplingMap.from_line(30),
        basis_gates=["rz", "sx", "cz"],
        initial_layout=[9, 8, 7],
        optimization_level=1,
    )
    check(routed, reference=circuit)


@pytest.mark.parametrize(
    "gate",
    [
        PauliEvolutionGate(SparsePauliOp(["XI", "ZZ"]), A),  # its definition is only Trotter's
        Gate("rx", 2, [A]),
    ],
)
def test_other_gates_are_bound_one_by_one(gate):
    circuit = QuantumCircuit(2)
    circuit.append(gate, [0, 1])
    check(circuit, batched=False)


def test_wide_circuits_and_few_bindings_are_bound_one_by_one():
    check(efficient_su2(12, reps=1), batched=False)
    check(efficient_su2(2), count=2, batched=False)


def test_a_bad_row_is_named_after_the_good_ones():
    circuit = QuantumCircuit(1)
    circuit.rx(1 / A, 0)
    states = bound_states(circuit, np.arange(200.0, -1, -1)[:, None])
    assert len([next(states) for _ in range(200)]) == 200
    with pytest.raises(MagicError, match=r"\[0\.0\]"):
        next(states)


def test_a_gate_that_binding_would_change_is_refused():
    gate = QuantumCircuit(1, global_phase=A).to_gate()
    inner, circuit = QuantumCircuit(2), QuantumCircuit(2)
    inner.append(gate.control(1, annotated=True), [0, 1])
    circuit.append(inner.to_instruction(), [0, 1])
    for subject in (inner, circuit):
        with pytest.raises(MagicError, match="GlobalPhaseGate"):
            next(bound_states(subject, np.ones((3, 1))))
    assert gate.definition.global_phase == A
