import numpy as np
import pytest
from scipy.special import logsumexp

from qiskit_magic import MagicError, filtered_entropy, magic_capacity
from tests.measures.doped import hidden_t_states, power
from tests.twins import T_ENTROPY, T_STATE, density, haar, scramble, spectrum

STATES = {
    "one qubit": haar(1),
    "haar": haar(5),
    "real": haar(8, real=True),
    "two cores": np.kron(haar(5, 1), haar(5, 2)),
    "core and zeros": scramble(np.kron(haar(3), np.eye(128)[0])),
    "stabilizer": scramble(np.eye(8)[0]),
}


def logs_of(state):
    squares = spectrum(state).ravel() ** 2
    return np.log(squares[squares > 1e-24])


@pytest.mark.parametrize("name", STATES)
def test_capacity_definition(name):
    logs = logs_of(STATES[name])
    chances, bits = np.exp(logs) / len(STATES[name]), logs / np.log(2)
    expected = chances @ (bits - chances @ bits) ** 2
    assert magic_capacity(STATES[name]) == pytest.approx(expected, abs=1e-10)


def test_capacity_adds():
    assert magic_capacity(hidden_t_states(100, 12)) == pytest.approx(12 / 4)
    assert magic_capacity(scramble(power(T_STATE, 12))) == pytest.approx(12 / 4)


@pytest.mark.parametrize("name", STATES)
def test_filtered_definition(name):
    state, alphas = STATES[name], [0, 0.5, 0.97, 1, 1.3, 2, 3, 4.5, 8, 16, 40, 3000]
    logs, count = logs_of(state)[1:], len(state) - 1
    nats = [
        -np.exp(logs) @ logs / count if a == 1 else (logsumexp(a * logs) - np.log(count)) / (1 - a)
        for a in alphas
    ]
    expected = np.array(nats) / np.log(2)
    assert filtered_entropy(state, alpha=alphas) == pytest.approx(expected, abs=1e-9)
    assert filtered_entropy(state) == pytest.approx(expected[5], abs=1e-9)


def test_filtered_limits():
    state = haar(4)
    values = filtered_entropy(state, alpha=[1 - 1e-12, 1, 1 + 1e-12])
    assert values == pytest.approx([values[1]] * 3, abs=1e-10)
    largest = logs_of(state)[1:].max() / np.log(2)
    assert filtered_entropy(state, alpha=1e308) == pytest.approx(-largest)


def test_filtered_depends_on_the_width():
    assert filtered_entropy(T_STATE) == pytest.approx(1)
    assert filtered_entropy(hidden_t_states(2, 1)) == pytest.approx(np.log2(3 / 2))
    wide = filtered_entropy(hidden_t_states(1200, 3), alpha=[1, 2])
    assert wide == pytest.approx([1.5, 3 * T_ENTROPY])


def test_filtered_of_many_cores_at_a_high_order():
    # Only the 2N strings with X or Y on a single T state matter.
    expected = (np.log2(2 * 40) - 200 - 40) / (1 - 200)
    assert filtered_entropy(hidden_t_states(40, 40), alpha=200) == pytest.approx(expected)


@pytest.mark.parametrize("measure", [magic_capacity, filtered_entropy])
def test_inputs_and_limits(measure):
    value = measure(density(haar(2)))
    assert type(value) is float
    assert value == pytest.approx(measure(haar(2)))
    with pytest.raises(MagicError, match="mixed"):
        measure(np.eye(2) / 2)
    with pytest.raises(MagicError, match="max_exact_qubits"):
        measure(haar(4), max_exact_qubits=3)
    with pytest.raises(MagicError, match="threads"):
        measure(haar(1), threads=0)


@pytest.mark.parametrize("measure", [magic_capacity, filtered_entropy])
def test_sampling_covers_the_exact_value(measure):
    state = scramble(np.kron(haar(6), haar(4, seed=1)))
    exact = measure(state)
    runs = [measure(state, method="guided", samples=200, seed=seed) for seed in range(40)]
    scores = [(run - exact) / run.std_error for run in runs]
    assert {run.method for run in runs} == {"guided"}
    assert 0.5 < np.sqrt(np.mean(np.square(scores))) < 1.4
