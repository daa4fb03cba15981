"""One measure of many states, in one call."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from inspect import isfunction, signature
from numbers import Real
from operator import length_hint
from typing import Any

import numpy as np

from qiskit_magic.exceptions import MagicError, naming, warn
from qiskit_magic.execution import Scheduler
from qiskit_magic.measures.entropy import read_estimator
from qiskit_magic.measures.results import ENTROPY, NULLITY, ValueResult
from qiskit_magic.measures.series import MagicScan, label_text
from qiskit_magic.options import read_choice, read_seed
from qiskit_magic.states.protocol import frozen

_KEEP = "To go on past a state that fails, pass on_error='warn'."
_PLAIN = {  # the measures that return a bare number
    "stabilizer_renyi_entropy": (ENTROPY, "bits"),
    "qutrit_entropy": (ENTROPY, "bits"),
    "stabilizer_nullity": (NULLITY, "qubits"),
    "filtered_entropy": ("filtered entropy", "bits"),
    "magic_capacity": ("magic capacity", "bits²"),
    "magic_witness": ("magic witness", "bits"),
    "mutual_magic": ("mutual magic", "bits"),
    "bell_magic": ("Bell magic", "bits"),
    "mana": ("mana", "bits"),
    "unitary_entropy": ("unitary entropy", "bits"),
    "unitary_nullity": ("unitary nullity", "qubits"),
    "t_count_lower_bound": ("lower bound on the T count", ""),
}


def magic_scan(
    states: Iterable[Any] | Mapping[Any, Any],
    measure: Any = None,
    *,
    on_error: str = "raise",
    progress: bool | None = None,
    **options: Any,
) -> MagicScan:
    """Measure many states or circuits in turn, under one progress bar.

    Args:
        states: A list or a generator of them, or a dictionary whose keys label them. With a
            ``measure`` of your own, they may be numbers from which it builds each state.
        measure: A function such as :func:`stabilizer_nullity`, or an estimator. By default it is
            the entropy, as :class:`StabilizerRenyiEntropy` measures it.
        on_error: With ``"raise"``, the first failure ends the scan. With ``"warn"``, a state that
            fails gets NaN and the scan goes on, and Ctrl-C returns what has been measured.
        progress: Whether to show a bar; ``None`` shows one on long work only.
        **options: They go to the measure with each state, such as ``alpha`` or ``qargs``. For the
            default measure, one ``seed`` gives each state draws of its own.

    Raises:
        MagicError: ``states`` is one state and not several, an option is invalid, or a state fails
            under ``"raise"``.

    Warns:
        MagicWarning: Some states failed, or the scan was interrupted.

    >>> states = {angle: [np.cos(angle / 2), np.sin(angle / 2)] for angle in (0.0, 0.4, 0.8)}
    >>> magic_scan(states).value.round(3)
    array([0.   , 0.199, 0.415])
    """
    goes_on = read_choice("on_error", on_error, ("raise", "warn")) == "warn"
    pairs, function = _labelled(states), _read_measure(measure, progress, options)
    found: dict[Any, Any] = {}  # a result, or the error in its place
    with Scheduler(progress=progress).bar("Scan", length_hint(states), "states") as bar:
        try:
            for label, state in pairs:
                bar.lend(1)
                found[label] = _attempt(function, label, state, goes_on)
        except KeyboardInterrupt:
            if not goes_on:
                raise
            warn(f"The scan was interrupted. It holds only the first {len(found):,} of its states.")
    scan = _collect(found, measure, options)
    if scan.failures:
        label, reason = next(iter(scan.failures.items()))
        warn(
            f"{len(scan.failures):,} of {len(scan):,} states failed, and are NaN; .failures says "
            f"why. State {label_text(label)}: {reason}"
        )
    return scan


def _labelled(states: Any) -> Iterator[tuple[Any, Any]]:
    """Return each state with its label. Distinct numbers label themselves."""
    if isinstance(states, Mapping):
        return iter(states.items())
    is_array = hasattr(states, "__array__")
    if is_array and getattr(states, "ndim", None) == 1:
        states = np.asarray(states).tolist()
    elif is_array or isinstance(states, str | bytes) or not isinstance(states, Iterable):
        raise MagicError(
            f"A scan takes a list or a dictionary of states, not one {type(states).__name__}. For "
            "one state, pass [state], and for the rows of an array, list(array)."
        )
    is_numbers = isinstance(states, list | tuple | range) and all(
        isinstance(item, Real) for item in states
    )
    if is_numbers and len(set(states)) == len(states):
        return zip(states, states, strict=True)
    return enumerate(states)


def _read_measure(measure: Any, progress: bool | None, options: Any) -> Callable[[Any], Any]:
    if measure is None:
        rest = {name: value for name, value in options.items() if name != "qargs"}
        estimator = read_estimator(
            **rest | {"seed": read_seed(rest.get("seed"))}, progress=progress
        )
        return partial(estimator.estimate, qargs=options.get("qargs"))
    if isinstance(measure, type) and hasattr(measure, "estimate"):
        raise MagicError(f"measure must be an estimator, not its class. Pass {measure.__name__}().")
    if not callable(function := getattr(measure, "estimate", measure)):
        raise MagicError(
            f"measure must be a function, such as stabilizer_nullity, or an estimator, not "
            f"{measure!r}."
        )
    return partial(function, **options)


def _attempt(function: Callable[[Any], Any], label: Any, state: Any, goes_on: bool) -> Any:
    with naming(f"State {label_text(label)}"):
        try:
            result = function(state)
        except MagicError as error:
            if not goes_on:
                raise MagicError(f"{error}\n{_KEEP}") from error
            return MagicError(error.message)  # without the traceback, which holds the state
        except Exception as error:
            if not goes_on:
                raise
            return MagicError(f"{type(error).__name__}: {error}")
        is_array = isinstance(result, np.ndarray) and result.ndim < 2 and np.isrealobj(result)
        if not (is_array or isinstance(result, Real | ValueResult)):
            raise MagicError(
                f"The measure returned a {type(result).__name__}, and a scan needs a real number, "
                "an array of them, or a result that stands for one."
            )
    return result


def _collect(found: dict[Any, Any], measure: Any, options: Mapping[str, Any]) -> MagicScan:
    failures = {label: str(e) for label, e in found.items() if isinstance(e, MagicError)}
    results = tuple(None if label in failures else result for label, result in found.items())
    good = {k: r for k, r in enumerate(results) if r is not None and getattr(r, "has_value", True)}
    if len(shapes := {np.shape(result) for result in good.values()}) > 1:
        raise MagicError(f"The measure returned arrays of different shapes: {sorted(shapes)}.")
    values, errors = np.full((2, len(results), *(shapes.pop() if shapes else ())), math.nan)
    for k, result in good.items():
        values[k], errors[k] = result, getattr(result, "std_error", 0.0)
    kept = [result for result in results if result is not None]
    first = min(kept, key=lambda result: getattr(result, "is_exact", True), default=None)
    alpha: Any = getattr(first, "alpha", options.get("alpha", _default_order(measure)))
    return MagicScan(
        frozen(values),
        frozen(errors),
        tuple(found),
        results,
        failures,
        *_quantity(first, measure, options),
        alpha=frozen(np.array(alpha, float)) if np.ndim(alpha) else alpha,
    )


def _quantity(result: Any, measure: Any, options: Mapping[str, Any]) -> tuple[str, str]:
    """Return the name and the unit of what was measured."""
    if isinstance(result, ValueResult):
        return result._quantity
    if _is_ours(measure) and (known := _PLAIN.get(measure.__name__)):
        return known if options.get("additive", True) else (known[0], "")
    return "value", ""


def _default_order(measure: Any) -> float | None:
    parameter = signature(measure).parameters.get("alpha") if _is_ours(measure) else None
    return None if parameter is None else parameter.default


def _is_ours(measure: Any) -> bool:
    return isfunction(measure) and measure.__module__.startswith(f"{__package__}.")
