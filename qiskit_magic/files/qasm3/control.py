"""Runs blocks, branches and loops: at once if it can, and otherwise as Qiskit's control flow."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from itertools import count
from typing import Any

import numpy as np
from openqasm3 import ast
from qiskit.circuit import CASE_DEFAULT

from qiskit_magic.exceptions import MagicError
from qiskit_magic.files.qasm3.expressions import Expressions
from qiskit_magic.files.qasm3.operators import binary, bit_at
from qiskit_magic.files.qasm3.storage import Qubits, Scalar
from qiskit_magic.files.qasm3.syntax import holds, names_in, walk
from qiskit_magic.files.qasm3.values import (
    BOOL,
    INT,
    WORDS,
    MeasuredError,
    Value,
    bits_of,
    cast,
    condition,
    wrapped,
)
from qiskit_magic.limits import MAX_QASM3_PASSES, MAX_QASM3_STEPS, MAX_QUBITS, require_gate_count

_JUMPS = (ast.BreakStatement, ast.ContinueStatement)
_EXITS = (*_JUMPS, ast.ReturnStatement, ast.EndStatement)
_LOOPS = (ast.ForInLoop, ast.WhileLoop)
_UNROLLED = 16  # a loop of more passes than this stays one, if they are all the same
_CASE_BITS = 12  # the widest measured variable that a gate's angle or qubit may depend on


class Jump(Exception):
    """A ``break``, ``continue``, ``return`` or ``end``, on its way out."""

    def __init__(self, kind: str) -> None:
        self.kind = kind


class Control(Expressions):
    """The part of the evaluator that decides which statements run."""

    def __init__(self) -> None:
        super().__init__()
        self.subroutines: dict[str, ast.SubroutineDefinition] = {}
        self._steps = 0
        self._exits: tuple[str, ...] = ()  # the jumps that leave the innermost loop, if Qiskit's

    @abstractmethod
    def run(self, statements: Sequence[Any]) -> None:
        """Run some statements."""

    def block(self, statements: Sequence[Any], **names: Any) -> None:
        """Run some statements in a scope of their own."""
        with self.setting(scope=self.scope.new_child(names)):
            self.run(statements)

    @contextmanager
    def setting(self, **attributes: Any) -> Iterator[None]:
        """Change some attributes for a while."""
        before = {name: getattr(self, name) for name in attributes}
        vars(self).update(attributes)
        try:
            yield
        finally:
            vars(self).update(before)

    def spend(self, steps: int, *, ahead: int = 0) -> None:
        """Count some work, and refuse if that and the work ahead are too much."""
        self._steps += steps
        if self._steps + ahead > MAX_QASM3_STEPS:
            raise MagicError(
                f"The file expands to more than {MAX_QASM3_STEPS:,} statements, the limit for "
                "OpenQASM 3. Shorten its loops or nested definitions."
            )

    def branch(self, node: ast.BranchingStatement) -> None:
        """Run an ``if``."""
        if not (truth := cast(self.value(node.condition), BOOL)).is_measured:
            self.block(node.if_block if truth.data else node.else_block)
            return
        self.forget([node.if_block, node.else_block])
        with self.out.circuit.if_test(condition(truth)) as otherwise, self.deeper():
            self.block(node.if_block)
        if node.else_block:
            with otherwise, self.deeper():
                self.block(node.else_block)

    def switch(self, node: ast.SwitchStatement) -> None:
        """Run a ``switch``."""
        target, seen, cases = self.value(node.target), set[int](), []
        for labels, body in node.cases:
            values = {self.value(label).integer() for label in labels}
            if values & seen:
                raise MagicError(f"The switch has two cases for {min(values & seen)}.")
            seen |= values
            cases.append((values, partial(self.block, body.statements)))
        default = partial(self.block, node.default.statements if node.default else [])
        if target.is_measured:
            self.forget(node)
            self._cases(target, cases, default)
        else:
            next((run for values, run in cases if target.integer() in values), default)()

    def for_each_outcome(self, node: Any) -> None:
        """Run a gate statement once for each value of a measured variable that it uses."""
        name = next((n for n in names_in(node) if _is_measured(self.scope.get(n))), "")
        kind = getattr(self.scope.get(name), "type", None)
        if (
            not kind
            or kind.kind not in WORDS
            or kind.width > _CASE_BITS
            or self.calls_subroutine(node)
        ):
            raise MeasuredError

        def run(value: Value) -> None:
            self.block([node], **{name: Scalar(self.out, value, is_constant=True)})

        values = [wrapped(bits, kind) for bits in range(1 << kind.width)]
        self._cases(self.scope[name].read(), [({v.data}, partial(run, v)) for v in values])

    def for_loop(self, node: ast.ForInLoop) -> None:
        """Run a ``for``."""
        kind, name, items = self.type(node.type), node.identifier.name, self._items(node)
        require_gate_count(0 if (may_leave := holds(node.block, *_EXITS)) else _length(items))

        def one_pass(item: Any) -> None:
            value = cast(Value(item, INT) if isinstance(item, int) else item, kind)
            self.block(node.block, **{name: Scalar(self.out, value)})

        is_same = name not in names_in(node.block)
        is_plain = not (may_leave or _targets(node.block) or self.calls_subroutine(node.block))
        if items and (
            self._may_jump(node) or (is_same and is_plain and _length(items) > _UNROLLED)
        ):
            self._loop_in_circuit(node, items[:1] if is_same else items, _length(items), one_pass)
            return
        with self._unrolling():
            least = MAX_QASM3_STEPS
            for done, item in enumerate(items, start=1):
                before = self._steps
                if not self._completes(partial(one_pass, item), done if may_leave else 0):
                    break
                least = min(least, self._steps - before)
                self.spend(0, ahead=0 if may_leave or done < 3 else least * (_length(items) - done))

    def while_loop(self, node: ast.WhileLoop) -> None:
        """Run a ``while``, pass by pass for as long as its condition is known."""
        test, circuit = node.while_condition, self.out.circuit
        is_active = self.calls_subroutine(test) and self.may_be_measured(test)
        if not (is_active or self._may_jump(node)):
            with self._unrolling():
                for done in count(1):
                    if (truth := cast(self.value(test), BOOL)).is_measured:
                        break
                    if not truth.data or not self._completes(partial(self.block, node.block), done):
                        return
                    if done == 1 and not self._may_change(node):
                        raise MagicError(
                            "The loop never ends: nothing in it changes its condition."
                        )
        self.forget(node)
        # A condition that calls a subroutine has to run anew in each pass.
        is_called = self.calls_subroutine(test)
        truth = Value(1, BOOL) if is_called else cast(self.value(test), BOOL)
        with circuit.while_loop(condition(truth)), self.deeper("break", "continue"):
            if is_called:
                self.branch(ast.BranchingStatement(test, [], [ast.BreakStatement()]))
            self.block(node.block)

    @contextmanager
    def deeper(self, *exits: str) -> Iterator[None]:
        """Enter one of Qiskit's blocks. If it is a loop, ``exits`` are the jumps that leave it."""
        self.out.depth += 1
        with self.setting(_exits=exits or self._exits):
            try:
                yield
            except Jump as jump:
                if jump.kind not in self._exits:
                    raise MeasuredError from None
                circuit = self.out.circuit
                (circuit.continue_loop if jump.kind == "continue" else circuit.break_loop)()
        self.out.depth -= 1

    def forget(self, node: Any) -> None:
        """Hand the circuit every variable that the statements under a node may change."""
        for name in _targets(self.with_subroutines(node)):
            for variable in _variables(self.scope.get(name)):
                variable.forget()

    def may_be_measured(self, node: Any) -> bool:
        """Say whether anything under a node could depend on a measurement."""
        node = self.with_subroutines(node)
        is_measured = any(_is_measured(self.scope.get(name)) for name in names_in(node))
        return is_measured or holds(node, ast.QuantumMeasurement)

    def calls_subroutine(self, node: Any) -> bool:
        """Say whether anything under a node calls a subroutine."""
        return len(self.with_subroutines(node)) > 1

    def with_subroutines(self, node: Any) -> list[Any]:
        """Return a node, and after it each subroutine that it calls, directly or not."""
        nodes, seen = [node], set[str]()
        for caller in nodes:  # which grows
            called = [name for name in names_in(caller) if name in self.subroutines.keys() - seen]
            seen.update(called)
            nodes += [self.subroutines[name] for name in called]
        return nodes

    def _unrolling(self) -> AbstractContextManager[None]:
        """Enter a loop that leaves no block in the circuit, so that only a return can leave it."""
        return self.setting(_exits=tuple({"return"}.intersection(self._exits)))

    def _may_jump(self, loop: Any) -> bool:
        """Say whether a ``break`` or ``continue`` of a loop could depend on a measurement."""
        parts = list(walk(loop.block, without=_LOOPS))
        if not any(isinstance(part, _JUMPS) for part in parts):
            return False
        tests = [
            getattr(part, "condition", None) or getattr(part, "target", None) for part in parts
        ]
        tests = [t for t, part in zip(tests, parts, strict=True) if t and holds(part, *_JUMPS)]
        if self.may_be_measured(tests):
            return True
        return self.may_be_measured(loop.block) and not set(names_in(tests)).isdisjoint(
            _targets(loop)
        )

    def _may_change(self, loop: ast.WhileLoop) -> bool:
        if holds(loop, *_EXITS, ast.AliasStatement) or self.calls_subroutine(loop):
            return True
        return bool(_targets(loop.block) and names_in(loop.while_condition))

    def _completes(self, one_pass: Callable[[], None], number: int) -> bool:
        """Run a pass, and say whether its loop goes on."""
        if number > MAX_QASM3_PASSES:
            raise MagicError(f"The loop has not ended after {MAX_QASM3_PASSES:,} passes. Bound it.")
        self.spend(1)
        try:
            one_pass()
        except Jump as jump:
            if jump.kind not in ("break", "continue"):
                raise
            return jump.kind == "continue"
        return True

    def _loop_in_circuit(
        self, node: Any, items: Sequence[Any], passes: int, one_pass: Callable[[Any], None]
    ) -> None:
        """Write a loop whose body chooses among the passes, unless they are all the same."""
        self.spend(0, ahead=_length(items))
        require_gate_count(passes)
        self.forget(node)
        counter = Scalar(self.out, Value(0, INT))
        if len(items) > 1:
            counter.forget()
        with self.out.circuit.for_loop(range(passes)), self.deeper("break", "continue"):
            if len(items) == 1:
                one_pass(items[0])
            else:
                counter.write(binary("+", counter.read(), Value(1, INT)))
                cases = [({k}, partial(one_pass, item)) for k, item in enumerate(items, start=1)]
                self._cases(counter.read(), cases)

    def _cases(
        self, target: Value, cases: Sequence[tuple[set[int], Any]], default: Any = None
    ) -> None:
        kind = target.type
        with self.out.circuit.switch(bits_of(target, kind.width)) as case:
            for values, run in cases:
                if labels := [v % (1 << kind.width) for v in values if wrapped(v, kind).data == v]:
                    with case(*labels), self.deeper():
                        run()
            if default is not None:
                with case(CASE_DEFAULT), self.deeper():
                    default()

    def _items(self, node: ast.ForInLoop) -> Sequence[Any]:
        if isinstance(values := node.set_declaration, ast.RangeDefinition):
            return self.sequence(values)
        if isinstance(values, ast.DiscreteSet):
            items = [self.value(part) for part in values.values]
        elif isinstance(place := self.place(values), np.ndarray) and place.ndim == 1:
            items = [variable.read() for variable in place]
        elif not isinstance(place, np.ndarray | Qubits) and place.type.kind == "bit":
            items = [bit_at(place.read(), k) for k in range(place.type.width)]
        else:
            raise MagicError("A loop runs over a range, a set, bits or a one-dimensional array.")
        return [Scalar(self.out, item).read() for item in items]  # copies, which the loop spares


def _targets(node: Any) -> list[str]:
    """Return the names that the statements under a node may assign to."""
    found: list[Any] = []
    for part in walk(node):
        if isinstance(part, ast.ClassicalAssignment | ast.QuantumMeasurementStatement):
            target = part.lvalue if isinstance(part, ast.ClassicalAssignment) else part.target
            found.append(target.name if isinstance(target, ast.IndexedIdentifier) else target)
        elif isinstance(part, ast.AliasStatement):
            waiting = [part.value]
            while waiting:  # leaves out the indices
                piece = waiting.pop()
                found += [piece] * isinstance(piece, ast.Identifier)
                waiting += [
                    vars(piece)[k] for k in ("lhs", "rhs", "collection") if k in vars(piece)
                ]
    return names_in(found)


def _variables(place: Any) -> Sequence[Any]:
    if isinstance(place, np.ndarray):
        return place.ravel().tolist()
    return [place] if hasattr(place, "forget") else []


def _is_measured(place: Any) -> bool:
    return any(variable.is_measured for variable in _variables(place))


def _length(items: Sequence[Any]) -> int:
    """Return the number of items, or a huge one for a range that Python cannot count."""
    return len(items[: MAX_QUBITS**2])
