"""Plots of the magic along a circuit, and along a transpiler pipeline."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from qiskit_magic.ensembles.theory import haar_entropy
from qiskit_magic.exceptions import MagicError
from qiskit_magic.measures.profile import MagicProfile
from qiskit_magic.measures.results import ENTROPY
from qiskit_magic.options import read_count
from qiskit_magic.transpiler.tracker import MagicTracker, TrackedPass
from qiskit_magic.visualization._canvas import OWN_FIGURES, canvas
from qiskit_magic.visualization._style import (
    GUIDE,
    SECONDARY,
    dashes,
    legend_below,
    series,
    symbol,
    whole_ticks,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_NULLITY = r"nullity $\nu$"
_MARKERS = 60  # on a curve at most; more would merge into a thick line
_OFF_SCALE = 3  # a Haar value this many times the highest point would flatten the curves
_MARGIN = 0.04  # of an axis's range, below zero


def plot_magic_profile(profile: MagicProfile, *, ax: Axes | None = None) -> Figure:
    """Plot the entropy and the nullity along a circuit, starting from |0…0⟩.

    The nullity has the right axis. A band marks one standard error. With α = 2, a dashed line marks
    M₂ of a Haar-random state; if that is far above the curves, only the legend gives it. Under
    noise, the witness is drawn too, and the purity takes the place of the nullity.

    Args:
        profile: A result of :func:`~qiskit_magic.magic_profile`, or the ``profile`` of one of
            :func:`~qiskit_magic.trajectory_magic`.
        ax: The axes to draw on; a new figure if ``None``.

    Raises:
        MagicError: If it is no profile, or Matplotlib is missing.

    >>> from qiskit_magic import ensembles, magic_profile
    >>> figure = plot_magic_profile(magic_profile(ensembles.product_magic_circuit(4)))
    """
    if not isinstance(profile, MagicProfile):
        raise MagicError(
            "Pass a result of magic_profile, or trajectory_magic(…, profile='layer').profile, not "
            f"a value of type {type(profile).__name__}."
        )
    figure, ax = canvas(ax)
    points, alphas = np.arange(len(profile) + 1), np.ravel(profile.alpha)
    entropies, errors = (
        np.pad(array.reshape(len(profile), len(alphas)), ((1, 0), (0, 0))).T
        for array in (profile.entropy, profile.std_error)
    )
    is_noisy, spacing = profile.nullity is None, 1 + len(profile) // _MARKERS
    for k, (alpha, entropy, error) in enumerate(zip(alphas, entropies, errors, strict=True)):
        style = series(k, markevery=spacing)
        ax.plot(points, entropy, label=f"entropy {symbol(alpha)}", **style)
        if error.any():
            band = (entropy - error, entropy + error)
            ax.fill_between(points, *band, color=style["color"], alpha=0.25, linewidth=0)
        if profile.witness is not None:
            witness = [0, *profile.witness.reshape(len(profile), len(alphas))[:, k]]
            style = series(len(alphas) + k, markevery=spacing, linestyle=dashes(1))
            ax.plot(points, witness, label=f"witness {symbol(alpha, 'W')}", **style)
    if is_noisy:
        ax.axhline(0, color="0.3", linewidth=0.6, zorder=1)
    else:
        top = max((entropies + np.nan_to_num(errors, posinf=0)).max(), 0.4)
        top = _mark_haar(ax, profile.num_qubits, top) if 2 in alphas else top
        ax.set_ylim(-_MARGIN * top, 1.08 * top)
    whole_ticks(ax.xaxis)
    ylabel = "entropy and witness" if profile.witness is not None else ENTROPY
    ax.set(xlabel=profile.by, ylabel=f"{ylabel} (bits)")
    legend_below(ax, _right_axis(ax, profile, points))
    return figure


def _mark_haar(ax: Axes, num_qubits: int, top: float) -> float:
    """Draw the entropy of a random state if it is near the curves, and return the highest value."""
    if (haar := haar_entropy(num_qubits)) <= _OFF_SCALE * top:
        ax.axhline(haar, label="$M_2$ of a random state", **GUIDE)
        return max(top, haar)
    ax.plot([], [], " ", label=f"random state: $M_2$ = {haar:.1f}")
    return top


def _right_axis(ax: Axes, profile: MagicProfile, points: np.ndarray) -> Any:
    """Draw the nullity or the purity, behind the other curves."""
    right: Any = _behind(ax, ax.twinx())
    style = {"color": SECONDARY, "linewidth": 2.5}
    if profile.nullity is None:
        right.plot(points, [1, *profile.purity], label="purity (right axis)", **style)
        right.set(ylabel=r"purity Tr $\rho^2$", ylim=(-_MARGIN, 1 + _MARGIN))
        return right
    name = _NULLITY if profile.nullity.dtype.kind == "i" else f"mean {_NULLITY}"
    right.step(points, [0, *profile.nullity], where="post", label=f"{name} (right axis)", **style)
    top = profile.nullity.max(initial=1)
    right.set(ylabel=f"{name} (qubits)", ylim=(-_MARGIN * top * 1.03 / 1.08, 1.03 * top))
    whole_ticks(right.yaxis)
    return right


def _behind(ax: Axes, twin: Any) -> Any:
    twin.set_zorder(ax.get_zorder() - 1)
    ax.patch.set_visible(False)
    return twin


def plot_magic_tracker(
    tracker: MagicTracker, *, run: int | None = None, ax: Axes | None = None
) -> Figure:
    """Plot a tracker's table, with the passes from top to bottom.

    Points give the entropy, bars the nullity, and the right column the non-Clifford gates. A pass
    that changed the magic is named in bold, and its point is ringed.

    Args:
        tracker: A tracker that was the callback of a pass manager.
        run: Which circuit to show, from 0, if it followed several.
        ax: The axes to draw on; a new figure if ``None``.

    Raises:
        MagicError: If it has no rows, ``run`` is needed or invalid, or Matplotlib is missing.
    """
    rows = _read_run(tracker, run)
    figure, ax = canvas(ax)
    if figure in OWN_FIGURES:
        figure.set_size_inches(8, max(1.3 + 0.25 * len(rows), 2.4))
    places = np.arange(len(rows))
    entropy, error, nullity = np.array(  # None becomes NaN, which leaves a gap
        [(row.entropy, row.std_error, row.nullity) for row in rows], float
    ).T
    bars = _behind(ax, ax.twiny())
    bars.barh(places, np.nan_to_num(nullity), 0.6, color="0.85", label=f"{_NULLITY} (top axis)")
    bars.set(xlabel=f"{_NULLITY} (qubits)", xlim=(0, 1.03 * _top(nullity)))
    whole_ticks(bars.xaxis)

    name, style = symbol(tracker.alpha), series(0, linestyle="", clip_on=False)
    errors = error if np.nansum(error) else None
    ax.errorbar(entropy, places, xerr=errors, label=f"entropy {name}", **style)
    ax.set_yticks(places, [row.name for row in rows])
    if changed := [k for k, row in enumerate(rows) if row.magic_changed]:
        rings: dict[str, Any] = {"markersize": 10, "fillstyle": "none", "clip_on": False}
        ax.plot(entropy[changed], changed, "ko", label="the pass changed the magic", **rings)
        for k in changed:
            ax.get_yticklabels()[k].set_fontweight("bold")
    ax.set(xlabel=f"{ENTROPY} {name} (bits)", xlim=(0, 1.15 * _top(entropy)))
    ax.set_ylim(len(rows) - 0.5, -0.5)

    counts = ax.secondary_yaxis("right")
    gates = [row.non_clifford_count for row in rows]
    counts.set_ticks(places, ["" if count is None else f"{count:,}" for count in gates])
    counts.set_ylabel("non-Clifford gates")
    legend_below(ax, bars)
    return figure


def _read_run(tracker: MagicTracker, run: int | None) -> list[TrackedPass]:
    if not isinstance(tracker, MagicTracker):
        raise MagicError(f"Pass a MagicTracker, not a value of type {type(tracker).__name__}.")
    if not tracker.rows:
        raise MagicError(
            "The tracker has no rows. Give it to transpile or to a pass manager's run as callback, "
            "with num_processes=1 for a list of circuits."
        )
    last = tracker.rows[-1].run
    if (run is None and last) or (run is not None and read_count("run", run, 0) > last):
        raise MagicError(f"The tracker holds runs 0 to {last}. Choose one of them with run=.")
    return [row for row in tracker.rows if row.run == (run or 0)]


def _top(values: np.ndarray) -> float:
    return float(np.nanmax(values, initial=1))
