import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Instruction
from qiskit.circuit.library import DiagonalGate, PauliEvolutionGate, XGate
from qiskit.quantum_info import (
    DensityMatrix,
    Kraus,
    Operator,
    SparsePauliOp,
    SuperOp,
    partial_trace,
    random_quantum_channel,
    state_fidelity,
)
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError, amplitude_damping_error, depolarizing_error

import qiskit_magic as qm
from qiskit_magic import MagicError, MagicWarning, noisy_state
from tests import twins
from tests.dynamic import dense_branches, random_dynamic
from tests.support import STANDARD, random_circuit

DAMPING, PAIR = amplitude_damping_error(0.2), depolarizing_error(0.1, 2)


def model(*errors):
    noise = NoiseModel()
    for error, names, *qubits in errors:
        if qubits:
            noise.add_quantum_error(error, names, *qubits, warnings=False)
        else:
            noise.add_all_qubit_quantum_error(error, names)
    return noise


def on_aer(circuit, noise, qubits=None):
    circuit = circuit.copy()
    circuit.save_density_matrix(qubits)
    simulator = AerSimulator(method="density_matrix", noise_model=noise)
    return simulator.run(circuit, shots=1).result().data()["density_matrix"].data


def magic_pair():
    circuit = QuantumCircuit(2)
    circuit.h(0), circuit.t(0), circuit.cx(0, 1)
    return circuit


@pytest.fixture(scope="module")
def device():
    return pytest.importorskip("qiskit_ibm_runtime.fake_provider").FakeSherbrooke()


@pytest.fixture(scope="module")
def device_noise(device):
    return NoiseModel.from_backend(device)


@pytest.mark.parametrize("width", [3, 6])
def test_channels_and_every_kind_of_step_against_qiskit(width):
    circuit = QuantumCircuit(width)
    circuit.prepare_state(twins.haar(2), [2, 0])
    circuit.compose(random_circuit(width, STANDARD, 40, seed=1), inplace=True)
    circuit.append(Kraus(random_quantum_channel(4, seed=1)), [2, 0])
    circuit.append(Instruction("superop", 1, 0, [SuperOp(DAMPING).data]), [1])
    circuit.append(DAMPING, [0])
    circuit.append(DiagonalGate(np.exp(1j * np.arange(4) ** 2)), [1, 2])
    circuit.mcp(0.3, list(range(1, width)), 0)
    circuit.mcx(list(range(1, width)), 0)
    expected = DensityMatrix(QuantumCircuit(width))
    for labels in (["XYZ"], ["YYX"], ["XYZ", "ZZI", "IYX"]):
        circuit.append(PauliEvolutionGate(SparsePauliOp(labels), 0.4), [0, 1, 2])
    for part in circuit:
        gate = part.operation
        if part.name == "superop":
            gate = SuperOp(gate.params[0])
        elif isinstance(gate, PauliEvolutionGate):
            values, vectors = np.linalg.eigh(gate.operator.to_matrix())
            gate = Operator(vectors * np.exp(-0.4j * values) @ vectors.conj().T)
        expected = expected.evolve(gate, [circuit.find_bit(q).index for q in part.qubits])
    assert noisy_state(circuit).data == pytest.approx(expected.data, abs=1e-9)


def test_a_model_against_aer():
    noise = model(
        (DAMPING, ["h", "t", "slow"]), (PAIR, "cx"), (DAMPING.tensor(DAMPING), "cx", [1, 0])
    )
    circuit = random_circuit(3, ["h", "t", "cx", "s"], 40, seed=2)
    circuit.append(XGate(label="slow"), [2])
    expected = on_aer(circuit, noise)
    assert noisy_state(circuit, noise).data == pytest.approx(expected, abs=1e-9)
    reduced = partial_trace(DensityMatrix(expected), [1]).reverse_qargs()
    assert noisy_state(circuit, noise, qargs=[2, 0]).data == pytest.approx(reduced.data, abs=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_measurements_are_averaged_exactly(seed):
    circuit = random_dynamic(seed)
    expected = sum(p * twins.density(state) for _, p, state in dense_branches(circuit))
    assert noisy_state(circuit).data == pytest.approx(expected, abs=1e-12)


def test_noise_in_blocks_and_on_measurements():
    circuit = QuantumCircuit(2, 2)
    circuit.x(0)
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)), circuit.for_loop(range(1)):
        circuit.x(1)
    circuit.measure(1, 1)
    noise = model((DAMPING, ["x", "measure"]))
    assert noisy_state(circuit, noise).probabilities([1])[1] == pytest.approx(0.8**3)
    noise.add_all_qubit_readout_error(ReadoutError([[0.9, 0.1], [0.1, 0.9]]))
    with pytest.warns(MagicWarning, match="Readout error is left out"):
        noisy_state(circuit, noise)


def test_a_routed_and_scheduled_circuit_on_127_qubits(device, device_noise):
    circuit = magic_pair()
    options = {"initial_layout": [3, 0], "scheduling_method": "alap", "optimization_level": 1}
    placed = transpile(circuit, device, seed_transpiler=1, **options)
    state = noisy_state(placed, device_noise)
    active = placed.copy_empty_like()
    for part in placed:
        if placed.find_bit(part.qubits[0]).index < 4:
            active.append(part)
    expected = on_aer(active, device_noise, placed.layout.final_index_layout())
    assert state.data == pytest.approx(expected, abs=1e-7)
    assert 0.8 < state_fidelity(state, DensityMatrix(circuit), validate=False) < 0.999
    measured = transpile(circuit.measure_all(inplace=False), device, seed_transpiler=1, **options)
    assert noisy_state(measured, device_noise).data == pytest.approx(state.data, abs=0.01)
    with pytest.warns(MagicWarning, match="ancillas"):
        profile = qm.magic_profile(placed, noise=device_noise)
    assert profile.witness[-1] == pytest.approx(qm.magic_witness(state))


def test_a_backend_gets_a_transpiled_circuit():
    backend = pytest.importorskip("qiskit_ibm_runtime.fake_provider").FakeManilaV2()
    circuit = QuantumCircuit(3)
    circuit.h(0), circuit.x(1), circuit.cx(0, 2), circuit.t(2)
    with pytest.warns(MagicWarning, match="was transpiled for fake_manila"):
        state = noisy_state(circuit.measure_all(inplace=False), backend)
    assert 0.9 < state_fidelity(state, DensityMatrix(circuit), validate=False) < 0.999
    placed = transpile(circuit, backend, seed_transpiler=1)
    expected = noisy_state(placed, NoiseModel.from_backend(backend))
    assert noisy_state(placed, backend) == noisy_state(placed, AerSimulator.from_backend(backend))
    assert noisy_state(placed, backend) == expected
    with pytest.warns(MagicWarning, match="reports no noise"):
        noisy_state(circuit, AerSimulator())


@pytest.mark.parametrize(
    ("errors", "text"),
    [
        ([(DAMPING, "sx")], "None of.*h on 0; t on 0; cx on 0, 1. The model names sx"),
        ([(DAMPING, "h", [1])], "None of"),
        ([(DAMPING, "h"), (PAIR, "cx", [1, 0])], "leaves out.*: cx on 0, 1"),
        ([(DAMPING, "h"), (PAIR, "cz")], "leaves out.*: cx on 0, 1"),
        ([(DAMPING, "sx"), (PAIR, "cx")], "leaves out.*: h on 0; t on 0"),
        ([(DAMPING, "measure")], "None of"),
    ],
)
def test_noise_that_does_not_apply_warns(errors, text):
    with pytest.warns(MagicWarning, match=text):
        noisy_state(magic_pair(), model(*errors))


def test_a_label_hides_a_gate_from_the_model_as_it_does_in_aer():
    circuit = QuantumCircuit(1)
    circuit.x(0), circuit.x(0, label="mine")
    with pytest.warns(MagicWarning, match="x labelled 'mine' on 0"):
        state = noisy_state(circuit, noise := model((DAMPING, "x")))
    assert state.data == pytest.approx(on_aer(circuit, noise))


def test_a_profile_under_noise():
    noise = model((DAMPING, "t"), (PAIR, "cx"))
    profile = qm.magic_profile(magic_pair(), noise=noise, alpha=[0.5, 2])
    assert profile.nullity is None
    assert str(profile).split()[:6] == ["layer", "M_0.5", "M_2", "purity", "W_0.5", "W_2"]
    for point in (1, 2):
        state = on_aer(QuantumCircuit.from_instructions(magic_pair()[: point + 1]), noise)
        assert profile.entropy[point, 1] == pytest.approx(twins.entropy(state))
        assert profile.purity[point] == pytest.approx(np.vdot(state, state).real)
        assert profile.witness[point] == pytest.approx(qm.magic_witness(state, alpha=[0.5, 2]))


def test_a_profile_mixes_the_branches():
    circuit = random_dynamic(1)
    profile = qm.magic_profile(circuit, noise=NoiseModel())
    assert len(profile) == circuit.depth()
    assert profile.entropy[-1] == pytest.approx(twins.entropy(noisy_state(circuit)))


def test_a_wide_circuit_is_refused_or_cut_to_a_light_cone():
    circuit = QuantumCircuit(40)
    for qubit in range(0, 40, 2):
        circuit.compose(magic_pair(), [qubit, qubit + 1], inplace=True)
    noise = model((PAIR, "cx"))
    for measure in (noisy_state, lambda circuit, noise: qm.magic_profile(circuit, noise=noise)):
        with pytest.raises(MagicError, match="density matrix of 40 active qubits"):
            measure(circuit, noise)
    assert noisy_state(circuit, noise, qargs=[6, 7]) == noisy_state(magic_pair(), noise)


def test_refusals():
    with pytest.raises(MagicError, match="not of type QuantumError"):
        noisy_state(magic_pair(), DAMPING)
    with pytest.raises(MagicError, match="qargs"):
        noisy_state(magic_pair(), qargs=[2])
    circuit = magic_pair()
    circuit.append(DAMPING, [0])
    for measure in (qm.trajectory_magic, qm.stabilizer_nullity):
        with pytest.raises(MagicError, match=r"Instruction 3 is a noise channel.*noisy_state"):
            measure(circuit)
    circuit.append(Instruction("kraus", 1, 0, [np.diag([1.0, 0.5])]), [0])
    with pytest.raises(MagicError, match="trace-preserving"):
        noisy_state(circuit)
