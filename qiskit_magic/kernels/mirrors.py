"""The loops over all families that turn the pilot's mirrors into a forecast."""

from __future__ import annotations

import numpy as np

from qiskit_magic.kernels.family import shift_lanes
from qiskit_magic.kernels.jit import kernel, step
from qiskit_magic.kernels.pairs import AHEAD, top_bit
from qiskit_magic.kernels.simd import complex_part, fma, lanes, load, load_shifted, prefetch, store


@kernel
def add_mirror(mirror: np.ndarray, y: int, pieces: int, factor: float, total: np.ndarray) -> None:
    """Add factor·F(y, x)² to ``total[x]``, from the finished ``mirror`` of family y.

    Entry k of the mirror belongs to the x that is k with a 0 put in at y's top bit, and to x ⊕ y.
    An entry has two ``pieces``, one for each of those, unless the state is real and they are equal.
    """
    shift = y // lanes(total)
    top = top_bit(shift)
    for j in range(0, total.size // lanes(total), 4):
        coming = _without_bit(j + AHEAD ^ (shift & -AHEAD if j + AHEAD & top else 0), top)
        prefetch(mirror, pieces * coming, 8)
        k = _without_bit(j ^ shift if j & top else j, top)
        if pieces == 1:
            tile = load_shifted(mirror, 0, k, 1, 4)
        else:
            both = load_shifted(mirror, 0, 2 * k, 1, 8)
            tile = complex_part(both, 1) if j & top else complex_part(both, 0)
        tile = shift_lanes(tile, y if j & top else 0)
        store(total, j, 1, fma(tile * factor, tile, load(total, j, 1, 4)))


@step
def _without_bit(index: int, bit: int) -> int:
    return index - ((index & -bit) >> 1)


@kernel
def shrink(
    total: np.ndarray,
    weights: np.ndarray,
    root: float,
    trust: float,
    clear: float,
    peak: float,
    out: np.ndarray,
) -> None:
    """Write (trust·total + (1 − trust)·prior)/peak, with the prior (root·weights)².

    A total that is ``clear`` times its prior is taken as it is, and a weight of 0 gives 0.
    """
    fit, kept, rest = np.float32(root), np.float32(trust), np.float32(1 - trust)
    factor, scale, nothing = np.float32(clear), np.float32(1 / peak), np.float32(0)
    for x in range(out.size):
        prior = (fit * weights[x]) * (fit * weights[x])
        value = total[x] if total[x] > factor * prior else kept * total[x] + rest * prior
        out[x] = max(value, nothing) * scale if weights[x] > 0 else nothing
