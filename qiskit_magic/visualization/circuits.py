"""Plots of the magic along a circuit, and along a transpiler pipeline."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from qiskit_magic.ensembles.theory import haar_entropy
from qiskit_magic.exceptions import MagicError
from qiskit_magic.measures.profile import MagicProfile
from qiskit_magic.visualization._canvas import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_NULLITY: dict[str, Any] = {"color": "0.55", "linewidth": 1.2, "label": r"nullity $\nu$"}
_MARKED_POINTS = 60  # with more, the markers would merge into a thick line
_OFF_SCALE = 3  # a Haar value this many times the highest point would flatten the curves


def plot_magic_profile(profile: MagicProfile, *, ax: Axes | None = None) -> Figure:
    """Plot the entropy and the nullity along a circuit, starting from |0…0⟩.

    A band marks one standard error. With α = 2, a dashed line marks M₂ of Haar-random states; if
    that is far above the curves, only the legend gives it.

    Args:
        profile: A result of :func:`~qiskit_magic.magic_profile`.
        ax: The axes to draw on; a new figure if ``None``.

    Raises:
        MagicError: If it is no profile, or Matplotlib is missing.
    """
    if not isinstance(profile, MagicProfile):
        raise MagicError(
            f"Pass the result of magic_profile(circuit), not a {type(profile).__name__}."
        )
    figure, ax = canvas(ax)
    points, alphas = np.arange(len(profile) + 1), np.ravel(profile.alpha)
    entropies, errors = (
        np.pad(array.reshape(len(profile), len(alphas)), ((1, 0), (0, 0))).T
        for array in (profile.entropy, profile.std_error)
    )
    marker = "o" if len(profile) <= _MARKED_POINTS else ""
    for alpha, entropy, error in zip(alphas, entropies, errors, strict=True):
        (line,) = ax.plot(points, entropy, marker=marker, markersize=3.5, label=_symbol(alpha))
        if error.any():
            band = (entropy - error, entropy + error)
            ax.fill_between(points, *band, color=line.get_color(), alpha=0.25, linewidth=0)
    ax.plot(points, [0, *profile.nullity], zorder=1.5, **_NULLITY)
    if 2 in alphas:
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


def _symbol(alpha: float) -> str:
    return f"$M_{{{alpha:g}}}$"
