"""Guided sampling, on states whose entropies are known."""

from functools import reduce

import numpy as np
import pytest
from qiskit.quantum_info import Statevector
from scipy.stats import chisquare

from qiskit_magic.ensembles import haar_brick_wall, ising_ground_state
from qiskit_magic.execution import Scheduler
from qiskit_magic.options import Goal
from qiskit_magic.spectrum.draws import fresh_labels, pick
from qiskit_magic.spectrum.families import survey
from qiskit_magic.spectrum.guide import Guide, _pilot_rows, largest
from qiskit_magic.spectrum.guided import guided_entropy
from qiskit_magic.spectrum.hashing import hash_families
from qiskit_magic.spectrum.orders import Orders
from qiskit_magic.spectrum.sweep import exact_entropy
from qiskit_magic.spectrum.uniform import uniform_entropy
from qiskit_magic.states.vector import Vector
from tests import twins

SERIAL = Scheduler(threads=1, progress=False)
N = 10
ZERO = np.array([1.0, 0])
BLOCH = np.array([np.sqrt(3) + 1, 1 + 1j]) / np.sqrt(6 + 2 * np.sqrt(3))
STATES = {
    "product magic": lambda: Vector(reduce(np.kron, [twins.T_STATE, ZERO] * (N // 2))),
    "bloch": lambda: Vector(reduce(np.kron, [BLOCH] * N)),
    "haar and zero": lambda: Vector(np.kron(twins.haar(N - 1), ZERO)),
    "haar and tilted": lambda: Vector(np.kron(twins.haar(N - 1), [np.cos(0.1), np.sin(0.1)])),
    "blocks": lambda: Vector(reduce(np.kron, [twins.haar(2, seed) for seed in range(N // 2)])),
    "ising": lambda: Vector(ising_ground_state(N).data),
    "shallow": lambda: Vector(Statevector(haar_brick_wall(N, layers=2, seed=1)).data),
    "subsystem": lambda: Vector(ising_ground_state(N + 2).data).subsystem(range(1, N + 1)),
}


def deviations(estimator, state, alphas, goal, runs):
    orders = Orders(np.array(alphas, float))
    truth = exact_entropy(state, orders, SERIAL).values
    rng = np.random.default_rng(8)
    results = [estimator(state, orders, goal, rng, SERIAL) for _ in range(runs)]
    return np.array([r.values - truth for r in results]), np.array([r.errors for r in results])


@pytest.mark.parametrize("alphas", [[1], [2], [3], [1, 2, 3]], ids=str)
@pytest.mark.parametrize("name", STATES)
def test_error_bars_cover_the_truth_and_are_not_padded(name, alphas):
    missed, stated = deviations(guided_entropy, STATES[name](), alphas, Goal(1, 160), 200)
    assert np.all(np.mean(np.abs(missed) <= 2 * stated, axis=0) >= 0.9)
    assert np.all(np.mean(np.abs(missed) <= stated, axis=0) <= 0.8)
    assert np.all(np.abs(missed.mean(axis=0)) < 0.25 * missed.std(axis=0))


@pytest.mark.parametrize("noise", [0.1, 0.5])
@pytest.mark.parametrize("alpha", [1, 2, 3])
def test_light_families_near_a_stabilizer_state_are_not_overlooked(alpha, noise):
    state = twins.scramble(np.eye(2**N)[0]) + noise * twins.haar(N)
    state = Vector(state / np.linalg.norm(state))
    missed, stated = deviations(guided_entropy, state, [alpha], Goal(1, 128), 300)
    assert np.max(np.abs(missed) / stated) < 5


@pytest.mark.parametrize("alpha", [1, 2, 3, 4])
def test_a_subsystems_few_heavy_strings_are_allowed_for(alpha):
    """Most heavy strings of this state touch the environment, and hide those that do not."""
    w_state = (np.bitwise_count(np.arange(2**12)) == 1) / np.sqrt(12)
    state = Vector(twins.scramble(w_state)).subsystem(range(9))
    missed, stated = deviations(guided_entropy, state, [alpha], Goal(1, 128), 100)
    assert np.mean(np.abs(missed) <= 2 * stated) >= 0.9
    assert np.max(np.abs(missed) / stated) < 5


def test_a_precision_is_reached_and_is_honest():
    state = Vector(reduce(np.kron, [BLOCH] * 12))
    missed, stated = deviations(guided_entropy, state, [2], Goal(0.012), 100)
    assert 0 < stated.min() <= stated.max() <= 0.012
    assert np.sqrt(np.mean(missed**2)) < 0.014


def test_a_precision_dearer_than_the_sweep_gives_the_sweep():
    missed, stated = deviations(guided_entropy, STATES["bloch"](), [2], Goal(1e-9), 1)
    assert missed == stated == 0


def test_it_beats_uniform_sampling_on_a_haar_state():
    guided, uniform = (
        deviations(estimator, Vector(twins.haar(12)), [2], Goal(1, 100), 100)[0].std()
        for estimator in (guided_entropy, uniform_entropy)
    )
    assert guided < uniform


def test_it_finds_the_one_heavy_string_that_uniform_sampling_misses():
    state = Vector(twins.scramble(np.kron(twins.haar(13), ZERO), seed=3))
    guided, uniform = (
        deviations(estimator, state, [2], Goal(1, 100), 5)[0]
        for estimator in (guided_entropy, uniform_entropy)
    )
    assert np.abs(guided).max() < 0.01
    assert np.median(uniform) == pytest.approx(np.log2(8 / 7), abs=0.02)


def test_a_pilot_of_every_family_forecasts_every_fourth_moment():
    state, rows = twins.haar(6), np.column_stack([np.arange(64), np.ones(64, int)])
    moments, total, _ = _pilot_rows(Vector(state), rows, np.empty(64), Orders(np.array([2.0])))
    expected = np.sum(twins.spectrum(state) ** 4, axis=1)
    np.testing.assert_allclose(moments[:, 0], expected)
    np.testing.assert_allclose(total / 64, expected, rtol=1e-5)


def test_a_heavy_pilot_family_is_picked_out_and_removed():
    state, labels = Vector(np.kron(twins.haar(N - 1), [0.5**0.5, 0.5**0.5])), np.arange(1, 41)
    guide, orders = Guide(state), Orders(np.array([2.0]))
    with survey(state, Scheduler(progress=False), "", 40) as families:
        guide.run_pilot(labels, orders, families)
    assert (guide.pilots, guide.spent) == (39, 41)
    rows = np.column_stack([labels, (-1) ** labels])[1:]  # all but the family of the stabilizer X
    rest = _pilot_rows(state, rows, np.empty(2**N), orders)[1]
    assert guide._total.sum() == pytest.approx(rest.sum(), rel=0.01)


def test_hashing_keeps_the_spectrum_and_spreads_a_string_evenly():
    rng, state = np.random.default_rng(0), np.kron(twins.haar(2), np.array([1, 1]) / np.sqrt(2))
    spectra = [
        np.abs(twins.spectrum(hash_families(Vector(state), rng).amplitudes)) for _ in range(400)
    ]
    expected = np.sort(np.abs(twins.spectrum(state)), axis=None)
    np.testing.assert_allclose(np.sort(spectra[0], axis=None), expected, atol=1e-14)
    homes = [np.flatnonzero(spectrum > 1 - 1e-9)[1] // 8 for spectrum in spectra]
    assert chisquare(np.bincount(homes, minlength=8)).pvalue > 0.01


def test_pick_follows_the_weights_across_blocks():
    weights, places = np.zeros(2**14, np.float32), [0, 4095, 4096, 16383]
    weights[places] = [1, 2, 3, 4]
    labels, counts = np.unique(pick(weights, (np.arange(1000) + 0.5) / 1000), return_counts=True)
    assert (labels.tolist(), counts.tolist()) == (places, [100, 200, 300, 400])
    assert pick(weights, np.array([1 - 2**-53, 0])).tolist() == [16383, 0]


def test_fresh_labels_are_all_those_not_taken():
    labels = fresh_labels(8, {0, 3, 4, 7}, 9, np.random.default_rng(0))
    assert sorted(labels) == [1, 2, 5, 6]


def test_largest_looks_in_every_chunk():
    values = np.random.default_rng(0).random(2**21 + 3)
    np.testing.assert_array_equal(largest(values, 9), np.argsort(-values)[:9])
