"""Checks of the options that the public functions share."""

from __future__ import annotations

import math
from collections.abc import Collection
from numbers import Integral, Real

import numpy as np

from qiskit_magic.exceptions import MagicError

Seed = int | np.random.Generator | None


def read_seed(seed: object) -> np.random.Generator:
    """Return the generator for a seed. A ``Generator`` is returned itself, so draws advance it.

    Raises:
        MagicError: If the seed is not ``None``, a non-negative integer or a ``Generator``.
    """
    if isinstance(seed, np.random.Generator):
        return seed
    if seed is None:
        return np.random.default_rng()
    if isinstance(seed, Integral) and not isinstance(seed, bool) and int(seed) >= 0:
        return np.random.default_rng(int(seed))
    raise MagicError(
        f"seed must be a non-negative integer, a numpy.random.Generator or None, not {seed!r}."
    )


def read_count(name: str, value: object, minimum: int = 1) -> int:
    """Return the option ``name`` as an ``int``.

    Raises:
        MagicError: If it is below ``minimum``, or is not an integer. ``True`` and ``2.0`` are not.
    """
    if isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= minimum:
        return int(value)
    raise MagicError(f"{name} must be an integer of at least {minimum}, not {value!r}.")


def read_positive(name: str, value: object) -> float:
    """Return the option ``name`` as a ``float``.

    Raises:
        MagicError: If it is not a finite real number above zero.
    """
    if isinstance(value, Real) and not isinstance(value, bool) and 0 < float(value) < math.inf:
        return float(value)
    raise MagicError(f"{name} must be a finite number above zero, not {value!r}.")


def read_flag(name: str, value: object) -> bool:
    """Return the option ``name`` as a ``bool``.

    Raises:
        MagicError: If it is anything else, such as the string ``"False"``, which would be true.
    """
    if isinstance(value, bool | np.bool_):
        return bool(value)
    raise MagicError(f"{name} must be True or False, not {value!r}.")


def read_choice(name: str, value: object, choices: Collection[str]) -> str:
    """Return the option ``name``, which is one of ``choices``.

    Raises:
        MagicError: If it is none of them.
    """
    if isinstance(value, str) and value in choices:
        return value
    raise MagicError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")
