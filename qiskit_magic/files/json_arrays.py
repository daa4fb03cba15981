"""Arrays of numbers in JSON."""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from qiskit_magic.exceptions import MagicError
from qiskit_magic.files.numbers import read_number
from qiskit_magic.files.shapes import choose, from_parts, part_named
from qiskit_magic.files.text import LineError


def read_json(text: str, key: str | None) -> np.ndarray | None:
    """Return the array in a JSON document, or ``None`` if the text is no JSON."""
    try:
        document = json.loads(text, object_hook=_from_object)
    except json.JSONDecodeError as error:
        if text.lstrip().startswith("{"):
            raise LineError(error.lineno, f"The JSON is broken: {error.msg}.") from error
        return None
    except RecursionError:
        raise MagicError("The JSON is nested too deeply to hold a state.") from None
    if not isinstance(document, dict):
        return _from_lists(document)
    lists = dict(_named_lists(document, ""))
    return choose({name: np.shape(array) for name, array in lists.items()}, lists.__getitem__, key)


def _from_object(members: dict[str, Any]) -> Any:
    """Turn a real and an imaginary part into numbers, and unwrap those of Qiskit's encoder."""
    if members.get("__type__") == "complex":
        return complex(*members["__value__"])
    parts = {part_named(name): value for name, value in members.items()}
    if parts.keys() == {"real", "imag"}:
        return from_parts(_from_lists(parts["real"]), _from_lists(parts["imag"]))
    return members


def _named_lists(members: dict[str, Any], prefix: str) -> Iterator[tuple[str, np.ndarray]]:
    for name, value in members.items():
        if isinstance(value, dict):
            yield from _named_lists(value, f"{prefix}{name}.")
        elif (array := _numbers_in(value)) is not None:
            yield prefix + name, array


def _from_lists(value: Any) -> np.ndarray:
    if (array := _numbers_in(value)) is None:
        raise MagicError("The JSON is no regular array of numbers. Save a list of [re, im] pairs.")
    return array


def _numbers_in(value: Any) -> np.ndarray | None:
    try:
        array = np.array(value)
    except ValueError:
        return None
    if array.dtype.kind == "U":
        array = np.array([read_number(cell) for cell in array.flat]).reshape(array.shape)
        array = array.real if array.dtype.kind == "c" and not array.imag.any() else array
    return array if array.dtype.kind in "iufc" else None
