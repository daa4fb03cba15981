"""The classical values of a program, and the casts between their types."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from qiskit.circuit import ParameterExpression
from qiskit.circuit.classical import expr, types

from qiskit_magic.exceptions import MagicError

WORDS = ("bool", "bit", "int", "uint", "angle")
"""The kinds that are patterns of bits, and so can depend on a measurement."""


class MeasuredError(MagicError):
    """A value is needed while reading, but depends on a measurement."""

    def __init__(self) -> None:
        super().__init__(
            "This depends on a measurement in a way that Qiskit's circuits cannot express. Test "
            "the outcome with if or switch."
        )


class Type(NamedTuple):
    """A scalar type: its keyword, and the size in its brackets if it has one."""

    kind: str
    size: int | None = None

    @property
    def width(self) -> int:
        """The number of bits."""
        return self.size if self.size is not None else 1 if self.kind in ("bool", "bit") else 64

    def __str__(self) -> str:
        return self.kind if self.size is None else f"{self.kind}[{self.size}]"


BOOL, BIT, INT, FLOAT = Type("bool"), Type("bit"), Type("int"), Type("float")
COMPLEX, DURATION = Type("complex"), Type("duration")


class Value(NamedTuple):
    """A scalar.

    Attributes:
        data: For one of the ``WORDS``, an integer, or a Qiskit expression of its bits if it depends
            on a measurement. An angle counts steps of 2π/2^width. A float may be an expression of
            Qiskit parameters. A duration is an amount and a unit, or ``None`` for a stretch.
        type: Its type.
        division: The integer division, such as ``1/2``, in which it lost a remainder.
    """

    data: Any
    type: Type
    division: str = ""

    @property
    def is_measured(self) -> bool:
        """Whether it depends on a measurement."""
        return isinstance(self.data, expr.Expr)

    def integer(self) -> int:
        """Return it as an index, a size or a count."""
        if self.is_measured:
            raise MeasuredError
        if self.type.kind not in WORDS or self.type.kind == "angle":
            raise MagicError(f"An integer is needed here, not a value of type {self.type}.")
        return self.data

    def number(self) -> Any:
        """Return it as a real or complex number, or an expression of parameters."""
        if self.is_measured:
            raise MeasuredError
        if self.division:
            raise MagicError(
                f"{self.division} is an integer division in OpenQASM 3, and drops the remainder. "
                f"Write {self.division.replace('/', '.0/')} for the fraction, or put it in int()."
            )
        if self.type.kind == "duration":
            raise MagicError("A duration is no number. Divide it by another.")
        if self.type.kind == "angle":
            return self.data / (1 << self.type.width) * math.tau
        return float(self.data) if self.type.kind in WORDS else self.data

    def real(self) -> Any:
        """Return it as a finite real number, or an expression of parameters."""
        if isinstance(number := self.number(), complex):
            raise MagicError("A real number is needed here. Take real() or imag() of it.")
        if isinstance(number, float) and not math.isfinite(number):
            raise MagicError(f"The value is {number}, not a finite number.")
        return number

    def constant(self) -> float:
        """Return it as a real number that depends on no input."""
        if isinstance(number := self.real(), ParameterExpression):
            raise MagicError(f"The input {number} has no value here. Make it a const.")
        return number


def cast(value: Value, target: Type) -> Value:
    """Convert a value. An integer that does not fit wraps round."""
    kind, source = target.kind, value.type
    if "duration" in (kind, source.kind):
        if kind != source.kind:
            raise MagicError(f"A value of type {source} cannot become one of type {target}.")
        return value
    if kind not in WORDS:
        return Value(value.real() if kind == "float" else value.number() + 0j, target)
    if source.kind not in WORDS:
        real = value.constant()
        steps = round(real / math.tau % 1 * 2**target.width) if kind == "angle" else int(real)
        return wrapped(real != 0 if kind == "bool" else steps, target)
    if kind == "bool":
        return Value(condition(value) if value.is_measured else int(value.data != 0), BOOL)
    if kind == "angle" and source.kind in ("int", "uint"):
        return cast(Value(value.number(), FLOAT), target)
    if kind == source.kind == "angle" and source.width != target.width:
        return cast(Value(value.number(), FLOAT), target)
    return wrapped(bits_of(value, target.width) if value.is_measured else value.data, target)


def wrapped(data: Any, target: Type) -> Value:
    """Return the value that keeps the low bits of an integer, or of an expression."""
    if isinstance(data, expr.Expr):
        return Value(_resized(data, target.width), target)
    half = 1 << target.width - 1 if target.kind == "int" else 0
    return Value((int(data) + half) % (1 << target.width) - half, target)


def bits_of(value: Value, width: int) -> expr.Expr:
    """Return an expression of some width for a pattern of bits, in two's complement."""
    if not value.is_measured:
        return literal(value.data % (1 << width), width)
    bits = _resized(value.data, width)
    if value.type.kind == "int" and width > value.type.width:
        sign = literal(1 << value.type.width - 1, width)
        return expr.sub(expr.bit_xor(bits, sign), sign)
    return bits


def literal(number: int, width: int) -> expr.Expr:
    """Return a constant. A large one is built from halves, as Qiskit 2.1 would make it a float."""
    if (half := number.bit_length() // 2) < 31:
        return expr.lift(number, types.Uint(width))
    high, low = (literal(part, width) for part in divmod(number, 1 << half))
    return expr.bit_or(expr.shift_left(high, half), low)


def condition(value: Value) -> expr.Expr:
    """Return the expression that says whether a pattern of bits is other than zero."""
    if not value.is_measured:
        return expr.lift(bool(value.data))
    data = value.data
    if isinstance(data, expr.Cast) and data.operand.type == types.Bool():
        return data.operand
    return data if data.type == types.Bool() else expr.not_equal(data, 0)


def _resized(data: expr.Expr, width: int) -> expr.Expr:
    return data if data.type == types.Uint(width) else expr.cast(data, types.Uint(width))
