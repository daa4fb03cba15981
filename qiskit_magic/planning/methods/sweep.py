"""The exact sweep over every Pauli string."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from qiskit_magic.planning import costs
from qiskit_magic.planning.costs import Cost
from qiskit_magic.planning.methods.method import Method, Settings
from qiskit_magic.planning.offers import Decline, Outline
from qiskit_magic.spectrum import fused
from qiskit_magic.spectrum.estimates import Estimate
from qiskit_magic.spectrum.sweep import exact_entropy
from qiskit_magic.states.matrix import MAX_MATRIX_QUBITS
from qiskit_magic.states.protocol import HasFamilies
from qiskit_magic.states.real import looks_real
from qiskit_magic.tables import as_duration


def sweep_width(core: Outline) -> float:
    """Return the width of a state vector that would take as long to sweep."""
    if core.stored_qubits and core.num_qubits > MAX_MATRIX_QUBITS:
        return (core.num_qubits + core.stored_qubits) / 2
    return core.num_qubits


def too_wide(width: float, seconds: float, limit: int) -> Decline:
    """Return the answer of any sweep that is past ``max_exact_qubits``."""
    return Decline(
        f"an exact sweep would cover the equivalent of {math.ceil(width)} qubits and take about "
        f"{as_duration(seconds)}, and max_exact_qubits is {limit}",
        f"To wait for the sweep, raise max_exact_qubits to {math.ceil(width)}.",
    )


def purity_cost(core: Outline) -> Cost:
    """Return the cost of a subsystem's purity, which every sampler needs."""
    if core.kind.is_pure:
        return Cost()
    return _trace_cost(min(core.num_qubits, core.stored_qubits - core.num_qubits), core)


def _trace_cost(kept: int, core: Outline) -> Cost:
    seconds = (costs.TRACE_PRODUCT * 2**kept + costs.AER_AMPLITUDE) * 2**core.stored_qubits
    return Cost(seconds, (32 << core.stored_qubits) + (48 << 2 * kept))


def sweep_cost(core: Outline, settings: Settings) -> Cost:
    """Return the cost of summing all of a core's strings."""
    width, size = core.num_qubits, 1 << core.num_qubits
    cost = Cost()
    if width < fused.MIN_QUBITS and core.kind.is_pure:
        return Cost(size * costs.family_seconds(width) / 2, 32 * size)
    threads, alphas = settings.scheduler.num_threads(), settings.orders.alphas.tolist()
    if core.kind.is_pure:
        string = costs.SWEEP_STRING_BASE + costs.SWEEP_STRING_ORDER * len(alphas)
        string = costs.SWEEP_STRING.get(alphas[0], string) if len(alphas) == 1 else string
        if core.state is not None and looks_real(core.state.amplitudes):
            string *= costs.REAL_SWEEP_SHARE
        string *= costs.SINGLE_SHARE if settings.dtype == np.float32 else 1
        family, memory = string * size * costs.cache_penalty(width), (16 + 32 * threads) * size
    elif core.stored_qubits and width > MAX_MATRIX_QUBITS:
        cost = purity_cost(core)
        family, memory = costs.family_seconds(core.stored_qubits), 32 << core.stored_qubits
    else:
        cost = _trace_cost(width, core) if core.stored_qubits else cost
        family, memory = 4 * costs.family_seconds(width), 16 * size * size  # read across the rows
    return cost.then(Cost(size * family / costs.speed_up(threads), memory))


def _offer(core: Outline, settings: Settings) -> Cost | Decline:
    if not issubclass(core.kind, HasFamilies):
        return Decline(f"a {core.kind.kind} cannot be swept")
    cost = sweep_cost(core, settings)
    if (width := sweep_width(core)) > settings.max_exact_qubits:
        return too_wide(width, cost.seconds, settings.max_exact_qubits)
    return cost


def _run(state: HasFamilies, settings: Settings, _: Any) -> Estimate:
    return exact_entropy(state, settings.orders, settings.scheduler, settings.dtype)


SWEEP = Method("exact", "an exact sweep", _offer, _run)
