"""Guided sampling, on states whose entropies are known."""

from functools import reduce

import numpy as np
import pytest
from qiskit.quantum_info import Statevector
from scipy.stats import chisquare

from qiskit_magic.ensembles import haar_brick_wall, ising_ground_state
from qiskit_magic.execution import Scheduler
from qiskit_magic.options import Goal
from qiskit_magic.spectrum import guided
from qiskit_magic.spectrum import pilot as pilots
from qiskit_magic.spectrum.draws import fresh_labels, pick
from qiskit_magic.spectrum.families import survey
from qiskit_magic.spectrum.guide import largest
from qiskit_magic.spectrum.guided import guided_entropy
from qiskit_magic.spectrum.hashing import hashed
from qiskit_magic.spectrum.orders import Orders
from qiskit_magic.spectrum.pilot import Pilot
from qiskit_magic.spectrum.sweep import exact_entropy
from qiskit_magic.spectrum.uniform import uniform_entropy
from qiskit_magic.states.vector import Vector
from tests import twins
from tests.kernels.test_transform import slow_transform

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


def piloted(state, labels):
    pilot = Pilot(state)
    with survey(state, SERIAL, "", len(labels), scratch_size=state.amplitudes.size) as families:
        return pilot, pilot.run(np.array(labels), Orders(np.array([2.0])), families)


def slow_mirror(state, y):
    squares = Vector(state.amplitudes.astype(complex)).family(y) ** 2
    return slow_transform(squares)[: 2**state.num_qubits] ** 2


def test_a_pilot_of_every_family_forecasts_every_fourth_moment(monkeypatch):
    monkeypatch.setattr(pilots, "_OUTLIER", np.inf)
    pilot, moments = piloted(Vector(state := twins.haar(6)), range(64))
    expected = np.sum(twins.spectrum(state) ** 4, axis=1)
    np.testing.assert_allclose(moments[:, 0], expected)
    np.testing.assert_allclose(pilot.total / 64, expected, rtol=1e-5)


@pytest.mark.parametrize("dtype", ["complex128", "complex64", "float64", "float32"])
@pytest.mark.parametrize(("width", "kept"), [(11, 11), (13, 8), (17, 17)])
def test_paired_mirrors_match_plain_ones(width, kept, dtype, monkeypatch):
    monkeypatch.setattr(pilots, "_SPIKE", 2.0)
    amplitudes = twins.haar(width, real=dtype[0] == "f")
    state = Vector((amplitudes.real if dtype[0] == "f" else amplitudes).astype(dtype))
    state = state.subsystem(range(kept))
    labels = [5, 128, 255, 2**width - 1, *np.random.default_rng(0).integers(2**width, size=8)]
    pilot, moments = piloted(state, labels)
    mirrors = np.array([slow_mirror(state, y) for y in labels])
    np.testing.assert_allclose(pilot.total, mirrors.sum(axis=0), rtol=2e-4)
    np.testing.assert_allclose(pilot.halves[1], mirrors[1::2, : 2**16].sum(axis=0), rtol=1e-3)
    plain = [np.sum(Vector(amplitudes + 0j).family(y) ** 4) for y in labels]
    tolerance = 1e-12 if state.precision == np.float64 else 1e-5
    np.testing.assert_allclose(moments[:, 0], plain, rtol=tolerance)


def test_a_heavy_pilot_family_is_picked_out_and_removed():
    state = Vector(np.kron(twins.haar(N - 1), [0.5**0.5, 0.5**0.5]))
    pilot, _ = piloted(state, range(1, 41))
    assert (pilot.size, pilot.spent) == (39, 41)
    rest = sum(slow_mirror(state, y) for y in range(2, 41))  # all but the stabilizer X's family
    assert pilot.total.sum() == pytest.approx(rest.sum(), rel=0.03)


@pytest.mark.parametrize("is_scrambled", [False, True])
def test_the_spikes_in_a_real_states_mirrors_are_not_taken_for_heavy_families(is_scrambled):
    state = twins.haar(13, real=True) + 0j
    image = hashed(
        Vector(twins.scramble(state) if is_scrambled else state), np.random.default_rng(0)
    )
    assert np.iscomplexobj(image.amplitudes) == is_scrambled
    labels = range(1000, 8000, 350)
    assert all(np.sort(slow_mirror(image, y))[-2] > 0.5 for y in labels)
    total = piloted(image, labels)[0].total
    assert total[1:].max() < 5 * np.median(total)


@pytest.mark.parametrize("kind", ["complex", "real", "scrambled real", "rounded"])
def test_a_random_state_takes_one_short_round(kind, monkeypatch):
    if kind == "rounded":
        monkeypatch.setattr(pilots, "_ROUNDED_SIZE", 1)
    state = twins.haar(17, real="real" in kind) * np.exp(0.3j)
    state = Vector(twins.scramble(state) if "scrambled" in kind else state)
    result = guided_entropy(
        state, Orders(np.array([2.0])), Goal(0.02), np.random.default_rng(1), SERIAL
    )
    assert result.num_families == 52
    assert result.values[0] == pytest.approx(17 - np.log2(7 if "real" in kind else 4), abs=0.005)


def test_heavy_families_outside_the_probe_are_believed(monkeypatch):
    """A few dozen strings hold a quarter of the sum, and the others look random."""
    monkeypatch.setattr(pilots, "PROBE", 256)
    monkeypatch.setattr(guided, "PROBE", 256)
    factors = [twins.haar(11), *[np.array([np.cos(0.01), np.sin(0.01)])] * 5]
    state = Vector(twins.scramble(reduce(np.kron, factors)))
    orders, rng = Orders(np.array([2.0])), np.random.default_rng(0)
    truth = sum(exact_entropy(Vector(f + 0j), orders, SERIAL).values[0] for f in factors)
    for _ in range(10):
        result = guided_entropy(state, orders, Goal(0.01), rng, SERIAL)
        assert abs(result.values[0] - truth) < 4 * result.errors[0]


def test_hashing_keeps_the_spectrum_and_spreads_a_string_evenly():
    rng, state = np.random.default_rng(0), np.kron(twins.haar(2), np.array([1, 1]) / np.sqrt(2))
    spectra = [np.abs(twins.spectrum(hashed(Vector(state), rng).amplitudes)) for _ in range(400)]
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
