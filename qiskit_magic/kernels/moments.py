"""Moments of the Pauli spectrum, for any real order, with a vector logarithm and exponential.

With s = ⟨P⟩², the moment of order α is Σ s^α. Near α = 1 that sum loses the digits that the
entropy needs, so there the moment is Σ (s^α − s)/(α − 1), which tends to Σ s ln s.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from qiskit_magic.kernels.jit import kernel, routine, step
from qiskit_magic.kernels.simd import (
    LANES,
    add_products,
    exponent,
    fma,
    load,
    power_of_two,
    total,
    where_above,
    zero,
)

NEAR_ONE = 0.05  # the largest |α − 1| that takes the second form
WEIGHT = -1.0  # stands in the place of an order, to ask for the plain Σ s

_UNROLL = 4  # independent vectors in flight, which hide the latency of the polynomials
_MAX_WHOLE = 16  # whole orders up to this are multiplied out
_RUN = 256  # vectors in a partial sum
_LN2 = math.log(2)
_ROUNDER = 1.5 * 2**52  # adding and subtracting this rounds to a whole number
_TINY = 1e-300
_ATANH = tuple(2 / (2 * k + 1) for k in reversed(range(10)))
_EXPM1 = tuple(1 / math.factorial(k + 1) for k in reversed(range(12)))


@step
def _polynomial(coefficients: tuple[float, ...], t: Any) -> Any:
    value = fma(coefficients[0], t, coefficients[1])
    for k in range(2, len(coefficients)):
        value = fma(value, t, coefficients[k])
    return value


@step
def _log(s: Any) -> Any:
    """Return ln s = k ln 2 + 2 atanh((s − 2^k)/(s + 2^k)), with 2^k the nearest power of two."""
    k = exponent(s * math.sqrt(2.0))
    nearest = power_of_two(k)
    t = (s - nearest) / (s + nearest)
    return fma(k, _LN2, t * _polynomial(_ATANH, t * t))


@step
def _exp(y: Any, minus: float) -> Any:
    """Return e^y − minus, which is accurate for small y when ``minus`` is 1."""
    y = where_above(y, -700.0, y, -700.0)
    k = fma(y, 1 / _LN2, _ROUNDER) - _ROUNDER
    rest = fma(k, -_LN2, y)
    scale = power_of_two(k)
    return fma(scale, rest * _polynomial(_EXPM1, rest), scale - minus)


@routine
def moment(values: np.ndarray, start: int, stop: int, alpha: float, floor: float) -> float:
    """Return the moment of some vectors of ⟨P⟩. Under α = 1, values up to ``floor`` are zero."""
    sums = zero()
    if alpha == WEIGHT or (2 <= alpha <= _MAX_WHOLE and alpha == int(alpha)):
        for j in range(start, stop, _UNROLL):
            power = c = load(values, j, 1, _UNROLL)
            for _ in range(1, int(alpha)):
                power = power * c
            sums = sums + add_products(zero(), power, power)
    elif abs(alpha - 1) <= NEAR_ONE:
        for j in range(start, stop, _UNROLL):
            c = load(values, j, 1, _UNROLL)
            log = _log(fma(c, c, _TINY))
            if alpha != 1:
                log = _exp(log * (alpha - 1), 1.0) * (1 / (alpha - 1))
            sums = add_products(sums, c * c, log)
    else:
        smallest = floor * floor if alpha < 1 else _TINY
        for j in range(start, stop, _UNROLL):
            c = load(values, j, 1, _UNROLL)
            log = _log(fma(c, c, _TINY))
            power = _exp(where_above(log, 0.0, 0.0, log) * alpha, 0.0)  # round-off can pass 1
            sums = add_products(sums, power, where_above(c * c, smallest, 1.0, 0.0))
    return total(sums)


@kernel
def moments(values: np.ndarray, alphas: np.ndarray, floor: float, out: np.ndarray) -> None:
    """Write the moment of an array of 2^n values ⟨P⟩ to ``out``, for each order."""
    if values.size < _UNROLL * LANES:
        padded = np.zeros(_UNROLL * LANES)
        for k in range(values.size):
            padded[k] = values[k]
        values = padded
    size = values.size // LANES
    out.fill(0.0)
    for start in range(0, size, _RUN):
        for k in range(alphas.size):
            out[k] += moment(values, start, min(start + _RUN, size), alphas[k], floor)
