"""Plots. Each takes an optional ``ax`` and returns the figure. They need the ``plot`` extra."""

from qiskit_magic.visualization.ensembles import (
    plot_decay_rates,
    plot_ensemble_density,
    plot_ensemble_gap,
    plot_ensemble_growth,
)

__all__ = [
    "plot_decay_rates",
    "plot_ensemble_density",
    "plot_ensemble_gap",
    "plot_ensemble_growth",
]
