"""The operators with which a result stands for its value."""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

import numpy as np

_Operator = Callable[[Any, Any], Any]


def _forward(function: _Operator) -> _Operator:
    def method(self: Arithmetic, other: Any) -> Any:
        return function(self.value, other.value if isinstance(other, Arithmetic) else other)

    return method


def _both_ways(function: _Operator) -> tuple[_Operator, _Operator]:
    return _forward(function), _forward(lambda own, other: function(other, own))


class Arithmetic:
    """Sums, products and comparisons act on ``value``, and give plain numbers or arrays."""

    value: Any

    __add__, __radd__ = _both_ways(operator.add)
    __sub__, __rsub__ = _both_ways(operator.sub)
    __mul__, __rmul__ = _both_ways(operator.mul)
    __truediv__, __rtruediv__ = _both_ways(operator.truediv)
    __floordiv__, __rfloordiv__ = _both_ways(operator.floordiv)
    __mod__, __rmod__ = _both_ways(operator.mod)
    __pow__, __rpow__ = _both_ways(operator.pow)
    __lt__, __le__ = _forward(operator.lt), _forward(operator.le)
    __gt__, __ge__ = _forward(operator.gt), _forward(operator.ge)

    def __neg__(self) -> Any:
        return -self.value

    def __pos__(self) -> Any:
        return +self.value

    def __abs__(self) -> Any:
        return abs(self.value)

    def __round__(self, digits: int | None = None) -> Any:
        return (
            np.round(self.value, digits or 0) if np.ndim(self.value) else round(self.value, digits)
        )

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.value, dtype, copy=copy)
