import math

import numpy as np
import pytest

from qiskit_magic import MagicError
from qiskit_magic.ensembles import EnsembleResult, TDoping, run_ensemble, theory

WIDTH, COUNT = 12, 4
RATE = -math.log(theory.t_decay_factor(WIDTH, t_per_cycle=COUNT)) / COUNT


def synthetic(cycles=14, realizations=80, spread=0.0, noise=0.0, seed=0):
    """A run on the closed form, with a spread that lasts through each realization, and noise."""
    rng = np.random.default_rng(seed)
    haar = theory.haar_entropy(WIDTH)
    curve = [theory.t_doped_entropy(WIDTH, m + 1, t_per_cycle=COUNT) for m in range(cycles)]
    tilts = 1 + spread * rng.normal(size=(realizations, 1)) * np.arange(cycles) / cycles
    gaps = (haar - np.array(curve)) * tilts + noise * rng.normal(size=tilts.shape)
    doping = TDoping(WIDTH, cycles=cycles, t_per_cycle=COUNT)
    return EnsembleResult(doping, 0, haar - gaps, np.zeros_like(gaps), "")


@pytest.mark.parametrize("cycles", [None, (1, 3), (10, 14)])
def test_the_closed_form_gives_its_rate_in_any_window(cycles):
    fit = synthetic().fit_decay(cycles=cycles)
    assert fit.rate == pytest.approx(RATE, rel=1e-9)
    assert fit.intercept == pytest.approx(math.log((2**WIDTH - 1) / 4 / math.log(2)), rel=1e-9)
    assert fit.cycles == (cycles or (6, 14))


def test_the_fit_stops_before_the_noise():
    fit = synthetic(cycles=25, noise=0.01).fit_decay()
    assert fit.cycles in ((6, 10), (6, 11))
    assert fit.rate == pytest.approx(RATE, abs=3 * fit.std_error)


@pytest.mark.parametrize("randomness", [{"spread": 0.5}, {"noise": 0.01}], ids=str)
def test_the_bootstrap_error_is_the_spread_over_runs(randomness):
    fits = [
        synthetic(cycles=10, seed=seed, **randomness).fit_decay(cycles=(6, 10), resamples=200)
        for seed in range(150)
    ]
    stated = np.mean([fit.std_error for fit in fits])
    assert np.std([fit.rate for fit in fits]) == pytest.approx(stated, rel=0.15)


def test_a_fit_is_repeatable():
    result = synthetic(spread=0.3)
    assert result.fit_decay() == result.fit_decay() != result.fit_decay(seed=1)


def test_a_scrambled_run_decays_at_the_predicted_rate():
    doping = TDoping(8, cycles=5, clifford_layers=14, t_per_cycle=4)
    fit = run_ensemble(doping, realizations=60, seed=0, threads=1).fit_decay()
    assert fit.std_error < 0.01
    assert fit.rate == pytest.approx(theory.T_DECAY_RATE, abs=0.02)


@pytest.mark.parametrize(
    ("run", "options", "message"),
    [
        ({"realizations": 4}, {}, "at least 5 realizations"),
        ({"cycles": 1}, {}, "Run more cycles"),
        ({"cycles": 6}, {}, "Run more cycles"),
        ({"noise": 30}, {}, "in the noise"),
        ({"cycles": 25, "noise": 0.01}, {"cycles": (6, 25)}, "in the noise"),
        ({}, {"cycles": (3, 3)}, "last cycle"),
        ({}, {"cycles": (0, 3)}, "first cycle"),
        ({}, {"cycles": (3, 15)}, "the run has 14"),
        ({}, {"cycles": 3}, "pair"),
        ({}, {"resamples": 1}, "resamples"),
    ],
)
def test_a_fit_that_would_mean_nothing_is_refused(run, options, message):
    with pytest.raises(MagicError, match=message):
        synthetic(**run).fit_decay(**options)
