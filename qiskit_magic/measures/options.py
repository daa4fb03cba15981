"""The options that the measures share: the orders, the goal of sampling, and the tolerance."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from qiskit_magic.exceptions import MagicError
from qiskit_magic.options import read_count, read_positive
from qiskit_magic.reduction.prepared import Prepared
from qiskit_magic.spectrum.estimates import Goal
from qiskit_magic.spectrum.orders import FLOOR, Orders

Alpha = float | Sequence[float] | np.ndarray


class _Default(float):
    """A number that can be told from the same number given by the caller."""


PRECISION = _Default(0.01)
TOLERANCE = 1e-7

_MIN_TOLERANCE, _MAX_TOLERANCE = 1e-14, 0.25


def read_alphas(alpha: Any) -> np.ndarray:
    """Return one order or a sequence of them, as a new array with no axis or one."""
    try:
        alphas = np.array(alpha)
        if alphas.dtype.kind in "iufO" and alphas.ndim <= 1 and alphas.size:
            alphas = alphas.astype(float)
            if all(0 <= value < math.inf for value in alphas.flat):
                return alphas
    except (TypeError, ValueError, OverflowError):
        pass
    raise MagicError(f"alpha must be a finite real number ≥ 0 or a list of them, not {alpha!r}.")


def orders_for(prepared: Prepared, alphas: np.ndarray) -> Orders:
    """Return the orders, with the floor that suits the precision of the state."""
    return Orders(alphas.flatten(), max(FLOOR, prepared.round_off))


def shaped(values: np.ndarray, alphas: np.ndarray) -> Any:
    """Return a float for one order, and the array for a sequence of them."""
    return values if alphas.ndim else values.item()


def read_tolerance(tolerance: object) -> float:
    """Return how far from ±1 the expectation value of a stabilizer may be."""
    if not _MIN_TOLERANCE <= (value := read_positive("tolerance", tolerance)) <= _MAX_TOLERANCE:
        raise MagicError(
            f"tolerance must be from {_MIN_TOLERANCE} to {_MAX_TOLERANCE}, not {tolerance!r}. "
            "Below that is round-off, and above it the strings need not commute."
        )
    return value


def read_goal(precision: float | None, samples: int | None, minimum: int) -> Goal:
    """Return the precision to reach, or a budget of at least ``minimum`` samples."""
    is_default = precision is None or isinstance(precision, _Default)
    if samples is None:
        return Goal(float(PRECISION) if is_default else read_positive("precision", precision))
    if not is_default:
        raise MagicError("Give either a precision to reach or a budget of samples, not both.")
    if read_count("samples", samples) < minimum:
        raise MagicError(f"{samples=} is too small for an error bar. Use at least {minimum}.")
    return Goal(float(PRECISION), int(samples))


def share_goal(goal: Goal, cores: int, minimum: int) -> list[Goal]:
    """Split a precision or a budget among some cores, whose variances add."""
    precision, samples = goal
    if samples is None:
        return [Goal(precision / math.sqrt(cores)) for _ in range(cores)]
    if samples < cores * minimum:
        raise MagicError(
            f"The state has {cores} cores to sample, and {samples} samples are too few to "
            f"give each an error bar. Use at least {cores * minimum}."
        )
    return [Goal(precision, (samples + k) // cores) for k in range(cores)]
