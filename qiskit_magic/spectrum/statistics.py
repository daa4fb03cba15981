"""Sums over the Pauli spectrum of a pure state that the plain moments do not give."""

from __future__ import annotations

from functools import partial

import numpy as np

from qiskit_magic.execution import Scheduler
from qiskit_magic.spectrum.families import survey
from qiskit_magic.spectrum.orders import Orders
from qiskit_magic.states.protocol import HasAmplitudes, HasFamilies
from qiskit_magic.states.vector import Vector


def log_moments_without_identity(state: Vector, orders: Orders, scheduler: Scheduler) -> np.ndarray:
    """Return ln Σ ⟨P⟩^(2α) over P ≠ I for orders α > 2, however small the sum is."""
    size = 1 << state.num_qubits
    with survey(state, scheduler, "Exact sweep", size) as families:
        logs = list(families.map(partial(_log_moments, orders=orders), np.arange(size)))
    return np.logaddexp.reduce(logs)


def _log_moments(
    state: HasFamilies, labels: np.ndarray, scratch: np.ndarray, orders: Orders
) -> np.ndarray:
    logs = np.full(orders.alphas.size, -np.inf)
    for x in labels.tolist():
        values = state.family(x, scratch)
        if x == 0:
            values[0] = 0.0
        if peak := max(values.max(), -values.min()):
            values /= peak  # so that no power underflows
            scale = 2 * orders.alphas * np.log(peak)
            logs = np.logaddexp(logs, scale + np.log(orders.moments(values)))
    return logs


def looks_random(state: HasAmplitudes) -> bool:
    """Say whether two families have the weight and the fourth moment of a Haar-random state's."""
    size, mean = 1 << state.num_qubits, 1 / state.amplitudes.size  # of ⟨P⟩²
    orders, values = Orders(np.array([2.0])).weighted, None
    for x in (size // 3, size // 7):
        values = state.family(x, values)
        quartic, weight = orders.moments(values) / size
        if not (0.9 < weight / mean < 1.1 and quartic < 3.3 * mean**2):
            return False
    return True
