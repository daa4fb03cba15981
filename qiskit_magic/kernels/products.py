"""The first part of a fused sweep: shifted products, transformed up to the last pass.

The state comes as *operands* ``left`` and ``right``: its amplitudes with the top bit of the shift
u clear, and with it set. An operand holds two *planes*, a vector of one and then a vector of the
other. They are real and imaginary parts, or two unrelated real arrays.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from qiskit_magic.kernels.family import shift_lanes
from qiskit_magic.kernels.jit import kernel, routine, step
from qiskit_magic.kernels.simd import (
    LANES,
    butterflies,
    fma,
    join,
    lane_butterflies,
    load,
    load_shifted,
    negate,
    store,
)
from qiskit_magic.kernels.transform import combine

LAST = 8  # the radix of the last pass: four planes of it are all that the registers hold


def plan_passes(size: int) -> np.ndarray:
    """Return the radix and stride of each pass after the first, for planes of ``size`` vectors.

    A store costs as much as two butterflies, so passes are as few as radix 16 allows. A vector of
    zeros follows each partial transform, which keeps the strides out of each other's cache sets.
    """
    stages = (size // LAST).bit_length() - 1
    count = max(-(-stages // 4), 2)
    first = 4 if stages > 6 else 3
    middle = [(stages - first + k) // (count - 1) for k in reversed(range(count - 1))]
    plan, stride = [], 1 << first
    for radix in (*(1 << bits for bits in middle), LAST):
        plan.append((radix, stride))
        stride = stride * radix + 1
    return np.array(plan)


@kernel
def pack(
    numbers: np.ndarray,
    start: int,
    stride: int,
    top_bit: int,
    flip: int,
    scale: float,
    plane: np.ndarray,
) -> None:
    """Fill a plane with scale·numbers[start + stride·(b ⊕ flip)], for each b without the bit."""
    for j in range(len(plane)):
        for lane in range(LANES):
            index = LANES * j + lane
            b = index + (index & -top_bit)
            plane[j, lane] = scale * numbers[np.uint64(start + stride * (b ^ flip))]


@kernel
def reorder(operand: np.ndarray, flip: int) -> None:
    """FrameGate each amplitude b of an operand to b ⊕ flip."""
    for j in range(operand.size // (2 * LANES)):
        k = j ^ flip // LANES
        if j <= k:
            here, there = load(operand, 2 * j, 1, 2), load(operand, 2 * k, 1, 2)
            store(operand, 2 * j, 1, shift_lanes(there, flip))
            store(operand, 2 * k, 1, shift_lanes(here, flip))


@step
def _four(left: np.ndarray, right: np.ndarray, j: int, k: int, is_complex: bool) -> Any:
    """Return both planes of left[j + n]·right[k ⊕ n], for n < 4."""
    a, c = load(left, 2 * j, 2, 4), load_shifted(right, 0, k, 2, 4)
    b, e = load(left, 2 * j + 1, 2, 4), load_shifted(right, 1, k, 2, 4)
    if is_complex:
        return fma(a, c, negate(b * e)), fma(a, e, b * c)
    return a * c, b * e


@step
def _eight(left: np.ndarray, right: np.ndarray, j: int, k: int, is_complex: bool) -> Any:
    low, high = _four(left, right, j, k, is_complex), _four(left, right, j + 4, k ^ 4, is_complex)
    return join(low[0], high[0]), join(low[1], high[1])


@step
def _transform(tile: Any) -> Any:
    return butterflies(lane_butterflies(tile), 0)


@step
def _first_pass(
    left: np.ndarray,
    right: np.ndarray,
    block: range,
    shift: int,
    is_complex: bool,
    work: np.ndarray,
    offset: int,
) -> None:
    """Multiply and transform 8 or 16 vectors of both planes at a time."""
    if block.step == 8:
        for j in range(block.start, block.stop, 8):
            first, second = _eight(left, right, j, j ^ shift, is_complex)
            store(work[0], offset + j, 1, _transform(first))
            store(work[1], offset + j, 1, _transform(second))
        return
    for j in range(block.start, block.stop, 16):
        first, second = _eight(left, right, j, j ^ shift, is_complex)
        # The registers hold three tiles, not four, so this one waits in memory.
        store(work[1], offset + j, 1, _transform(second))
        low = _transform(first)
        first, second = _eight(left, right, j + 8, j + 8 ^ shift, is_complex)
        high = _transform(first)
        store(work[0], offset + j, 1, join(low + high, low - high))
        high, low = _transform(second), load(work[1], offset + j, 1, 8)
        store(work[1], offset + j, 1, join(low + high, low - high))


@routine
def transform_products(
    left: np.ndarray,
    right: np.ndarray,
    shift: int,
    is_complex: bool,
    plan: np.ndarray,
    work: np.ndarray,
) -> None:
    """Write left(b)·right(b ⊕ 8·shift), after every pass but the last, to two rows of ``work``."""
    size = plan[0, 0] * plan[0, 1]
    padding = 0
    for end in range(size, left.size // (2 * LANES) + 1, size):
        block = range(end - size, end, plan[0, 1])
        if is_complex:  # a constant argument leaves no test inside the pass
            _first_pass(left, right, block, shift, True, work, padding)
        else:
            _first_pass(left, right, block, shift, False, work, padding)
        # Depth first: run each pass as soon as its input is whole, while that is still cached.
        whole = plan[0, 1]
        for level in range(len(plan) - 1):
            radix, stride = plan[level, 0], plan[level, 1]
            whole *= radix
            if end & (whole - 1):
                break
            combine(work[0], padding + end - radix * stride, stride, radix)
            combine(work[1], padding + end - radix * stride, stride, radix)
            padding += 1
