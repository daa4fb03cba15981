"""Products with a sparse matrix whose rows each hold the same number of entries, all ±1.

Row k of ``labels`` lists the entries of row k: twice the column, plus one if the entry is −1. At
two bytes an entry, a matrix stays in the cache where its compressed form would not. The number of
entries in a row is a multiple of four.
"""

from __future__ import annotations

import numpy as np

from qiskit_magic.kernels.jit import kernel


@kernel
def multiply(labels: np.ndarray, vector: np.ndarray) -> np.ndarray:
    """Return the matrix times a vector."""
    signed, result = np.empty(2 * vector.size), np.empty(len(labels))
    for j in range(vector.size):
        signed[2 * j], signed[2 * j + 1] = vector[j], -vector[j]
    for k in range(len(labels)):
        a = b = c = d = 0.0  # four sums, so that no addition waits for the one before
        for j in range(labels.shape[1] // 4):
            a += signed[labels[k, 4 * j]]
            b += signed[labels[k, 4 * j + 1]]
            c += signed[labels[k, 4 * j + 2]]
            d += signed[labels[k, 4 * j + 3]]
        result[k] = a + b + (c + d)
    return result


@kernel
def combine_rows(labels: np.ndarray, weights: np.ndarray, size: int) -> np.ndarray:
    """Return the weighted sum of the rows, which have ``size`` columns. Most weights are zero."""
    signed, result = np.zeros(2 * size), np.empty(size)
    for k in range(len(labels)):
        if weights[k] != 0:
            for j in range(labels.shape[1]):
                signed[labels[k, j]] += weights[k]
    for j in range(size):
        result[j] = signed[2 * j] - signed[2 * j + 1]
    return result
