import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector, partial_trace, random_unitary

from qiskit_magic import MagicError, MatrixProductState, nonlocal_magic
from qiskit_magic.planning.offers import Outline
from qiskit_magic.planning.routes import mps
from qiskit_magic.spectrum.local_search import least_entropy
from tests import twins
from tests.chains import dense, dicke, kicked, random_tensors
from tests.support import CLIFFORDS, SCHEDULER, random_circuit


def weights_of(state, qargs):
    return np.linalg.eigvalsh(partial_trace(state, qargs).data)[::-1].clip(0)


def bound(state, qargs, alpha=2):
    return twins.entropy(np.sqrt(weights_of(state, qargs)), alpha)


@pytest.mark.parametrize("seed", range(4))
def test_two_qubits_have_a_closed_form_that_the_search_finds(seed):
    state = twins.haar(2, seed)
    concurrence = 2 * abs(np.linalg.det(state.reshape(2, 2)))
    expected = -np.log2(1 - concurrence**2 + concurrence**4)
    result = nonlocal_magic(state, [seed % 2])
    assert (float(result), result.is_exact) == (pytest.approx(expected), True)
    found = least_entropy(weights_of(state, [0]), (1, 1), 2, 3, np.random.default_rng(0), SCHEDULER)
    assert found == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("widths", [(1, 2), (2, 2)])
def test_the_search_reaches_the_bound_on_more_qubits(widths):
    state, qargs = twins.haar(sum(widths)), range(widths[0])
    result, weights = nonlocal_magic(state, qargs), weights_of(state, qargs)[: 2 ** widths[0]]
    assert not result.is_exact
    assert "at most" in str(result)
    found = least_entropy(weights, widths, 2, 12, np.random.default_rng(0), SCHEDULER)
    assert found == pytest.approx(result.value, abs=1e-8)
    assert nonlocal_magic(state, qargs, method="search", starts=2).value <= result.value


@pytest.mark.parametrize("alpha", [1, 2, 3])
@pytest.mark.parametrize("qargs", [[0], [4, 1], [0, 2, 3, 4]])
def test_local_unitaries_change_nothing(alpha, qargs):
    state = Statevector(twins.haar(5))
    turned = state.evolve(random_unitary(2 ** len(qargs), seed=1), qargs)
    value = float(nonlocal_magic(turned, qargs, alpha=alpha))
    assert value == pytest.approx(bound(state, qargs, alpha))


@pytest.mark.parametrize("route", ["frame_route", "mps_route"])
@pytest.mark.parametrize("seed", range(4))
def test_every_route(route, seed, request):
    request.getfixturevalue(route)
    circuit = random_circuit(7, [*CLIFFORDS, "ry", "rz"], 50, seed)
    for qargs in ([0, 1, 2], [6, 1, 3]):
        expected = bound(Statevector(circuit), qargs)
        assert float(nonlocal_magic(circuit, qargs)) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("qargs", [range(5), range(7, 10), range(3, 7), [1, 2, 5, 8]])
def test_any_cut_of_a_chain(qargs, monkeypatch):
    monkeypatch.setattr(mps, "_best_form", lambda piece, *_: Outline.of(piece))
    tensors = random_tensors(10, 3)
    value = float(nonlocal_magic(MatrixProductState(tensors), qargs))
    assert value == pytest.approx(bound(dense(tensors), list(qargs)), abs=1e-9)


def test_wide_states():
    w_state = MatrixProductState(dicke(100, 1))
    for qargs in (range(20), range(30, 50), range(0, 100, 5)):
        assert float(nonlocal_magic(w_state, qargs)) == pytest.approx(
            twins.entropy([0.8**0.5, 0.2**0.5])
        )
    small = bound(Statevector(kicked(12, 2)), list(range(6)))
    assert float(nonlocal_magic(kicked(60, 2), range(30))) == pytest.approx(small)
    pairs = QuantumCircuit(80)
    pairs.ry(np.pi / 4, range(40))
    pairs.cx(range(40), range(40, 80))
    assert nonlocal_magic(pairs, [0, 1, 2, 42]).value == pytest.approx(2 * twins.T_ENTROPY)
    fourteen, twelve = (nonlocal_magic(pairs, range(count)).value for count in (14, 12))
    assert nonlocal_magic(pairs, range(40)).value == pytest.approx(2 * fourteen + twelve)


@pytest.mark.parametrize("qargs", [[0], [0, 1], [0, 1, 2]])
def test_local_magic_and_flat_entanglement_count_for_nothing(qargs):
    circuit = QuantumCircuit(3)
    circuit.h(0)
    circuit.cx(0, [1, 2])
    circuit.u(0.3, 0.4, 0.5, range(3))
    result = nonlocal_magic(circuit, qargs)
    assert (result.value, result.is_exact) == (pytest.approx(0, abs=1e-12), True)


@pytest.mark.parametrize(
    ("state", "qargs", "options", "message"),
    [
        (np.eye(4) / 4, [0], {}, "pure states only"),
        (twins.haar(2), None, {}, "one side of the cut"),
        (twins.haar(2), [2], {}, "qargs holds 2"),
        (twins.haar(9), [0], {"method": "search"}, "up to 8 qubits"),
        (twins.haar(2), [0], {"method": "search", "alpha": 0.5}, "above 1/2"),
        (twins.haar(2), [0], {"starts": 0}, "starts must be"),
    ],
)
def test_bad_input(state, qargs, options, message):
    with pytest.raises(MagicError, match=message):
        nonlocal_magic(state, qargs, **options)
