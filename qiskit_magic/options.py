"""Checks of the options that the public functions share."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

from qiskit_magic.exceptions import MagicError

Seed = int | np.random.Generator | None
Alpha = float | Sequence[float] | np.ndarray


class _Default(float):
    """A number that can be told from the same number given by the caller."""


PRECISION = _Default(0.01)
TOLERANCE = 1e-7
MAX_EXACT_QUBITS = 24
BURN_IN = 10_000

_MIN_TOLERANCE, _MAX_TOLERANCE = 1e-14, 0.25
_FINEST_SINGLE = 1e-5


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


def read_probability(name: str, value: object) -> float:
    """Return the option ``name`` as a ``float``.

    Raises:
        MagicError: If it is not a real number from 0 to 1.
    """
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= 1:
        raise MagicError(f"{name} must be a probability from 0 to 1, not {value!r}.")
    return float(value)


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


def read_choices(name: str, values: Any, choices: Collection[str]) -> tuple[str, ...]:
    """Return the option ``name``, which is one of ``choices`` or a list of them, as a tuple.

    Raises:
        MagicError: If it is empty, or holds anything else.
    """
    is_list = isinstance(values, Iterable) and not isinstance(values, str)
    listed = (list(values) or [values]) if is_list else [values]
    return tuple(dict.fromkeys(read_choice(name, value, choices) for value in listed))


def read_alphas(alpha: Any) -> np.ndarray:
    """Return one order or a sequence of them, as a new array with no axis or one."""
    if type(alpha) is int and 0 <= alpha < 1000:  # the common case, which small calls notice
        return np.array(float(alpha))
    try:
        alphas = np.array(alpha)
        if alphas.dtype.kind in "iufO" and alphas.ndim <= 1 and alphas.size:
            alphas = alphas.astype(float)
            if all(0 <= value < math.inf for value in alphas.flat):
                return alphas
    except (TypeError, ValueError, OverflowError):
        pass
    raise MagicError(f"alpha must be a finite real number ≥ 0 or a list of them, not {alpha!r}.")


def read_alpha(alpha: Any) -> float:
    """Return the one order of a function that takes no sequence of them."""
    if (alphas := read_alphas(alpha)).ndim:
        raise MagicError(f"alpha must be one number here, not {alpha!r}. Call once for each.")
    return alphas.item()


def read_dtype(dtype: Any, alphas: np.ndarray, precision: float) -> np.dtype:
    """Return the type of the arithmetic. Single precision is refused where it would show."""
    try:
        kind = np.dtype(dtype)
    except (TypeError, ValueError, SyntaxError):
        kind = np.dtype(object)
    if dtype is None or kind not in (np.float64, np.float32):
        raise MagicError(f"dtype must be 'float64' or 'float32', not {dtype!r}.")
    if kind == np.float32 and alphas.min() < 1:
        raise MagicError(
            f"Single precision is unsafe for α = {alphas.min():g}: an order under 1 magnifies the "
            "round-off in every value that should be zero. Use double precision, the default."
        )
    if kind == np.float32 and precision < _FINEST_SINGLE:
        raise MagicError(
            f"Single precision cannot promise a standard error of {precision:g}. Ask for "
            f"{_FINEST_SINGLE:g} or more, or use double precision, the default."
        )
    return kind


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


class Goal(NamedTuple):
    """A fixed budget of ``samples``, or else the standard error to reach."""

    precision: float
    samples: int | None = None

    def needed(self, errors: np.ndarray, draws: int, margin: float = 1.2) -> int:
        """Return the draws that would reach the precision, if errors fall as 1/√draws."""
        if self.samples is not None or errors.max() <= self.precision:
            return draws
        # The margin saves a last small round, and a stop on an error that is low by luck.
        return math.ceil(margin * draws * min(errors.max() / self.precision, 1e6) ** 2)

    def shares(self, cores: int, minimum: int) -> list[Goal]:
        """Split the goal among some cores, whose variances add."""
        if self.samples is None:
            return [Goal(self.precision / math.sqrt(cores)) for _ in range(cores)]
        if self.samples < cores * minimum:
            raise MagicError(
                f"The state has {cores} cores to sample, and {self.samples} samples are too few "
                f"to give each an error bar. Use at least {cores * minimum}."
            )
        return [Goal(self.precision, (self.samples + k) // cores) for k in range(cores)]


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


def read_qargs(qargs: Any, num_qubits: int | None = None) -> tuple[int, ...] | None:
    """Validate the qubits of a subsystem, keeping their order. ``None`` stands for all.

    Raises:
        MagicError: They are not distinct qubits of a state this wide, or there are none.

    >>> read_qargs(range(2, 0, -1), 3)
    (2, 1)
    """
    if qargs is None:
        return None
    if isinstance(qargs, np.ndarray):
        qargs = qargs.tolist()
    if not isinstance(qargs, Iterable) or isinstance(qargs, str | bytes | Mapping):
        raise MagicError(f"qargs must be a list of qubit indices, such as [0, 1], not {qargs!r}.")
    qubits: dict[int, None] = {}
    for qubit in qargs:
        if isinstance(qubit, bool) or not isinstance(qubit, Integral):
            raise MagicError(
                f"qargs must hold integer qubit indices, not {qubit!r}. "
                "For a Qubit, use circuit.find_bit(qubit).index."
            )
        if not 0 <= int(qubit) < (num_qubits or math.inf):
            end = f" to {num_qubits - 1}" if num_qubits else ""
            raise MagicError(f"qargs holds {qubit}, but the state's qubits run from 0{end}.")
        if qubit in qubits:
            raise MagicError(f"qargs holds qubit {qubit} twice. List each qubit once.")
        qubits[int(qubit)] = None
    if not qubits:
        raise MagicError("qargs is empty. List at least one qubit, such as [0].")
    return tuple(qubits)
