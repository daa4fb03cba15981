import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import Operator, Statevector, partial_trace, random_clifford
from qiskit.transpiler import CouplingMap

from qiskit_magic.circuits.flat import read_circuit
from qiskit_magic.exceptions import MagicError
from qiskit_magic.measures.paulis import sample_paulis
from qiskit_magic.planning.offers import Form
from qiskit_magic.planning.planner import planner_for
from qiskit_magic.simulators import frame
from qiskit_magic.simulators.frame_gates import is_clifford
from tests import twins
from tests.support import (
    CLIFFORDS,
    SCHEDULER,
    STANDARD,
    check_generators,
    distance,
    entropy_of,
    evolve,
    matrix_of,
    prepared,
    product,
    random_circuit,
    rebuild,
)

ZERO = np.array([1, 0])
FORMS = {True: Form.CORES, False: Form.UNREDUCED}


@pytest.fixture(params=["aer", "frame"])
def route(request):
    if request.param == "frame":
        request.getfixturevalue("frame_route")


def test_a_planner_passes_through():
    ready = prepared(twins.T_STATE)
    assert planner_for(ready, SCHEDULER) is ready


@pytest.mark.parametrize(("width", "reduce"), [(4, True), (11, False)])
def test_a_state_that_is_not_reduced_is_not_even_copied(width, reduce):
    state = twins.scramble(product(twins.T_STATE, *[ZERO] * (width - 1)))
    [part] = prepared(state).product(form=FORMS[reduce]).states
    assert np.shares_memory(part.amplitudes, state)


def test_the_search_is_reused_and_the_input_is_left_alone(monkeypatch):
    state = twins.scramble(product(twins.haar(3), *[ZERO] * 8))
    original, ready = state.copy(), prepared(state)
    [part] = ready.product().states
    generators = ready.stabilizers(1e-7)
    assert generators == prepared(state).stabilizers(1e-7)
    monkeypatch.setattr(frame, "find_stabilizers", None)
    assert ready.product().states == [part]
    ready.compress().core.data[:] = 0
    assert entropy_of(ready.product()) == pytest.approx(twins.entropy(twins.haar(3)))
    assert state.flags.writeable
    np.testing.assert_array_equal(state, original)


def test_unentangled_blocks_are_split():
    ccz = np.array([1] * 7 + [-1]) / np.sqrt(8)
    blocks = [twins.haar(4), ZERO, ccz, twins.T_STATE, twins.haar(2)]
    order = np.random.default_rng(0).permutation(11)
    state = product(*blocks).reshape((2,) * 11).transpose(order).ravel()
    ready = prepared(state)
    assert sorted(part.num_qubits for part in ready.product().states) == [1, 2, 3, 4]
    assert entropy_of(ready.product()) == pytest.approx(sum(map(twins.entropy, blocks)))
    assert distance(rebuild(ready.compress()), state) < 1e-12


def test_faint_entanglement_is_not_split():
    state = product(twins.haar(5), twins.haar(5, 1)) + 1e-10 * twins.haar(10)
    assert [part.num_qubits for part in prepared(state).product().states] == [10]


def test_the_core_of_a_stabilizer_state_has_no_qubits():
    state = twins.scramble(product(ZERO, ZERO, ZERO))
    compression = prepared(state).compress()
    assert repr(compression) == (
        "Compression(clifford=<3-qubit Clifford>, core=<0-qubit Statevector>)"
    )
    whole = Statevector.from_label("000").tensor(compression.core)
    assert whole.evolve(compression.clifford).equiv(state)


@pytest.mark.parametrize("qargs", [[9, 2], [0, 1, 2, 3, 5, 6, 8, 9]])
@pytest.mark.parametrize("reduce", [True, False])
def test_subsystems_of_a_state_vector(qargs, reduce):
    state = twins.scramble(product(twins.haar(5), *[ZERO] * 5))
    factors = prepared(state).product(qargs, FORMS[reduce])
    reduced = partial_trace(state, sorted(set(range(10)) - set(qargs)))
    assert entropy_of(factors) == pytest.approx(twins.entropy(reduced), abs=1e-10)


def test_density_matrices():
    matrix = partial_trace(twins.haar(5), [0, 1])
    ready = prepared(matrix)
    assert entropy_of(ready.product()) == pytest.approx(twins.entropy(matrix))
    assert ready.round_off == 1e-12
    assert prepared(matrix.data.astype(np.complex64)).round_off == 1e-6
    np.testing.assert_allclose(ready.dense([0, 2]).matrix, partial_trace(matrix, [1]).data)
    with pytest.raises(MagicError, match="qargs"):
        ready.product([3])


def test_idle_qubits():
    circuit = QuantumCircuit(5)
    circuit.compose(random_circuit(2, ["u", "cx"], 8, 0), [3, 1], inplace=True)
    ready, state = prepared(circuit), Statevector(circuit)
    assert [part.num_qubits for part in ready.product(form=Form.UNREDUCED).states] == [2]
    assert ready.product([0, 4]) == (2, [], None, 0, 0)
    assert state.equiv(ready.dense().amplitudes)
    expected = partial_trace(state, [0, 1, 4]).reverse_qargs().data
    np.testing.assert_allclose(matrix_of(ready.dense([3, 2])), expected, atol=1e-14)
    check_generators(state, ready.stabilizers(1e-7), 1e-7)
    assert prepared(QuantumCircuit(3)).stabilizers(1e-7).to_labels() == ["IIZ", "IZI", "ZII"]
    with pytest.raises(MagicError, match="state vector of 60 qubits"):
        prepared(QuantumCircuit(60)).dense()


@pytest.mark.usefixtures("route")
@pytest.mark.parametrize("spoiled", [False, True])
def test_ancillas_count_only_if_they_leave_zero(spoiled):
    circuit = QuantumCircuit(2)
    circuit.h(0)
    circuit.t(0)
    circuit.cx(0, 1)
    routed = transpile(
        circuit, coupling_map=CouplingMap.from_line(3), initial_layout=[0, 2], optimization_level=0
    )
    if spoiled:
        routed.ry(np.pi / 4, ({0, 1, 2} - {*routed.layout.final_index_layout()}).pop())
    ready = prepared(routed)
    assert ready.num_qubits == ready.stabilizers(1e-7).num_qubits == 2 + spoiled
    assert entropy_of(ready.product()) == pytest.approx((1 + spoiled) * twins.T_ENTROPY)
    np.testing.assert_allclose(matrix_of(ready.dense([0, 1])), twins.density(circuit), atol=1e-14)


@pytest.mark.usefixtures("route")
@pytest.mark.parametrize("width", [3, 10])
def test_drawn_strings_have_their_values_on_the_users_qubits(width):
    circuit = random_circuit(width, CLIFFORDS * 2 + ["t", "rx"], 70, 5)
    paulis, values = sample_paulis(circuit, 50, seed=0)
    assert not paulis.phase.any()
    assert np.abs(values).min() < 0.9
    state = Statevector(circuit)
    expected = [state.expectation_value(pauli).real for pauli in paulis]
    np.testing.assert_allclose(values, expected, atol=1e-12)


def test_sampling_draws_the_stabilizer_group_uniformly():
    circuit = QuantumCircuit(20)
    circuit.h(0)
    circuit.cx(0, range(1, 20))
    paulis, _ = sample_paulis(circuit, 2000, seed=0)
    assert np.abs(np.hstack([paulis.x, paulis.z]).mean(0) - 0.5).max() < 0.05


@pytest.mark.usefixtures("route")
@pytest.mark.parametrize("seed", range(3))
def test_evolution_agrees_with_each_prefix(seed):
    circuit = random_circuit(4, [*CLIFFORDS, "t", "rzz", "ccx"], 48, seed)
    program = read_circuit(circuit)
    groups = [program.steps[k : k + 3] for k in range(0, 48, 3)]
    prefix, entropy = QuantumCircuit(4), 0
    for group, ready in zip(groups, list(evolve(program, groups)), strict=True):
        for step in group:
            prefix.append(step.operation, step.qubits)
        entropy = entropy if ready is None else entropy_of(ready)
        assert entropy == pytest.approx(twins.entropy(prefix), abs=1e-10)


@pytest.mark.parametrize("angle", [0, np.pi / 4, np.pi / 2, np.pi, -3 * np.pi, 0.3])
def test_cliffords_are_recognised(angle):
    gates = [gate.base_class(*[angle] * len(gate.params)) for gate in STANDARD.values()]
    for gate in [*gates, UnitaryGate(Operator(random_clifford(3, seed=0)))]:
        circuit = QuantumCircuit(gate.num_qubits)
        circuit.append(gate, circuit.qubits)
        choi = Operator(gate).data.ravel() / 2 ** (gate.num_qubits / 2)
        assert all(map(is_clifford, read_circuit(circuit).steps)) == (twins.nullity(choi) == 0)


def test_an_angle_near_a_clifford_is_not_one():
    circuit = QuantumCircuit(1)
    circuit.rz(np.pi / 2 + 1e-12, 0)
    circuit.u(1e-12, 0, 0, 0)
    assert not any(map(is_clifford, read_circuit(circuit).steps))
