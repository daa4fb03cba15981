"""Two more statistics of a pure state's Pauli spectrum: the capacity and the filtered entropy."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from qiskit_magic.execution import Scheduler
from qiskit_magic.measures.derived import Entropies
from qiskit_magic.options import MAX_EXACT_QUBITS, Alpha, read_alphas, shaped
from qiskit_magic.spectrum.orders import Orders
from qiskit_magic.spectrum.statistics import log_moments_without_identity, log_variance

_LN2 = math.log(2)
_FAINT = 1e-4  # beside the identity's 1, a smaller sum has lost too many digits
_NEGLIGIBLE = -40.0  # 1 + e^x is 1 in double precision
_LARGEST_ORDER = 1e18  # a higher one gives the same digits, and could overflow


def magic_capacity(
    state: Any,
    *,
    max_exact_qubits: int = MAX_EXACT_QUBITS,
    threads: int | None = None,
    progress: bool | None = None,
) -> float:
    """Return the exact magic capacity of a pure state, in bits².

    It is the variance of log₂ ⟨P⟩² when P is drawn with probability ⟨P⟩²/2^N; the mean is −M₁.
    Multiply it by (ln 2)² for nats². A positive value certifies magic, but it says how uneven the
    spectrum is, and not how much magic there is: it stays bounded for Haar-random states.

    It adds over cores, and a core of n qubits costs O(n 4^n).
    :class:`StabilizerRenyiEntropy` describes the arguments.

    Raises:
        MagicError: The input is invalid or mixed, or a core is wider than ``max_exact_qubits``.

    >>> round(magic_capacity(np.array([1, np.exp(0.25j * np.pi)]) / np.sqrt(2)), 6)
    0.25
    """
    advice = "Take the variance of log₂ ⟨P⟩² over draws from sample_paulis."
    scheduler = Scheduler(threads, progress=progress)
    measure = Entropies(state, np.ones(1), scheduler, max_exact_qubits)
    cores = measure.prepare(
        pure_for="the magic capacity", advice=advice, vectors=True
    ).product.states
    return math.fsum(log_variance(core, scheduler) for core in cores)


def filtered_entropy(
    state: Any,
    *,
    alpha: Alpha = 2,
    max_exact_qubits: int = MAX_EXACT_QUBITS,
    threads: int | None = None,
    progress: bool | None = None,
) -> Any:
    """Return the exact filtered entropy of a pure state in bits: a float, or an array of orders.

    It is M_α without the identity, whose term hides all others at high orders:

        log₂(Σ_{P≠I} ⟨P⟩^(2α) / (2^N − 1)) / (1 − α),

    and its limit at α = 1. It is zero exactly for stabilizer states. It does not add over
    products, and it depends on N, so an idle qubit changes it.

    The cost is that of M_α, with a second sweep for orders that the identity would swamp.
    :class:`StabilizerRenyiEntropy` describes the arguments.

    Raises:
        MagicError: The input is invalid or mixed, or a core is wider than ``max_exact_qubits``.

    >>> filtered_entropy(np.array([1, np.exp(0.25j * np.pi)]) / np.sqrt(2), alpha=[1, 2, 5000])
    array([1., 1., 1.])
    """
    alphas = np.minimum(read_alphas(alpha), _LARGEST_ORDER)
    advice = "Sample the unfiltered entropy with StabilizerRenyiEntropy."
    scheduler = Scheduler(threads, progress=progress)
    measure = Entropies(state, alphas, scheduler, max_exact_qubits)
    job, orders = (
        measure.prepare(pure_for="the filtered entropy", advice=advice),
        measure.settings.orders,
    )
    cores, width = job.product.states, job.product.num_qubits
    pairs = zip(orders.alphas.tolist(), measure.entropy(job).values.tolist(), strict=True)
    values = np.array([_filtered(order, entropy, width) for order, entropy in pairs])
    if (faint := np.isnan(values)).any():  # so the cores fill the width: |0⟩ would add Z's term
        cores = measure.prepare(pure_for="so high an order", vectors=True).product.states
        steep = Orders(orders.alphas[faint])
        logs = np.array([log_moments_without_identity(c, steep, scheduler) for c in cores])
        log_count = width * _LN2 + math.log1p(-(2.0**-width))
        log_sums = np.array([_log_product_less_one(column) for column in logs.T])
        values[faint] = (log_sums - log_count) / (1 - steep.alphas) / _LN2
    return shaped(np.maximum(values, 0.0), alphas)


def _filtered(alpha: float, entropy: float, width: int) -> float:
    """Return the filtered entropy from M_α, or NaN if too few of its digits are there."""
    share = 2.0**-width  # the identity's, of Σ ⟨P⟩²
    if alpha == 1:
        return entropy / (1 - share)
    slope = (1 - alpha) * _LN2
    log_mean = slope * entropy  # ln(Σ ⟨P⟩^(2α) / 2^N)
    if abs(log_mean) < 0.5:
        return math.log1p(math.expm1(log_mean) / (1 - share)) / slope
    if (log_sum := log_mean + width * _LN2) < _FAINT:
        return math.nan
    return entropy + (math.log(-math.expm1(-log_sum)) - math.log1p(-share)) / slope


def _log_product_less_one(logs: np.ndarray) -> float:
    """Return ln(Π (1 + r) − 1) from the logarithms of some small r."""
    if logs.max() < _NEGLIGIBLE:
        return np.logaddexp.reduce(logs)
    return math.log(math.expm1(np.logaddexp(0.0, logs).sum()))
