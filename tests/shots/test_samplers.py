import pickle

import numpy as np
import pytest
from qiskit import QuantumCircuit, generate_preset_pass_manager, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import QFTGate
from qiskit.primitives import StatevectorSampler
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap
from qiskit_aer.noise import NoiseModel, amplitude_damping_error
from qiskit_aer.primitives import SamplerV2 as AerSampler

import qiskit_magic as qm
from qiskit_magic import MagicError, MagicWarning, ShotEntropy
from qiskit_magic.shots import entropy
from tests import twins
from tests.dynamic import injection

PROTOCOLS = pytest.mark.parametrize("protocol", ["bell", "randomized"])


def lopsided():
    circuit = QuantumCircuit(3)
    circuit.h(0), circuit.t(0), circuit.cx(0, 1), circuit.rx(0.9, 2), circuit.cry(1.1, 2, 1)
    return circuit


def agrees(result, state, **options):
    truth = qm.StabilizerRenyiEntropy(alpha=result.alpha).estimate(state, **options)
    assert abs(result.value - truth.value) < 3 * result.std_error < 0.45
    assert abs(result.purity - truth.purity) < 3 * result.purity.std_error
    return True


@PROTOCOLS
@pytest.mark.parametrize("sampler", [StatevectorSampler, AerSampler])
@pytest.mark.parametrize("qargs", [None, [2, 0]], ids=str)
def test_ideal_samplers(sampler, protocol, qargs):
    circuit = lopsided().measure_all(inplace=False)
    before = circuit.copy()
    estimator = ShotEntropy(sampler(seed=1), protocol=protocol, shots=6000, seed=1)
    result = estimator.estimate(circuit, qargs=qargs)
    assert agrees(result, circuit, qargs=qargs)
    assert result.added_gates == result.num_qubits * (protocol == "bell")
    assert (result.mitigated.std_error == np.inf) == bool(qargs)
    assert (circuit, circuit.metadata) == (before, {})


@PROTOCOLS
def test_a_noisy_sampler_against_the_noisy_state(protocol):
    noise = NoiseModel()
    noise.add_all_qubit_quantum_error(amplitude_damping_error(0.25), ["t", "rx"])
    circuit = QuantumCircuit(2)
    circuit.rx(1.2, 0), circuit.t(0), circuit.rx(2.0, 1), circuit.cx(0, 1)
    sampler = AerSampler(seed=1, options={"backend_options": {"noise_model": noise}})
    result = ShotEntropy(sampler, protocol=protocol, shots=8000, seed=1).estimate(circuit)
    assert agrees(result, qm.noisy_state(circuit, noise))


@PROTOCOLS
@pytest.mark.parametrize("has_manager", [True, False])
def test_the_runtime_sampler_on_a_fake_device(protocol, has_manager):
    runtime = pytest.importorskip("qiskit_ibm_runtime")
    backend = pytest.importorskip("qiskit_ibm_runtime.fake_provider").FakeManilaV2()
    sampler = runtime.SamplerV2(backend)
    sampler.options.simulator.seed_simulator = 1
    manager = generate_preset_pass_manager(2, backend, seed_transpiler=1) if has_manager else None
    circuit = QuantumCircuit(2)
    circuit.h([0, 1]), circuit.t([0, 1]), circuit.cx(0, 1)
    options = {"bases": 60} if protocol == "randomized" else {}
    estimator = ShotEntropy(
        sampler, protocol=protocol, shots=4000, pass_manager=manager, seed=1, **options
    )
    result = estimator.estimate(circuit)
    state = qm.noisy_state(transpile(circuit, backend, seed_transpiler=1), backend)
    # The protocol's own gates and the readout add noise to that of the state.
    assert 0.6 < result.purity < state.purity().real + 2 * result.purity.std_error
    assert abs(result.mitigated - 2 * twins.T_ENTROPY) < 0.1 + 2 * result.mitigated.std_error
    assert (2 <= result.added_gates <= 8) if protocol == "bell" else result.added_gates == 0


def test_the_copies_sit_side_by_side_where_the_device_allows():
    device = GenericBackendV2(25, coupling_map=CouplingMap.from_grid(5, 5), seed=1)
    circuit = QuantumCircuit(5)
    circuit.h(range(5)), circuit.t(range(5)), circuit.cx(range(4), range(1, 5))
    manager = generate_preset_pass_manager(2, device, seed_transpiler=1)
    [(placed, _, _)] = ShotEntropy(pass_manager=manager).pubs(circuit)
    assert placed.count_ops()["cx"] == 2 * 4 + 5


def test_an_odd_order_at_forty_qubits():
    circuit = QuantumCircuit(40)
    circuit.h(range(40)), circuit.t([0, 20, 39]), circuit.cz(range(39), range(1, 40))
    sampler = AerSampler(seed=1, options={"backend_options": {"method": "matrix_product_state"}})
    result = ShotEntropy(sampler, alpha=3, shots=1500).estimate(circuit)
    assert agrees(result, circuit)
    assert "Magic is certified, at" in str(result)


@PROTOCOLS
def test_the_two_halves(protocol):
    pubs = ShotEntropy(protocol=protocol, shots=2000, seed=1).pubs(lopsided())
    sampler = StatevectorSampler(seed=np.random.default_rng(1))
    first, second = (pickle.loads(pickle.dumps(sampler.run(pubs).result())) for _ in range(2))
    later = ShotEntropy(protocol=protocol)
    alone, pooled = later.analyze(first), later.analyze([first, second])
    assert alone == later.analyze(first[0])
    assert alone.value == later.analyze(first[0].data[protocol]).value
    assert (pooled.shots, len(pubs)) == (2 * alone.shots, 1)
    assert agrees(pooled, lopsided())
    other = sampler.run(later.pubs(lopsided().inverse()), shots=8).result()
    with pytest.raises(MagicError, match="different circuits"):
        later.analyze([first, other])
    with pytest.raises(MagicError, match="none named"):
        ShotEntropy(protocol="bell" if protocol != "bell" else "randomized").analyze(first)


def test_a_sampler_that_repeats_its_draws_is_noticed():
    estimator = ShotEntropy(protocol="randomized", shots=3000, seed=1)
    data = StatevectorSampler(seed=1).run(estimator.pubs(lopsided())).result()
    with pytest.warns(MagicWarning, match="repeat each other's shots"):
        estimator.analyze(data)


def test_shots_survive_a_failed_analysis(monkeypatch):
    monkeypatch.setattr(entropy, "bell_moments", lambda *_: 1 / 0)
    estimator = ShotEntropy(StatevectorSampler(), shots=50)
    with pytest.raises(MagicError, match=r"safe in this estimator's job\.result"):
        estimator.estimate(lopsided())
    assert estimator.job.result()[0].data.bell.num_shots == 50


def test_a_transpiled_circuit_keeps_its_own_qubits():
    backend = GenericBackendV2(30, coupling_map=[[k, k + 1] for k in range(29)], seed=1)
    options = {"initial_layout": [12, 9, 10], "optimization_level": 1, "scheduling_method": "alap"}
    placed = transpile(lopsided().measure_all(inplace=False), backend, seed_transpiler=1, **options)
    result = ShotEntropy(StatevectorSampler(seed=1)).estimate(placed, qargs=[0, 1])
    assert agrees(result, lopsided(), qargs=[0, 1])


def test_dynamic_circuits_and_gates_that_aer_lacks():
    circuit = QuantumCircuit(3, 1)
    circuit.h(0)
    injection(circuit, 0, 2, 0)
    circuit.append(QFTGate(2), [0, 1])
    result = ShotEntropy(AerSampler(seed=1), shots=3000).estimate(circuit)
    assert agrees(result, qm.noisy_state(circuit))


def hidden_measurement():
    circuit = QuantumCircuit(1, 1)
    circuit.h(0)
    with circuit.for_loop(range(1)):
        circuit.measure(0, 0)
    return circuit


def unbound():
    circuit = QuantumCircuit(1)
    circuit.rx(Parameter("θ"), 0)
    return circuit


SMALL = generate_preset_pass_manager(1, GenericBackendV2(5, seed=1))


@pytest.mark.parametrize(
    ("options", "circuit", "cause"),
    [
        ({"sampler": GenericBackendV2(2)}, None, "BackendSamplerV2"),
        ({"sampler": None}, lopsided(), "no sampler"),
        ({"alpha": 4}, None, "alpha=4"),
        ({"alpha": 1}, None, "alpha=1"),
        ({"alpha": 3, "protocol": "randomized"}, None, "alpha=3"),
        ({"protocol": "shadows"}, None, "protocol"),
        ({"shots": 0}, None, "shots"),
        ({"bases": 10}, None, "bases needs"),
        ({"pass_manager": 2}, None, "pass manager"),
        ({"pass_manager": SMALL}, lopsided(), "6 qubits cannot be transpiled"),
        ({"protocol": "randomized"}, QuantumCircuit(30), "up to 20 qubits"),
        ({}, twins.T_STATE, "QuantumCircuit"),
        ({}, unbound(), "unbound parameters: θ"),
        ({}, hidden_measurement(), "holds a final measurement"),
    ],
)
def test_refusals(options, circuit, cause):
    with pytest.raises(MagicError, match=cause):
        ShotEntropy(**{"sampler": StatevectorSampler()} | options).estimate(circuit)
