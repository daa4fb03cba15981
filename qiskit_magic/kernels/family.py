"""One family of Pauli strings, P_{x,z} for every z, from one real transform.

The transform of f(b) = conj ψ(b) ψ(b⊕x) is real where z·x is even and imaginary where it is odd.
So the transform of Re f + Im f holds the whole family, up to signs that depend on z·x alone.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from qiskit_magic.kernels.clifford import parity
from qiskit_magic.kernels.jit import kernel, step
from qiskit_magic.kernels.moments import moments
from qiskit_magic.kernels.simd import (
    DOUBLE_LANES,
    butterflies,
    complex_part,
    dot,
    flip_lanes,
    fma,
    lane_butterflies,
    lanes,
    load,
    load_shifted,
    parts,
    store,
    total,
    zero,
)
from qiskit_magic.kernels.transform import BLOCK, TILE, climb, walsh_hadamard

_SECTION = 1 << 13  # vectors of output whose amplitudes are still cached when next wanted
_PLACES = np.arange(4 * DOUBLE_LANES)
_SIGNS = (-1.0) ** np.bitwise_count(_PLACES & _PLACES[:, None]).ravel()  # (−1)^(b·z), in a tile


@step
def shift_lanes(tile: Any, x: int) -> Any:
    """Swap each lane k with lane k ⊕ x, by as many low bits of x as number the lanes."""
    if x & 1:
        tile = flip_lanes(tile, 1)
    if x & 2:
        tile = flip_lanes(tile, 2)
    if x & 4:
        tile = flip_lanes(tile, 4)
    if x & 8:
        tile = flip_lanes(tile, 8)
    return tile


@step
def _products(state: np.ndarray, j: int, x: int) -> Any:
    """Return the four vectors of Re f + Im f from vector j on, which is a multiple of four."""
    k = j ^ x // lanes(state)
    if parts(state) == 1:
        return load(state, j, 1, 4) * shift_lanes(load_shifted(state, 0, k, 1, 4), x)
    left, right = load(state, 2 * j, 1, 8), load_shifted(state, 0, 2 * k, 1, 8)
    real, imag = complex_part(right, 0), complex_part(right, 1)
    plus, minus = shift_lanes(imag + real, x), shift_lanes(imag - real, x)
    return fma(complex_part(left, 0), plus, complex_part(left, 1) * minus)


@kernel
def family(state: np.ndarray, x: int, out: np.ndarray) -> None:
    """Write ±⟨P_{x,z}⟩ of the low qubits of a state to ``out[z]``.

    The length of ``out`` says how many qubits those are. The others are traced out.
    """
    size = out.size // lanes(out)
    if size < TILE:
        out[:] = 0.0
        for b in range(state.size):
            product = np.conj(state[b]) * state[b ^ x]
            out[b & (out.size - 1)] += product.real + product.imag
        walsh_hadamard(out)
        return
    # Sections s and s ⊕ x read the same amplitudes, so taking them in turn halves the traffic.
    section = min(size, _SECTION)
    for first in range(0, size, section):
        second = first ^ (x // lanes(out) & -section)
        if first <= second:
            for start in range(first, second + 1, max(second - first, 1)):
                _transform_section(state, x, out, start, section)
    for end in range(section, size + 1, section):
        climb(out, end, section, size)


@step
def _transform_section(state: np.ndarray, x: int, out: np.ndarray, first: int, size: int) -> None:
    block = min(size, BLOCK)
    for start in range(first, first + size, block):
        for j in range(start, start + block, 4):
            store(out, j, 1, _products(state, j, x))
        for offset in range(
            out.size // lanes(out), state.size // lanes(out), out.size // lanes(out)
        ):
            for j in range(start, start + block, 4):
                store(out, j, 1, load(out, j, 1, 4) + _products(state, offset + j, x))
        for j in range(start, start + block, TILE):
            store(out, j, 1, butterflies(lane_butterflies(load(out, j, 1, TILE), 0), 0))
        climb(out, start + block, TILE, size)


@kernel
def family_moments(
    state: np.ndarray,
    labels: np.ndarray,
    alphas: np.ndarray,
    floor: float,
    scratch: np.ndarray,
    out: np.ndarray,
) -> None:
    """Write the moments of family ``labels[k]`` to ``out[k]``."""
    for k in range(labels.size):
        family(state, labels[k], scratch)
        moments(scratch, alphas, floor, out[k])


@kernel
def density_family(matrix: np.ndarray, x: int, out: np.ndarray) -> None:
    """Write ±Tr ρ P_{x,z} to ``out[z]``, with the signs of :func:`family`."""
    for b in range(out.size):
        out[b] = matrix[b ^ x, b].real + matrix[b ^ x, b].imag
    walsh_hadamard(out)


@kernel
def correlator(state: np.ndarray, x: int, z: int) -> float:
    """Return the one entry z of :func:`family`, in a single pass over the state."""
    size, row, result = state.size // DOUBLE_LANES, z // DOUBLE_LANES, 0.0
    if size < 4:
        for b in range(state.size):
            product = np.conj(state[b]) * state[b ^ x]
            result += (product.real + product.imag) * (1 - 2 * parity(b & z))
        return result
    signs = load(_SIGNS, 4 * (z % (4 * DOUBLE_LANES)), 1, 4)
    for start in range(0, size, BLOCK):  # short partial sums keep the round-off small
        sums = zero()
        for j in range(start, min(start + BLOCK, size), 4):
            sums = fma(dot(_products(state, j, x), signs), 1.0 - 2.0 * parity(j & row), sums)
        result += total(sums)
    return result


@kernel
def metropolis_walk(
    state: np.ndarray, string: int, moves: np.ndarray, chances: np.ndarray, out: np.ndarray
) -> None:
    """Walk from a string, writing each step's string to ``moves`` and its ⟨P⟩² to ``out``.

    A string is the integer x·2³² + z. Step k offers to multiply it by ``moves[k]``, and accepts if
    ⟨P⟩² would keep more than the share ``chances[k]`` of its value.
    """
    square = correlator(state, string >> 32, string & 0xFFFFFFFF) ** 2
    for k in range(out.size):
        offer = string ^ moves[k]
        offered = correlator(state, offer >> 32, offer & 0xFFFFFFFF) ** 2
        if offered > chances[k] * square:
            string, square = offer, offered
        moves[k], out[k] = string, square
