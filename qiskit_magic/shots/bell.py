"""The moments of a state, from Bell measurements on two copies.

A shot is a row of words, in which bits 2k and 2k + 1 are the outcomes of qubit k of the two copies.
Its *sign* is −1 to the number of qubits at which both are 1. The mean sign is the purity. The mean
sign of the XOR of α shots is A_α for odd α, and two shots are equal with probability A₂/d.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import reduce

import numpy as np

from qiskit_magic.measures.values import Value
from qiskit_magic.shots.moments import Moments, negative_logarithm

_EVEN = np.uint64(0x5555_5555_5555_5555)
_BATCHES = 64
_GROUPS, _ROUNDS = 2_000_000, (4, 200)  # groups of shots to aim for, and the bounds on their reuse


def as_words(shots: np.ndarray) -> np.ndarray:
    """Return rows of bytes as rows of words, sorted so that their order cannot matter."""
    words = np.pad(shots, ((0, 0), (0, -shots.shape[1] % 8))).view(np.uint64)
    return words[np.lexsort(words.T)]


def bell_moments(words: np.ndarray, num_qubits: int, alpha: int) -> Moments:
    """Estimate A₁ and A_α from sorted shots."""
    if alpha == 2:
        return _from_pairs(words, num_qubits)
    if len(words) < alpha:
        return Moments(num_qubits, alpha, np.array([_signs(words).mean(), 0]), _unknown())
    rows = _batch_means(words, alpha, lambda *shots: _signs(reduce(np.bitwise_xor, shots)))
    return Moments.of_batches(num_qubits, alpha, rows, error_floor(len(words), alpha))


def additive_bell_magic(words: np.ndarray) -> Value:
    """Estimate −log₂(1 − B), where 1 − B is the mean commutation sign of two XORs of two shots."""

    def commute(a: np.ndarray, b: np.ndarray, c: np.ndarray, d: np.ndarray) -> np.ndarray:
        first, second = a ^ b, c ^ d
        return _parity_signs((first & second >> 1 ^ second & first >> 1) & _EVEN)

    estimates = _batch_means(words, 4, commute)[:, 1] if len(words) >= 4 else np.empty(0)
    return negative_logarithm(estimates, error_floor(len(words), 4))


def error_floor(shots: int, size: int) -> float:
    """Return what one unseen kind of shot could change in a mean sign over groups."""
    return 2 * size / shots


def distinct_groups(shots: int, size: int) -> float:
    """Return about how many different groups of a given size an estimate averages over."""
    possible = _BATCHES * math.comb(max(shots // _BATCHES, size), size)
    return 1 / (1 / possible + size / (shots * _rounds(shots, size)))


def _rounds(shots: int, size: int) -> int:
    """Return how many groups of a given size each shot takes part in."""
    return int(min(max(_GROUPS * size / shots, _ROUNDS[0]), _ROUNDS[1]))


def _from_pairs(words: np.ndarray, num_qubits: int) -> Moments:
    """Use every pair of shots. The variance is Hoeffding's, for a mean over all pairs."""
    n, size = len(words), 2.0 ** min(num_qubits, 900)
    starts = np.flatnonzero(np.append(True, (words[1:] != words[:-1]).any(axis=1)))
    counts, signs = np.diff(starts, append=n).astype(float), _signs(words[starts])
    purity, pairs = counts @ signs / n, counts * (counts - 1)
    if n < 3:
        return Moments(num_qubits, 2, np.array([purity, 0]), _unknown())
    equal, signed = pairs.sum() / (n * (n - 1)), pairs @ signs / (n * (n - 1))
    triples = pairs @ (counts - 2) / (n * (n - 1) * (n - 2))
    linear = max(triples - equal**2, 0.0)
    variance = (4 * (n - 2) * linear + 2 * equal * (1 - equal)) / (n * (n - 1))
    spread = (1 - purity**2 + 4 / n) / n  # signs that all agree still leave room for a few others
    limit = math.sqrt(4 * linear / n * spread)
    both = size * np.clip(2 * (signed - equal * purity) / n, -limit, limit)
    covariance = np.array([[spread, both], [both, size * (size * variance)]])
    collisions = round(pairs.sum() / 2), 2 * size / (n * (n - 1))
    return Moments(num_qubits, 2, np.array([purity, size * equal]), covariance, collisions)


def _batch_means(words: np.ndarray, size: int, function: Callable[..., np.ndarray]) -> np.ndarray:
    """Return, for each batch of shots, the mean sign and the mean of a function of groups."""
    rng, passes = np.random.default_rng(0), _rounds(len(words), size)
    rows = []
    for batch in np.array_split(rng.permutation(words), min(_BATCHES, len(words) // size)):
        places = rng.permuted(np.tile(np.arange(len(batch)), (passes, 1)), axis=1)
        groups = places[:, : len(batch) // size * size].reshape(-1, size)
        rows.append([_signs(batch).mean(), function(*batch[groups.T]).mean()])
    return np.array(rows)


def _signs(words: np.ndarray) -> np.ndarray:
    return _parity_signs(words & words >> 1 & _EVEN)


def _parity_signs(words: np.ndarray) -> np.ndarray:
    return 1.0 - 2.0 * (np.bitwise_count(np.bitwise_xor.reduce(words, axis=1)) & 1)


def _unknown() -> np.ndarray:
    return np.diag([math.inf, math.inf])
