import pickle

import numpy as np
import pytest

from qiskit_magic.execution import Scheduler
from qiskit_magic.spectrum.families import family_moments
from qiskit_magic.spectrum.orders import Orders
from qiskit_magic.spectrum.sweep import exact_entropy, plan_sweep, sweep
from qiskit_magic.states.matrix import Matrix
from qiskit_magic.states.vector import Vector
from tests import twins

QUIET = Scheduler(progress=False)


def orders(*alphas):
    return Orders(np.array(alphas, float))


def one_by_one(state, orders, labels):
    return family_moments(state, labels, np.empty(2**state.num_qubits), orders).sum(axis=0)


@pytest.mark.parametrize("width", [1, 2, 4, 6, 10])
def test_entropies_match_the_twin(width):
    state, alphas = twins.haar(width), (0, 0.3, 0.97, 1, 1.5, 2, 3, 4, 7.5)
    expected = [twins.entropy(state, alpha) for alpha in alphas]
    values = exact_entropy(Vector(state), orders(*alphas), QUIET).values
    np.testing.assert_allclose(values, expected, atol=1e-12)


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("width", [12, 13])
def test_fused_sweeps_match_one_family_at_a_time(width, real):
    state, alphas = Vector(twins.haar(width, real=real) * np.exp(0.3j)), (2, 3, 0.5, 1)
    expected = one_by_one(state, orders(*alphas), np.arange(2**width))
    assert plan_sweep(state, orders(2)).is_complex != real
    np.testing.assert_allclose(sweep(state, orders(*alphas), QUIET), expected, rtol=1e-12)
    for alpha, moment in zip(alphas[:2], expected, strict=False):
        assert sweep(state, orders(alpha), QUIET)[0] == pytest.approx(moment, rel=1e-12)


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("width", range(14, 22))
def test_a_run_matches_under_every_plan_of_passes(width, real):
    state, start = Vector(twins.haar(width, real=real)), 2 ** (width - 1)
    for alphas in (orders(3), orders(1, 2)):
        plan = plan_sweep(state, alphas)
        expected = one_by_one(state, alphas, np.arange(8, 16))
        np.testing.assert_allclose(plan.moments((8, 8)), expected, rtol=1e-11)
        if not real:
            # The sixth run of two: 5 in the low bits, and either value of the second highest.
            expected = one_by_one(state, alphas, np.array([start + 5, start * 3 // 2 + 5]))
            np.testing.assert_allclose(plan.moments((start + 10, 2)), expected, rtol=1e-11)


@pytest.mark.parametrize(("width", "real"), [(14, False), (15, False), (16, False), (17, True)])
def test_the_quartic_sweep_is_additive_at_any_depth(width, real):
    low, high = twins.haar(8, 1, real), twins.haar(width - 8, 2, real)
    value = exact_entropy(Vector(np.kron(high, low)), orders(2), QUIET).values[0]
    assert value == pytest.approx(twins.entropy(low) + twins.entropy(high), abs=1e-11)


def test_a_nearly_real_state_is_not_taken_for_real():
    state = twins.haar(12, real=True) + 1e-9j * twins.haar(12, seed=1, real=True)
    assert plan_sweep(Vector(state), orders(0.1)).is_complex


def test_a_plan_gives_the_same_bits_after_pickling_and_in_any_order():
    plan = plan_sweep(Vector(twins.haar(12)), orders(2))
    forward = [plan.moments(run)[0] for run in plan.runs()]
    copy = pickle.loads(pickle.dumps(plan))
    assert [copy.moments(run)[0] for run in reversed(plan.runs())] == forward[::-1]


def test_a_subsystem_is_swept_the_same_with_or_without_its_matrix():
    state, alphas = Vector(twins.haar(12)).subsystem(range(10)), orders(1, 2, 3)
    expected = sweep(Matrix(state.density()), alphas, QUIET)
    np.testing.assert_allclose(sweep(state, alphas, QUIET), expected, rtol=1e-12)
