"""Circuits that no state vector can hold, against closed forms."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import efficient_su2
from qiskit.quantum_info import Clifford, StabilizerState, Statevector
from qiskit.synthesis import synth_qft_full

from qiskit_magic.circuits.flat import read_circuit
from qiskit_magic.exceptions import MagicError
from qiskit_magic.planning import costs
from qiskit_magic.planning.offers import Form
from qiskit_magic.planning.routes import route
from qiskit_magic.planning.routes import vector as routes
from qiskit_magic.simulators import frame
from tests import twins
from tests.chains import w_circuit
from tests.support import CLIFFORDS, entropy_of, evolve, matrix_of, prepared, random_circuit

pytestmark = pytest.mark.usefixtures("no_mps_route")


def sizes(circuit):
    return sorted(part.num_qubits for part in prepared(circuit).product().states)


def basis_state(width, value):
    circuit = QuantumCircuit(width)
    circuit.x([k for k in range(width) if value >> k & 1])
    return circuit


def magic_qubits(width, count):
    circuit = QuantumCircuit(width)
    circuit.h(range(count))
    circuit.t(range(count))
    return circuit


@pytest.fixture
def little_memory(monkeypatch):
    """Leave room for 12 qubits, and let no cluster pass 8 without a look ahead."""
    monkeypatch.setattr(costs, "UNCHECKED_QUBITS", 8)
    monkeypatch.setattr(route, "available_memory", lambda: costs.WORKING_BYTES << 12)


def test_scrambled_t_states():
    scrambler = random_circuit(130, CLIFFORDS, 3000, 0)
    ready = prepared(magic_qubits(130, 40).compose(scrambler))
    assert entropy_of(ready.product()) == pytest.approx(40 * twins.T_ENTROPY)
    assert ready.nullity(1e-7) == 40
    before = ready.stabilizers(1e-7).evolve(Clifford(scrambler))
    assert len(before) == 90
    assert not np.column_stack([before.x, before.z[:, :40], before.phase]).any()
    with pytest.raises(MagicError, match="core of 40 qubits"):
        ready.compress()
    with pytest.raises(MagicError, match="state vector of 130 qubits"):
        ready.dense()


def test_a_stabilizer_state_has_no_parts():
    state = StabilizerState(random_circuit(70, CLIFFORDS, 300, 1))
    ready = prepared(state)
    assert ready.product()[:2] == ready.product(form=Form.UNREDUCED)[:2] == (70, [])
    assert StabilizerState(ready.compress().clifford).equiv(state)


@pytest.mark.parametrize("value", [0x5A3C96E1D7100000, 2**63 - 1])
def test_the_fourier_transform_of_a_basis_state(value):
    transform = synth_qft_full(63).decompose("cp")
    circuit = basis_state(63, value).compose(transform)
    angles = [2 * np.pi * (value % 2**k / 2**k) for k in range(1, 64)]
    factors = prepared(circuit).product()
    for alpha in (0.5, 2):
        values = np.abs([np.cos(angles), np.sin(angles)]) ** (2 * alpha)
        expected = np.log2((1 + values.sum(0)) / 2).sum() / (1 - alpha)
        assert entropy_of(factors, alpha) == pytest.approx(expected, abs=2e-11)
    assert sizes(circuit.compose(transform.inverse())) == []


@pytest.mark.parametrize("written_out", [False, True])
def test_toffoli_networks_hand_their_qubits_back(written_out):
    network = random_circuit(60, ["x", "cx", "ccx"], 400, 2)
    bits = np.zeros(60, bool)
    for instruction in network.data:
        *controls, target = (network.find_bit(qubit).index for qubit in instruction.qubits)
        bits[target] ^= bits[controls].all()
    generators = prepared(network.decompose("ccx") if written_out else network).stabilizers(1e-7)
    assert len(generators) == 60
    assert not generators.x.any()
    assert ((generators.z & bits).sum(1) % 2 == generators.phase // 2).all()


def test_many_classical_controls():
    circuit = basis_state(80, 2**78 - 1)
    circuit.h(78)
    circuit.mcx(list(range(79)), 79)
    circuit.mcp(np.pi / 4, list(range(79)), 79)
    assert entropy_of(prepared(circuit).product()) == pytest.approx(twins.T_ENTROPY)


def test_rotations_that_add_up_to_a_clifford_merge_nothing():
    circuit = magic_qubits(50, 49)
    circuit.x(49)
    for k in range(48):
        circuit.ccx(49, k, k + 1)
        circuit.cx(k, k + 1)
    assert sizes(circuit.decompose("ccx")) == [1] * 49


def test_clusters_split_again():
    circuit = magic_qubits(50, 50)
    for k in range(49):
        for angle in (0.3, -0.3):
            circuit.rzz(angle, k, k + 1)
            circuit.rx(np.pi, k)
            circuit.rx(0.2, k)
            circuit.rx(-0.2 - np.pi, k)
    assert sizes(circuit) == [1] * 50


@pytest.mark.usefixtures("little_memory")
def test_a_core_that_outgrows_memory_is_refused_before_it_is_built(monkeypatch):
    built, join = [], frame.tensor_product
    monkeypatch.setattr(
        frame, "tensor_product", lambda blocks: built.append(join(blocks)) or built[-1]
    )
    ready = prepared(w_circuit(20))
    for _ in range(2):
        with pytest.raises(MagicError, match=r"9 qubits at instruction \d+ \(ry on .* for 13 at"):
            ready.product()
    assert max(map(len, built)) == 2**8


@pytest.mark.usefixtures("little_memory")
def test_a_core_that_fits_is_built():
    circuit = random_circuit(40, CLIFFORDS, 200, 0)
    assert sizes(circuit.compose(w_circuit(13), front=True)) == [12]


def test_subsystems_of_a_wide_circuit():
    circuit = magic_qubits(100, 1)
    circuit.cx(0, range(1, 99))
    circuit.compose(magic_qubits(1, 1), [99], inplace=True)
    ready = prepared(circuit)
    factors = ready.product(range(50, 100))
    assert entropy_of(factors) == pytest.approx(twins.T_ENTROPY)
    assert np.prod([p.purity() for p in factors.states]) / 2**factors.mixed_qubits == pytest.approx(
        0.5
    )
    expected = np.kron(np.diag([0.5, 0, 0, 0.5]), twins.density(twins.T_STATE))
    np.testing.assert_allclose(matrix_of(ready.dense([99, 3, 60])), expected, atol=1e-14)
    with pytest.raises(MagicError, match="subsystem is too large"):
        ready.dense(range(30))


def test_a_small_subsystem_tied_to_many_clusters():
    circuit = QuantumCircuit(41)
    circuit.ry(0.2, range(40))
    circuit.cx(range(40), 40)
    bias = np.cos(0.2) ** 40
    expected = twins.entropy(np.diag([1 + bias, 1 - bias]) / 2)
    assert entropy_of(prepared(circuit).product([40])) == pytest.approx(expected)


def test_a_large_subsystem_tied_to_many_clusters_is_refused():
    ready = prepared(magic_qubits(60, 60).compose(random_circuit(60, CLIFFORDS, 2000, 0)))
    with pytest.raises(MagicError, match="subsystem is too large"):
        ready.product(range(40))


@pytest.fixture
def simulations(monkeypatch):
    calls, simulate = [], routes.simulate

    def counted(steps, *args, **options):
        calls.append(len(steps))
        return simulate(steps, *args, **options)

    monkeypatch.setattr(routes, "simulate", counted)
    return calls


def test_a_mostly_clifford_circuit_avoids_the_state_vector(simulations):
    circuit = magic_qubits(22, 8).compose(random_circuit(22, CLIFFORDS, 500, 0))
    assert sizes(circuit) == [1] * 8
    assert simulations == []


def test_a_dense_circuit_is_simulated_once_by_aer(simulations):
    ansatz = efficient_su2(15, reps=3)
    circuit = ansatz.assign_parameters(np.linspace(0.1, 6, ansatz.num_parameters))
    ready = prepared(circuit)
    [part] = ready.product().states
    assert ready.nullity(1e-7) == 15
    assert ready.product([0, 1]).num_qubits == 2
    assert Statevector(part.amplitudes).equiv(ready.dense().amplitudes)
    assert Statevector(circuit).equiv(part.amplitudes)
    assert len(simulations) == 1


def test_evolution_keeps_untouched_clusters():
    circuit = random_circuit(40, ["cz", "s"], 100, 0).compose(magic_qubits(40, 2))
    circuit.h(1)
    circuit.rx(0.3, 1)
    program = read_circuit(circuit)
    *early, first, clifford, second = evolve(program, [[s] for s in program.steps])
    assert early[:-1] == [None] * 102
    assert clifford is None
    assert first.states[0] is second.states[0]
    assert entropy_of(first) == pytest.approx(2 * twins.T_ENTROPY)
    expected = twins.T_ENTROPY + twins.entropy([1, np.exp(1j * (np.pi / 4 + 0.3))] / np.sqrt(2))
    assert entropy_of(second) == pytest.approx(expected)


def test_evolution_hands_over_to_aer_and_goes_on(simulations):
    ansatz = efficient_su2(15, reps=3)
    circuit = ansatz.assign_parameters(np.linspace(0.1, 6, ansatz.num_parameters))
    program = read_circuit(circuit)
    groups = [program.steps[k : k + 20] for k in range(0, len(program.steps), 20)]
    states = list(evolve(program, groups))
    assert sum(simulations) == len(program.steps)
    assert len(simulations) < len(groups)
    assert states[0].active.bit_count() == 15
    assert Statevector(circuit).equiv(states[-1].states[0].amplitudes)
