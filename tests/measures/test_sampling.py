from functools import reduce

import numpy as np
import pytest
from qiskit.quantum_info import random_density_matrix

from qiskit_magic import MagicError, MagicWarning, StabilizerRenyiEntropy, stabilizer_renyi_entropy
from qiskit_magic.ensembles import haar_brick_wall, product_magic_circuit, theory
from qiskit_magic.execution import Scheduler
from qiskit_magic.planning.planner import Planner
from tests import twins

METHODS = ["guided", "uniform", "metropolis"]


def sample(state, qargs=None, **options):
    options = {"seed": 1, "reduce": False, "progress": False, **options}
    return StabilizerRenyiEntropy(**options).estimate(state, qargs=qargs)


def product_magic(width):
    return reduce(np.kron, [twins.T_STATE, [1, 0]] * (width // 2))


@pytest.mark.parametrize("qargs", [None, range(1, 10)], ids=["whole", "subsystem"])
@pytest.mark.parametrize("method", METHODS)
def test_each_method_reaches_a_precision(method, qargs):
    circuit, alphas = haar_brick_wall(10, layers=1, seed=1), [0.8, 1, 1.01, 2]
    result = sample(circuit, qargs, alpha=alphas, method=method, precision=0.08)
    truth = stabilizer_renyi_entropy(circuit, alpha=alphas, qargs=qargs)
    assert result.method == method
    assert 0 < result.std_error.max() <= 0.08
    assert np.all(np.abs(result.value - truth) <= 3 * result.std_error)


@pytest.mark.parametrize("method", ["guided", "uniform"])
def test_a_seed_gives_the_same_bits_at_any_thread_count(method):
    state = twins.haar(17)
    options = {"method": method, "samples": 300, "preconditioning_depth": 2}
    first, *others = (sample(state, threads=threads, **options) for threads in (1, 2, 5))
    assert others == [first, first]
    assert first.num_families == 300
    assert sample(state, **options, seed=2).value != first.value


def test_a_generator_advances_and_an_integer_does_not():
    state, options = twins.haar(10), {"method": "guided", "samples": 100}
    fixed = StabilizerRenyiEntropy(seed=3, **options)
    moving = StabilizerRenyiEntropy(seed=np.random.default_rng(3), **options)
    assert fixed.estimate(state) == fixed.estimate(state) == moving.estimate(state)
    assert fixed.estimate(state) != moving.estimate(state)


def test_auto_decides_from_sizes():
    wide = twins.haar(18)
    assert sample(twins.haar(13), precision=0.5).method == "exact"
    assert sample(wide).method == "guided"
    assert sample(wide, qargs=range(17)).method == "guided"
    assert sample(wide, qargs=range(9)).method == "exact"
    assert sample(twins.haar(17, real=True), alpha=3, samples=2**15).method == "exact"
    assert sample(np.kron(twins.haar(4), np.eye(1, 2**14)[0]), reduce=True).method == "exact"


def test_a_density_matrix_is_always_swept():
    assert sample(random_density_matrix(8, seed=1), method="guided").method == "exact"


def test_errors_of_several_cores_combine():
    block = haar_brick_wall(10, layers=3, seed=1)
    circuit, truth = block.tensor(block).tensor(block), 3 * stabilizer_renyi_entropy(block)

    state = Planner(circuit, Scheduler())
    results = [sample(state, method="guided", samples=330, reduce=True, seed=s) for s in range(80)]
    scores = [(result.value - truth) / result.std_error for result in results]
    assert {result.num_families for result in results} == {330}
    assert np.sqrt(np.mean(np.square(scores))) == pytest.approx(1, abs=0.2)
    assert sample(state, method="guided", precision=0.05, reduce=True).std_error <= 0.05
    with pytest.raises(MagicError, match="3 cores"):
        sample(state, method="guided", samples=20, reduce=True)


@pytest.mark.parametrize("width", [4, 8, 10])
def test_the_exact_fluctuation_ratio_of_the_product_magic_state(width):
    options = {"method": "uniform", "samples": 2**width, "preconditioning_depth": 0}
    result, half = sample(product_magic_circuit(width), **options), width // 2
    mean, square = ((base**half - 1) / (4**half - 1) for base in (3 / 2, 5 / 4))
    assert result.fluctuation_ratio == pytest.approx((8 / 3) ** half * np.sqrt(square - mean**2))
    assert (result.value, result.std_error) == (pytest.approx(half * twins.T_ENTROPY), 0)


def test_preconditioning_brings_the_fluctuation_ratio_to_order_one():
    result = sample(product_magic(12), method="uniform", samples=4096)
    assert 0.3 < result.fluctuation_ratio < 2


def test_ten_uniform_samples_give_the_haar_value():
    with pytest.warns(MagicWarning, match="too few"):
        result = sample(twins.haar(18), method="uniform", samples=10, preconditioning_depth=0)
    assert result.value == pytest.approx(theory.haar_entropy(18), abs=0.01)


def test_uniform_error_bars_cover_the_truth():
    state, truth = twins.haar(10), twins.entropy(twins.haar(10))
    options = {"method": "uniform", "samples": 500, "preconditioning_depth": 0}
    results = [sample(state, seed=seed, **options) for seed in range(300)]
    scores = [(result.value - truth) / result.std_error for result in results]
    assert np.std(scores) == pytest.approx(1, abs=0.12)


def test_a_uniform_sample_of_empty_families_is_not_trusted():
    with pytest.warns(MagicWarning, match="too few"):
        sample(product_magic(16), method="uniform", samples=100, preconditioning_depth=0)


def test_metropolis_allows_for_autocorrelation():
    state = reduce(np.kron, [twins.haar(1, seed) for seed in range(6)])
    options = {"method": "metropolis", "samples": 20_000, "burn_in": 500}
    results = [sample(state, seed=seed, **options) for seed in range(100)]
    scores = [(result.value - twins.entropy(state)) / result.std_error for result in results]
    assert np.sqrt(np.mean(np.square(scores))) == pytest.approx(1, abs=0.2)


def test_the_acceptance_ratio_of_a_t_state():
    # I, X and Y have weights 1/2, 1/4 and 1/4, and leave with chances 1/3, 2/3 and 2/3.
    result = sample(twins.T_STATE, method="metropolis", samples=50_000)
    assert result.acceptance_ratio == pytest.approx(0.5, abs=0.01)


def test_a_chain_that_cannot_move_says_so():
    with pytest.warns(MagicWarning, match="cannot move"):
        result = sample(np.array([1, 0, 0, 1]) / np.sqrt(2), method="metropolis")
    assert (result.acceptance_ratio, result.std_error) == (0, np.inf)


@pytest.mark.parametrize("seed", range(6))
def test_a_chain_that_moves_within_a_trap_says_so(seed):
    state = twins.scramble(np.kron(twins.T_STATE, np.eye(32)[0]))
    with pytest.warns(MagicWarning, match="cannot move"):
        assert sample(state, method="metropolis", seed=seed).std_error == np.inf


def test_a_chain_that_misses_the_identity_says_so():
    with pytest.warns(MagicWarning, match="too rare"):
        sample(twins.haar(14), method="metropolis", samples=2000, burn_in=100)


@pytest.mark.parametrize(("options", "cause"), [({"alpha": 0.1}, "α <"), ({"samples": 8}, "100")])
def test_an_untrustworthy_error_bar_warns_at_the_callers_line(options, cause):
    with pytest.warns(MagicWarning, match=cause) as caught:
        result = sample(twins.haar(10), method="guided", **options)
    assert caught[0].filename == __file__
    assert "±" in str(result)
