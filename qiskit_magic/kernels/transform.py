"""The Walsh-Hadamard transform, blocked for the caches."""

from __future__ import annotations

import math

import numpy as np

from qiskit_magic.kernels.jit import kernel, routine, step
from qiskit_magic.kernels.simd import LANES, butterflies, lane_butterflies, load, store

TILE = 8  # vectors that the first pass transforms in registers
BLOCK = 128  # vectors that the first two passes transform in the L1 cache

_HUGE_PAGE = 1 << 21


def aligned_zeros(*shape: int) -> np.ndarray:
    """Return a float64 array that starts on a cache line, or a large one on a huge page."""
    size = math.prod(shape)
    alignment = 64 if size < 1 << 15 else _HUGE_PAGE
    # NumPy asks the system for huge pages from 4 MiB. The slack is never touched.
    raw = np.empty(size + alignment // 4)
    start = -raw.ctypes.data % alignment // 8
    array = raw[start : start + size]
    array.fill(0.0)
    return array.reshape(shape)


@routine
def combine(data: np.ndarray, start: int, stride: int, radix: int) -> None:
    """Join ``radix`` neighbouring transforms of ``stride`` vectors each into one, in one pass."""
    if stride == 16:  # a constant stride needs no register for each address
        _combine(data, start, 16, radix)
    elif stride == 8:
        _combine(data, start, 8, radix)
    else:
        _combine(data, start, stride, radix)


@step
def _combine(data: np.ndarray, start: int, stride: int, radix: int) -> None:
    if radix == 16:
        for j in range(start, start + stride):
            store(data, j, stride, butterflies(load(data, j, stride, 16), 3))
    elif radix == 8:
        for j in range(start, start + stride):
            store(data, j, stride, butterflies(load(data, j, stride, 8), 2))
    elif radix == 4:
        for j in range(start, start + stride):
            store(data, j, stride, butterflies(load(data, j, stride, 4), 1))
    elif radix == 2:
        for j in range(start, start + stride):
            store(data, j, stride, butterflies(load(data, j, stride, 2), 0))


@routine
def climb(data: np.ndarray, end: int, done: int, size: int) -> None:
    """Run the passes that the transform of ``done`` vectors just before ``end`` makes possible.

    Working depth first finds each pass's input in the nearest cache that can hold it. The climb
    stops at transforms of ``size`` vectors.
    """
    while done < size:
        # Beyond a block, strides are multiples of a page, and 16 would overfill a cache set.
        radix = min(16 if done < BLOCK else 8, size // done)
        if end & (radix * done - 1):
            return
        combine(data, end - radix * done, done, radix)
        done *= radix


@kernel
def walsh_hadamard(data: np.ndarray) -> None:
    """Replace f(b) by Σ_b (−1)^(z·b) f(b), in a contiguous float64 array of length 2^n."""
    size = data.size // LANES
    if size < TILE:
        _transform_short(data)
        return
    block = min(size, BLOCK)
    for start in range(0, size, block):
        for j in range(start, start + block, TILE):
            store(data, j, 1, butterflies(lane_butterflies(load(data, j, 1, TILE)), 0))
        climb(data, start + block, TILE, size)


@routine
def _transform_short(data: np.ndarray) -> None:
    bit = 1
    while bit < data.size:
        for b in range(data.size):
            if not b & bit:
                data[b], data[b + bit] = data[b] + data[b + bit], data[b] - data[b + bit]
        bit *= 2
