"""The operators and the built-in functions, on known values and on measured ones."""

from __future__ import annotations

import cmath
import math
import operator
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

from qiskit.circuit import ParameterExpression
from qiskit.circuit.classical import expr

from qiskit_magic.exceptions import MagicError, warn
from qiskit_magic.files.qasm3.values import (
    BIT,
    BOOL,
    COMPLEX,
    DURATION,
    FLOAT,
    INT,
    WORDS,
    MeasuredError,
    Type,
    Value,
    bits_of,
    cast,
    condition,
    literal,
    wrapped,
)
from qiskit_magic.limits import MAX_QUBITS

Pair = tuple[Callable[..., Any], Any]  # a function of numbers, and the same of Qiskit's expressions

_COMPARISONS: dict[str, Pair] = {
    "==": (operator.eq, expr.equal),
    "!=": (operator.ne, expr.not_equal),
    "<": (operator.lt, expr.less),
    "<=": (operator.le, expr.less_equal),
    ">": (operator.gt, expr.greater),
    ">=": (operator.ge, expr.greater_equal),
}
_BITWISE: dict[str, Pair] = {
    "&": (operator.and_, expr.bit_and),
    "|": (operator.or_, expr.bit_or),
    "^": (operator.xor, expr.bit_xor),
    "<<": (operator.lshift, expr.shift_left),
    ">>": (operator.rshift, expr.shift_right),
}
_ARITHMETIC: dict[str, Pair] = {
    "+": (operator.add, expr.add),
    "-": (operator.sub, expr.sub),
    "*": (operator.mul, expr.mul),
    "/": (operator.truediv, expr.div),
    "%": (math.fmod, lambda a, b: expr.sub(a, expr.mul(expr.div(a, b), b))),
    "**": (operator.pow, None),
}
_OF_REALS: dict[str, Callable[[float], Any]] = {
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "exp", "log", "sqrt", "floor")},
    **{"arcsin": math.asin, "arccos": math.acos, "arctan": math.atan, "ceiling": math.ceil},
    **{"asin": math.asin, "acos": math.acos, "atan": math.atan, "ln": math.log, "abs": abs},
}


def unary(symbol: str, value: Value) -> Value:
    """Apply ``-``, ``!`` or ``~``."""
    if symbol == "!":
        truth = cast(value, BOOL)
        return Value(expr.logic_not(truth.data) if truth.is_measured else 1 - truth.data, BOOL)
    if symbol == "~":
        return binary("^", value, wrapped(-1, value.type))
    return binary("*", value, Value(-1, INT))


def binary(symbol: str, left: Value, right: Value) -> Value:
    """Apply a binary operator."""
    kinds = {left.type.kind, right.type.kind}
    if symbol in ("&&", "||"):
        return cast(binary(symbol[0], cast(left, BOOL), cast(right, BOOL)), BOOL)
    if "duration" in kinds:
        return _of_durations(symbol, left, right)
    if "angle" in kinds and symbol in (*_COMPARISONS, "+", "-") and "complex" not in kinds:
        if any(isinstance(side.data, ParameterExpression) for side in (left, right)):
            return _of_numbers(symbol, left, right)
        angle = max((s.type for s in (left, right) if s.type.kind == "angle"), key=_width)
        return _of_words(symbol, cast(left, angle), cast(right, angle))
    if kinds.issubset(WORDS) and not ("angle" in kinds and symbol in ("**", "%")):
        return _of_words(symbol, left, right)
    return _of_numbers(symbol, left, right)


def bit_at(value: Value, position: int) -> Value:
    """Return one bit of a pattern."""
    if value.is_measured:
        return Value(expr.index(bits_of(value, value.type.width), position), BIT)
    return Value(value.data >> position & 1, BIT)


def joined(bits: Sequence[Value]) -> Value:
    """Return the register that has some bits, the lowest first."""
    kind = Type("bit", len(bits))
    known = Value(sum(bit.data << k for k, bit in enumerate(bits) if not bit.is_measured), kind)
    parts = [
        binary("<<", cast(bit, kind), Value(k, INT))
        for k, bit in enumerate(bits)
        if bit.is_measured
    ]
    return _balanced("|", [known, *parts])


def built_in(name: str, arguments: list[Value]) -> Value:
    """Call a built-in function."""
    match name, arguments:
        case (("mod" | "pow"), [left, right]):
            return binary("%" if name == "mod" else "**", left, right)
        case "popcount", [value] if value.type.kind in WORDS:
            return _balanced("+", [cast(bit, INT) for bit in _bits(value)])
        case (("rotl" | "rotr"), [value, distance]) if value.type.kind in WORDS:
            cut = distance.integer() * (-1 if name == "rotl" else 1) % value.type.width
            return wrapped(joined((bits := _bits(value))[cut:] + bits[:cut]).data, value.type)
        case (("real" | "imag"), [value]):
            return Value(getattr(complex(value.number()), name), FLOAT)
        case (("exp" | "sqrt"), [value]) if value.type == COMPLEX:
            return Value(getattr(cmath, name)(value.data), COMPLEX)
        case _, [value] if name in _OF_REALS:
            if isinstance(number := value.real(), ParameterExpression) and hasattr(number, name):
                return Value(getattr(number, name)(), FLOAT)
            if name == "sqrt" and isinstance(number, ParameterExpression):
                return Value(number**0.5, FLOAT)
            try:
                return Value(float(_OF_REALS[name](value.constant())), FLOAT)
            except ValueError:
                raise MagicError(f"{name}({number:g}) is not defined.") from None
    raise MagicError(f"No function '{name}' takes these {len(arguments)} arguments. Define it.")


def _of_numbers(symbol: str, left: Value, right: Value) -> Value:
    if symbol in _BITWISE:
        hint = " For a power, write **." * (symbol == "^")
        raise MagicError(
            f"{symbol} needs integers or bits, not {left.type} and {right.type}.{hint}"
        )
    if symbol in _COMPARISONS or symbol == "%":
        is_complex = symbol in ("==", "!=") and COMPLEX in (left.type, right.type)
        a, b = (side.number() if is_complex else side.constant() for side in (left, right))
    else:
        a, b = left.number(), right.number()
    if symbol in _COMPARISONS:
        return Value(int(_COMPARISONS[symbol][0](a, b)), BOOL)
    if symbol == "%" and not b:
        raise ZeroDivisionError
    result = _ARITHMETIC[symbol][0](a, b)
    return Value(result, COMPLEX if isinstance(result, complex) else FLOAT)


def _of_words(symbol: str, left: Value, right: Value) -> Value:
    result = _result_type(symbol, left.type, right.type)
    if symbol in _COMPARISONS:
        _warn_of_sign(left, right)
    if left.is_measured or right.is_measured:
        return _of_measured(symbol, left, right, result)
    a, b, division = left.data, right.data, left.division or right.division
    if symbol in _COMPARISONS:
        return Value(int(_COMPARISONS[symbol][0](a, b)), BOOL)
    if symbol == "**" and b < 0:
        return _of_numbers(symbol, left, right)
    if symbol in ("<<", ">>") and b < 0:
        raise MagicError(f"A shift cannot be by {b} places.")
    grows = b * (abs(a).bit_length() - 1) if symbol == "**" else b * (symbol == "<<")
    if max(grows, a.bit_length() + b.bit_length() * (symbol == "*")) > MAX_QUBITS:
        raise OverflowError
    if symbol in ("/", "%"):  # as in C, towards zero
        quotient = abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)
        data = quotient if symbol == "/" else a - quotient * b
        if symbol == "/" and a % b and left.type.kind != "angle":
            division = f"{a}/{b}"
    else:
        data = (_BITWISE.get(symbol) or _ARITHMETIC[symbol])[0](a, b)
    return Value(data if result == INT else wrapped(data, result).data, result, division)


def _of_measured(symbol: str, left: Value, right: Value, result: Type) -> Value:
    sides = left, right
    is_signed = any(s.type.kind == "int" if s.is_measured else s.data < 0 for s in sides)
    if symbol == "**" or (is_signed and symbol in ("/", "%", ">>")):
        raise MeasuredError
    widths = [s.type.width if s.is_measured else s.data.bit_length() for s in sides]
    width = max(max(widths) + is_signed, result.width)
    if width == 1 and symbol in ("==", "!=", "&", "|", "^"):
        a, b = map(condition, sides)
    else:
        a, b = (bits_of(side, width) for side in sides)
    if symbol not in _COMPARISONS:
        return wrapped((_BITWISE.get(symbol) or _ARITHMETIC[symbol])[1](a, b), result)
    if is_signed:  # Qiskit compares without signs
        a, b = (expr.bit_xor(side, literal(1 << width - 1, width)) for side in (a, b))
    return Value(_COMPARISONS[symbol][1](a, b), BOOL)


def _result_type(symbol: str, left: Type, right: Type) -> Type:
    if symbol in _COMPARISONS:
        return BOOL
    if "angle" in (left.kind, right.kind):
        if symbol == "/" and left.kind != "angle":
            raise MagicError("An integer cannot be divided by an angle. Put the angle in float().")
        is_ratio = symbol == "/" and right.kind == "angle"
        return Type("uint", left.size) if is_ratio else left if left.kind == "angle" else right
    if symbol in ("<<", ">>"):
        return left
    if symbol in _BITWISE and "int" not in (left.kind, right.kind):
        return max(left, right, key=_width)
    is_sized = left.kind == right.kind == "uint" and left.size and right.size
    return max(left, right, key=_width) if is_sized else INT


def _of_durations(symbol: str, left: Value, right: Value) -> Value:
    """A duration that cannot be worked out does no harm, unless a number is made from it."""
    if left.type == right.type:
        is_known = left.data and right.data and left.data[1] == right.data[1]
        if symbol in ("+", "-"):
            function = _ARITHMETIC[symbol][0]
            data = (function(left.data[0], right.data[0]), left.data[1]) if is_known else None
            return Value(data, DURATION)
        if is_known and (symbol == "/" or symbol in _COMPARISONS):
            return _of_numbers(symbol, Value(left.data[0], FLOAT), Value(right.data[0], FLOAT))
    elif symbol == "*" or (symbol == "/" and left.type == DURATION):
        time, factor = (left, right) if left.type == DURATION else (right, left)
        amount = time.data and _ARITHMETIC[symbol][0](time.data[0], factor.constant())
        return Value(time.data and (amount, time.data[1]), DURATION)
    raise MagicError(f"The result of {symbol} on these durations is not known without a device.")


def _warn_of_sign(left: Value, right: Value) -> None:
    is_signed = left.type.kind == "int" and left.type.size and left.is_measured
    if is_signed and not right.is_measured and right.data >> left.type.width - 1 == 1:
        warn(
            f"A value of type {left.type} is signed, so it never reaches the {right.data} that it "
            f"is compared with. The program may have meant u{left.type}."
        )


def _bits(value: Value) -> list[Value]:
    return [bit_at(value, position) for position in range(value.type.width)]


def _balanced(symbol: str, values: list[Value]) -> Value:
    """Fold in halves, since Qiskit walks an expression by recursion."""
    if len(values) <= 2:
        return reduce(lambda a, b: binary(symbol, a, b), values)
    half = len(values) // 2
    return binary(symbol, _balanced(symbol, values[:half]), _balanced(symbol, values[half:]))


def _width(kind: Type) -> int:
    return kind.width
