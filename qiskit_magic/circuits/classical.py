"""The classical side of a circuit: its bits and variables, and the expressions on them.

A *memory* is a list with one *slot* for each classical bit, followed by one for each variable. A
slot holds ``None`` if its value is not known.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from qiskit.circuit import Clbit
from qiskit.circuit.classical import expr, types

from qiskit_magic.exceptions import MagicError

Term = int | tuple[Callable[..., Any], int]
"""A slot to read, or a function and the number of values that it takes off the stack."""

_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "BIT_AND": operator.and_,
    "BIT_OR": operator.or_,
    "BIT_XOR": operator.xor,
    "LOGIC_AND": operator.and_,
    "LOGIC_OR": operator.or_,
    "LOGIC_NOT": operator.not_,
    "BIT_NOT": operator.invert,
    "NEGATE": operator.neg,
    "EQUAL": operator.eq,
    "NOT_EQUAL": operator.ne,
    "LESS": operator.lt,
    "LESS_EQUAL": operator.le,
    "GREATER": operator.gt,
    "GREATER_EQUAL": operator.ge,
    "SHIFT_RIGHT": operator.rshift,
    "ADD": operator.add,
    "SUB": operator.sub,
    "MUL": operator.mul,
}


class Expression(NamedTuple):
    """A classical expression in postfix order, so that a long one needs no recursion."""

    terms: tuple[Term, ...]

    @classmethod
    def constant(cls, value: Any) -> Expression:
        """Return the expression that always has one value."""
        return cls(((partial(_same, value), 0),))

    @property
    def reads(self) -> int:
        """The slots that it reads, as bits."""
        return sum({1 << term for term in self.terms if isinstance(term, int)})

    def value(self, memory: Sequence[Any]) -> Any:
        """Return the value, or ``None`` if a slot that it reads is not known.

        Raises:
            ArithmeticError: It divides by zero, or indexes past the last bit.
        """
        stack: list[Any] = []
        for term in self.terms:
            if isinstance(term, int):
                if memory[term] is None:
                    return None
                stack.append(memory[term])
            else:
                start = len(stack) - term[1]
                stack[start:] = [term[0](*stack[start:])]
        return stack[0]


class Scope:
    """The slots of the bits of one block, and of the variables of the whole circuit."""

    def __init__(self, bits: Mapping[Clbit, int], variables: dict[Any, int], first: int) -> None:
        self.bits, self._variables, self._first = bits, variables, first

    @property
    def num_slots(self) -> int:
        """The size of a memory, for the variables that have been met so far."""
        return self._first + len(self._variables)

    def inner(self, bits: Sequence[Clbit], outer_bits: Sequence[Clbit]) -> Scope:
        """Return the scope of a block whose bits stand for some of this one's."""
        slots = {bit: self.bits[outer] for bit, outer in zip(bits, outer_bits, strict=True)}
        return Scope(slots, self._variables, self._first)

    def expression(self, root: Any) -> Expression:
        """Translate an expression, a bit, a register, or a condition such as ``(register, 3)``."""
        root = expr.lift_legacy_condition(root) if isinstance(root, tuple) else expr.lift(root)
        terms: list[Term] = []
        waiting = [root]
        while waiting:  # writes the terms backwards
            node = waiting.pop()
            if (slots := self._slots(node)) is not None:
                terms += [(_from_bits, len(slots)), *slots[::-1]] if len(slots) != 1 else slots
            else:
                function, operands = _operation(node)
                terms.append((function, len(operands)))
                waiting += operands
        return Expression(tuple(terms[::-1]))

    def assignments(self, target: expr.Expr, value: Expression) -> list[tuple[int, Expression]]:
        """Return the slots that a store changes, each with its new value."""
        if (slots := self._slots(target)) is None:
            assert isinstance(target, expr.Index)
            whole, index = self.expression(target.target), self.expression(target.index)
            changed = (partial(_with_bit, _width(target.target.type)), 3)
            value = Expression((*whole.terms, *index.terms, *value.terms, changed))
            return self.assignments(target.target, value)
        if len(slots) == 1:
            return [(slots[0], value)]
        bits = (Expression((*value.terms, (partial(_bit_at, k), 1))) for k in range(len(slots)))
        return list(zip(slots, bits, strict=True))

    def _slots(self, node: expr.Expr) -> list[int] | None:
        """Return the slots of a variable, a register, a bit or a fixed bit of a register."""
        if isinstance(node, expr.Index) and isinstance(node.index, expr.Value):
            whole = node.target
            is_register = isinstance(whole, expr.Var) and not whole.standalone
            if is_register and node.index.value < _width(whole.type):
                return [(self._slots(whole) or [])[node.index.value]]
        if not isinstance(node, expr.Var):
            return None
        if node.standalone:
            return [self._variables.setdefault(node.var, self.num_slots)]
        bits = [node.var] if isinstance(node.var, Clbit) else list(node.var)
        if not all(bit in self.bits for bit in bits):
            raise MagicError(
                "A condition or a store uses a classical bit that its circuit or block does not "
                "hold. Add the bit to it."
            )
        return [self.bits[bit] for bit in bits]


def _operation(node: Any) -> tuple[Callable[..., Any], list[expr.Expr]]:
    """Return the function that a node stands for, and its operands."""
    if node.type.kind not in (types.Bool, types.Uint, types.Float):
        raise MagicError("A condition depends on a duration. Use bits, integers or floats in it.")
    if isinstance(node, expr.Value):
        return partial(_same, node.value), []
    if isinstance(node, expr.Index):
        return partial(_index, _width(node.target.type)), [node.target, node.index]
    width = _width(node.type)
    function: Callable[..., Any]
    operands = [node.left, node.right] if isinstance(node, expr.Binary) else [node.operand]
    if isinstance(node, expr.Cast):
        return (bool if node.type.kind is types.Bool else partial(_fit, _same, width)), operands
    if node.op.name == "DIV":
        function = operator.floordiv if width else operator.truediv
    elif node.op.name == "SHIFT_LEFT":
        function = partial(_shift_left, width)
    else:
        function = _FUNCTIONS[node.op.name]
    return partial(_fit, function, width), operands


def _width(kind: Any) -> int:
    """Return the bits in a type, or 0 for a float."""
    return kind.width if kind.kind is types.Uint else int(kind.kind is types.Bool)


def _fit(function: Callable[..., Any], width: int, *values: Any) -> Any:
    result = function(*values)
    return int(result) % (1 << width) if width else float(result)


def _same(value: Any, /) -> Any:
    return value


def _from_bits(*bits: int) -> int:
    return sum(bit << k for k, bit in enumerate(bits))


def _bit_at(index: int, value: int) -> int:
    return value >> index & 1


def _shift_left(width: int, value: int, count: int) -> int:
    return value << min(count, width)


def _index(width: int, value: int, index: int) -> int:
    if index >= width:
        raise ArithmeticError(f"index {index} is past the end of {width} bits")
    return _bit_at(index, value)


def _with_bit(width: int, value: int, index: int, bit: int) -> int:
    return value ^ (_index(width, value, index) ^ bit) << index
