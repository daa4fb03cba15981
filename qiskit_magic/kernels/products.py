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
from qiskit_magic.kernels.processor import IS_WIDE
from qiskit_magic.kernels.simd import (
    fma,
    join,
    lane_butterflies,
    lanes,
    load,
    negate,
    store,
)
from qiskit_magic.kernels.transform import combine

LAST = 8  # the radix of the last pass: four planes of it are all that the registers hold


def plan_passes(size: int) -> np.ndarray:
    """Return the radix and stride of each pass after the first, for planes of ``size`` vectors.

    A store costs as much as two butterflies, so passes are as few as the registers allow. A vector
    of zeros follows each partial transform, which keeps the strides out of each other's cache sets.
    """
    stages = (size // LAST).bit_length() - 1
    count = max(-(-stages // (4 if IS_WIDE else 3)), 2)
    first = 4 if IS_WIDE and stages > 6 else 3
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
        for lane in range(lanes(plane)):
            index = lanes(plane) * j + lane
            b = index + (index & -top_bit)
            plane[j, lane] = scale * numbers[np.uint64(start + stride * (b ^ flip))]


@kernel
def reorder(operand: np.ndarray, flip: int) -> None:
    """Move each amplitude b of an operand to b ⊕ flip."""
    for j in range(operand.size // (2 * lanes(operand))):
        k = j ^ flip // lanes(operand)
        if j <= k:
            here, there = load(operand, 2 * j, 1, 2), load(operand, 2 * k, 1, 2)
            store(operand, 2 * j, 1, shift_lanes(there, flip))
            store(operand, 2 * k, 1, shift_lanes(here, flip))


@step
def _one(left: np.ndarray, right: np.ndarray, j: int, k: int, is_complex: bool) -> Any:
    """Return both planes of left[j]·right[k]."""
    a, b = load(left, 2 * j, 1, 1), load(left, 2 * j + 1, 1, 1)
    c, e = load(right, 2 * k, 1, 1), load(right, 2 * k + 1, 1, 1)
    if is_complex:
        return fma(a, c, negate(b * e)), fma(a, e, b * c)
    return a * c, b * e


@step
def _joined(low: Any, high: Any) -> Any:
    """Return the transform of twice the length, from those of its two halves."""
    return join(low + high, low - high)


@step
def _two(left: np.ndarray, right: np.ndarray, j: int, k: int, is_complex: bool) -> Any:
    low, high = _one(left, right, j, k, is_complex), _one(left, right, j + 1, k ^ 1, is_complex)
    return _joined(low[0], high[0]), _joined(low[1], high[1])


@step
def _four(left: np.ndarray, right: np.ndarray, j: int, k: int, is_complex: bool) -> Any:
    """Return both planes of the transform of left[j + n]·right[k ⊕ n], over n < 4 and the lanes."""
    low, high = _two(left, right, j, k, is_complex), _two(left, right, j + 2, k ^ 2, is_complex)
    first, second = _joined(low[0], high[0]), _joined(low[1], high[1])
    return lane_butterflies(first, 0), lane_butterflies(second, 0)


@step
def _eight(left: np.ndarray, right: np.ndarray, j: int, k: int, is_complex: bool) -> Any:
    low, high = _four(left, right, j, k, is_complex), _four(left, right, j + 4, k ^ 4, is_complex)
    return _joined(low[0], high[0]), _joined(low[1], high[1])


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
    """Multiply and transform 8 or 16 vectors of both planes at a time, as two halves.

    The registers hold three of those four tiles, so one waits in memory.
    """
    if IS_WIDE and block.step == 16:
        for j in range(block.start, block.stop, 16):
            low, waiting = _eight(left, right, j, j ^ shift, is_complex)
            store(work[1], offset + j, 1, waiting)
            first, second = _eight(left, right, j + 8, j + 8 ^ shift, is_complex)
            store(work[0], offset + j, 1, _joined(low, first))
            store(work[1], offset + j, 1, _joined(load(work[1], offset + j, 1, 8), second))
        return
    for j in range(block.start, block.stop, 8):
        near, behind = _four(left, right, j, j ^ shift, is_complex)
        store(work[1], offset + j, 1, behind)
        one, other = _four(left, right, j + 4, j + 4 ^ shift, is_complex)
        store(work[0], offset + j, 1, _joined(near, one))
        store(work[1], offset + j, 1, _joined(load(work[1], offset + j, 1, 4), other))


@routine
def transform_products(
    left: np.ndarray,
    right: np.ndarray,
    shift: int,
    is_complex: bool,
    plan: np.ndarray,
    work: np.ndarray,
) -> None:
    """Write left(b)·right(b ⊕ shift vectors), after all but the last pass, to ``work[:2]``."""
    size = plan[0, 0] * plan[0, 1]
    padding = 0
    for end in range(size, left.size // (2 * lanes(left)) + 1, size):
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
