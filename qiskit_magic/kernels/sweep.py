"""The second part of a fused sweep: runs of families, reduced as they leave the last pass.

A run is the ``count`` shifts from ``start``; the count is a power of two that divides the start.
See :mod:`qiskit_magic.kernels.products` for the operands.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from qiskit_magic.kernels.jit import kernel, routine, step
from qiskit_magic.kernels.moments import moment
from qiskit_magic.kernels.products import next_lanes, transform_products
from qiskit_magic.kernels.simd import LANES, add_products, butterflies, fma, load, total, zero
from qiskit_magic.kernels.transform import combine

_COLUMNS = 4  # columns of the last pass that stay in the L1 cache while their quarters are taken


@step
def _last_pass(plane: np.ndarray, j: int, stride: int, radix: int, quarter: int) -> Any:
    """Return four of the 8 or 16 outputs of column j. Four planes of more would not fit."""
    low, high = load(plane, j, stride, 4), load(plane, j + 4 * stride, stride, 4)
    tile = low - high if quarter & 1 else low + high
    if radix == 16:
        low, high = load(plane, j + 8 * stride, stride, 4), load(plane, j + 12 * stride, stride, 4)
        upper = low - high if quarter & 1 else low + high
        tile = tile - upper if quarter & 2 else tile + upper
    return butterflies(tile, 0)


@step
def _quartic_quarter(
    work: np.ndarray, start: int, stride: int, radix: int, quarter: int, is_complex: bool
) -> Any:
    first, second, third = zero(), zero(), zero()
    for j in range(start, min(start + _COLUMNS, stride)):
        a = _last_pass(work[0], j, stride, radix, quarter)
        b = _last_pass(work[1], j, stride, radix, quarter)
        p = fma(a, a, b * b)
        c = _last_pass(work[2], j, stride, radix, quarter)
        e = _last_pass(work[3], j, stride, radix, quarter)
        q = fma(c, c, e * e)
        if is_complex:  # |A² + B²|² + 12 |A|²|B|², with A = a + ib and B = c + ie
            r = fma(a, c, b * e)
            first = add_products(first, p, fma(q, 10.0, p))
            second = add_products(second, q, q)
            third = add_products(third, r, r)
        else:  # Σ a⁴ + 14 Σ a²b² + 168 abce
            r, s = a * b, c * e
            first = add_products(first, p, fma(q, 14.0, p))
            second = add_products(second, q, q)
            third = third + add_products(add_products(zero(), r, fma(s, 14.0, r)), s, s)
    return fma(third, 4.0 if is_complex else 12.0, first + second)


@routine
def _quartic_complex(work, stride, radix):
    return _quartic(work, stride, radix, True)


@routine
def _quartic_real(work, stride, radix):
    return _quartic(work, stride, radix, False)


@step
def _quartic(work: np.ndarray, stride: int, radix: int, is_complex: bool) -> float:
    sums = zero()
    for start in range(0, stride, _COLUMNS):
        if radix == 8:
            sums = sums + _quartic_quarter(work, start, stride, 8, 0, is_complex)
            sums = sums + _quartic_quarter(work, start, stride, 8, 1, is_complex)
        else:
            sums = sums + _quartic_quarter(work, start, stride, 16, 0, is_complex)
            sums = sums + _quartic_quarter(work, start, stride, 16, 1, is_complex)
            sums = sums + _quartic_quarter(work, start, stride, 16, 2, is_complex)
            sums = sums + _quartic_quarter(work, start, stride, 16, 3, is_complex)
    return total(sums)


@kernel
def quartic_run(
    left: np.ndarray,
    right: np.ndarray,
    start: int,
    count: int,
    is_complex: bool,
    plan: np.ndarray,
    work: np.ndarray,
) -> float:
    """Return a run's share of Σ ⟨P⟩⁴, from two rows of operands, up to a constant factor."""
    radix, stride = plan[-1, 0], plan[-1, 1]
    turns = min(count, LANES)
    result = 0.0
    for turn in range(1, turns + 1):
        for shift in range(start // LANES, (start + count + LANES - 1) // LANES):
            transform_products(left[0], right[0], shift, is_complex, plan, work)
            transform_products(left[1], right[1], shift, is_complex, plan, work[2:])
            result += (
                _quartic_complex(work, stride, radix)
                if is_complex
                else _quartic_real(work, stride, radix)
            )
        next_lanes(right, turn, turns)
    return result


@step
def _add_cubes(sums: Any, c: Any) -> Any:
    cube = c * c * c
    return sums + add_products(zero(), cube, cube)


@routine
def _sextic(plane: np.ndarray, stride: int, radix: int) -> float:
    sums = zero()
    if radix == 8:
        for j in range(stride):
            sums = _add_cubes(sums, butterflies(load(plane, j, stride, 8), 0))
    else:
        for j in range(stride):
            sums = _add_cubes(sums, butterflies(load(plane, j, stride, 16), 1))
    return total(sums)


@kernel
def moment_run(
    left: np.ndarray,
    right: np.ndarray,
    start: int,
    count: int,
    is_complex: bool,
    plan: np.ndarray,
    work: np.ndarray,
    alphas: np.ndarray,
    floor: float,
    out: np.ndarray,
) -> None:
    """Add the moments of a run's transforms, from one row of operands, to ``out``."""
    radix, stride = plan[-1, 0], plan[-1, 1]
    turns = min(count, LANES)
    for turn in range(1, turns + 1):
        for shift in range(start // LANES, (start + count + LANES - 1) // LANES):
            transform_products(left[0], right[0], shift, is_complex, plan, work)
            for row in range(2):
                if alphas.size == 1 and alphas[0] == 3:
                    out[0] += _sextic(work[row], stride, radix)
                    continue
                combine(work[row], 0, stride, radix)
                for k in range(alphas.size):
                    out[k] += moment(work[row], 0, radix * stride, alphas[k], floor)
        next_lanes(right, turn, turns)
