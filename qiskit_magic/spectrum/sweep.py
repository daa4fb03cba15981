"""Exact sums over the whole Pauli spectrum, which is never stored."""

from __future__ import annotations

from typing import Any

import numpy as np

from qiskit_magic.execution import Scheduler
from qiskit_magic.spectrum import fused
from qiskit_magic.spectrum.estimates import Estimate
from qiskit_magic.spectrum.families import family_moments, survey
from qiskit_magic.spectrum.orders import Orders
from qiskit_magic.states.matrix import MAX_MATRIX_QUBITS, Matrix
from qiskit_magic.states.protocol import HasFamilies, family_signs
from qiskit_magic.states.real import real_phase
from qiskit_magic.states.vector import Subsystem, Vector

_TINY = 1 << 9  # families that are not worth scheduling


def for_sweeping(state: HasFamilies, scheduler: Scheduler) -> HasFamilies:
    """Give a small subsystem as a matrix: one product, in place of a pass for each family."""
    if isinstance(state, Subsystem) and state.num_qubits <= MAX_MATRIX_QUBITS:
        return Matrix(state.density(scheduler))
    return state


def exact_entropy(
    state: HasFamilies, orders: Orders, scheduler: Scheduler, dtype: Any = np.float64
) -> Estimate:
    """Return M_α from all 4^N expectation values. A wide state vector is swept in ``dtype``."""
    state = for_sweeping(state, scheduler)
    purity, sums = state.purity(scheduler), sweep(state, orders, scheduler, dtype)
    values = orders.entropies(sums, orders.norm(state.num_qubits, purity))
    return Estimate(values, np.zeros(len(values)), 1 << state.num_qubits, purity)


def sweep(
    state: HasFamilies, orders: Orders, scheduler: Scheduler, dtype: Any = np.float64
) -> np.ndarray:
    """Return the moments of all 4^N expectation values."""
    size = 1 << state.num_qubits
    if isinstance(state, Vector) and state.num_qubits >= fused.MIN_QUBITS:
        return _fused_sweep(plan_sweep(state, orders, dtype), scheduler)
    if size <= _TINY and not scheduler.progress:
        return family_moments(state, np.arange(size), np.empty(size), orders).sum(axis=0)
    with survey(state, scheduler, "Exact sweep", size) as families:
        return families.moments(np.arange(size), orders).sum(axis=0)


def signed_spectrum(state: HasFamilies, scheduler: Scheduler) -> np.ndarray:
    """Return every ⟨P_{x,z}⟩, for those who do want it stored."""
    state, labels = for_sweeping(state, scheduler), np.arange(1 << state.num_qubits)
    spectrum = np.empty((len(labels), len(labels)))
    with scheduler.bar("Pauli spectrum", len(labels), "families") as bar:
        for x, row in enumerate(spectrum):
            state.family(x, row)
            row *= family_signs(x, labels)
            bar.advance()
    return spectrum


def plan_sweep(state: Vector, orders: Orders, dtype: Any = np.float64) -> fused.FusedSweep:
    """Return the cheapest fused sweep that gives these moments."""
    amplitudes = state.amplitudes.astype(complex, copy=False)
    if (phase := real_phase(amplitudes, orders.floor / 2)) is not None:
        amplitudes = (phase * amplitudes).real.copy()
    dtype = dtype if state.num_qubits >= fused.MIN_SINGLE_QUBITS else np.float64
    kind = fused.QuarticSweep if orders.columns.tolist() == [2] else fused.MomentSweep
    return kind(amplitudes, orders, dtype)


def _fused_sweep(plan: fused.FusedSweep, scheduler: Scheduler) -> np.ndarray:
    runs = plan.runs()
    shares = []
    with (
        scheduler.share(plan, task_bytes=plan.task_bytes) as pool,
        scheduler.bar("Exact sweep", plan.shifts, "families") as bar,
    ):
        for (_, count), share in zip(runs, pool.map(type(plan).moments, runs), strict=True):
            shares.append(share)
            bar.advance(count)
    return np.sum(shares, axis=0)
