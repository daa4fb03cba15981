"""The derivative of a moment with respect to the amplitudes, by a second transform of each family.

A gradient here is ∂/∂Re ψ + i ∂/∂Im ψ. The transform is its own transpose, so the way back from a
family's values to the products that made them is the same transform again.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from qiskit_magic.kernels.family import family, shift_lanes
from qiskit_magic.kernels.jit import kernel, routine, step
from qiskit_magic.kernels.moments import exp2, log2
from qiskit_magic.kernels.simd import (
    absolute,
    dot,
    fma,
    lanes,
    load,
    load_shifted,
    negate,
    store,
    total,
    where_above,
    zero,
)
from qiskit_magic.kernels.transform import walsh_hadamard

_LN2 = math.log(2)


@routine
def _weigh(values: np.ndarray, alpha: float, floor: float) -> tuple[float, float]:
    """Replace each c by c (s^(α−1) − 1)/(α − 1), where s = c². That tends to c ln s at α = 1.

    Returns:
        Σ (s^α − s)/(α − 1), and the number of values above the floor. The others become zero.
    """
    sums, count, least = zero(), zero(), max(2.0 ** (-1000 / max(alpha, 1.0)), floor * floor)
    for j in range(0, values.size // lanes(values), 4):
        c = load(values, j, 1, 4)
        s = c * c
        logarithm = log2(where_above(s, least, where_above(1.0, s, s, 1.0), least))
        if alpha == 1:
            factor = logarithm * _LN2
        else:
            scale, f, slope = exp2(logarithm, alpha - 1)
            factor = fma(scale * f, slope, scale - 1.0) / (alpha - 1)
        counts = where_above(absolute(c), floor, 1.0, 0.0)
        weight = c * factor * counts
        store(values, j, 1, weight)
        sums, count = sums + dot(c, weight), count + dot(counts, counts)
    return total(sums), total(count)


@kernel
def add_families(
    state: np.ndarray,
    labels: np.ndarray,
    alpha: float,
    floor: float,
    work: np.ndarray,
    gradient: np.ndarray,
) -> tuple[float, float]:
    """Add Σ w_P ∇c_P over some families to a gradient, with the weights w of :func:`_weigh`.

    ``work`` holds one family, and zeros after it up to a length of 64.

    Returns:
        The sums of :func:`_weigh`.
    """
    values, moment, count = work[: state.size], 0.0, 0.0
    for x in labels:
        family(state, x, values)
        share, number = _weigh(work, alpha, floor)
        moment, count = moment + share, count + number
        walsh_hadamard(values)
        for b in range(state.size):
            here, there = np.uint64(b), np.uint64(b ^ x)
            factor = complex(values[there] + values[here], values[there] - values[here])
            gradient[here] += factor * state[there]
    return moment, count


@step
def _shifted(plane: np.ndarray, j: int, shift: int) -> Any:
    """Return the two vectors of plane[b ⊕ shift] from vector j on."""
    return shift_lanes(load_shifted(plane, 0, j ^ shift // lanes(plane), 1, 2), shift)


@step
def _add(plane: np.ndarray, j: int, tile: Any) -> None:
    store(plane, j, 1, load(plane, j, 1, 2) + tile)


@routine
def _multiply(
    left: np.ndarray, right: np.ndarray, shift: int, is_complex: bool, work: np.ndarray
) -> None:
    """Write left(b)·right(b ⊕ shift) for two planes, which are one complex array or two real."""
    for j in range(0, left.shape[1] // lanes(left), 2):
        a, b = load(left[0], j, 1, 2), load(left[1], j, 1, 2)
        c, e = _shifted(right[0], j, shift), _shifted(right[1], j, shift)
        store(work[0], j, 1, fma(a, c, negate(b * e)) if is_complex else a * c)
        store(work[1], j, 1, fma(a, e, b * c) if is_complex else b * e)


@routine
def _pull_back(
    left: np.ndarray,
    right: np.ndarray,
    shift: int,
    is_complex: bool,
    work: np.ndarray,
    to_left: np.ndarray,
    to_right: np.ndarray,
) -> None:
    """Add the gradient of both operands of :func:`_multiply`, given that of their product."""
    for j in range(0, left.shape[1] // lanes(left), 2):
        u, v = load(work[0], j, 1, 2), load(work[1], j, 1, 2)
        c, e = _shifted(right[0], j, shift), _shifted(right[1], j, shift)
        _add(to_left[0], j, fma(u, c, v * e) if is_complex else u * c)
        _add(to_left[1], j, fma(v, c, negate(u * e)) if is_complex else v * e)
        u, v = _shifted(work[0], j, shift), _shifted(work[1], j, shift)
        a, b = _shifted(left[0], j, shift), _shifted(left[1], j, shift)
        _add(to_right[0], j, fma(u, a, v * b) if is_complex else u * a)
        _add(to_right[1], j, fma(v, a, negate(u * b)) if is_complex else v * b)


@routine
def _differentiate(work: np.ndarray, is_complex: bool) -> None:
    """Replace four planes by a quarter of the gradient of the quartic that the sweep sums."""
    for j in range(0, work.shape[1] // lanes(work), 2):
        a, b = load(work[0], j, 1, 2), load(work[1], j, 1, 2)
        c, e = load(work[2], j, 1, 2), load(work[3], j, 1, 2)
        p, q = fma(a, a, b * b), fma(c, c, e * e)
        if is_complex:  # p² + 10 pq + q² + 4 (ac + be)²
            first, second, cross = fma(q, 5.0, p), fma(p, 5.0, q), 2.0 * fma(a, c, b * e)
            a, c = fma(a, first, c * cross), fma(c, second, a * cross)
            b, e = fma(b, first, e * cross), fma(e, second, b * cross)
        else:  # Σ a⁴ + 14 Σ a²b² + 168 abce
            every, r, s = 7.0 * (p + q), 42.0 * a * b, 42.0 * c * e
            a, b = fma(a, every - 6.0 * a * a, b * s), fma(b, every - 6.0 * b * b, a * s)
            c, e = fma(c, every - 6.0 * c * c, e * r), fma(e, every - 6.0 * e * e, c * r)
        store(work[0], j, 1, a)
        store(work[1], j, 1, b)
        store(work[2], j, 1, c)
        store(work[3], j, 1, e)


@kernel
def add_quartics(planes: np.ndarray, start: int, stop: int, is_complex: bool) -> None:
    """Add the gradient of some shifts' share of Σ ⟨P⟩⁴, as :mod:`.sweep` forms it, up to a factor.

    Args:
        planes: Five sets of four: the left operand, the right one, a gradient for each, and space.
        start: The first shift.
        stop: The one after the last.
        is_complex: Whether the planes are the parts of two complex arrays, or four real ones.
    """
    left, right, to_left, to_right, work = planes[0], planes[1], planes[2], planes[3], planes[4]
    for shift in range(start, stop):
        for k in (0, 2):
            _multiply(left[k:], right[k:], shift, is_complex, work[k:])
            walsh_hadamard(work[k])
            walsh_hadamard(work[k + 1])
        _differentiate(work, is_complex)
        for k in (2, 0):
            walsh_hadamard(work[k])
            walsh_hadamard(work[k + 1])
            _pull_back(left[k:], right[k:], shift, is_complex, work[k:], to_left[k:], to_right[k:])
