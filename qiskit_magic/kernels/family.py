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
    LANES,
    butterflies,
    complex_part,
    flip_lanes,
    fma,
    lane_butterflies,
    load,
    store,
    total,
    zero,
)
from qiskit_magic.kernels.transform import BLOCK, TILE, climb, walsh_hadamard

_SECTION = 1 << 13  # vectors of output whose amplitudes are still cached when next wanted
_LANE_SIGNS = np.array([(-1.0) ** (j & k).bit_count() for j in range(LANES) for k in range(LANES)])


@step
def shift_lanes(tile: Any, x: int) -> Any:
    """Swap each lane k with lane k ⊕ x, by the low three bits of x."""
    if x & 1:
        tile = flip_lanes(tile, 1)
    if x & 2:
        tile = flip_lanes(tile, 2)
    if x & 4:
        tile = flip_lanes(tile, 4)
    return tile


@step
def _product(state: np.ndarray, j: int, x: int, offset: int) -> Any:
    """Return vector j of Re f + Im f, for the amplitudes that start at vector ``offset``."""
    left = load(state, 2 * (offset + j), 1, 2)
    right = load(state, 2 * (offset + (j ^ x // LANES)), 1, 2)
    real = shift_lanes(complex_part(right, 0), x)
    imag = shift_lanes(complex_part(right, 1), x)
    return fma(complex_part(left, 0), imag + real, complex_part(left, 1) * (imag - real))


@kernel
def family(state: np.ndarray, x: int, out: np.ndarray) -> None:
    """Write ±⟨P_{x,z}⟩ of the low qubits of a complex state to ``out[z]``.

    The length of ``out`` says how many qubits those are. The others are traced out.
    """
    size = out.size // LANES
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
        second = first ^ (x // LANES & -section)
        if first <= second:
            for start in range(first, second + 1, max(second - first, 1)):
                _transform_section(state, x, out, start, section)
    for end in range(section, size + 1, section):
        climb(out, end, section, size)


@step
def _transform_section(state: np.ndarray, x: int, out: np.ndarray, first: int, size: int) -> None:
    block = min(size, BLOCK)
    for start in range(first, first + size, block):
        for j in range(start, start + block):
            store(out, j, 1, _product(state, j, x, 0))
        for offset in range(out.size // LANES, state.size // LANES, out.size // LANES):
            for j in range(start, start + block):
                store(out, j, 1, load(out, j, 1, 1) + _product(state, j, x, offset))
        for j in range(start, start + block, TILE):
            store(out, j, 1, butterflies(lane_butterflies(load(out, j, 1, TILE)), 0))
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
    size = state.size // LANES
    result = 0.0
    if size == 0:
        for b in range(state.size):
            product = np.conj(state[b]) * state[b ^ x]
            result += (product.real + product.imag) * (1 - 2 * parity(b & z))
    for start in range(0, size, BLOCK):  # short partial sums keep the round-off small
        sums = zero()
        for j in range(start, min(start + BLOCK, size)):
            sums = fma(_product(state, j, x, 0), 1.0 - 2.0 * parity(j & z // LANES), sums)
        result += total(sums * load(_LANE_SIGNS, z % LANES, 1, 1))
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
