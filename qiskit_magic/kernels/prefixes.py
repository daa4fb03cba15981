"""Extends Pauli strings on a matrix product state by one site.

The first few letters of a string leave a Hermitian matrix L on the next bond, which is held as the
real matrix F = Re L + Im L. With the site's two matrices side by side as B = P + iQ, all four
extensions are sums of the blocks of B†LB, whose real form is

    Pᵀ (F P + Fᵀ Q) + Qᵀ (F Q − Fᵀ P).
"""

from __future__ import annotations

import numpy as np

from qiskit_magic.kernels.jit import kernel


@kernel
def extend(
    parents: np.ndarray,
    inner: np.ndarray,
    outer: np.ndarray,
    children: np.ndarray,
    squares: np.ndarray,
) -> None:
    """Write F of each parent's extension by I, X, Y and Z, and its squared norm.

    Args:
        parents: F, as [parent, bond, bond].
        inner: [[P, Q], [Q, −P]], or P alone if the site is real.
        outer: [Pᵀ, Qᵀ] with the columns of the two interleaved, or Pᵀ alone.
        children: The output, as [letter, parent, bond, bond]. With one letter, only I is written.
        squares: The output ‖L‖², as [letter, parent].
    """
    size, new = parents.shape[1], children.shape[2]
    stacked = np.empty((size, len(inner)))
    half = np.empty((size, inner.shape[1]))
    halves = half.reshape(-1, 2 * new)
    blocks = np.empty((2 * new, 2 * new))
    for k in range(len(parents)):
        for i in range(size):
            for j in range(size):
                stacked[i, j] = parents[k, i, j]
            for j in range(len(inner) - size):
                stacked[i, size + j] = parents[k, j, i]
        np.dot(stacked, inner, half)
        np.dot(outer, halves, blocks)
        for i in range(new):
            for j in range(new):
                children[0, k, i, j] = blocks[i, j] + blocks[new + i, new + j]
            if len(children) > 1:
                for j in range(new):
                    children[1, k, i, j] = blocks[i, new + j] + blocks[new + i, j]
                for j in range(new):
                    children[2, k, i, j] = blocks[j, new + i] - blocks[new + j, i]
                for j in range(new):
                    children[3, k, i, j] = blocks[i, j] - blocks[new + i, new + j]
        for letter in range(len(children)):
            child = children[letter, k].reshape(-1)
            squares[letter, k] = np.dot(child, child)


@kernel
def power_sums(values: np.ndarray, power: int, weights: np.ndarray, out: np.ndarray) -> None:
    """Write Σ_k weights[k] |values[k, j]|^power for each j."""
    out[:] = 0.0
    terms = np.empty(len(out))
    for k in range(len(values)):
        terms[:] = weights[k]
        for _ in range(power // 2):
            for j in range(len(out)):
                terms[j] *= np.float64(values[k, j]) ** 2
        for j in range(len(out)):
            out[j] += terms[j] * (abs(values[k, j]) if power % 2 else 1.0)
