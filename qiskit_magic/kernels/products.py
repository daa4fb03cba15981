"""The first part of a fused sweep: shifted products, transformed up to the last pass.

The state comes as *operands* ``left`` and ``right``: its amplitudes with the top bit of the shift
u clear, and with it set. An operand holds two *planes*, a vector of one and then a vector of the
other. They are real and imaginary parts, or two unrelated real arrays.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from qiskit_magic.kernels.family import shift_lanes
from qiskit_magic.kernels.jit import routine, step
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
from qiskit_magic.kernels.transform import TILE, combine


def plan_passes(size: int) -> np.ndarray:
    """Return the radix and stride of each pass after the first, for planes of ``size`` vectors.

    Stores are the dearest instruction, so passes are as few as radix 16 allows. A vector of zeros
    follows each partial transform, which keeps the strides out of each other's cache sets.
    """
    stages = (size // TILE).bit_length() - 1
    count = max(-(-stages // 4), 2)
    last = 3 if stages < 4 * count else 4
    middle = [(stages - last + k) // (count - 1) for k in reversed(range(count - 1))]
    plan, stride = [], TILE
    for bits in (*middle, last):
        plan.append((1 << bits, stride))
        stride = (stride << bits) + 1
    return np.array(plan)


@step
def _operands(left: np.ndarray, right: np.ndarray, j: int, k: int, plane: int) -> tuple[Any, Any]:
    """Return one plane of the vectors j + n on the left and k ⊕ n on the right, for n < 4."""
    return load(left, 2 * j + plane, 2, 4), load_shifted(right, plane, k, 2, 4)


@step
def _complex_half(left: np.ndarray, right: np.ndarray, j: int, k: int) -> tuple[Any, Any]:
    a, c = _operands(left, right, j, k, 0)
    b, e = _operands(left, right, j, k, 1)
    return fma(a, c, negate(b * e)), fma(a, e, b * c)


@step
def _complex_products(left: np.ndarray, right: np.ndarray, j: int, k: int) -> tuple[Any, Any]:
    """Multiply in two halves, because the operands of a whole tile overflow the registers."""
    low, high = _complex_half(left, right, j, k), _complex_half(left, right, j + 4, k ^ 4)
    return join(low[0], high[0]), join(low[1], high[1])


@step
def _real_products(left: np.ndarray, right: np.ndarray, j: int, k: int, plane: int) -> Any:
    return load(left, 2 * j + plane, 2, TILE) * load_shifted(right, plane, k, 2, TILE)


@step
def _first_pass(tile: Any) -> Any:
    return butterflies(lane_butterflies(tile), 0)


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
    first, second = work[0], work[1]
    block = TILE * plan[0, 0]
    end = 0
    for index in range(left.size // (2 * LANES * block)):
        for j in range(index * block, (index + 1) * block, TILE):
            if is_complex:
                real, imag = _complex_products(left, right, j, j ^ shift)
                store(first, end, 1, _first_pass(real))
                store(second, end, 1, _first_pass(imag))
            else:
                store(first, end, 1, _first_pass(_real_products(left, right, j, j ^ shift, 0)))
                store(second, end, 1, _first_pass(_real_products(left, right, j, j ^ shift, 1)))
            end += TILE
        # Depth first: run each pass as soon as its input is whole, while that is still cached.
        done = (index + 1) * plan[0, 0]
        for level in range(len(plan) - 1):
            radix, stride = plan[level, 0], plan[level, 1]
            if done & (radix - 1):
                break
            combine(first, end - radix * stride, stride, radix)
            combine(second, end - radix * stride, stride, radix)
            done //= radix
            end += 1


@routine
def next_lanes(right: np.ndarray, turn: int, turns: int) -> None:
    """Step the low three bits of the shift along a Gray code, which ends where it began."""
    bit = min(turn & -turn, turns // 2)
    for j in range(right.size // LANES):
        store(right, j, 1, shift_lanes(load(right, j, 1, 1), bit))
