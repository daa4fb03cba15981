import copy
import pickle

import numpy as np
import pytest
from qiskit.quantum_info import Pauli, Statevector

from qiskit_magic import MagicError, MagicWarning, bell_magic
from qiskit_magic.execution import Scheduler
from qiskit_magic.spectrum import bell, families
from qiskit_magic.states.vector import Vector
from tests.measures.doped import FACE_STATE, cliffords, hidden_t_states, power
from tests.twins import T_STATE, density, haar, scramble


def by_definition(state):
    """Return B from the outcomes of Bell measurements on two copies."""
    qubits = range(len(state).bit_length() - 1)
    labels = np.arange(len(state) ** 2)
    bits = [[bool(k >> q & 1) for q in qubits] for k in range(len(state))]
    paulis = [Pauli((z, x)) for x in bits for z in bits]
    p = np.array([abs(state @ pauli.to_matrix() @ state) ** 2 for pauli in paulis]) / len(state)
    q = p[labels[:, None] ^ labels] @ p
    return 2 * q @ np.array([[a.anticommutes(b) for b in paulis] for a in paulis]) @ q


def entangled(state):
    """Return a Clifford image that does not split into smaller cores."""
    state = Statevector(state)
    return state.evolve(cliffords(state.num_qubits, layers=6)).data


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("num_qubits", [1, 2, 3])
def test_definition(num_qubits, real):
    state = haar(num_qubits, real=real)
    expected = by_definition(state)
    assert bell_magic(state, additive=False) == pytest.approx(expected, abs=1e-12)
    assert bell_magic(density(state)) == pytest.approx(-np.log2(1 - expected), abs=1e-11)


def test_published_values():
    assert bell_magic(T_STATE) == pytest.approx(1)
    assert bell_magic(FACE_STATE) == pytest.approx(np.log2(27 / 11))
    assert 0 <= bell_magic(scramble(np.eye(16)[0])) < 1e-12


def test_it_adds_over_cores():
    assert bell_magic(hidden_t_states(200, 60)) == pytest.approx(60)
    assert bell_magic(hidden_t_states(200, 60), additive=False) == 1
    assert bell_magic(hidden_t_states(40, 0)) == 0


def test_thirteen_qubits_are_exact():
    result = bell_magic(entangled(power(FACE_STATE, 13)))
    assert result == pytest.approx(13 * np.log2(27 / 11), abs=1e-9)
    assert (result.method, result.std_error, result.num_families) == ("exact", 0, 2**13)


@pytest.mark.parametrize("free_bytes", [0, 1 << 17])
def test_little_memory_means_more_passes(monkeypatch, free_bytes):
    state = haar(7)
    expected = bell.exact_bell(Vector(state), Scheduler()).value
    monkeypatch.setattr(bell, "_SMALL_BAND", 1)
    monkeypatch.setattr(bell, "available_memory", lambda: free_bytes)
    monkeypatch.setattr(families, "_TASK_SIZE", 1 << 10)
    assert bell.exact_bell(Vector(state), Scheduler()).value == pytest.approx(expected, abs=1e-12)


def with_parity(state):
    state = state * (np.bitwise_count(np.arange(len(state))) % 2)
    return state / np.linalg.norm(state)


def sampled_scores(state, runs):
    """Return the errors of independent samples, in units of their error bars."""
    exact, goal, scheduler = bell_magic(state), bell.Goal(1.0, 256), Scheduler(1)
    rng = np.random.default_rng(1)
    results = [
        bell.sampled_bell(Vector(state), goal, rng, scheduler, may_sweep=False) for _ in range(runs)
    ]
    return np.array([(result.value - exact) / result.error for result in results])


@pytest.mark.parametrize(
    "state",
    [haar(11), with_parity(haar(11)), power(T_STATE, 11), power(FACE_STATE, 11)],
    ids=["haar", "parity", "t", "face"],
)
def test_the_error_bar_covers(state):
    scores = sampled_scores(state, 80)
    assert abs(scores.mean()) < 0.4
    assert 0.65 < scores.std() < 1.25
    assert np.mean(abs(scores) < 2) >= 0.9


def test_the_error_bar_covers_when_all_draws_agree():
    state = np.append(np.ones(2**11 - 1), -1) / 2**5.5
    assert abs(sampled_scores(state, 60)).max() < 4


def test_a_wide_core_is_sampled_to_the_precision():
    result = bell_magic(entangled(power(FACE_STATE, 15)), precision=0.05, seed=1)
    assert result.method == "guided"
    assert 0 < result.std_error <= 0.05
    assert abs(result - 15 * np.log2(27 / 11)) < 3 * result.std_error


def test_sampled_cores_share_the_budget():
    a, b = haar(9, 1), haar(9, 2)
    result = bell_magic(np.kron(a, b), method="guided", samples=501, seed=1)
    assert result.num_families == 501
    assert abs(result - bell_magic(a) - bell_magic(b)) < 3 * result.std_error < 0.05
    with pytest.raises(MagicError, match="2 cores"):
        bell_magic(np.kron(a, b), method="guided", samples=40)


def test_rounds_are_pooled(monkeypatch):
    monkeypatch.setattr(bell, "_LARGEST_ROUND", 256)
    state, options = haar(11), {"method": "guided", "max_exact_qubits": 1, "seed": 1}
    one, many = (bell_magic(state, samples=samples, **options) for samples in (256, 4096))
    assert many.std_error == pytest.approx(one.std_error / 4, rel=0.25)
    reached = bell_magic(state, precision=many.std_error, **options)
    assert reached.std_error <= many.std_error
    for result in (many, reached):
        assert abs(result - bell_magic(state)) < 3 * result.std_error


def test_a_seed_fixes_both_forms_whatever_the_threads(monkeypatch):
    monkeypatch.setattr(families, "_TASK_SIZE", 1 << 15)
    state, options = haar(11), {"method": "guided", "samples": 256, "seed": 5}
    result = bell_magic(state, threads=1, **options)
    assert result == bell_magic(state, threads=3, **options)
    plain = bell_magic(state, additive=False, **options)
    assert 1 - plain == pytest.approx(2**-result)
    assert plain.std_error == pytest.approx(np.log(2) * 2**-result * result.std_error)


def test_doubtful_samples_warn():
    with pytest.warns(MagicWarning, match="cannot be trusted"):
        bell_magic(haar(11), method="guided", samples=32, seed=1)


def test_a_precision_out_of_reach_is_swept_or_given_up():
    state = haar(10)
    assert bell_magic(state, method="guided", precision=1e-300, seed=1).method == "exact"
    with pytest.warns(MagicWarning, match="precision was not reached"):
        result = bell_magic(state, precision=1e-300, max_exact_qubits=9, seed=1)
    assert abs(result - bell_magic(state)) < 3 * result.std_error


def test_the_result_is_a_float():
    result = bell_magic(haar(10), method="guided", seed=1)
    assert type(result.value) is type(result + 1) is float
    assert f"{result:.1f}" == f"{result.value:.1f}"
    assert "±" in str(result)
    for twin in (pickle.loads(pickle.dumps(result)), copy.deepcopy(result)):
        assert (twin, vars(twin)) == (result, vars(result))
    with pytest.raises(AttributeError):
        result.std_error = 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "uniform"}, "method"),
        ({"additive": "no"}, "additive"),
        ({"precision": 0}, "precision"),
        ({"samples": 3}, "samples"),
        ({"samples": 500, "precision": 0.1}, "not both"),
        ({"seed": -1}, "seed"),
        ({"method": "exact", "max_exact_qubits": 2}, "max_exact_qubits"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(MagicError, match=message):
        bell_magic(haar(3), **options)


def test_a_mixed_state_is_refused():
    with pytest.raises(MagicError, match="mixed"):
        bell_magic(np.eye(2) / 2)
