"""The second part of a fused sweep: families, reduced as they leave the last pass.

A call sums over ``count`` shifts, which are multiples of ``spacing`` vectors.
See :mod:`qiskit_magic.kernels.products` for the operands.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from qiskit_magic.kernels.jit import kernel, routine, step
from qiskit_magic.kernels.moments import moment
from qiskit_magic.kernels.products import LAST, transform_products
from qiskit_magic.kernels.simd import add_all, butterflies, dot, fma, lanes, load, total, zero
from qiskit_magic.kernels.transform import combine

_KAPPA = 7 + 4 * 3**0.5  # κ + 1/κ = 14


@step
def _last_pass(plane: np.ndarray, j: int, stride: int, is_upper: bool) -> Any:
    """Return half of column j's transform. Four planes of the whole would spill registers."""
    low, high = load(plane, j, stride, 4), load(plane, j + 4 * stride, stride, 4)
    return butterflies(low - high if is_upper else low + high, 0)


@step
def _quartic_half(
    work: np.ndarray, start: int, stride: int, is_upper: bool, is_complex: bool
) -> Any:
    sums = zero()
    for j in range(start, min(start + 4, stride)):
        a, b = _last_pass(work[0], j, stride, is_upper), _last_pass(work[1], j, stride, is_upper)
        p, r = fma(a, a, b * b), a * b
        c, e = _last_pass(work[2], j, stride, is_upper), _last_pass(work[3], j, stride, is_upper)
        q = fma(c, c, e * e)
        squares = dot(p, fma(q, 10.0 if is_complex else 14.0, p)) + dot(q, q)
        if is_complex:  # |A² + B²|² + 12 |A|²|B|², with A = a + ib and B = c + ie
            overlap = fma(a, c, b * e)
            sums = add_all(sums, fma(dot(overlap, overlap), 4.0, squares))
        else:  # Σ a⁴ + 14 Σ a²b² + 168 abce
            s = c * e
            sums = add_all(sums, fma(dot(r, fma(s, 14.0, r)) + dot(s, s), 12.0, squares))
    return sums


@routine
def _quartic(work: np.ndarray, stride: int, is_complex: bool) -> float:
    sums = zero()
    for start in range(0, stride, 4):  # the second half finds these columns in the L1 cache
        if is_complex:
            sums = sums + _quartic_half(work, start, stride, False, True)
            sums = sums + _quartic_half(work, start, stride, True, True)
        else:
            sums = sums + _quartic_half(work, start, stride, False, False)
            sums = sums + _quartic_half(work, start, stride, True, False)
    return total(sums)


@kernel
def quartic_sum(
    left: np.ndarray,
    right: np.ndarray,
    spacing: int,
    count: int,
    is_complex: bool,
    plan: np.ndarray,
    work: np.ndarray,
) -> float:
    """Return the shifts' share of Σ ⟨P⟩⁴, from two rows of operands, up to a constant factor."""
    result = 0.0
    for k in range(count):
        for row in (k & 1, 1 - (k & 1)):  # the row that went last is the one still cached
            transform_products(
                left[row], right[row], k * spacing, is_complex, plan, work[2 * row :]
            )
        result += _quartic(work, plan[-1, 1], is_complex)
    return result


@routine
def _sextic(plane: np.ndarray, stride: int) -> float:
    """Sum (a + b)⁶ + (a − b)⁶ = 2 (a² + b²)(a² + κb²)(a² + b²/κ), and so skip the last stage."""
    sums = zero()
    for j in range(stride):
        a = butterflies(load(plane, j, stride, 4), 0)
        b = butterflies(load(plane, j + 4 * stride, stride, 4), 0)
        p, q = a * a, b * b
        sums = add_all(sums, dot((p + q) * fma(q, _KAPPA, p), fma(q, 1 / _KAPPA, p)))
    return 2 * total(sums)


@kernel
def moment_sums(
    left: np.ndarray,
    right: np.ndarray,
    spacing: int,
    count: int,
    is_complex: bool,
    plan: np.ndarray,
    work: np.ndarray,
    alphas: np.ndarray,
    floor: float,
    out: np.ndarray,
) -> None:
    """Add the moments of the shifts' transforms, from one row of operands, to ``out``."""
    stride = plan[-1, 1]
    for k in range(count):
        transform_products(left[0], right[0], k * spacing, is_complex, plan, work)
        for row in range(2):
            if alphas.size == 1 and alphas[0] == 3:
                out[0] += _sextic(work[row], stride)
                continue
            combine(work[row], 0, stride, LAST)
            for order in range(alphas.size):
                out[order] += moment(
                    work[row], 0, LAST * stride * lanes(work), alphas[order], floor
                )
