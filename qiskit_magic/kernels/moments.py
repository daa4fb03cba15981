"""Moments of the Pauli spectrum, for any real order, with a vector logarithm and exponential.

With s = ⟨P⟩², the moment of order α is Σ s^α. Near α = 1 that sum loses the digits that the
entropy needs, so there the moment is Σ (s^α − s)/(α − 1), which tends to Σ s ln s. The arithmetic
is in double precision, whatever that of the values.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from qiskit_magic.kernels.jit import kernel, routine, step
from qiskit_magic.kernels.processor import IS_WIDE
from qiskit_magic.kernels.simd import (
    BIAS,
    DOUBLE_LANES,
    absolute,
    add_all,
    dot,
    exponent,
    fma,
    load_doubles,
    nearest_power,
    power_of_two,
    total,
    where_above,
    zero,
)

NEAR_ONE = 0.05  # the largest |α − 1| that takes the second form
WEIGHT = -1.0  # stands in the place of an order, to ask for the plain Σ s
LOG_SQUARED = -2.0  # and for Σ s ln² s

_UNROLL = 8 if IS_WIDE else 4  # vectors in flight, which hide the latency of the polynomials
_MAX_WHOLE = 16  # whole and half orders up to this are multiplied out
_RUN = 2048  # values in a partial sum
_LN2 = math.log(2)
_TINY = 1e-300  # keeps the logarithm of a zero finite


def _economise(series: list[float], low: float, high: float, terms: int) -> tuple[float, ...]:
    """Return the few coefficients, highest first, that best match a Taylor series on a range."""
    chebyshev = Polynomial(series).convert(domain=[low, high], kind=Chebyshev)
    return tuple(chebyshev.truncate(terms).convert(kind=Polynomial).coef[::-1].tolist())


# 2 atanh(t)/(t ln 2) in t², and (2^f − 1)/f in f. Both are good to about 1e-15.
_ATANH = _economise([2 / _LN2 / (2 * k + 1) for k in range(12)], 0.0, 0.0295, 7)
_EXP2M1 = _economise([_LN2**k / math.factorial(k) for k in range(1, 15)], -0.5, 0.5, 10)


@step
def _polynomial(coefficients: tuple[float, ...], t: Any) -> Any:
    value = fma(coefficients[0], t, coefficients[1])
    for k in range(2, len(coefficients)):
        value = fma(value, t, coefficients[k])
    return value


@step
def log2(s: Any) -> Any:
    """Return k + 2 atanh((s − 2^k)/(s + 2^k))/ln 2, with 2^k the power of two nearest to s."""
    nearest = nearest_power(s)
    k = exponent(nearest) - BIAS
    t = (s - nearest) / (s + nearest)
    return fma(t, _polynomial(_ATANH, t * t), k)


@step
def exp2(y: Any, factor: float) -> Any:
    """Return 2^k, f and (2^f − 1)/f, where factor·y = k + f and k is whole."""
    k = fma(y, factor, BIAS)
    f = fma(y, factor, BIAS - k)
    return power_of_two(k), f, _polynomial(_EXP2M1, f)


@routine
def moment(values: np.ndarray, first: int, count: int, alpha: float, floor: float) -> float:
    """Return the moment of a multiple of 64 ⟨P⟩. Under α = 1, values up to ``floor`` are zero."""
    sums, start, stop = zero(), first // DOUBLE_LANES, (first + count) // DOUBLE_LANES
    if alpha == WEIGHT:
        for j in range(start, stop, _UNROLL):
            c = load_doubles(values, j, _UNROLL)
            sums = sums + dot(c, c)
    elif alpha == 2:
        for j in range(start, stop, _UNROLL):
            c = load_doubles(values, j, _UNROLL)
            sums = sums + dot(c * c, c * c)
    elif alpha == LOG_SQUARED:
        for j in range(start, stop, _UNROLL):
            c = load_doubles(values, j, _UNROLL)
            term = c * log2(c * c + _TINY)
            sums = sums + dot(term, term)
        sums = sums * _LN2**2
    elif 3 <= alpha <= _MAX_WHOLE and alpha == int(alpha):
        for j in range(start, stop, _UNROLL):
            power = c = load_doubles(values, j, _UNROLL)
            for _ in range(1, int(alpha)):
                power = power * c
            sums = sums + dot(power, power)
    elif alpha <= _MAX_WHOLE and alpha % 1 == 0.5:
        for j in range(start, stop, _UNROLL):
            c = absolute(load_doubles(values, j, _UNROLL))
            power = where_above(c, floor if alpha < 1 else 0.0, c, 0.0)
            for _ in range(int(alpha)):
                power = power * c * c
            sums = add_all(sums, power)
    elif alpha == 1:
        for j in range(start, stop, _UNROLL):
            c = load_doubles(values, j, _UNROLL)
            s = c * c
            sums = sums + dot(s, log2(s + _TINY))
        sums = sums * _LN2
    elif abs(alpha - 1) <= NEAR_ONE:
        for j in range(start, stop, _UNROLL):
            c = load_doubles(values, j, _UNROLL)
            s = c * c
            scale, f, slope = exp2(log2(s + _TINY), alpha - 1)
            sums = sums + dot(s, fma(scale * f, slope, scale - 1.0))
        sums = sums / (alpha - 1)
    else:
        smallest = floor * floor if alpha < 1 else 2.0 ** (-1000 / alpha)
        for j in range(start, stop, _UNROLL):
            c = load_doubles(values, j, _UNROLL)
            s = c * c
            scale, f, slope = exp2(log2(where_above(1.0, s, s, 1.0)), alpha)  # s can round past 1
            # Under the smallest, where the power is out of range, its bits mean nothing.
            sums = add_all(sums, where_above(smallest, s, 0.0, scale * fma(f, slope, 1.0)))
    return total(sums)


@kernel
def moments(values: np.ndarray, alphas: np.ndarray, floor: float, out: np.ndarray) -> None:
    """Write the moment of an array of 2^n values ⟨P⟩ to ``out``, for each order."""
    if values.size < 64:
        padded = np.zeros(64, values.dtype)
        for k in range(values.size):
            padded[k] = values[k]
        values = padded
    out.fill(0.0)
    for start in range(0, values.size, _RUN):
        for k in range(alphas.size):
            out[k] += moment(values, start, min(_RUN, values.size), alphas[k], floor)
