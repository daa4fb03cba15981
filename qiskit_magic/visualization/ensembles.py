"""Plots of ensemble runs. Every error bar is one standard error."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from qiskit_magic.ensembles import EnsembleResult, TDoping, theory
from qiskit_magic.ensembles.decay import fitted_gap
from qiskit_magic.ensembles.doping import Doping
from qiskit_magic.exceptions import MagicError
from qiskit_magic.visualization._canvas import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Results = EnsembleResult | Iterable[EnsembleResult]

_POINTS: dict[str, Any] = {"marker": "o", "markersize": 3.5, "capsize": 2, "linewidth": 1}
_GUIDE: dict[str, Any] = {"color": "0.4", "linestyle": "--", "linewidth": 1}


def plot_ensemble_growth(results: Results, *, ax: Axes | None = None) -> Figure:
    """Plot the mean M₂ against the number of non-Clifford gates, under the Haar value.

    Args:
        results: One run or several.
        ax: The axes to draw on; a new figure if ``None``.

    Raises:
        MagicError: If there are no runs, or Matplotlib is missing.
    """
    runs = _read_results(results)
    figure, ax = canvas(ax)
    for run in runs:
        ax.errorbar(run.num_gates, run.mean, run.std_error, label=_label(run, runs), **_POINTS)
    for index, width in enumerate({run.doping.num_qubits for run in runs}):
        ax.axhline(theory.haar_entropy(width), label=None if index else "Haar", **_GUIDE)
    _finish(ax, _gates_label(runs), "$M_2$ (bits)", _shared_width(runs))
    return figure


def plot_ensemble_gap(results: Results, *, ax: Axes | None = None) -> Figure:
    """Plot the gap ΔM₂ to the Haar value on a log scale, with the fit of each run that has one.

    A gap is left out from the first cycle at which it is not above its standard error.

    Args:
        results: One run or several.
        ax: The axes to draw on; a new figure if ``None``.

    Raises:
        MagicError: If there are no runs, or Matplotlib is missing.
    """
    runs = _read_results(results)
    figure, ax = canvas(ax)
    for run in runs:
        shown = np.logical_and.accumulate(run.gap > np.nan_to_num(run.std_error))
        points = (run.num_gates[shown], run.gap[shown], run.std_error[shown])
        drawn = ax.errorbar(*points, label=_label(run, runs), linestyle=":", **_POINTS)
        with suppress(MagicError):
            fit = run.fit_decay()
            gates = np.linspace(*np.multiply(fit.cycles, run.doping.gates_per_cycle))
            ax.plot(gates, fitted_gap(fit, gates), color=drawn[0].get_color(), linewidth=1)
            drawn.set_label(f"{_label(run, runs)}: $s$ = {fit.rate:.3f} ± {fit.std_error:.3f}")
    ax.set_yscale("log")
    _finish(ax, _gates_label(runs), r"$\Delta M_2$ (bits)", _shared_width(runs))
    return figure


def plot_decay_rates(results: Results, *, ax: Axes | None = None) -> Figure:
    """Plot the fitted decay rate s against the scrambling ratio η, with a series for each width.

    For T doping it also draws s_∞ = ln(4/3), and s_∞ − 0.79 exp(−0.95 η), which the paper
    fitted at N = 20.

    Args:
        results: One run or several.
        ax: The axes to draw on; a new figure if ``None``.

    Raises:
        MagicError: If there are no runs, one of them cannot be fitted, or Matplotlib is missing.
    """
    runs = _read_results(results)
    _require_walls(runs, "scrambling ratio")
    fits = {run: run.fit_decay() for run in runs}
    figure, ax = canvas(ax)
    for label, series in _series(runs).items():
        ax.errorbar(
            [run.doping.scrambling_ratio for run in series],
            [fits[run].rate for run in series],
            [fits[run].std_error for run in series],
            label=label,
            linestyle="",
            **_POINTS,
        )
    if any(isinstance(run.doping, TDoping) for run in runs):
        ratios = np.linspace(1.2, max(6, *(run.doping.scrambling_ratio for run in runs)), 100)
        curve = theory.T_DECAY_RATE - 0.79 * np.exp(-0.95 * ratios)
        ax.plot(ratios, curve, color="0.2", linewidth=1, label="Xiao and Ryu, N = 20")
        ax.axhline(theory.T_DECAY_RATE, label="ln(4/3)", **_GUIDE)
    _finish(ax, r"scrambling ratio $\eta$", "decay rate $s$")
    return figure


def plot_ensemble_density(results: Results, *, ax: Axes | None = None) -> Figure:
    """Plot M₂/N after the first cycle against the Clifford depth, with a series for each width.

    A dashed line marks each series' annealed value under full scrambling.

    Args:
        results: Runs that differ in ``clifford_layers``.
        ax: The axes to draw on; a new figure if ``None``.

    Raises:
        MagicError: If there are no runs, or Matplotlib is missing.
    """
    runs = _read_results(results)
    _require_walls(runs, "Clifford depth")
    figure, ax = canvas(ax)
    for label, series in _series(runs).items():
        width = series[0].doping.num_qubits
        drawn = ax.errorbar(
            [run.doping.clifford_layers for run in series],
            [run.mean[0] / width for run in series],
            [run.std_error[0] / width for run in series],
            label=label,
            **_POINTS,
        )
        limit = _scrambled_entropy(series[0].doping) / width
        guide = ax.axhline(limit, **{**_GUIDE, "color": drawn[0].get_color()})
    guide.set_label("fully scrambled")
    _finish(ax, "Clifford layers $N_C$", "$M_2 / N$ after one cycle")
    return figure


def _read_results(results: object) -> list[EnsembleResult]:
    runs: list[Any] = list(results) if isinstance(results, Iterable) else [results]
    if not runs or not all(isinstance(run, EnsembleResult) for run in runs):
        raise MagicError("Pass a result of run_ensemble or load_ensemble, or a list of them.")
    return runs


def _require_walls(runs: list[EnsembleResult], axis: str) -> None:
    if any(run.doping.cliffords == "global" for run in runs):
        raise MagicError(
            f"A run with cliffords='global' has no {axis} to be drawn at. Leave it out, or draw "
            "it with plot_ensemble_growth or plot_ensemble_gap."
        )


def _series(runs: list[EnsembleResult]) -> dict[str, list[EnsembleResult]]:
    """Group the runs that differ in depth alone, under a label."""
    series: dict[str, list[EnsembleResult]] = {}
    for run in sorted(runs, key=lambda run: (run.doping.num_qubits, run.doping.clifford_layers)):
        doping = run.doping
        gates = f"{doping.gates_per_cycle}{doping.kind.title()}"
        label = f"{gates}, N = {doping.num_qubits}" + ("" if doping.periodic else ", open")
        label += "" if doping.cliffords == "enumerated" else f", {doping.cliffords} Cliffords"
        series.setdefault(label, []).append(run)
    return series


def _scrambled_entropy(doping: Doping) -> float:
    if isinstance(doping, TDoping):
        return theory.t_doped_entropy(doping.num_qubits, t_per_cycle=doping.t_per_cycle)
    return theory.haar_doped_entropy(doping.num_qubits)


def _gates_label(runs: list[EnsembleResult]) -> str:
    only_t = all(isinstance(run.doping, TDoping) for run in runs)
    return "T gates $N_T$" if only_t else "non-Clifford gates"


def _label(run: EnsembleResult, runs: list[EnsembleResult]) -> str:
    """Return the name of a run, less its width if that is the title of the legend."""
    return str(run.doping).replace(f", {_shared_width(runs)}", "")


def _shared_width(runs: list[EnsembleResult]) -> str | None:
    widths = {run.doping.num_qubits for run in runs}
    return f"N = {widths.pop()}" if len(widths) == 1 else None


def _finish(ax: Axes, xlabel: str, ylabel: str, title: str | None = None) -> None:
    ax.set(xlabel=xlabel, ylabel=ylabel)
    ax.locator_params(axis="x", integer=True)
    ax.legend(title=title, fontsize="small", title_fontsize="small", edgecolor="none")
