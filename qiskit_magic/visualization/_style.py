"""What the plots have in common, so that each can be printed as it comes, also in greyscale."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qiskit_magic.visualization._canvas import OWN_FIGURES

if TYPE_CHECKING:
    from matplotlib.axes import Axes

GUIDE: dict[str, Any] = {"color": "0.3", "linestyle": "--", "linewidth": 1}
"""A line to compare with."""

SECONDARY = "0.72"
"""The grey of what belongs to a second axis."""

# From Okabe and Ito's palette for colour-blind readers, dark and light in turn.
_COLOURS = ("#0072B2", "#E69F00", "#000000", "#CC79A7", "#009E73", "#56B4E9", "#D55E00")
_MARKERS = "os^DvPX"
_LINES = ("-", "-.", ":", (0, (5, 1.5, 1, 1.5, 1, 1.5)))
_GAP = 5  # pixels between an axis's label and the legend
_LAID_OUT = 8  # axes, past which laying a figure out for each legend would be slow


def series(number: int, **changes: Any) -> dict[str, Any]:
    """Return the style of one of several curves. They differ in their markers, not only in hue."""
    colour = _COLOURS[number % len(_COLOURS)]
    return {
        "color": colour,
        "marker": _MARKERS[(number + number // len(_COLOURS)) % len(_MARKERS)],
        "markerfacecolor": "white" if number % 2 else colour,
        "markersize": 4.5,
        "linewidth": 1.2,
        **changes,
    }


def dashes(number: int) -> Any:
    """Return the line style of one of several curves that have no markers."""
    return _LINES[number % len(_LINES)]


def symbol(alpha: float, letter: str = "M") -> str:
    """Write M_α."""
    return f"${letter}_{{{alpha:g}}}$"


def whole_ticks(axis: Any) -> None:
    """Put an axis's ticks at integers only."""
    from matplotlib.ticker import MaxNLocator

    axis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))


def legend_below(ax: Axes, *others: Axes, title: str | None = None) -> None:
    """Put the legend under the axes, where it hides no data, in as many columns as fit."""
    from matplotlib.transforms import ScaledTranslation

    figure, had_legend = ax.figure.figure, ax.get_legend() is not None
    handles = [handle for axes in (ax, *others) for handle in axes.get_legend_handles_labels()[0]]
    handles.sort(key=lambda handle: handle in ax.lines and _is_guide(handle))
    if (engine := figure.get_layout_engine()) is not None and len(figure.axes) <= _LAID_OUT:
        engine.execute(figure)  # to know the width of the axes
    box, below = ax.get_window_extent(), ax.xaxis.get_tightbbox()
    drop = _GAP + (box.y0 - below.y0 if below else 0)
    anchor = ax.transAxes + ScaledTranslation(0, -drop / figure.dpi, figure.dpi_scale_trans)
    for columns in range(min(len(handles), 4), 0, -1):
        legend = ax.legend(
            handles=handles,
            title=title,
            ncols=columns,
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            bbox_transform=anchor,
            borderaxespad=0,
            columnspacing=1.2,
            frameon=title is not None,  # or the title would seem part of the axis's label
        )
        if (size := legend.get_window_extent()).width <= 1.05 * box.width:
            break
    if figure in OWN_FIGURES and not had_legend:
        figure.set_figheight(figure.get_figheight() + size.height / figure.dpi)
    elif engine is None:  # nothing else would make room
        left, bottom, width, height = ax.get_position().bounds
        pixels = _GAP + max(0 if had_legend else size.height, -size.y0)
        room = height * min(pixels / box.height, 0.5)
        ax.set_position((left, bottom + room, width, height - room))
        ax.set_in_layout(True)


def _is_guide(line: Any) -> bool:
    return line.get_marker() in ("", "None")
