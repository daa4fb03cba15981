import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from qiskit_magic import MagicError
from qiskit_magic.ensembles import HaarDoping, TDoping, run_ensemble, theory
from qiskit_magic.visualization import (
    plot_decay_rates,
    plot_ensemble_density,
    plot_ensemble_gap,
    plot_ensemble_growth,
)

from .checks import assert_legible

pyplot = pytest.importorskip("matplotlib.pyplot")

PLOTS = [plot_decay_rates, plot_ensemble_density, plot_ensemble_gap, plot_ensemble_growth]


@pytest.fixture(scope="module")
def runs():
    dopings = [TDoping(6, cycles=8, clifford_layers=depth, t_per_cycle=3) for depth in (4, 2)]
    return [run_ensemble(doping, realizations=20, seed=0, threads=1) for doping in dopings]


def series(figure):
    """The points of each set of error bars, and the half-lengths of its bars."""
    return [
        (*points.get_data(), [(top - low) / 2 for (_, low), (_, top) in bars.get_segments()])
        for points, _, (bars,) in figure.axes[0].containers
    ]


def levels(figure):
    return [line.get_ydata()[0] for line in figure.axes[0].lines if line.get_linestyle() == "--"]


def assert_series(drawn, *expected):
    np.testing.assert_allclose(np.array(drawn, float), expected)


def test_growth(runs):
    figure = plot_ensemble_growth(runs)
    for drawn, run in zip(series(figure), runs, strict=True):
        assert_series(drawn, run.num_gates, run.mean, run.std_error)
    assert levels(figure) == [theory.haar_entropy(6)]
    assert_series(series(runs[0].plot()), np.array(series(figure)[0]))


@pytest.mark.parametrize("plot", PLOTS)
def test_a_plot_is_legible_as_it_comes(plot, runs):
    assert_legible(plot(runs))


def test_gap_stops_at_the_noise_and_shows_the_fit(runs):
    run = runs[0]
    entropies = run.entropies.copy()
    entropies[:, 5] += run.gap[5]
    run = replace(run, entropies=entropies)  # the gap of the sixth cycle is now zero
    figure = plot_ensemble_gap(run)
    [(_, gaps, _)] = series(figure)
    assert list(gaps) == list(run.gap[:5])
    points, fit = (text.get_text() for text in figure.axes[0].get_legend().texts)
    assert f"{run.fit_decay().rate:.3f}" in points
    assert fit == "solid lines are the fits"
    curve = figure.axes[0].lines[-1]
    assert np.interp(9, *curve.get_data()) == pytest.approx(run.gap[2], rel=0.3)


def test_gap_of_a_run_that_cannot_be_fitted():
    run = run_ensemble(HaarDoping(6, clifford_layers=0), realizations=1, seed=0)
    ax = plot_ensemble_gap(run).axes[0]
    assert ax.get_legend().texts[0].get_text() == "0 Clifford layers"
    assert ax.get_legend().get_title().get_text() == "6 qubits, 3 Haar-random gates in each cycle"
    assert list(ax.lines[0].get_ydata()) == list(run.gap)


def test_decay_rates(runs):
    [drawn] = series(plot_decay_rates(runs))
    fits = [run.fit_decay() for run in reversed(runs)]
    assert_series(drawn, [2, 4], [fit.rate for fit in fits], [fit.std_error for fit in fits])


def test_density(runs):
    haar = run_ensemble(HaarDoping(6), realizations=2, seed=0)
    figure = plot_ensemble_density([*runs, haar])
    means, errors = np.array([(run.mean[0], run.std_error[0]) for run in reversed(runs)]).T / 6
    assert_series(series(figure)[0], [2, 4], means, errors)
    limits = [theory.t_doped_entropy(6, t_per_cycle=3) / 6, theory.haar_doped_entropy(6) / 6]
    assert levels(figure) == limits


@pytest.mark.parametrize("plot", PLOTS)
def test_drawing_on_given_axes(plot, runs):
    figure = pyplot.figure()
    ax = figure.subfigures(1, 2)[1].subplots()
    assert plot(iter(runs), ax=ax) is figure
    assert ax.has_data()
    assert len(pyplot.get_fignums()) == 1


@pytest.mark.parametrize("plot", PLOTS)
def test_bad_input(plot, runs):
    for results in ([], None, "run.jsonl", runs[0].entropies):
        with pytest.raises(MagicError, match="result of run_ensemble"):
            plot(results)
    with pytest.raises(MagicError, match="ax must be"):
        plot(runs, ax=[])
    assert not pyplot.get_fignums()


def test_a_missing_matplotlib_names_the_extra(runs, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(MagicError, match=r"qiskit-magic\[plot\]"):
        plot_ensemble_growth(runs)


def test_the_package_imports_without_matplotlib():
    code = "import sys; sys.modules['matplotlib'] = None; import qiskit_magic.visualization"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
