"""Evaluates expressions, and finds what names and indices refer to."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections import ChainMap
from collections.abc import Sequence
from typing import Any

import numpy as np
from openqasm3 import ast
from qiskit.circuit import Qubit

from qiskit_magic.exceptions import MagicError
from qiskit_magic.files.qasm3.operators import binary, unary
from qiskit_magic.files.qasm3.storage import Bits, BitsOf, Output, Qubits, Scalar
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
    cast,
)
from qiskit_magic.files.text import TOO_MANY_BITS
from qiskit_magic.limits import MAX_QUBITS

MIXED_QUBITS = "Hardware qubits cannot be mixed with declared ones. Use one kind."

_CONSTANTS = {"pi": math.pi, "π": math.pi, "tau": math.tau, "τ": math.tau}
_CONSTANTS |= {"euler": math.e, "ℇ": math.e}
_SECONDS = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0}


class Expressions(ABC):
    """The part of the evaluator that changes no variable.

    Attributes:
        out: The circuit that is being written.
        scope: What each name refers to: ``Qubits``, a variable, or a NumPy array of variables.
    """

    def __init__(self) -> None:
        self.out = Output()
        self.scope: ChainMap[str, Any] = ChainMap()
        self._has_hardware_qubits = self._has_only_reals = False

    @abstractmethod
    def call(self, name: str, arguments: list[Any]) -> Value | None:
        """Return the result of a subroutine or a built-in function."""

    @abstractmethod
    def calls_subroutine(self, node: Any) -> bool:
        """Say whether anything under a node calls a subroutine."""

    def value(self, node: Any) -> Value:
        """Return the value of a scalar expression."""
        match node:
            case ast.IntegerLiteral() if not self._has_only_reals:
                return Value(node.value, INT)
            case ast.FloatLiteral() | ast.IntegerLiteral():
                return Value(float(node.value), FLOAT)
            case ast.BinaryExpression():
                return self._chain(node)
            case ast.UnaryExpression():
                return unary(node.op.name, self.value(node.expression))
            case ast.Identifier() if node.name in _CONSTANTS and node.name not in self.scope:
                return Value(_CONSTANTS[node.name], FLOAT)
            case ast.ImaginaryLiteral():
                return Value(node.value * 1j, COMPLEX)
            case ast.BooleanLiteral():
                return Value(int(node.value), BOOL)
            case ast.BitstringLiteral():
                return Value(node.value, Type("bit", node.width))
            case ast.DurationLiteral():
                scale = _SECONDS.get(node.unit.name)
                return Value((node.value * scale, "s") if scale else (node.value, "dt"), DURATION)
            case ast.DurationOf():
                return Value(None, DURATION)
            case ast.Cast():
                return cast(self.value(node.argument), self.type(node.type))
            case ast.SizeOf():
                return self._size_of(node)
            case ast.FunctionCall():
                if (result := self.call(node.name.name, node.arguments)) is None:
                    raise MagicError(f"'{node.name.name}' returns no value.")
                return result
            case ast.Identifier() | ast.IndexedIdentifier() | ast.IndexExpression():
                if not isinstance(place := self.place(node), Qubits | np.ndarray):
                    return place.read()
        raise MagicError("A single classical value is needed here.")

    def place(self, node: Any) -> Any:
        """Return what a name refers to, or a part of that, or else a constant for a value."""
        match node:
            case ast.IndexedIdentifier():
                place = self.place(node.name)
                for index in node.indices:
                    place = self._select(place, index)
                return place
            case ast.Identifier() if node.name[0] == "$":
                return self._hardware_qubit(int(node.name[1:21]))
            case ast.Identifier() if node.name in self.scope:
                return self.scope[node.name]
            case ast.Identifier() if node.name not in _CONSTANTS:
                raise MagicError(f"'{node.name}' is not defined. Declare it first.")
            case ast.IndexExpression():
                return self._select(self.place(node.collection), node.index)
            case ast.Concatenation():
                return self._concatenated(self.place(node.lhs), self.place(node.rhs))
        return Scalar(self.out, self.value(node), is_constant=True)

    def qubits(self, node: Any) -> Qubits:
        """Return the qubits of an operand."""
        if type(place := self.place(node)) is not Qubits:
            raise MagicError("A qubit is needed here, not a classical value.")
        return place

    def type(self, node: Any) -> Type:
        """Return a scalar type. Every float is held in double precision."""
        kind = type(node).__name__.removesuffix("Type").lower().replace("stretch", "duration")
        if kind.startswith("array"):
            raise MagicError("A scalar type is needed here, not an array.")
        if kind not in WORDS or getattr(node, "size", None) is None:
            return Type(kind)
        return Type(kind, self.size(node.size, least=int(kind != "bit")))

    def size(self, node: Any, least: int = 0) -> int:
        """Return the size of a register, a type or an array."""
        if not least <= (size := self.value(node).integer()) <= MAX_QUBITS:
            raise MagicError(TOO_MANY_BITS if size > 0 else f"A size cannot be {size}.")
        return size

    def sequence(self, node: ast.RangeDefinition, length: int | None = None) -> range:
        """Return a range, which includes its end. With a length, it holds indices."""
        start, end, step = (
            None if part is None else self.value(part).integer()
            for part in (node.start, node.end, node.step)
        )
        if (step := 1 if step is None else step) == 0:
            raise MagicError("The step of a range cannot be 0.")
        if length is not None:
            first, last = (0, -1) if step > 0 else (-1, 0)
            start = _position(first if start is None else start, length)
            end = _position(last if end is None else end, length)
        if start is None or end is None:
            raise MagicError("The range of a loop needs a start and an end.")
        return range(start, end + (1 if step > 0 else -1), step)

    def _chain(self, node: ast.BinaryExpression) -> Value:
        """Walk down the left operands in a loop, so that a long sum needs no recursion."""
        chain = [node]
        while type(chain[-1].lhs) is ast.BinaryExpression:
            chain.append(chain[-1].lhs)
        value = self.value(chain[-1].lhs)
        for link in reversed(chain):
            if (symbol := link.op.name) in ("&&", "||"):
                value = cast(value, BOOL)
                if not value.is_measured and value.data == (symbol == "||"):
                    continue
                if value.is_measured and self.calls_subroutine(link.rhs):
                    raise MeasuredError
            value = binary(symbol, value, self.value(link.rhs))
        return value

    def _size_of(self, node: ast.SizeOf) -> Value:
        if not isinstance(array := self.place(node.target), np.ndarray):
            raise MagicError("sizeof needs an array.")
        axis = 0 if node.index is None else self.value(node.index).integer()
        return Value(array.shape[_position(axis, array.ndim)], INT)

    def _select(self, place: Any, index: Any) -> Any:
        parts = index if isinstance(index, list) else [index]
        if len(parts) > (place.ndim if isinstance(place, np.ndarray) else 1):
            raise MagicError("There are too many indices. For several entries, write [{0, 1}].")
        if isinstance(place, np.ndarray):
            for axis in reversed(range(len(parts))):
                place = place.take(self._positions(parts[axis], place.shape[axis]), axis)
            return place
        if type(place) is Qubits and place.is_register:
            if isinstance(where := self._positions(parts[0], len(place.bits)), int):
                return Qubits((place.bits[where],))
            return Qubits([place.bits[k] for k in where], True)
        if isinstance(place, Bits):
            return place.part(self._positions(parts[0], len(place.cells)))
        if type(place) is Qubits or place.type.kind not in WORDS:
            raise MagicError("Only a register, an array or an integer can have an index.")
        if isinstance(where := self._positions(parts[0], place.type.width), int):
            return BitsOf(place, [where], BIT)
        return BitsOf(place, where, Type("bit", len(where)))

    def _positions(self, node: Any, length: int) -> int | Sequence[int]:
        if type(node) is ast.IntegerLiteral:  # which is nearly all of them
            return _position(node.value, length)
        if type(node) is ast.DiscreteSet:
            positions: Sequence[int] = [
                _position(self.value(part).integer(), length) for part in node.values
            ]
        elif type(node) is ast.RangeDefinition:
            positions = self.sequence(node, length)
        else:
            return _position(self.value(node).integer(), length)
        if not positions:
            raise MagicError("The slice is empty. To count down, give a step, as in [2:-1:0].")
        return positions

    def _concatenated(self, left: Any, right: Any) -> Any:
        if type(left) is type(right) is Qubits:
            if set(left.bits).isdisjoint(right.bits):
                return Qubits([*left.bits, *right.bits], True)
        elif isinstance(left, Bits) and isinstance(right, Bits):
            if set(left.cells).isdisjoint(right.cells):
                cells = left.cells + right.cells
                return Bits(self.out, cells, Type("bit", len(cells)))
        elif type(left) is type(right) is np.ndarray and left.size + right.size <= MAX_QUBITS:
            return np.concatenate([left, right])
        raise MagicError("++ joins two registers of one kind that share no bit, or two arrays.")

    def _hardware_qubit(self, number: int) -> Qubits:
        circuit = self.out.circuit
        if circuit.num_qubits and not self._has_hardware_qubits:
            raise MagicError(MIXED_QUBITS)
        self._has_hardware_qubits = True
        if number >= circuit.num_qubits:
            self.out.new_bits(Qubit, number + 1 - circuit.num_qubits)
        return Qubits((circuit.qubits[number],))


def _position(index: int, length: int) -> int:
    if not -length <= index < length:
        raise MagicError(f"The index {index} is out of range for a size of {length}.")
    return index % length
