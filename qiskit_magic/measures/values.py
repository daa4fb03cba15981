"""Numbers and arrays that carry their error bars. Arithmetic on them gives plain ones."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from qiskit_magic.tables import with_error


class Value(float):
    """A ``float`` with a standard error.

    Attributes:
        std_error: Its standard error, which is 0 for an exact result.
        method: What ran: ``"exact"``, or the sampler if any core was sampled.
    """

    std_error: float
    method: str

    def __new__(cls, value: float, std_error: float = 0.0, method: str = "exact") -> Any:
        """Attach the fields to the number."""
        self = super().__new__(cls, value)
        vars(self).update(std_error=std_error, method=method)
        return self

    @property
    def value(self) -> float:
        """The number as a plain ``float``."""
        return float(self)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("A result cannot be changed.")

    def __str__(self) -> str:
        return with_error(self.value, self.std_error) if self.std_error else str(self.value)

    def __repr__(self) -> str:
        return str(self)


class Values(np.ndarray):
    """An array with one value for each order, and ``std_error`` and ``method`` as for one value."""

    std_error: Any
    method: str

    def __new__(cls, values: np.ndarray, std_error: np.ndarray, method: str) -> Any:
        """Attach the fields to the array."""
        self = np.array(values).view(cls)
        self.std_error, self.method = np.array(std_error), method
        return self

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array[()] if return_scalar else array.view(np.ndarray)

    def __getitem__(self, index: Any) -> Any:
        return self.view(np.ndarray)[index]

    def __reduce__(self) -> Any:
        plain = self.view(np.ndarray)
        return (Values, (plain, self.std_error, self.method)) if vars(self) else plain.__reduce__()

    def __repr__(self) -> str:
        plain, errors = self.view(np.ndarray), getattr(self, "std_error", 0)
        return f"{plain!r} ± {errors!r}" if np.any(errors) else repr(plain)


def in_nats(bits: Any, std_error: Any, method: str) -> Value | Values:
    """Return a value in bits, or an array of them, in nats."""
    kind = Values if np.ndim(bits) else Value
    return kind(math.log(2) * bits, math.log(2) * std_error, method)
