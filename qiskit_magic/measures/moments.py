"""Two more statistics of a pure state's Pauli spectrum: the capacity and the filtered entropy."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from qiskit_magic.exceptions import MagicError
from qiskit_magic.execution import Scheduler
from qiskit_magic.measures.derived import Entropies
from qiskit_magic.options import MAX_EXACT_QUBITS, Alpha, Seed, read_alphas, read_choice
from qiskit_magic.spectrum.orders import LEAST_MOMENT, Capacity, Orders
from qiskit_magic.spectrum.statistics import log_moments_without_identity
from qiskit_magic.states.protocol import HasFamilies

_LN2 = math.log(2)
_FAINT = 1e-4  # beside the identity's 1, a smaller sum has lost too many digits
_NEGLIGIBLE = -40.0  # 1 + e^x is 1 in double precision
_LARGEST_ORDER = 1e18  # a higher one gives the same digits, and could overflow
_BY_FAMILIES = ("auto", "exact", "guided", "uniform")


def magic_capacity(
    state: Any,
    *,
    method: str | None = None,
    precision: float | None = None,
    samples: int | None = None,
    seed: Seed = None,
    max_exact_qubits: int = MAX_EXACT_QUBITS,
    threads: int | None = None,
    progress: bool | None = None,
) -> float:
    """Return the magic capacity of a pure state, in bits².

    It is the variance of log₂ ⟨P⟩² when P is drawn with probability ⟨P⟩²/2^N; the mean is −M₁.
    Multiply it by (ln 2)² for nats². A positive value certifies magic, but it says how uneven the
    spectrum is, and not how much magic there is: it stays bounded for Haar-random states.

    It adds over cores, and a core of n qubits costs O(n 4^n) exactly. With a ``method`` of
    ``"auto"``, ``"guided"`` or ``"uniform"`` it can be sampled, and the float then has a
    ``std_error``. :class:`StabilizerRenyiEntropy` describes the arguments.

    Raises:
        MagicError: The input is invalid or mixed, or a core to sweep is past ``max_exact_qubits``.

    >>> round(magic_capacity(np.array([1, np.exp(0.25j * np.pi)]) / np.sqrt(2)), 6)
    0.25
    """
    if method is not None:
        read_choice("method", method, _BY_FAMILIES)
    scheduler, order = Scheduler(threads, progress=progress), np.array(1.0)
    measure = Entropies(state, order, scheduler, max_exact_qubits, method, precision, samples, seed)
    measure.settings = measure.settings._replace(orders=Capacity())
    estimate = measure.entropy(measure.prepare(pure_for="the magic capacity", vectors=True))
    return measure.result(estimate.values[1:], estimate.errors[1:])


def filtered_entropy(
    state: Any,
    *,
    alpha: Alpha = 2,
    method: str | None = None,
    precision: float | None = None,
    samples: int | None = None,
    seed: Seed = None,
    max_exact_qubits: int = MAX_EXACT_QUBITS,
    threads: int | None = None,
    progress: bool | None = None,
) -> Any:
    """Return the filtered entropy of a pure state in bits: a float, or an array of orders.

    It is M_α without the identity, whose term hides all others at high orders:

        log₂(Σ_{P≠I} ⟨P⟩^(2α) / (2^N − 1)) / (1 − α),

    and its limit at α = 1. It is zero exactly for stabilizer states. It does not add over
    products, and it depends on N, so an idle qubit changes it.

    The cost is that of M_α. It is exact, except on a matrix product state that has no exact way.
    With any ``method`` but ``"metropolis"`` it can be sampled, and the result then has a
    ``std_error``. :class:`StabilizerRenyiEntropy` describes the arguments.

    Raises:
        MagicError: The input is invalid or mixed, a core to sweep is past ``max_exact_qubits``, or
            an order is too high to be sampled.

    >>> filtered_entropy(np.array([1, np.exp(0.25j * np.pi)]) / np.sqrt(2), alpha=[1, 2, 5000])
    array([1., 1., 1.])
    """
    if method is not None:
        read_choice("method", method, (*_BY_FAMILIES, "beam"))
    alphas = np.minimum(read_alphas(alpha), _LARGEST_ORDER)
    scheduler = Scheduler(threads, progress=progress)
    measure = Entropies(
        state, alphas, scheduler, max_exact_qubits, method, precision, samples, seed
    )
    orders = replace(measure.settings.orders, identity=False)
    measure.settings = measure.settings._replace(orders=orders)
    job = measure.prepare(pure_for="the filtered entropy")
    estimates, width = measure.cores(job), job.product.num_qubits
    values, errors = np.zeros((2, alphas.size))
    for k, order in enumerate(orders.alphas.tolist()):
        cores = [
            _Core.of(core, estimate.method, order, estimate.values[k], estimate.errors[k])
            for core, estimate in zip(job.product.states, estimates, strict=True)
        ]
        values[k] = _filtered(order, math.fsum(core.entropy for core in cores), width)
        if math.isnan(values[k]):  # so the cores fill the width: |0⟩ would add Z's term
            logs = _faint_logs(measure, cores, order, is_sampled=any(e.method for e in estimates))
            values[k] = (_log_product_less_one(logs) - _log_count(width)) / (1 - order) / _LN2
        # An error in ln Σ ⟨P⟩^(2α) grows by this factor when the identity is taken off the sum.
        growth = np.logaddexp(0.0, (order - 1) * _LN2 * values[k] - _log_count(width))
        errors[k] = math.hypot(*(math.exp(growth + c.log_error) for c in cores if c.is_sampled))
    return measure.result(np.maximum(values, 0.0), errors)


class _Core(NamedTuple):
    """One core at one order: M_α, the logarithm of its error, and ln Σ ⟨P⟩^(2α) over P ≠ I.

    The last is NaN if its digits have been lost.
    """

    entropy: float
    log_error: float
    log_rest: float

    @property
    def is_sampled(self) -> bool:
        return self.log_error > -math.inf

    @classmethod
    def of(cls, state: Any, method: str, alpha: float, value: float, error: float) -> _Core:
        """Read a method's result. Those that work by families left the identity out."""
        log_error, width = math.log(error) if error else -math.inf, state.num_qubits
        if method == "beam" or not isinstance(state, HasFamilies):
            return cls(value, log_error, math.nan)
        slope, share = (1 - alpha) * _LN2, 2.0**-width
        log_rest = _log_count(width) + slope * value
        if alpha == 1:
            entropy = value * (1 - share)
        elif abs(slope * value) < 0.5:
            entropy = math.log1p((1 - share) * math.expm1(slope * value)) / slope
        else:
            entropy = (np.logaddexp(0.0, log_rest) - width * _LN2) / slope
        is_lost = log_rest < math.log(LEAST_MOMENT) + 1
        return cls(
            entropy, log_error - np.logaddexp(0.0, -log_rest), math.nan if is_lost else log_rest
        )


def _faint_logs(
    measure: Entropies, cores: list[_Core], alpha: float, is_sampled: bool
) -> np.ndarray:
    """Return each core's ``log_rest``, by a sweep that cannot underflow if some were lost."""
    logs = np.array([core.log_rest for core in cores])
    if not np.isnan(logs).any():
        return logs
    if is_sampled:
        raise MagicError(
            f"At α = {alpha:g}, a few strings make up the whole sum, and a sample cannot find "
            "them. Use a lower order, or method='exact'."
        )
    states = measure.prepare(pure_for="so high an order", vectors=True).product.states
    steep, scheduler = Orders(np.array([alpha])), measure.settings.scheduler
    return np.hstack([log_moments_without_identity(state, steep, scheduler) for state in states])


def _log_count(width: int) -> float:
    """Return ln(2^N − 1)."""
    return width * _LN2 + math.log1p(-(2.0**-width))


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
