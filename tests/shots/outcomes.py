"""Draws shots straight from a density matrix, with no circuit."""

from functools import reduce

import numpy as np
from qiskit.primitives import BitArray
from scipy.linalg import hadamard

from tests import twins

H = hadamard(2) / np.sqrt(2)
TURNS = [H, H @ np.diag([1, -1j]), np.eye(2)]


def as_bit_array(outcomes, num_bits):
    size = (num_bits + 7) // 8
    return BitArray((outcomes[..., None] >> 8 * np.arange(size)[::-1]).astype(np.uint8), num_bits)


def bell_chances(state):
    """Return the chance of each outcome, with the two copies' bits interleaved."""
    rho = twins.density(state)
    b, signs = np.arange(size := len(rho)), hadamard(len(rho), dtype=float)
    spread = sum((b >> k & 1) << 2 * k for k in range(size.bit_length()))
    chances = np.zeros(size**2)
    for v in b:
        pair = rho * rho[np.ix_(b ^ v, b ^ v)]
        chances[spread | spread[v] << 1] = np.sum(signs @ pair.real * signs, axis=1) / size
    return np.maximum(chances, 0) / np.maximum(chances, 0).sum()


def bell_shots(chances, shots, rng):
    return as_bit_array(rng.choice(len(chances), shots, p=chances), len(chances).bit_length() - 1)


def randomized_shots(state, bases, repeats, rng):
    rho, rows, known = twins.density(state), [], {}
    width = len(rho).bit_length() - 1
    for basis in map(tuple, rng.integers(3, size=(bases, width))):
        if basis not in known:
            turn = reduce(np.kron, [TURNS[k] for k in basis])
            known[basis] = np.cumsum(np.sum(turn @ rho * turn.conj(), axis=1).real)
        rows.append(np.searchsorted(known[basis][:-1], rng.random(repeats)))
    return as_bit_array(np.array(rows), width)


def depolarized(state, strength):
    rho = twins.density(state)
    return (1 - strength) * rho + strength * np.eye(len(rho)) / len(rho)
