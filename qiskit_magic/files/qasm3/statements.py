"""Runs a program: its declarations, assignments and subroutines, and each other statement."""

from __future__ import annotations

import math
import re
from collections import ChainMap
from collections.abc import Sequence
from contextlib import suppress
from itertools import accumulate
from typing import Any

import numpy as np
from openqasm3 import ast
from qiskit.circuit import Parameter, QuantumCircuit
from qiskit.exceptions import QiskitError

from qiskit_magic.exceptions import MagicError, warn
from qiskit_magic.files.exports import explain_export
from qiskit_magic.files.qasm3.control import Jump
from qiskit_magic.files.qasm3.operators import binary, built_in
from qiskit_magic.files.qasm3.plain import parse_quickly
from qiskit_magic.files.qasm3.quantum import Quantum
from qiskit_magic.files.qasm3.storage import Bits, Qubits, Scalar
from qiskit_magic.files.qasm3.syntax import ParseError, holds
from qiskit_magic.files.qasm3.values import DURATION, FLOAT, INT, Type, Value, cast
from qiskit_magic.files.source import PRAGMA, Source, require_qasm3_size
from qiskit_magic.files.text import LineError
from qiskit_magic.limits import MAX_QASM3_CALLS, MAX_QUBITS

_BRACKET = re.compile(r"[()\[\]{}]")
_DEEPEST = 300  # the parser would take seconds to run out of stack
_TOO_DEEP = "Brackets, blocks or definitions are nested too deeply. Write it in smaller steps."
_PULSES = "Pulses have no known gates. Remove the calibrations, or export the circuit without them."
_REFUSED = {
    ast.CalibrationGrammarDeclaration: _PULSES,
    ast.CalibrationDefinition: _PULSES,
    ast.CalibrationStatement: _PULSES,
    ast.ExternDeclaration: "An extern function is not in the file. Write it as a def.",
}
_JUMPS = {ast.BreakStatement: "break", ast.ContinueStatement: "continue", ast.EndStatement: "end"}


def read_qasm3(source: Source, phases: str | None) -> QuantumCircuit:
    """Return the circuit of a program. :func:`load` describes ``phases``."""
    require_qasm3_size(source.text)
    depths = accumulate(1 if bracket in "([{" else -1 for bracket in _BRACKET.findall(source.text))
    if max(depths, default=0) > _DEEPEST:
        raise MagicError(_TOO_DEEP)
    try:
        statements = parse_quickly(source.text)
    except ParseError as error:
        cause = explain_export(source.text, error.line) or error.message
        raise source.error(error.line, cause) from error
    except RecursionError:
        raise MagicError(_TOO_DEEP) from None
    evaluator = Evaluator(source, by_specification=phases == "specification")
    circuit = evaluator.program(statements)
    if evaluator.out.is_ambiguous and phases is None:
        warn(
            "A modifier acts on U, u2 or u3, whose global phase in Qiskit is not that of the "
            "specification, and this changes the circuit. It was read as Qiskit means it. Choose "
            "with phases='qiskit' or phases='specification'."
        )
    return circuit


class Evaluator(Quantum):
    """Writes the circuit of one program."""

    def __init__(self, source: Source, *, by_specification: bool) -> None:
        super().__init__(source, by_specification=by_specification)
        self._globals, self._inputs = self.scope.maps[0], list[Parameter]()
        self._calls, self._result = 0, None

    def program(self, statements: Sequence[Any]) -> QuantumCircuit:
        """Run a whole program, and return its circuit."""
        circuit = self.out.circuit
        with suppress(Jump):
            self.run(statements)
        registers = [place for place in self._globals.values() if isinstance(place, Bits)]
        for register in registers if any(bits.is_measured for bits in registers) else ():
            register.forget()
        for parameter in set(self._inputs).difference(circuit.parameters):
            circuit.global_phase += 0 * parameter  # so that it can be bound like the others
        return circuit

    def run(self, statements: Sequence[Any]) -> None:
        """Run some statements, and give any error its line."""
        for node in statements:
            try:
                self.spend(1)
                self._statement(node)
            except (QiskitError, ArithmeticError, RecursionError, TypeError, ValueError) as error:
                if isinstance(error, LineError) or node.span is None:
                    raise
                raise self._source.error(node.span.start_line, _cause(error)) from error

    def call(self, name: str, arguments: list[Any]) -> Value | None:
        """Return the result of a subroutine or a built-in function."""
        if (node := self.subroutines.get(name)) is None:
            return built_in(name, [self.value(argument) for argument in arguments])
        if len(arguments) != len(node.arguments):
            raise MagicError(
                f"'{name}' takes {len(node.arguments)} arguments, not {len(arguments)}."
            )
        if self._calls >= MAX_QASM3_CALLS:
            raise MagicError(
                f"Subroutines call each other more than {MAX_QASM3_CALLS} deep. Write the "
                f"recursion in '{name}' as a loop."
            )
        pairs = zip(node.arguments, arguments, strict=True)
        names = {formal.name.name: self._passed(formal, actual) for formal, actual in pairs}
        result = Scalar(self.out, _zero(self.type(node.return_type))) if node.return_type else None
        scope = ChainMap(names, self._globals)
        with self.setting(scope=scope, _calls=self._calls + 1, _result=result, _exits=()):
            self._body(node, result)
        return None if result is None else result.read()

    def _body(self, node: ast.SubroutineDefinition, result: Any) -> None:
        nested = [part for part in node.body if not isinstance(part, ast.ReturnStatement)]
        if holds(nested, ast.ReturnStatement) and self.may_be_measured(node.body):
            self.forget(node.body)
            if result is not None:
                result.forget()
            with self.out.circuit.for_loop(range(1)), self.deeper("return"):  # a block to leave
                self.run(node.body)
            return
        try:
            self.run(node.body)
        except Jump as jump:
            if jump.kind != "return":
                raise
        else:
            if result is not None:
                raise MagicError(f"'{node.name.name}' ends without returning a value.")

    def _statement(self, node: Any) -> None:
        match node:
            case ast.QuantumGate() if self._is_call(node):
                self.call(node.name.name, [*node.arguments, *node.qubits])
            case ast.QuantumGate() | ast.QuantumPhase():
                self.apply_gate(node)
            case ast.QuantumMeasurementStatement():
                self._assign(node.target and self.place(node.target), node.measure)
            case ast.QuantumReset() | ast.QuantumBarrier() | ast.DelayInstruction():
                self.idle(node)
            case ast.ClassicalAssignment() if node.op.name == "=":
                self._assign(self.place(node.lvalue), node.rvalue)
            case ast.ClassicalAssignment():
                value, place = self.value(node.rvalue), self.place(node.lvalue)
                _write(place, binary(node.op.name[:-1], self.value(node.lvalue), value))
            case ast.QubitDeclaration():
                self._require_new(node.qubit.name)
                self.scope[node.qubit.name] = self.declare_qubits(node)
            case ast.ClassicalDeclaration() | ast.ConstantDeclaration() | ast.IODeclaration():
                self._require_new(node.identifier.name)
                self.scope[node.identifier.name] = self._declared(node)
            case ast.AliasStatement():
                self._require_new(node.target.name)
                self.scope[node.target.name] = self.place(node.value)
            case ast.QuantumGateDefinition():
                self.define_gate(node)
            case ast.SubroutineDefinition():
                if self.subroutines.setdefault(node.name.name, node) is not node:
                    raise MagicError(f"'{node.name.name}' is already defined. Rename one of them.")
            case ast.ExpressionStatement(expression=ast.FunctionCall() as call):
                if call.name.name == PRAGMA:
                    self.pragma(self.value(call.arguments[0]).integer())
                else:
                    self.call(call.name.name, call.arguments)
            case ast.ExpressionStatement():
                self.value(node.expression)
            case _:
                self._flow(node)

    def _flow(self, node: Any) -> None:
        match node:
            case ast.BranchingStatement():
                self.branch(node)
            case ast.SwitchStatement():
                self.switch(node)
            case ast.ForInLoop():
                self.for_loop(node)
            case ast.WhileLoop():
                self.while_loop(node)
            case ast.Box() | ast.CompoundStatement():
                self.block(node.body if isinstance(node, ast.Box) else node.statements)
            case ast.ReturnStatement():
                if (node.expression is None) != (self._result is None):
                    raise MagicError("The return does not match the type of its subroutine.")
                if node.expression is not None:
                    self._assign(self._result, node.expression)
                raise Jump("return")
            case _ if type(node) in _JUMPS:
                raise Jump(_JUMPS[type(node)])
            case _ if type(node).__name__ not in ("Include", "QuantumNop"):
                raise MagicError(_REFUSED.get(type(node), "This statement cannot be read."))

    def _is_call(self, node: ast.QuantumGate) -> bool:
        """Early versions of the language called a subroutine like a gate."""
        name = node.name.name
        return name in self.subroutines and name not in self._gates and not node.modifiers

    def _require_new(self, name: str) -> None:
        if name in self.scope.maps[0]:
            raise MagicError(f"'{name}' is already defined. Rename one of the two.")

    def _declared(self, node: Any) -> Any:
        name, start = node.identifier.name, getattr(node, "init_expression", None)
        is_input = isinstance(node, ast.IODeclaration) and node.io_identifier.name == "input"
        is_constant = isinstance(node, ast.ConstantDeclaration)
        place: Any
        if isinstance(node.type, ast.ArrayType):
            place = self._array(node.type, name, is_input)
        elif (kind := self.type(node.type)).kind != "bit" or is_input or is_constant:
            place = self._variable(kind, name, is_input)
        else:
            is_global = self.scope.maps[0] is self._globals
            place = Bits.declare(self.out, kind, name if is_global else None)
        if start is not None:
            self._assign(place, start, is_new=True)
        if is_constant:
            place.is_constant = True
        return place

    def _array(self, node: ast.ArrayType, name: str, is_input: bool) -> np.ndarray:
        shape, kind = [self.size(side) for side in node.dimensions], self.type(node.base_type)
        if math.prod(shape) > MAX_QUBITS:
            raise MagicError(f"An array can have up to {MAX_QUBITS:,} entries.")
        self.spend(math.prod(shape))
        array = np.empty(shape, object)
        for index in np.ndindex(*shape):
            array[index] = self._variable(kind, f"{name}{list(index)}", is_input)
        return array

    def _variable(self, kind: Type, name: str, is_input: bool) -> Scalar:
        if is_input and kind.kind in ("float", "angle"):
            self._inputs.append(Parameter(name))
            return Scalar(self.out, Value(self._inputs[-1], FLOAT))
        variable = Scalar(self.out, _zero(kind))
        if is_input and kind != DURATION:
            variable.withhold(MagicError(f"The input '{name}' has no value. Make it a const."))
        return variable

    def _assign(self, place: Any, node: Any, *, is_new: bool = False) -> None:
        if isinstance(node, ast.QuantumMeasurement):
            outcome = self.measure(node, place)
            if place is not None and not isinstance(place, Bits):
                _write(place, outcome)
        elif not isinstance(place, np.ndarray):
            _write(place, self.value(node), must_fit=is_new)
        elif isinstance(node, ast.ArrayLiteral):
            _require_shape(place.shape[:1], (len(node.values),))
            for part, value in zip(place, node.values, strict=True):
                self._assign(part, value, is_new=is_new)
        else:
            _require_shape(place.shape, getattr(other := self.place(node), "shape", ()))
            self.spend(place.size)
            for part, copied in zip(place.flat, [v.read() for v in other.flat], strict=True):
                _write(part, copied)

    def _passed(self, formal: Any, actual: Any) -> Any:
        """Return an argument: qubits and arrays themselves, and a copy of anything else."""
        if isinstance(formal, ast.QuantumArgument):
            bits, size = self.qubits(actual).bits, formal.size and self.size(formal.size)
            if len(bits) != (1 if size is None else size):
                raise MagicError(f"'{formal.name.name}' cannot take {len(bits)} qubits.")
            return Qubits(bits, size is not None)
        if isinstance(formal.type, ast.ArrayReferenceType):
            if not isinstance(array := self.place(actual), np.ndarray):
                raise MagicError(f"'{formal.name.name}' must be an array.")
            return array
        return Scalar(self.out, cast(self.value(actual), self.type(formal.type)))


def _zero(kind: Type) -> Value:
    return Value(None, kind) if kind == DURATION else cast(Value(0, INT), kind)


def _require_shape(shape: tuple[int, ...], given: tuple[int, ...]) -> None:
    if shape != given:
        raise MagicError(f"An array of shape {shape} cannot take a value of shape {given}.")


def _write(place: Any, value: Value, *, must_fit: bool = False) -> None:
    """Assign a value. Only an unsigned one may wrap round, and not where it is declared."""
    if not hasattr(place, "write"):
        raise MagicError("Only a classical variable can be assigned to.")
    kind = place.type.kind
    is_checked = kind == "int" or (must_fit and kind in ("uint", "bit"))
    is_integer = value.type.kind == "int" and not value.is_measured
    if is_checked and is_integer and cast(value, place.type).data != value.data:
        raise MagicError(f"{value.data:.20g} does not fit the type {place.type}. Use a wider one.")
    place.write(value)


def _cause(error: Exception) -> str:
    if isinstance(error, RecursionError):
        return _TOO_DEEP
    if isinstance(error, ZeroDivisionError):
        return "Division by zero."
    if isinstance(error, OverflowError):
        return "A number is too large."
    return f"{str(getattr(error, 'message', error)).rstrip('.')}."
