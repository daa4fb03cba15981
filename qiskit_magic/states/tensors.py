"""Linear algebra on a chain of tensors, each with the axes (left, physical, right)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import svd

from qiskit_magic.exceptions import MagicError

_NEGLIGIBLE = 1e-13  # a smaller Schmidt value is round-off
_AER_ERROR = 1e-6  # Aer drops Schmidt values under 1e-8, and their errors add up


class Canonical(NamedTuple):
    """A normalised chain in its standard form.

    Attributes:
        tensors: Right-canonical tensors, whose bonds are in the basis of Schmidt vectors.
        schmidt: The Schmidt values of every bond, the two ends included.
        truncation: The share of the state's weight that was cut off.
    """

    tensors: list[np.ndarray]
    schmidt: list[np.ndarray]
    truncation: float = 0.0


def canonical(tensors: Sequence[np.ndarray], max_bond: int | None = None) -> Canonical:
    """Bring a chain in any gauge to the standard form, with bonds of at most ``max_bond``.

    Raises:
        MagicError: The chain is the zero vector.
    """
    left, carry = [], np.ones((1, 1))
    for tensor in tensors:
        product = np.tensordot(carry, tensor / (np.abs(tensor).max() or 1.0), 1)
        isometry, carry = np.linalg.qr(product.reshape(-1, tensor.shape[2]))
        if not (norm := np.linalg.norm(carry)):
            raise MagicError("The tensors multiply to zero. A state cannot be all zeros.")
        left.append(isometry.reshape(len(product), 2, -1))
        carry = carry / norm
    right, schmidt, log_kept = [], [np.ones(1)], 0.0
    for tensor in reversed(left):
        columns, values, rows = _svd((tensor @ carry).reshape(len(tensor), -1))
        count = min(int(np.sum(values > _NEGLIGIBLE)), max_bond or len(values))
        if count == max_bond:
            log_kept += math.log1p(-np.sum(np.square(values[count:][values[count:] > _NEGLIGIBLE])))
        schmidt.append(values[:count] / np.linalg.norm(values[:count]))
        right.append(rows[:count].reshape(count, 2, -1))
        carry = columns[:, :count] * schmidt[-1]
    if log_kept:  # a cut changes the Schmidt values of the bonds before it
        return canonical(right[::-1])._replace(truncation=-math.expm1(log_kept))
    return Canonical(right[::-1], schmidt[::-1])


def without_zeros(
    tensors: Sequence[np.ndarray], schmidt: Sequence[np.ndarray], sites: Sequence[int]
) -> Canonical | None:
    """Return a chain in standard form without some sites, or None unless they are all in |0⟩."""
    if any(np.linalg.norm(schmidt[k][:, None] * tensors[k][:, 1]) > _AER_ERROR for k in sites):
        return None
    kept, carry = [], np.ones((1, 1))
    for site, tensor in enumerate(tensors):
        if site in sites:
            carry = carry @ tensor[:, 0]
        else:
            kept.append(np.tensordot(carry, tensor, 1))
            carry = np.eye(tensor.shape[2])
    return canonical([*kept[:-1], kept[-1] @ carry]) if kept else Canonical([], [])


def split_tensor(array: np.ndarray, dimension: int = 2) -> list[np.ndarray]:
    """Return a chain for an array of ``dimension``^n entries. Site 0 is its slowest index."""
    tensors, rest = [], array.reshape(1, -1)
    while rest.shape[1] > dimension:
        columns, values, rows = _svd(rest.reshape(len(rest) * dimension, -1))
        count = int(np.sum(values > _NEGLIGIBLE * values[0]))
        tensors.append(columns[:, :count].reshape(len(rest), dimension, count))
        rest = values[:count, None] * rows[:count]
    return [*tensors, rest[:, :, None]]


def from_vidal(
    gammas: Sequence[Sequence[np.ndarray]], lambdas: Sequence[np.ndarray]
) -> list[np.ndarray]:
    """Return the chain that Aer holds as a pair of Γ matrices for each site and λ for each bond."""
    weights = [*lambdas, np.ones(1)]
    return [np.stack(pair, axis=1) * weight for pair, weight in zip(gammas, weights, strict=True)]


def _svd(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    try:
        return np.linalg.svd(matrix, full_matrices=False)
    except np.linalg.LinAlgError:  # the quicker driver fails to converge on rare matrices
        return svd(matrix, full_matrices=False, lapack_driver="gesvd")
