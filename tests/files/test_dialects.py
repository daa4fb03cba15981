import json
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit, QuantumRegister, qasm2, qasm3
from qiskit.circuit.library import GlobalPhaseGate
from qiskit.quantum_info import Statevector

import qiskit_magic as qm
from qiskit_magic import MagicError, load
from tests import twins
from tests.files.programs import THREE, TWO, steps_of

EXPORTS = json.loads(Path(__file__).with_name("exports.json").read_text())


@pytest.mark.parametrize("name", EXPORTS)
def test_exports_against_each_toolkits_own_simulator(save, name):
    text, pairs = EXPORTS[name]
    expected = twins.density(qm.from_big_endian(np.array(pairs) @ [1, 1j]))
    state = qm.noisy_state(load(save(text), phases="qiskit"))
    np.testing.assert_allclose(state.data, expected, atol=1e-6)


def test_stims_feedback_and_resets(save):
    body = "def rx(qubit q0) { reset q0; h q0; } creg rec[1]; rx(q[0]); measure q[0] -> rec[0];"
    state = qm.noisy_state(load(save(THREE + body + "if (ms[0]) { X q[0]; }")))
    assert state.data[0, 0] == pytest.approx(1)


@pytest.mark.parametrize("library", ["hqslib1", "qelib1"])
def test_classical_extensions_of_openqasm_2(save, library):
    body = "creg c[2]; x q[0]; measure q[0] -> c[0]; c[1] = c[0] ^ 1; if(c[1]==0) rx(1/2) q[1];"
    path = save(TWO.replace("qelib1", library) + body + "if(c>=2) h q[1];")
    expected = twins.entropy(np.array([np.cos(0.25), -1j * np.sin(0.25)]))
    assert qm.stabilizer_renyi_entropy(load(path)) == pytest.approx(expected)


def test_a_conditional_global_phase_takes_its_condition_with_it(save):
    path = save(TWO + "creg c[1]; if(c==1) gphase(0.3) q[0];\ngphase(sin(1)) ; t q[1];")
    assert steps_of(path) == [("t", 1)]


@pytest.mark.parametrize("dump", [qasm2.dumps, qasm3.dumps])
def test_qiskits_delays(save, dump):
    circuit = QuantumCircuit(1)
    circuit.h(0), circuit.delay(100, 0), circuit.t(0), circuit.delay(200, 0, "ns")
    assert steps_of(save(dump(circuit))) == [("h", 0), ("t", 0)]


@pytest.mark.parametrize("header", [TWO, THREE])
@pytest.mark.parametrize("name", ["pauli_product_rotation", "unitary", "initialize", "kraus"])
def test_a_name_that_means_something_to_qiskit_is_only_a_name(save, header, name):
    path = save(f"{header}gate {name}(a) r, s {{rz(a) s;}} {name}(0.5) q[0], q[1];")
    assert steps_of(path) == [("rz", 0.5, 1)]


@pytest.mark.parametrize("dump", [qasm2.dumps, qasm3.dumps])
def test_invalid_exports_whose_meaning_is_clear(save, dump):
    inner, circuit = QuantumCircuit(1), QuantumCircuit(QuantumRegister(2, "x"))
    inner.delay(10, 0), inner.t(0)
    circuit.prepare_state(twins.haar(2)), circuit.prepare_state("+r"), circuit.pauli("XY", [0, 1])
    circuit.x(0)
    circuit.append(*((inner, [1]) if dump is qasm2.dumps else (GlobalPhaseGate(0.3),)))
    assert Statevector(load(save(dump(circuit)))).equiv(Statevector(circuit))


def test_an_invalid_export_is_blamed(save):
    circuit = QuantumCircuit(1)
    circuit.initialize([0.6, 0.8])
    with pytest.raises(MagicError, match=r"export is at fault.*QPY, or decompose"):
        load(save(qasm2.dumps(circuit)))
