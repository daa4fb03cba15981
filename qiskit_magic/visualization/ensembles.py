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
from qiskit_magic.measures.results import ENTROPY
from qiskit_magic.tables import counted
from qiskit_magic.visualization._canvas import canvas
from qiskit_magic.visualization._style import GUIDE, legend_below, series, whole_ticks

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Results = EnsembleResult | Iterable[EnsembleResult]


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
    for k, run in enumerate(runs):
        ax.errorbar(run.num_gates, run.mean, run.std_error, label=_label(run, runs), **_points(k))
    for k, width in enumerate({run.doping.num_qubits for run in runs}):
        ax.axhline(theory.haar_entropy(width), label=None if k else "a random state", **GUIDE)
    _finish(ax, _gates_label(runs), f"{ENTROPY} $M_2$ (bits)", _title(runs))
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
    curves = []
    for k, run in enumerate(runs):
        shown = np.logical_and.accumulate(run.gap > np.nan_to_num(run.std_error))
        points = (run.num_gates[shown], run.gap[shown], run.std_error[shown])
        drawn = ax.errorbar(*points, label=_label(run, runs), linestyle=":", **_points(k))
        with suppress(MagicError):
            fit = run.fit_decay()
            gates = np.linspace(*np.multiply(fit.cycles, run.doping.gates_per_cycle))
            curves += ax.plot(gates, fitted_gap(fit, gates), color=drawn[0].get_color(), lw=1)
            rate = f"{fit.rate:.3f} ± {fit.std_error:.3f}"
            drawn.set_label(f"{_label(run, runs)}: rate {rate}")
    if curves:
        curves[0].set_label("solid lines are the fits")
    ax.set_yscale("log")
    _finish(ax, _gates_label(runs), r"gap to a random state, $\Delta M_2$ (bits)", _title(runs))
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
    for k, (label, group) in enumerate(_groups(runs).items()):
        ax.errorbar(
            [run.doping.scrambling_ratio for run in group],
            [fits[run].rate for run in group],
            [fits[run].std_error for run in group],
            label=label,
            linestyle="",
            **_points(k),
        )
    if any(isinstance(run.doping, TDoping) for run in runs):
        ratios = np.linspace(1.2, max(6, *(run.doping.scrambling_ratio for run in runs)), 100)
        curve = theory.T_DECAY_RATE - 0.79 * np.exp(-0.95 * ratios)
        ax.plot(ratios, curve, color="0.2", linewidth=1, label="Xiao and Ryu's fit for 20 qubits")
        ax.axhline(theory.T_DECAY_RATE, label="the limit, ln(4/3)", **GUIDE)
    gate = _gates_label(runs).removesuffix("s")
    _finish(ax, rf"two-qubit Cliffords for each {gate}, $\eta$", f"decay rate $s$ for each {gate}")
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
    for k, (label, group) in enumerate(_groups(runs).items()):
        width = group[0].doping.num_qubits
        ax.errorbar(
            [run.doping.clifford_layers for run in group],
            [run.mean[0] / width for run in group],
            [run.std_error[0] / width for run in group],
            label=label,
            **_points(k),
        )
        limit = _scrambled_entropy(group[0].doping) / width
        guide = ax.axhline(limit, **GUIDE | {"color": series(k)["color"]})
    guide.set_label("the limit of many layers")
    _finish(ax, "Clifford layers", "$M_2$ per qubit after one cycle (bits)")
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


def _points(number: int) -> dict[str, Any]:
    return series(number, capsize=2)


def _groups(runs: list[EnsembleResult]) -> dict[str, list[EnsembleResult]]:
    """Group the runs that differ in depth alone, under a label."""
    groups: dict[str, list[EnsembleResult]] = {}
    for run in sorted(runs, key=lambda run: (run.doping.num_qubits, run.doping.clifford_layers)):
        doping = run.doping
        label = f"{_gates(doping)} on {doping.num_qubits} qubits{_notes(doping)}"
        groups.setdefault(label, []).append(run)
    return groups


def _gates(doping: Doping) -> str:
    kind = "T gate" if isinstance(doping, TDoping) else "Haar-random gate"
    return counted(doping.gates_per_cycle, kind)


def _notes(doping: Doping) -> str:
    is_open = not doping.periodic and doping.cliffords != "global"
    return ", open chain" * is_open + ", Qiskit's Cliffords" * (doping.cliffords == "qiskit")


def _scrambled_entropy(doping: Doping) -> float:
    if isinstance(doping, TDoping):
        return theory.t_doped_entropy(doping.num_qubits, t_per_cycle=doping.t_per_cycle)
    return theory.haar_doped_entropy(doping.num_qubits)


def _gates_label(runs: list[EnsembleResult]) -> str:
    only_t = all(isinstance(run.doping, TDoping) for run in runs)
    return "T gates" if only_t else "non-Clifford gates"


def _parts(run: EnsembleResult) -> tuple[str, str, str]:
    doping = run.doping
    layers = counted(doping.clifford_layers, "Clifford layer")
    step = "a global Clifford" if doping.cliffords == "global" else layers
    return f"{doping.num_qubits} qubits", _gates(doping), step + _notes(doping)


def _shared(runs: list[EnsembleResult]) -> list[str]:
    """Return the width and the gates, where all runs agree on them."""
    return [part for part in _parts(runs[0])[:2] if all(part in _parts(run) for run in runs)]


def _label(run: EnsembleResult, runs: list[EnsembleResult]) -> str:
    """Return the name of a run, less what the title of the legend says."""
    return ", ".join(part for part in _parts(run) if part not in _shared(runs))


def _title(runs: list[EnsembleResult]) -> str:
    shared = _shared(runs)
    if _gates(runs[0].doping) in shared:
        return f"{', '.join(shared)} in each cycle"
    return f"Each cycle, on {shared[0]}" if shared else "Each cycle"


def _finish(ax: Axes, xlabel: str, ylabel: str, title: str | None = None) -> None:
    ax.set(xlabel=xlabel, ylabel=ylabel)
    whole_ticks(ax.xaxis)
    legend_below(ax, title=title)
