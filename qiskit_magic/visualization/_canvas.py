"""Where a plot is drawn. Matplotlib is optional, and is first imported here."""

from __future__ import annotations

from typing import TYPE_CHECKING, cast
from weakref import WeakSet

from qiskit_magic.exceptions import MagicError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PANEL_INCHES = (5.5, 3.6)
"""The size of one plot, without its legend."""

OWN_FIGURES: WeakSet[Figure] = WeakSet()
"""The figures that were made here, and so may be resized."""


def require_matplotlib() -> None:
    """Raise a ``MagicError`` that names the extra to install, if Matplotlib is missing."""
    try:
        import matplotlib  # noqa: F401
    except ImportError as error:
        raise MagicError(
            "Plots need Matplotlib. Install it with: pip install 'qiskit-magic[plot]'"
        ) from error


def canvas(ax: Axes | None) -> tuple[Figure, Axes]:
    """Return ``ax`` and its figure, or new ones if it is ``None``.

    Raises:
        MagicError: If Matplotlib is missing, or ``ax`` is not an ``Axes``.
    """
    require_matplotlib()
    from matplotlib.axes import Axes

    if isinstance(ax, Axes):
        return cast("Figure", ax.figure.figure), ax  # the whole figure, if ax is in a subfigure
    if ax is not None:
        raise MagicError(
            f"ax must be one Matplotlib Axes or None, not of type {type(ax).__name__}."
        )

    from matplotlib import pyplot
    from qiskit.visualization.utils import matplotlib_close_if_inline

    figure, ax = pyplot.subplots(figsize=PANEL_INCHES, layout="constrained")
    OWN_FIGURES.add(figure)
    matplotlib_close_if_inline(figure)  # or a notebook shows the returned figure twice
    return figure, ax
