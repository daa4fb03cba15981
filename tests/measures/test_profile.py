import dataclasses
import pickle

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import UnitaryGate
from qiskit.circuit.random import random_circuit
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.quantum_info import Statevector, random_unitary
from qiskit.transpiler import CouplingMap
from qiskit_aer.library import SetStatevector

from qiskit_magic import MagicError, magic_profile, stabilizer_renyi_entropy
from qiskit_magic.measures.cores import CoreMeter
from tests import twins


def layer_states(circuit):
    state = Statevector.from_int(0, 2**circuit.num_qubits)
    for layer in circuit_to_dag(circuit).layers():
        yield (state := state.evolve(dag_to_circuit(layer["graph"])))


def haar_circuit(num_qubits, seeds):
    circuit = QuantumCircuit(num_qubits)
    for seed in seeds:
        circuit.append(UnitaryGate(random_unitary(2**num_qubits, seed=seed)), circuit.qubits)
    return circuit


@pytest.fixture
def measured(monkeypatch):
    """The width of each state whose entropy is measured."""
    widths, measure = [], CoreMeter._measure

    def spy(self, core):
        widths.append(core.num_qubits)
        return measure(self, core)

    monkeypatch.setattr(CoreMeter, "_measure", spy)
    return widths


@pytest.mark.parametrize("reduce", [True, False])
@pytest.mark.parametrize("seed", range(4))
def test_each_layer_agrees_with_brute_force(seed, reduce):
    circuit = random_circuit(4, 7, max_operands=3, seed=seed)
    before = circuit.copy()
    profile = magic_profile(circuit, alpha=[1, 2], reduce=reduce)
    states = list(layer_states(circuit))
    expected = [[twins.entropy(state, alpha) for alpha in (1, 2)] for state in states]
    np.testing.assert_allclose(profile.entropy, expected, atol=1e-10)
    assert profile.nullity.tolist() == [twins.nullity(state) for state in states]
    assert (profile.method, profile.std_error.any(), circuit) == ("exact", False, before)


def test_layers_are_those_of_depth():
    circuit = QuantumCircuit(3, 1)
    circuit.h(0)
    circuit.t(0)
    circuit.barrier(0, 1)
    circuit.h([1, 2])  # the barrier holds back qubit 1 alone
    circuit.t([1, 2])
    circuit.delay(10, 1)
    circuit.measure([1, 2], [0, 0])  # one after the other, as they share a bit
    profile = magic_profile(circuit)
    assert len(profile) == circuit.depth()
    assert profile.nullity.tolist() == [0, 2, 2, 3, 3, 3, 3]


def test_a_directive_that_sets_the_state_is_a_layer():
    circuit = QuantumCircuit(1)
    circuit.append(SetStatevector(twins.T_STATE), [0])
    assert magic_profile(circuit).nullity.tolist() == [1]


def test_barriers():
    circuit = QuantumCircuit(2)
    circuit.h([0, 1])
    circuit.barrier()
    circuit.t(0)
    circuit.barrier()
    circuit.barrier()
    assert magic_profile(circuit, by="barrier").nullity.tolist() == [0, 1, 1]
    circuit.t(1)
    assert magic_profile(circuit, by="barrier").nullity.tolist() == [0, 1, 1, 2]
    circuit.measure_all()
    assert magic_profile(circuit, by="barrier").nullity.tolist() == [0, 1, 1, 2]


def test_no_gates_give_no_points():
    profile = magic_profile(QuantumCircuit(2))
    assert (profile.entropy.shape, str(profile)) == ((0,), "layer  M_2  nullity")


def test_clifford_layers_are_not_measured(measured):
    circuit = QuantumCircuit(2)
    circuit.ry(0.3, 0)
    for _ in range(5):
        circuit.cx(0, 1)
        circuit.rx(np.pi / 2, 0)
    assert magic_profile(circuit).nullity.tolist() == [1] * 11
    assert measured == [2]


def test_a_wide_circuit_measures_each_cluster_once(measured):
    circuit = QuantumCircuit(100)
    circuit.h(range(100))
    for qubit in range(20):
        circuit.barrier()
        circuit.t(qubit)
    profile = magic_profile(circuit)
    np.testing.assert_allclose(profile.entropy, twins.T_ENTROPY * np.arange(21))
    assert profile.nullity.tolist() == list(range(21))
    assert measured == [1]  # and the twenty are the same state


@pytest.mark.parametrize("seed", range(3))
def test_a_wide_circuit_whose_clusters_change(seed):
    blocks = [random_circuit(3, 6, seed=10 * seed + k) for k in range(12)]
    circuit = QuantumCircuit(36)
    for k, block in enumerate(blocks):
        circuit.compose(block, range(3 * k, 3 * k + 3), inplace=True)
    histories = [list(layer_states(block)) for block in blocks]
    states = [[past[: k + 1][-1] for past in histories] for k in range(circuit.depth())]
    profile = magic_profile(circuit)
    expected = [sum(map(twins.entropy, layer)) for layer in states]
    np.testing.assert_allclose(profile.entropy, expected, atol=1e-9)
    assert profile.nullity.tolist() == [sum(map(twins.nullity, layer)) for layer in states]


def test_a_transpiled_circuit():
    circuit = random_circuit(4, 5, seed=1)
    options = {"basis_gates": ["rz", "sx", "cz"], "coupling_map": CouplingMap.from_line(100)}
    routed = transpile(circuit, initial_layout=[0, 2, 4, 6], optimization_level=0, **options)
    profile = magic_profile(routed)
    assert (len(profile), profile.num_qubits) == (routed.depth(), 4)
    assert profile.entropy[-1] == pytest.approx(twins.entropy(circuit))
    assert profile.nullity[-1] == twins.nullity(circuit)


def test_sampling_repeats_with_a_seed():
    circuit, options = haar_circuit(6, [0, 1]), {"method": "uniform", "samples": 50, "seed": 3}
    profile = magic_profile(circuit, **options)
    assert profile == magic_profile(circuit, **options)
    assert profile.method == "uniform"
    assert abs(profile.entropy[-1] - stabilizer_renyi_entropy(circuit)) < 5 * profile.std_error[-1]
    assert "±" in str(profile)


def test_tolerance():
    circuit = QuantumCircuit(1)
    circuit.rx(0.01, 0)
    assert [magic_profile(circuit, tolerance=t).nullity[0] for t in (1e-7, 1e-3)] == [1, 0]


def test_the_result_is_frozen_and_readable():
    profile = magic_profile(haar_circuit(1, [0]))
    with pytest.raises(dataclasses.FrozenInstanceError):
        profile.by = "barrier"
    with pytest.raises(ValueError, match="read-only"):
        profile.entropy[0] = 0
    assert pickle.loads(pickle.dumps(profile)) == profile
    assert profile._repr_html_().count("<tr>") == 2


def test_refusals():
    circuit = haar_circuit(3, [0])
    with pytest.raises(MagicError, match="Pass the circuit"):
        magic_profile(Statevector(circuit))
    with pytest.raises(MagicError, match="by must be one of"):
        magic_profile(circuit, by="gate")
    with pytest.raises(MagicError, match="precision"):
        magic_profile(QuantumCircuit(1), precision=-1)
    with pytest.raises(MagicError, match="At layer 1 of 1: An exact sweep"):
        magic_profile(circuit, method="exact", max_exact_qubits=2)
    circuit.rx(Parameter("angle"), 0)
    with pytest.raises(MagicError, match="unbound parameters: angle"):
        magic_profile(circuit)


def test_an_unknown_option_is_named():
    with pytest.raises(MagicError, match="no option 'alhpa'"):
        magic_profile(QuantumCircuit(1), alhpa=1)
