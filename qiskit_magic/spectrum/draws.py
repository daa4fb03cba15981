"""Random draws of families and of Pauli strings."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from qiskit_magic.execution import Scheduler
from qiskit_magic.spectrum.families import survey
from qiskit_magic.states.protocol import HasFamilies, family_signs
from qiskit_magic.states.vector import Vector

_BLOCK = 1 << 12


def pick(weights: np.ndarray, chances: np.ndarray) -> np.ndarray:
    """Turn uniform numbers from [0, 1) into indices, in proportion to 2^n weights.

    Finding the block first and then the entry spares a running sum as large as the weights.
    """
    blocks = weights.reshape(-1, min(weights.size, _BLOCK))
    rows, within = _invert(blocks.sum(axis=1, dtype=float), chances)
    indices = rows * blocks.shape[1]
    order = np.argsort(rows, kind="stable")
    for group in np.split(order, np.flatnonzero(np.diff(rows[order])) + 1):
        if group.size:
            indices[group] += _invert(blocks[rows[group[0]]], within[group])[0]
    return indices


def _invert(weights: np.ndarray, chances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the entry on which each chance falls, and how far into it."""
    ends = np.cumsum(weights, dtype=float)
    targets = np.clip(chances * ends[-1], 0.0, np.nextafter(ends[-1], 0.0))
    indices = np.searchsorted(ends, targets, side="right")
    return indices, 1 - (ends[indices] - targets) / weights[indices]


def fresh_labels(
    size: int, taken: Collection[int], count: int, rng: np.random.Generator
) -> np.ndarray:
    """Return distinct uniform labels under ``size`` that are not taken: ``count``, or all left."""
    skipped = np.sort(np.fromiter(taken, np.int64))
    free = size - len(skipped)
    ranks = rng.choice(free, min(count, free), replace=False)
    return ranks + np.searchsorted(skipped - np.arange(len(skipped)), ranks, side="right")


def draw_strings(
    state: Vector, shots: int, rng: np.random.Generator, scheduler: Scheduler
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the X bits, the Z bits and the signed ⟨P⟩ of independent strings from ⟨P⟩²/d.

    The families' weights give x. One transform for each distinct x gives every z that it needs.
    """
    x = pick(state.weights(), rng.random(shots))
    labels, counts = np.unique(x, return_counts=True)
    rows = np.column_stack([labels, counts, rng.integers(2**63, size=len(labels))])
    with survey(state, scheduler, "Drawing strings", len(labels)) as families:
        drawn = [pair for pairs in families.map(_draw_within, rows) for pair in pairs]
    z, values = np.empty(shots, np.int64), np.empty(shots)
    order = np.argsort(x, kind="stable")
    z[order], values[order] = map(np.concatenate, zip(*drawn, strict=True))
    qubits = np.arange(state.num_qubits)
    return x[:, None] >> qubits & 1, z[:, None] >> qubits & 1, values * family_signs(x, z)


def _draw_within(
    state: HasFamilies, rows: np.ndarray, scratch: np.ndarray
) -> list[tuple[np.ndarray, np.ndarray]]:
    drawn = []
    for x, count, seed in rows.tolist():
        values = state.family(x, scratch)
        z = pick(values * values, np.random.default_rng(seed).random(count))
        drawn.append((z, values[z]))
    return drawn
