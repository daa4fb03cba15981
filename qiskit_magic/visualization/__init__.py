"""Plots. Each takes an optional ``ax`` and returns the figure. They need the ``plot`` extra."""

from qiskit_magic.visualization.circuits import plot_magic_profile, plot_magic_tracker
from qiskit_magic.visualization.ensembles import (
    plot_decay_rates,
    plot_ensemble_density,
    plot_ensemble_gap,
    plot_ensemble_growth,
)
from qiskit_magic.visualization.scans import plot_magic_scan
from qiskit_magic.visualization.spectrum import plot_pauli_spectrum

__all__ = [
    "plot_decay_rates",
    "plot_ensemble_density",
    "plot_ensemble_gap",
    "plot_ensemble_growth",
    "plot_magic_profile",
    "plot_magic_scan",
    "plot_magic_tracker",
    "plot_pauli_spectrum",
]
