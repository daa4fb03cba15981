import json
import pickle
from itertools import combinations

import numpy as np
import pytest
from qiskit.primitives import BitArray

import qiskit_magic as qm
from qiskit_magic import MagicError, MagicWarning, ShotEntropy, shots_needed
from qiskit_magic.shots.randomized import default_bases, randomized_moments
from tests import twins
from tests.shots.outcomes import (
    as_bit_array,
    bell_chances,
    bell_shots,
    depolarized,
    randomized_shots,
)

PURE = twins.scramble(np.kron(twins.haar(2), twins.T_STATE))
NOISY = depolarized(PURE, 0.15)
CHANCES = bell_chances(NOISY)


def draw(protocol, state, shots, rng):
    if protocol == "bell":
        return bell_shots(bell_chances(state), shots, rng)
    bases = default_bases(len(state).bit_length() - 1, shots)
    return randomized_shots(state, bases, shots // bases, rng)


@pytest.mark.parametrize(("protocol", "alpha"), [("bell", 2), ("bell", 3), ("randomized", 2)])
def test_each_figure_is_right_and_so_is_its_error(protocol, alpha):
    rng, estimator = np.random.default_rng(1), ShotEntropy(protocol=protocol, alpha=alpha)
    truths = [
        twins.entropy(NOISY, alpha),
        np.vdot(NOISY, NOISY).real,
        qm.magic_witness(NOISY, alpha=alpha),
        twins.entropy(PURE, alpha),
    ]
    scores = []
    for _ in range(60):
        r = estimator.analyze(draw(protocol, NOISY, 3000, rng))
        others = (r.purity, r.witness, r.mitigated)
        errors = [r.std_error, *(figure.std_error for figure in others)]
        scores.append((np.array([r.value, *others]) - truths) / errors)
    assert np.all(np.abs(np.mean(scores, axis=0)) < 0.45)
    assert np.all(np.abs(np.std(scores, axis=0) - 1) < 0.3)


def test_bell_magic():
    result = ShotEntropy().analyze(draw("bell", PURE, 20_000, np.random.default_rng(1)))
    assert abs(result.bell_magic - qm.bell_magic(PURE)) < 3 * result.bell_magic.std_error < 0.2


def test_every_pair_of_shots_counts():
    shots = bell_shots(bell_chances(twins.T_STATE), 300, np.random.default_rng(1))
    equal = np.mean([a == b for a, b in combinations(shots.get_bitstrings(), 2)])
    assert ShotEntropy().analyze(shots).value == pytest.approx(-np.log2(2 * equal))


def test_powers_are_means_over_distinct_shots():
    outcomes = np.array([0, 1, 1, 0, 0, 0, 1])
    signs = 1 - 2 * outcomes
    means = [np.mean([np.prod(group) for group in combinations(signs, k)]) for k in (2, 4)]
    moments = randomized_moments([[outcomes[:, None].astype(np.uint8)]], 1)
    assert moments.values == pytest.approx((1 + 3 * np.array(means)) / 2)


@pytest.mark.parametrize("protocol", ["bell", "randomized"])
def test_noise_is_not_certified_as_magic(protocol):
    rng, stabilizer = np.random.default_rng(2), twins.scramble(np.eye(8)[0])
    for strength in (0, 0.2):
        shots = draw(protocol, depolarized(stabilizer, strength), 10_000, rng)
        result = ShotEntropy(protocol=protocol).analyze(shots)
        assert not result.is_certified
        assert abs(result.mitigated) < 3 * result.mitigated.std_error
    assert result.value > 3 * result.std_error
    assert "Magic is not certified" in str(result)


@pytest.mark.parametrize("shots", [1, 2, 3, 5, 40])
@pytest.mark.parametrize(("protocol", "alpha"), [("bell", 2), ("bell", 3), ("randomized", 2)])
def test_too_few_shots_give_a_bound(protocol, alpha, shots):
    state, rng = twins.haar(5), np.random.default_rng(shots)
    data = (
        draw(protocol, state, shots, rng)
        if protocol == "bell"
        else randomized_shots(state, max(shots, 2), 4, rng)
    )
    with pytest.warns(MagicWarning, match="only a lower bound"):
        result = ShotEntropy(protocol=protocol, alpha=alpha).analyze(data)
    assert 0 <= result.value <= twins.entropy(state, alpha)
    assert result.std_error == result.witness.std_error == result.mitigated.std_error == np.inf
    assert np.isfinite([result.purity, result.witness, result.mitigated]).all()
    assert "nan" not in str(result)


def test_a_bound_can_certify():
    rng = np.random.default_rng(1)
    halves = [bell_shots(bell_chances(twins.haar(4, k)), 20_000, rng).array for k in range(5)]
    with pytest.warns(MagicWarning, match="lower bound"):
        result = ShotEntropy().analyze(BitArray(np.hstack(halves), 40))
    assert 3 < result.value < sum(twins.entropy(twins.haar(4, k)) for k in range(5))
    assert result.is_certified
    assert "at least" in str(result)


def test_every_form_of_the_shots_gives_one_result():
    shots, estimator = bell_shots(CHANCES, 2000, np.random.default_rng(1)), ShotEntropy(alpha=3)
    expected = estimator.analyze(shots)
    halves = [shots.slice_shots(range(k, k + 1000)) for k in (0, 1000)]
    assert estimator.analyze(json.loads(json.dumps(shots.get_counts()))) == expected
    assert estimator.analyze(shots.get_int_counts(), num_qubits=3) == expected
    assert estimator.analyze([halves[0], halves[1].get_counts()]) == expected
    assert pickle.loads(pickle.dumps(expected)).witness.std_error == expected.witness.std_error


def test_randomized_runs_pool_even_if_they_share_their_bases():
    estimator = ShotEntropy(protocol="randomized")
    shots = randomized_shots(NOISY, 200, 400, np.random.default_rng(1))
    whole = estimator.analyze(shots)
    assert estimator.analyze([shots.get_counts(k) for k in range(200)]).value == pytest.approx(
        whole.value
    )
    pooled = estimator.analyze([shots.slice_shots(range(k, 400, 4)) for k in range(4)])
    assert pooled.shots == whole.shots
    assert pooled.std_error == pytest.approx(whole.std_error, rel=0.1)


SHOTS = bell_shots(CHANCES, 100, np.random.default_rng(1))


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        ({}, {}, "no shots"),
        ([], {}, "no shots"),
        ({"00": 0}, {}, "no shots"),
        ({"000": 5}, {}, "3 bits.*an even number"),
        ({"0000": 5}, {"num_qubits": 3}, "4 bits.*give 6"),
        ({"00": 5, "0000": 5}, {}, "mix outcomes"),
        ([{"00": 5}, {"0000": 5}], {}, "4 bits.*give 2"),
        ({"00 1": 5}, {}, "one register"),
        ({3: 5}, {}, "num_qubits="),
        ({"00": 0.5}, {}, "raw counts"),
        ({"00": -1}, {}, "raw counts"),
        ("00", {}, "of type str"),
        ([SHOTS, SHOTS], {}, "very same shots"),
        (as_bit_array(np.zeros((5, 9), int), 2), {}, "these have 5"),
    ],
)
def test_bad_shots(data, options, cause):
    with pytest.raises(MagicError, match=cause):
        ShotEntropy().analyze(data, **options)


def test_bases_that_were_merged_are_refused():
    with pytest.raises(MagicError, match="keep bases apart"):
        ShotEntropy(protocol="randomized").analyze({"00": 50, "11": 50})


@pytest.mark.parametrize(("protocol", "alpha"), [("bell", 2), ("bell", 3), ("randomized", 2)])
@pytest.mark.parametrize("state", [twins.haar(4), twins.haar(4, real=True), NOISY], ids=range(3))
def test_the_forecast_of_shots_reaches_about_its_precision(state, protocol, alpha):
    shots = shots_needed(state, precision=0.04, protocol=protocol, alpha=alpha)
    data = draw(protocol, state, shots, np.random.default_rng(1))
    assert 0.02 < ShotEntropy(protocol=protocol, alpha=alpha).analyze(data).std_error < 0.052


def test_the_forecast_for_a_width():
    assert shots_needed(6) == pytest.approx(shots_needed(twins.haar(6)), rel=0.2)
    with pytest.raises(MagicError, match="alpha=3"):
        shots_needed(200)
