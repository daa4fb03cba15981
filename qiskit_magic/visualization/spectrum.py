"""The histogram of a Pauli spectrum."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from qiskit_magic.exceptions import MagicError
from qiskit_magic.options import read_count
from qiskit_magic.visualization._canvas import canvas
from qiskit_magic.visualization._style import GUIDE, legend_below

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_ROUND_OFF = 1e-5  # enough for a spectrum that was stored in single precision


def plot_pauli_spectrum(spectrum: np.ndarray, *, bins: int = 101, ax: Axes | None = None) -> Figure:
    """Plot how many Pauli strings have each expectation value, on a log scale.

    A stabilizer state has only 0 and ±1. A dashed curve gives the counts of a Haar-random state,
    as a Gaussian of variance 1/(2^N + 1).

    Args:
        spectrum: A result of :func:`~qiskit_magic.pauli_spectrum`.
        bins: The number of bins, whose centres run from −1 to 1. An odd one has a bin around 0.
        ax: The axes to draw on; a new figure if ``None``.

    Raises:
        MagicError: If it is no Pauli spectrum, ``bins`` is below 2, or Matplotlib is missing.

    >>> from qiskit_magic import pauli_spectrum
    >>> figure = plot_pauli_spectrum(pauli_spectrum([0.6, 0, 0, 0.8]))
    """
    _require_spectrum(spectrum)
    bins = read_count("bins", bins, 2)
    figure, ax = canvas(ax)
    top = ax.get_ylim()[1]  # of another plot that shares the axis
    reach = 1 + max(1 / (bins - 1), _ROUND_OFF)
    counts, edges = np.histogram(spectrum, bins, (-reach, reach))
    ax.stairs(counts, edges, fill=True, color="#56B4E9", label="this state")

    width = math.sqrt(2 / (len(spectrum) + 1))
    haar = (spectrum.size - 1) / 2 * np.diff([math.erf(edge / width) for edge in edges])
    centres = np.linspace(-1, 1, bins)
    ax.plot(centres, haar, label="a random state", **GUIDE)
    ax.set_ylim(0.5, max(3 * counts.max(), 3 * haar.max(), top))
    ax.set(yscale="log", ylabel="number of Pauli strings")
    ax.set_xlabel(r"expectation value $\langle P \rangle$")
    ax.set_xticks([-1, -0.5, 0, 0.5, 1])
    legend_below(ax)
    return figure


def _require_spectrum(spectrum: object) -> None:
    """Refuse anything else, above all a state, which an array alone could be mistaken for."""
    if not (
        isinstance(spectrum, np.ndarray)
        and spectrum.dtype.kind == "f"
        and spectrum.ndim == 2
        and spectrum.shape[0] == spectrum.shape[1] > 1
        and len(spectrum).bit_count() == 1
        and abs(spectrum[0, 0] - 1) <= _ROUND_OFF
        and -1 - _ROUND_OFF <= spectrum.min() <= spectrum.max() <= 1 + _ROUND_OFF
    ):
        raise MagicError(
            "This is no Pauli spectrum, which is a real square array with ⟨I⟩ = 1 first. For a "
            "state or a circuit, pass pauli_spectrum(state)."
        )
