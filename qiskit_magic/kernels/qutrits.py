"""The Fourier transform over the digits of a base-3 index, on a few thousand numbers at a time.

An index is split into a high part, the *row*, and a low part, the *column*. An array is held in
*strips* of as many columns as a vector has lanes, as ``[strip, row, real or imaginary, lane]``. One
strip fits in the L1 cache, and a transform down its rows needs no shuffles. Turning the array over
then lets the same code do the columns.
"""

from __future__ import annotations

import numpy as np

from qiskit_magic.kernels.jit import kernel, routine
from qiskit_magic.kernels.simd import DOUBLE_LANES, fma, load, negate, store

_SINE = 3**0.5 / 2


@kernel
def multiply(
    plus: np.ndarray, minus: np.ndarray, rows: np.ndarray, factor: complex, out: np.ndarray
) -> None:
    """Add factor · plus[rows[0]] · conj minus[rows[1]] to ``out``."""
    real, imag = factor.real, factor.imag
    for strip in range(len(out)):
        left, right, target = plus[strip], minus[strip], out[strip]
        for row in range(rows.shape[1]):
            a, b = load(left, 2 * rows[0, row], 1, 1), load(left, 2 * rows[0, row] + 1, 1, 1)
            c, e = load(right, 2 * rows[1, row], 1, 1), load(right, 2 * rows[1, row] + 1, 1, 1)
            u, v = fma(a, c, b * e), fma(b, c, negate(a * e))
            store(target, 2 * row, 1, load(target, 2 * row, 1, 1) + fma(u, real, v * -imag))
            store(target, 2 * row + 1, 1, load(target, 2 * row + 1, 1, 1) + fma(v, real, u * imag))


@routine
def _transform_rows(strip: np.ndarray) -> None:
    stride, end = 2, 2 * len(strip)
    while stride < end:
        for start in range(0, end, 3 * stride):
            for j in range(start, start + stride, 2):
                k, m = j + stride, j + 2 * stride
                a, b = load(strip, j, 1, 1), load(strip, j + 1, 1, 1)
                c, e = load(strip, k, 1, 1), load(strip, k + 1, 1, 1)
                f, g = load(strip, m, 1, 1), load(strip, m + 1, 1, 1)
                real, imag = fma(c + f, -0.5, a), fma(e + g, -0.5, b)
                store(strip, j, 1, a + (c + f))
                store(strip, j + 1, 1, b + (e + g))
                store(strip, k, 1, fma(e - g, -_SINE, real))
                store(strip, k + 1, 1, fma(c - f, _SINE, imag))
                store(strip, m, 1, fma(e - g, _SINE, real))
                store(strip, m + 1, 1, fma(c - f, -_SINE, imag))
        stride *= 3


@kernel
def transform(data: np.ndarray, takes_moduli: bool, out: np.ndarray) -> None:
    """Write the transform of ``data`` to ``out``, turned over, and leave zeros in ``data``.

    With ``takes_moduli``, each real part is then replaced by the modulus, and the other by zero.
    """
    rows, columns = data.shape[1], out.shape[1]
    for strip in range(len(data)):
        source, first = data[strip], strip * DOUBLE_LANES
        _transform_rows(source)
        for block in range(len(out)):
            target = out[block, first:]
            for column in range(min(DOUBLE_LANES, columns - first)):
                for lane in range(min(DOUBLE_LANES, rows - block * DOUBLE_LANES)):
                    row = np.uint64(block * DOUBLE_LANES + lane)
                    target[column, 0, lane] = source[row, 0, column]
                    target[column, 1, lane] = source[row, 1, column]
        source.fill(0.0)
    for block in range(len(out)):
        _transform_rows(out[block])
        for column in range(columns if takes_moduli else 0):
            pair = out[block, column]
            for lane in range(DOUBLE_LANES):
                pair[0, lane] = np.sqrt(pair[0, lane] ** 2 + pair[1, lane] ** 2)
                pair[1, lane] = 0.0
