"""The Walsh-Hadamard transform, blocked for the caches."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from qiskit_magic.kernels.jit import kernel, routine, step
from qiskit_magic.kernels.processor import IS_WIDE
from qiskit_magic.kernels.simd import butterflies, lane_butterflies, lanes, load, store

TILE = 8  # vectors that the first pass transforms in registers
RADIX = 16 if IS_WIDE else 8  # the most vectors that a later pass can hold there
BLOCK = TILE * RADIX  # vectors that the first two passes transform in the L1 cache

_SHARED = 2 if IS_WIDE else 1
_HUGE_PAGE = 1 << 21


def aligned_empty(*shape: int, dtype: Any = float) -> np.ndarray:
    """Return an array that starts on a cache line, or a large one on a huge page."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    alignment = 64 if size < 1 << 18 else _HUGE_PAGE
    # NumPy asks the system for huge pages from 4 MiB. The slack is never touched.
    raw = np.empty(size + 2 * alignment, np.uint8)
    start = -raw.ctypes.data % alignment
    return raw[start : start + size].view(dtype).reshape(shape)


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
    if RADIX == 16 and radix == 16:
        for j in range(start, start + stride):
            store(data, j, stride, butterflies(load(data, j, stride, 16), 3))
    elif radix == 8:
        for j in range(start, start + stride):
            store(data, j, stride, butterflies(load(data, j, stride, 8), _SHARED))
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
        radix = min(RADIX if done < BLOCK else 8, size // done)
        if end & (radix * done - 1):
            return
        combine(data, end - radix * done, done, radix)
        done *= radix


@kernel
def walsh_hadamard(data: np.ndarray) -> None:
    """Replace f(b) by Σ_b (−1)^(z·b) f(b), in a contiguous real array of length 2^n."""
    size = data.size // lanes(data)
    if size < TILE:
        _transform_short(data)
        return
    block = min(size, BLOCK)
    for start in range(0, size, block):
        for j in range(start, start + block, TILE):
            store(data, j, 1, butterflies(lane_butterflies(load(data, j, 1, TILE), 0), 0))
        climb(data, start + block, TILE, size)


@kernel
def transform_rows(rows: np.ndarray) -> None:
    """Apply :func:`walsh_hadamard` to each row of a matrix."""
    for k in range(len(rows)):
        walsh_hadamard(rows[k])


@routine
def _transform_short(data: np.ndarray) -> None:
    bit = 1
    while bit < data.size:
        for b in range(data.size):
            if not b & bit:
                data[b], data[b + bit] = data[b] + data[b + bit], data[b] - data[b + bit]
        bit *= 2
