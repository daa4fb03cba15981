"""A family of a state vector from half of its products, for the samplers.

The products f(b) = conj ψ(b) ψ(b⊕x) come in conjugate pairs, b and b⊕x. So only those b are taken
in which the top bit of x is clear, and the state is read once. Their transform, doubled, has the
family's strings with z·x even in its real parts, and the others in its imaginary parts. A real
state has no imaginary parts, and half the work. The values are summed as they leave the last pass.
"""

from __future__ import annotations

import numpy as np

from qiskit_magic.kernels.family import shift_lanes
from qiskit_magic.kernels.jit import kernel, routine, step
from qiskit_magic.kernels.moments import moment
from qiskit_magic.kernels.processor import MAX_LANES
from qiskit_magic.kernels.simd import (
    butterflies,
    conjugate_times,
    lane_butterflies,
    lanes,
    load,
    load_shifted,
    parts,
    prefetch,
    store,
)
from qiskit_magic.kernels.transform import BLOCK, TILE, climb

MIN_QUBITS = 11  # a narrower state does not fill the passes
MIN_LABEL = TILE * MAX_LANES  # a smaller x pairs amplitudes within one tile

_LAST = 8  # the radix of the last pass
_COLUMNS = 32  # of the last pass, which are summed together from the L1 cache
AHEAD = 512  # vectors. Memory is slow in the order of b⊕x, so the next stretch is fetched in order.


@step
def top_bit(x: int) -> int:
    """Return the highest power of two in a positive number."""
    while x & (x - 1):
        x &= x - 1
    return x


@routine
def _transform_pairs(state: np.ndarray, x: int, work: np.ndarray) -> None:
    """Write the products to ``work``, and run every pass but the last."""
    size, (shift, within) = work.size // lanes(work), divmod(x * parts(state), lanes(work))
    above, block = -top_bit(shift), min(BLOCK, size // _LAST)
    for start in range(0, size, block):
        for j in range(start, start + block, TILE):
            coming = j + AHEAD + (j + AHEAD & above)
            prefetch(state, coming, TILE)
            prefetch(state, coming ^ shift & -AHEAD, TILE)
            prefetch(work, j + AHEAD, TILE)
            here = j + (j & above)
            right = shift_lanes(load_shifted(state, 0, here ^ shift, 1, TILE), within)
            if parts(state) == 2:
                tile = lane_butterflies(conjugate_times(load(state, here, 1, TILE), right), 1)
            else:
                tile = lane_butterflies(load(state, here, 1, TILE) * right, 0)
            store(work, j, 1, butterflies(tile, 0))
        climb(work, start + block, TILE, size // _LAST)


@kernel
def paired_moments(
    state: np.ndarray,
    x: int,
    alphas: np.ndarray,
    floor: float,
    work: np.ndarray,
    out: np.ndarray,
    mirror: np.ndarray,
) -> None:
    """Write the moments of family x to ``out``.

    Args:
        state: A complex or real state, in either precision.
        x: The family.
        alphas: The orders.
        floor: See :func:`moment`.
        work: Space for half as many real numbers as the state has, in its precision.
        out: A place for each order.
        mirror: Empty, or as long as ``work`` and in single precision. It gets the squared values,
            transformed across its eighths, each of which still needs a transform of its own.
    """
    _transform_pairs(state, x, work)
    stride = work.size // lanes(work) // _LAST
    columns = min(_COLUMNS, stride)
    values = np.empty(_LAST * columns * lanes(work), work.dtype)
    out.fill(0.0)
    for start in range(0, stride, columns):
        for j in range(columns):
            store(values, j, columns, butterflies(2.0 * load(work, start + j, stride, _LAST), 0))
        for k in range(alphas.size):
            out[k] += moment(values, 0, values.size, alphas[k], floor)
        for j in range(columns if mirror.size else 0):
            tile = load(values, j, columns, _LAST)
            store(mirror, start + j, stride, butterflies(tile * tile, 0))
