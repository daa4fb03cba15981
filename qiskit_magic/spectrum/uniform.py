"""The paper's estimator: the family x = 0, and a uniform sample of the others."""

from __future__ import annotations

import numpy as np

from qiskit_magic.execution import Scheduler
from qiskit_magic.options import Goal
from qiskit_magic.spectrum.draws import fresh_labels
from qiskit_magic.spectrum.estimates import MIN_DRAWS, Estimate
from qiskit_magic.spectrum.families import survey
from qiskit_magic.spectrum.orders import Orders
from qiskit_magic.states.protocol import HasFamilies

MIN_SAMPLES = 3  # x = 0, and two draws for a variance

_FIRST_ROUND = 128
_MIN_CARRIERS = 8  # draws that must share the sum before their spread means anything


def uniform_entropy(
    state: HasFamilies, orders: Orders, goal: Goal, rng: np.random.Generator, scheduler: Scheduler
) -> Estimate:
    """Estimate M_α from families drawn without replacement, so that all of them are exact."""
    size = 1 << state.num_qubits
    purity, others = state.purity(scheduler), size - 1
    norm = orders.norm(state.num_qubits, purity)
    wanted = min(goal.samples or _FIRST_ROUND, size)
    labels = np.zeros(1, np.int64)
    with survey(state, scheduler, "Uniform sampling", wanted) as families:
        rows = families.moments(labels, orders.weighted)
        nothing_left = rows[0, -1] > norm * (1 - 1e-13)
        while len(labels) < wanted:
            families.bar.total = wanted
            new = fresh_labels(size, labels, wanted - len(labels), rng)
            labels = np.concatenate([labels, new])
            rows = np.concatenate([rows, families.moments(new, orders.weighted)])

            first, drawn, draws = rows[0, :-1], rows[1:, :-1], len(rows) - 1
            sums = first + others * drawn.mean(axis=0)
            spread = orders.influences(drawn, sums, norm).std(axis=0, ddof=min(draws - 1, 1))
            errors = orders.errors(sums, spread * np.sqrt(others * (others - draws) / draws), norm)
            is_whole = draws == others or nothing_left
            is_sparse = not is_whole and _carriers(rows[1:], norm / size) < _MIN_CARRIERS
            needed = max(goal.needed(errors, draws), 2 * draws * is_sparse)
            if goal.samples is None:
                wanted = min(1 + min(needed, 8 * draws), size)

    doubts: tuple[str, ...] = ()
    if not is_whole and (is_sparse or draws < MIN_DRAWS):
        doubts = ("too few of the sampled families carry the sum; use more samples",)
    # The fluctuation ratio r is Std_{x≠0}(m_x) / E_x[m_x].
    ratio = spread * np.sqrt(1 - 1 / others) * size / np.maximum(np.abs(sums), 1e-300)
    return Estimate(orders.entropies(sums, norm), errors, len(labels), purity, doubts, ratio)


def _carriers(rows: np.ndarray, mean_weight: float) -> float:
    """Return the effective number of draws behind the sum that has the fewest."""
    if rows[:, -1].max() < 1e-13 * mean_weight:
        return 0.0
    shares = np.abs(rows) + 1e-12 * rows[:, -1:]  # a column of round-off follows the weights
    return float((shares.sum(axis=0) ** 2 / (shares**2).sum(axis=0)).min())
