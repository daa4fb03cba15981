"""Results as the flat rows and columns that pandas takes."""

from __future__ import annotations

from dataclasses import fields
from numbers import Number
from typing import Any

import numpy as np

from qiskit_magic.measures.values import Value


def by_order(name: str, values: np.ndarray, alpha: Any) -> dict[str, Any]:
    """Return one entry, or for a sequence of orders one for each, from the last axis."""
    if not np.ndim(alpha):
        return {name: values}
    parts = np.moveaxis(values, -1, 0)
    return {f"{name}_{order:.10g}": part for order, part in zip(alpha, parts, strict=True)}


def row_of(result: Any) -> dict[str, Any]:
    """Return the fields of a dataclass that are numbers or words."""
    row: dict[str, Any] = {}
    for name in (entry.name for entry in fields(result) if entry.repr):
        value = getattr(result, name)
        if isinstance(value, Value):
            row |= {name: value.value, f"{name}_error": value.std_error}
        elif isinstance(value, np.ndarray) and name != "alpha":
            row |= by_order(name, value, result.alpha)
        elif value is None or isinstance(value, Number | str):
            row[name] = value
    return row
