"""Looks for a negative eigenvalue of a Hermitian matrix without diagonalising it."""

from __future__ import annotations

import numpy as np

_CHOLESKY_DIMENSION = 2048  # above this, the cubic cost would dwarf that of any measure
_LANCZOS_STEPS = 32


def has_eigenvalue_below(matrix: np.ndarray, bound: float) -> bool:
    """Say whether a Hermitian matrix has an eigenvalue below the negative number ``bound``.

    Up to 11 qubits a Cholesky factorisation decides. Above that, a Lanczos search does: it is
    decisive for a matrix with under 32 distinct eigenvalues, and otherwise can miss one that is
    negative by less than about 1% of the spread of the rest.
    """
    if len(matrix) > _CHOLESKY_DIMENSION:
        return bool(matrix.diagonal().real.min() < bound or _lowest_ritz_value(matrix) < bound)
    shifted = matrix.copy()
    shifted.flat[:: len(matrix) + 1] -= bound
    try:
        np.linalg.cholesky(shifted)
    except np.linalg.LinAlgError:
        return True
    return False


def _lowest_ritz_value(matrix: np.ndarray) -> float:
    """Return an upper bound on the lowest eigenvalue, from a Krylov space with a fixed start."""
    basis = np.zeros((_LANCZOS_STEPS, len(matrix)), complex)
    images = np.zeros_like(basis)
    vector = np.random.default_rng(0).standard_normal(2 * len(matrix)).view(complex)
    size = 0
    while size < _LANCZOS_STEPS and (norm := np.linalg.norm(vector)) > 1e-13:
        basis[size] = vector / norm
        vector = images[size] = matrix @ basis[size]
        size += 1
        for _ in range(2):  # the second pass removes the round-off of the first
            vector = vector - (basis[:size].conj() @ vector) @ basis[:size]
    return float(np.linalg.eigvalsh(basis[:size].conj() @ images[:size].T)[0])
