"""Exact sums over the whole Pauli spectrum, which is never stored."""

from __future__ import annotations

import numpy as np

from qiskit_magic.execution import Scheduler
from qiskit_magic.spectrum import fused
from qiskit_magic.spectrum.estimates import Estimate
from qiskit_magic.spectrum.families import family_moments, survey
from qiskit_magic.spectrum.orders import Orders
from qiskit_magic.states.matrix import MAX_MATRIX_QUBITS, Matrix
from qiskit_magic.states.protocol import HasFamilies, family_signs
from qiskit_magic.states.vector import Subsystem, Vector

_TINY = 1 << 9  # families that are not worth scheduling


def for_sweeping(state: HasFamilies, scheduler: Scheduler) -> HasFamilies:
    """Give a small subsystem as a matrix: one product, in place of a pass for each family."""
    if isinstance(state, Subsystem) and state.num_qubits <= MAX_MATRIX_QUBITS:
        return Matrix(state.density(scheduler))
    return state


def exact_entropy(state: HasFamilies, orders: Orders, scheduler: Scheduler) -> Estimate:
    """Return M_α from all 4^N expectation values."""
    state, size = for_sweeping(state, scheduler), 1 << state.num_qubits
    purity = state.purity(scheduler)
    values = orders.entropies(sweep(state, orders, scheduler), size * purity)
    return Estimate(values, np.zeros(len(values)), size, purity)


def sweep(state: HasFamilies, orders: Orders, scheduler: Scheduler) -> np.ndarray:
    """Return the moments of all 4^N expectation values."""
    size = 1 << state.num_qubits
    if isinstance(state, Vector) and state.num_qubits >= fused.MIN_QUBITS:
        return _fused_sweep(state, orders, scheduler)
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


def plan_sweep(state: Vector, orders: Orders) -> fused.FusedSweep:
    """Return the cheapest fused sweep that gives these moments."""
    amplitudes = _without_phase(state.amplitudes, orders.floor / 2)
    if orders.alphas.tolist() == [2]:
        return fused.QuarticSweep(amplitudes)
    return fused.MomentSweep(amplitudes, orders)


def _fused_sweep(state: Vector, orders: Orders, scheduler: Scheduler) -> np.ndarray:
    plan = plan_sweep(state, orders)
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


def looks_real(amplitudes: np.ndarray) -> bool:
    """Say whether a few thousand of the amplitudes share one phase, up to signs."""
    sample = amplitudes[:: amplitudes.size >> 12 | 1]
    return bool(abs(np.sum(sample**2)) > 0.999 * np.sum(np.abs(sample) ** 2))


def _without_phase(amplitudes: np.ndarray, tolerance: float) -> np.ndarray:
    """Return a real array if the state is real up to a global phase, or else the state."""
    square = np.einsum("i,i", amplitudes, amplitudes)
    if abs(square) < 0.999:
        return amplitudes
    turned = amplitudes / np.sqrt(square / abs(square))
    is_real = np.einsum("i,i", turned.imag, turned.imag) <= tolerance**2
    return turned.real.copy() if is_real else amplitudes
