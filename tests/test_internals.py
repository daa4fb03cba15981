"""Each undocumented part of Qiskit and Aer that the package uses still behaves as it expects."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2
from qiskit.circuit import Parameter
from qiskit.circuit.library import CXGate, MCXGate, StatePreparation
from qiskit.quantum_info import Kraus, Operator, Pauli, Statevector
from qiskit_aer.noise import NoiseModel, depolarizing_error

from qiskit_magic import internals


def test_aer_takes_gates_one_by_one():
    state = internals.aer_state(method="statevector", fusion_enable=False, parallel_state_update=1)
    state.initialize(np.array([0, 1, 0, 0, 0, 0, 0, 0], complex), copy=True)
    state.apply_cx(0, 1)
    state.apply_mcx([0, 1], 2)
    state.apply_mcphase([0, 1], 2, np.pi / 2)
    state.apply_diagonal([0], [1, 1j])
    state.apply_unitary([1], np.array([[0, 1], [1, 0]], complex))
    state.flush()
    assert state.move_to_ndarray() == pytest.approx(-np.eye(8)[0b101])
    state.close()


def test_a_definition_is_stored_once_it_is_read():
    gate = MCXGate(5)
    assert internals.stored_definition(gate) is None
    definition = gate.definition
    assert internals.stored_definition(gate) is definition
    assert internals.without_definition(gate).definition is not definition
    assert gate.definition is definition


def test_a_prepared_integer_keeps_every_bit():
    assert internals.prepared_integer(StatePreparation(2**60 + 1, num_qubits=61)) == 2**60 + 1
    assert internals.prepared_integer(StatePreparation([0, 1])) is None


def test_the_uses_of_an_openqasm_gate_share_its_declaration():
    source = "gate a q { U(1,2,3) q; } gate b q { U(1,2,3) q; } qreg r[1]; a r; a r; b r;"
    a, again, b = (internals.qasm2_declaration(i.operation) for i in qasm2.loads(source).data)
    assert a is again
    assert a is not b
    assert internals.qasm2_declaration(CXGate()) is None


def test_an_unchecked_append_is_an_append():
    quick, checked = QuantumCircuit(2), QuantumCircuit(2)
    internals.append_unchecked(quick, CXGate(), quick.qubits[::-1], ())
    checked.cx(1, 0)
    assert quick == checked


def test_the_base_classes_cover_their_public_subclasses():
    assert all(issubclass(kind, internals.BaseOperator) for kind in (Operator, Pauli))
    assert issubclass(Kraus, internals.QuantumChannel)
    assert issubclass(Statevector, internals.QuantumState)


def test_bindings_come_out_in_the_order_asked():
    a, b = Parameter("a"), Parameter("b")
    bindings = internals.BindingsArray.coerce({a: np.array([1.0, 2.0]), b: np.array([3.0, 4.0])})
    assert bindings.as_array([b, a]).tolist() == [[3, 1], [4, 2]]


def test_a_noise_model_shows_its_errors():
    model, error = NoiseModel(), depolarizing_error(0.1, 1)
    model.add_all_qubit_quantum_error(error, "h")
    model.add_quantum_error(error, "x", [2])
    model.add_readout_error([[0.9, 0.1], [0.1, 0.9]], [1])
    assert internals.noise_tables(model) == ({"h": error}, {"x": {(2,): error}}, [])
    assert [internals.has_readout_error(model, qubit) for qubit in (0, 1)] == [False, True]
