"""Settles which array of a file is the state, and how its numbers are laid out."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping

import numpy as np

from qiskit_magic.exceptions import MagicError
from qiskit_magic.execution import require_memory

LAYOUTS = ("pairs", "matrix")
_NAMES_SHOWN = 8


def part_named(name: str) -> str | None:
    """Return ``"real"`` or ``"imag"`` if a name says that it is such a part."""
    words = set(re.findall("[a-z]+", name.lower()))
    is_real = not words.isdisjoint(("re", "real", "realteil"))
    is_imaginary = any(word == "im" or word.startswith("imag") for word in words)
    return None if is_real == is_imaginary else "real" if is_real else "imag"


def from_parts(real: np.ndarray, imaginary: np.ndarray) -> np.ndarray:
    """Return complex numbers, of the precision of their parts."""
    if real.shape != imaginary.shape or "c" in (real.dtype.kind, imaginary.dtype.kind):
        raise MagicError("The real and imaginary parts must be real arrays of one shape.")
    require_memory(32 * real.size, "The array")
    return real + 1j * imaginary


def choose(
    shapes: Mapping[str, tuple[int, ...]], read: Callable[[str], np.ndarray], key: str | None
) -> np.ndarray:
    """Read the array that is named, or the only one, or the only real and imaginary part."""
    names = [name for name, shape in shapes.items() if max(shape, default=0) > 1]
    listing = ", ".join(map(repr, names[:_NAMES_SHOWN])) + ", …" * (len(names) > _NAMES_SHOWN)
    if not names:
        raise MagicError("The file holds no array of numbers. Save the amplitudes in it.")
    if key is not None and key not in names:
        raise MagicError(f"The file has no array named {key!r}. It has {listing}.")
    if key is not None or len(names) == 1:
        return read(key or names[0])
    if len(names) == 2 and (parts := {part_named(n): n for n in names}).keys() == {"real", "imag"}:
        return from_parts(read(parts["real"]), read(parts["imag"]))
    raise MagicError(f"The file holds several arrays: {listing}. Choose one with key={names[0]!r}.")


def laid_out(array: np.ndarray, layout: str | None, *, has_complex_type: bool) -> np.ndarray:
    """Join pairs of real numbers into complex ones, where they are such pairs.

    Args:
        array: The numbers.
        layout: One of the ``LAYOUTS``, or ``None`` to go by the shape.
        has_complex_type: Whether the format could have held complex numbers as such. A real 2 × 2
            array is then a matrix.
    """
    is_real, shape = array.dtype.kind in "iuf", array.shape
    if layout is None and is_real and shape == (2, 2) and not has_complex_type:
        raise MagicError(
            "Two rows of two real numbers could be the real and imaginary parts of two amplitudes, "
            "or a matrix. Choose with layout='pairs' or layout='matrix'."
        )
    has_pairs = is_real and array.ndim in (2, 3) and 2 in (shape[0], shape[-1])
    if layout == "pairs" and not has_pairs:
        raise MagicError(f"layout='pairs' needs two real columns, and this has shape {shape}.")
    is_plain = array.ndim == 2 and (1 in shape or shape[0] == shape[1])
    is_stack = array.ndim == 3 and shape[1] != shape[0 if shape[-1] == 2 else 2]
    if layout == "pairs" or (layout is None and has_pairs and not (is_plain or is_stack)):
        return from_parts(*(np.moveaxis(array, -1, 0) if shape[-1] == 2 else array))
    return array if has_complex_type or 1 not in shape else array.reshape(-1)


def digits_of(size: int, base: int) -> int | None:
    """Return N if a size is base^N."""
    count = round(math.log(max(size, 1), base))
    return count if base**count == size else None


def levels_of(shape: tuple[int, ...]) -> int | None:
    """Return 2 if an array of this shape is on qubits, and 3 if it is on qutrits."""
    return next((n for n in (2, 3) if None not in [digits_of(side, n) for side in shape]), None)


def reversed_qubits(array: np.ndarray) -> np.ndarray:
    """Return a vector or a matrix with its qubits, or its qutrits, in the opposite order.

    An array that is made of neither is returned as it is, for its reader to refuse.
    """
    if array.ndim > 2 or (levels := levels_of(array.shape)) is None:
        return array
    require_memory(array.nbytes, "A reordered copy of the state")
    axes: list[int] = []
    for side in array.shape:
        axes += reversed(range(len(axes), len(axes) + (digits_of(side, levels) or 0)))
    return array.reshape((levels,) * len(axes)).transpose(axes).reshape(array.shape)
