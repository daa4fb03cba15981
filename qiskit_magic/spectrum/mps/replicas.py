"""The exact Σ ⟨P⟩^(2α) of a chain for a whole α, by contracting 2α copies of it.

A prefix's L is a real vector of bond² numbers, and each letter maps it by a matrix. So Σ L^⊗2α over
all prefixes is a tensor that can be carried from site to site.
"""

from __future__ import annotations

import math

import numpy as np

from qiskit_magic.execution import Progress, require_memory
from qiskit_magic.spectrum.mps.sites import Direction


def replica_bytes(bond: float, alpha: int) -> float:
    """Return the memory that the contraction takes."""
    return 32 * bond ** (4 * alpha)


def replica_log_moment(chain: Direction, alpha: int, bar: Progress) -> float:
    """Return log₂ Σ ⟨P⟩^(2α), or NaN if round-off has left the sum negative."""
    widest = max(len(bond.root) for bond in chain.bonds)
    require_memory(int(replica_bytes(widest, alpha)), f"An exact M_{alpha} at bond {widest}")
    copies, log = _mapped(np.ones(1), chain.start.reshape(1, -1), alpha), 0.0
    for site in chain.sites:
        size = len(site.tensor)
        maps = site.extend(np.eye(size * size).reshape(-1, size, size))[0]
        total = _mapped(copies, maps[0].reshape(size * size, -1), alpha)
        for matrix in maps[1:]:
            total += _mapped(copies, matrix.reshape(size * size, -1), alpha)
        copies = total
        copies /= (scale := max(copies.max(), -copies.min()))
        log += math.log2(scale)
        bar.advance()
    trace = _mapped(copies, np.eye(len(chain.bonds[-1].root)).reshape(-1, 1), alpha).item()
    return log + math.log2(trace) if trace > 0 else math.nan


def _mapped(copies: np.ndarray, matrix: np.ndarray, alpha: int) -> np.ndarray:
    """Apply a matrix to every axis. Each product moves the axis that it has mapped to the end."""
    for _ in range(2 * alpha):
        copies = copies.reshape(len(matrix), -1).T @ matrix
    return copies
