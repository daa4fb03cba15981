"""The plot of a scan."""

from __future__ import annotations

from numbers import Integral, Real
from typing import TYPE_CHECKING

import numpy as np

from qiskit_magic.exceptions import MagicError
from qiskit_magic.measures.results import ENTROPY
from qiskit_magic.measures.series import MagicScan, label_text
from qiskit_magic.visualization._canvas import canvas
from qiskit_magic.visualization._style import legend_below, series, symbol, whole_ticks

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LEVEL_LETTERS = 50  # names that are longer than this in all are slanted


def plot_magic_scan(
    scan: MagicScan,
    *,
    xlabel: str = "state",
    label: str | None = None,
    per_qubit: bool = False,
    ax: Axes | None = None,
) -> Figure:
    """Plot a scan's values against its labels, with bars of one standard error.

    A state that failed leaves a gap, and one that has only two bounds is drawn as their range.

    Args:
        scan: A result of :func:`~qiskit_magic.magic_scan`.
        xlabel: What the labels stand for, such as ``"time"``.
        label: The name of this scan in the legend, to draw several on the same axes.
        per_qubit: Whether to divide each value by the number of qubits of its state.
        ax: The axes to draw on; a new figure if ``None``.

    Raises:
        MagicError: If it is no scan, its results do not know their width, or Matplotlib is missing.

    >>> from qiskit_magic import magic_scan
    >>> figure = plot_magic_scan(magic_scan({0: [1, 0], 1: [0.6, 0.8]}), xlabel="time")
    """
    if not isinstance(scan, MagicScan):
        raise MagicError(f"Pass a result of magic_scan, not a value of type {type(scan).__name__}.")
    widths = _widths(scan) if per_qubit else np.ones(len(scan))
    figure, ax = canvas(ax)
    places = _places(scan, ax)
    order, is_numeric = np.argsort(places), all(isinstance(x, Real) for x in scan.labels)
    is_count = not per_qubit and all(
        isinstance(getattr(result, "value", result), Integral)
        for result in scan.results
        if result is not None and getattr(result, "has_value", True)
    )
    is_count &= bool(np.isfinite(scan.value).any())
    values, errors = (np.atleast_2d(array.T) / widths for array in (scan.value, scan.std_error))
    for name, value, error in zip(_names(scan, label), values, errors, strict=True):
        style = series(len(ax.containers))
        ax.errorbar(
            places[order],
            value[order],
            np.nan_to_num(error[order], posinf=0) if np.nansum(error) else None,
            label=name,
            capsize=2,
            linestyle="-" if is_numeric else "",
            drawstyle="steps-mid" if is_count else "default",
            **style,
        )
        for place, result, width in zip(places, scan.results, widths, strict=True):
            if not getattr(result, "has_value", True):
                bounds = np.array([result.lower, result.upper]) / width
                ax.plot([place, place], bounds, marker="_", color=style["color"])
    if is_count:
        whole_ticks(ax.yaxis)
    ax.set(xlabel=xlabel, ylabel=_ylabel(scan, per_qubit))
    if ax.get_legend_handles_labels()[0]:
        legend_below(ax)
    return figure


def _widths(scan: MagicScan) -> np.ndarray:
    if not all(result is None or hasattr(result, "num_qubits") for result in scan.results):
        raise MagicError(
            "This measure does not say how many qubits it saw. Scan with an estimator, or divide "
            "scan.value yourself."
        )
    return np.array([getattr(result, "num_qubits", 1) for result in scan.results])


def _places(scan: MagicScan, ax: Axes) -> np.ndarray:
    """Return where each state stands, and name the places if its label is no number."""
    if all(isinstance(label, Real) for label in scan.labels):
        if all(isinstance(label, Integral) for label in scan.labels):
            whole_ticks(ax.xaxis)
        return np.array(scan.labels, float)
    names, places = [label_text(label) for label in scan.labels], np.arange(len(scan))
    is_slanted = len(names) * max(map(len, names)) > _LEVEL_LETTERS
    ax.set_xticks(places, names, rotation=30 * is_slanted, ha="right" if is_slanted else "center")
    ax.set_xlim(-0.5, len(scan) - 0.5)
    return places


def _names(scan: MagicScan, label: str | None) -> list[str | None]:
    if scan.value.ndim == 1:
        return [label]
    return [", ".join(filter(None, [label, name])) for name in scan._column_names]


def _ylabel(scan: MagicScan, per_qubit: bool) -> str:
    name = scan.quantity
    if isinstance(scan.alpha, int | float):
        name += f" {symbol(scan.alpha)}" if name.endswith(ENTROPY) else f", α = {scan.alpha:g}"
    unit = f"({scan.unit})" * bool(scan.unit)
    return f"{name}\nper qubit {unit}".strip() if per_qubit else f"{name} {unit}".strip()
