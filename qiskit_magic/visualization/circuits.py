"""Plots of the magic along a circuit, and along a transpiler pipeline."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from qiskit_magic.ensembles.theory import haar_entropy
from qiskit_magic.exceptions import MagicError
from qiskit_magic.measures.profile import MagicProfile
from qiskit_magic.options import read_count
from qiskit_magic.transpiler.tracker import MagicTracker, TrackedPass
from qiskit_magic.visualization._canvas import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_NULLITY: dict[str, Any] = {"color": "0.55", "linewidth": 1.2, "label": r"nullity $\nu$"}
_BESIDE: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1)}
_MARKED_POINTS = 60  # with more, the markers would merge into a thick line
_OFF_SCALE = 3  # a Haar value this many times the highest point would flatten the curves


def plot_magic_profile(profile: MagicProfile, *, ax: Axes | None = None) -> Figure:
    """Plot the entropy and the nullity along a circuit, starting from |0…0⟩.

    A band marks one standard error. With α = 2, a dashed line marks M₂ of Haar-random states; if
    that is far above the curves, only the legend gives it. Under noise, the witness and the purity
    take the place of the nullity.

    Args:
        profile: A result of :func:`~qiskit_magic.magic_profile`, or the ``profile`` of one of
            :func:`~qiskit_magic.trajectory_magic`.
        ax: The axes to draw on; a new figure if ``None``.

    Raises:
        MagicError: If it is no profile, or Matplotlib is missing.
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
    marker = "o" if len(profile) <= _MARKED_POINTS else ""
    for k, (alpha, entropy, error) in enumerate(zip(alphas, entropies, errors, strict=True)):
        (line,) = ax.plot(points, entropy, marker=marker, markersize=3.5, label=_symbol(alpha))
        if error.any():
            band = (entropy - error, entropy + error)
            ax.fill_between(points, *band, color=line.get_color(), alpha=0.25, linewidth=0)
        if profile.witness is not None:
            witness = [0, *profile.witness.reshape(len(profile), len(alphas))[:, k]]
            ax.plot(points, witness, "--", color=line.get_color(), label=_symbol(alpha, "W"))
    if profile.nullity is None:
        ax.plot(points, [1, *profile.purity], zorder=1.5, color=_NULLITY["color"], label="purity")
        ax.axhline(0, color="0.8", linewidth=0.8, zorder=1)
    else:
        ax.plot(points, [0, *profile.nullity], zorder=1.5, **_NULLITY)
    if 2 in alphas and profile.nullity is not None:
        haar = haar_entropy(profile.num_qubits)
        style: dict[str, Any] = {"color": "0.2", "linestyle": "--", "linewidth": 1}
        if haar <= _OFF_SCALE * max(profile.nullity.max(initial=1), entropies.max()):
            ax.axhline(haar, label="Haar $M_2$", **style)
        else:
            ax.plot([], [], label=f"Haar $M_2$ = {haar:.1f}, off scale", **style)
    ax.locator_params(axis="x", integer=True)
    ax.set(xlabel=profile.by, ylabel="bits")
    ax.legend(fontsize="small", frameon=False)
    return figure


def plot_magic_tracker(
    tracker: MagicTracker, *, run: int | None = None, ax: Axes | None = None
) -> Figure:
    """Plot a tracker's table, with the passes from top to bottom.

    Lines give the entropy and the nullity, and bars the non-Clifford gates. A pass that changed
    the magic is named in bold red.

    Args:
        tracker: A tracker that was the callback of a pass manager.
        run: Which circuit to show, from 0, if it followed several.
        ax: The axes to draw on; a new figure if ``None``.

    Raises:
        MagicError: If it has no rows, ``run`` is needed or invalid, or Matplotlib is missing.
    """
    rows = _read_run(tracker, run)
    is_new = ax is None
    figure, ax = canvas(ax)
    if is_new:
        figure.set_size_inches(7, max(1.8 + 0.24 * len(rows), 2.6))
    places = np.arange(len(rows))
    entropy, error, nullity, gates = np.array(  # None becomes NaN, which leaves a gap
        [(row.entropy, row.std_error, row.nullity, row.non_clifford_count) for row in rows], float
    ).T

    counts = ax.twiny()
    counts.barh(places, np.nan_to_num(gates), height=0.6, color="0.88")
    counts.set(xlabel="non-Clifford gates (bars)", xlim=(0, 1.05 * _top(gates)))
    counts.locator_params(axis="x", integer=True)
    counts.set_zorder(ax.get_zorder() - 1)
    ax.patch.set_visible(False)

    dots: dict[str, Any] = {"marker": "o", "markersize": 3.5, "clip_on": False}
    errors = error if np.nansum(error) else None
    drawn = ax.errorbar(entropy, places, xerr=errors, label=_symbol(tracker.alpha), **dots)
    lines = ax.plot(nullity, places, zorder=1.5, **{**dots, **_NULLITY, "color": "0.35"})
    ax.set_yticks(places, [row.name for row in rows], fontsize="small")
    for row, text in zip(rows, ax.get_yticklabels(), strict=True):
        if row.magic_changed:
            text.set(color="tab:red", fontweight="bold")
    ax.set(xlabel="bits", xlim=(0, 1.1 * _top(np.r_[nullity, entropy])))
    ax.set_ylim(len(rows) - 0.5, -0.5)
    ax.legend(handles=[drawn, *lines], fontsize="small", frameon=False, **_BESIDE)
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


def _symbol(alpha: float, letter: str = "M") -> str:
    return f"${letter}_{{{alpha:g}}}$"
