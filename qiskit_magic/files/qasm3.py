"""OpenQASM 3, through Qiskit's importer, with its wrong answers and widest gaps mended."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

from antlr4 import CommonTokenStream, InputStream, PredictionMode
from antlr4.error.ErrorListener import ErrorListener
from openqasm3 import ast
from openqasm3.parser import QASM3ParsingError, QASMNodeVisitor, qasm3Lexer, qasm3Parser
from qiskit.circuit import (
    AnnotatedOperation,
    ControlModifier,
    InverseModifier,
    ParameterExpression,
    PowerModifier,
    QuantumCircuit,
)
from qiskit_qasm3_import import types
from qiskit_qasm3_import.converter import ConvertVisitor
from qiskit_qasm3_import.data import Symbol
from qiskit_qasm3_import.state import LocalScope

from qiskit_magic.exceptions import MagicError
from qiskit_magic.files.text import TOO_MANY_BITS, line_error
from qiskit_magic.internals import drop_layout
from qiskit_magic.limits import MAX_QASM3_BYTES, MAX_QASM3_GATES, MAX_QUBITS

_HARDWARE_QUBIT = re.compile(r"\$(\d+)")
_POSITION = re.compile(r"^(?:L\d+:C\d+|L\d+|\d+,\d+): ")
_INTEGERS = (types.Int, types.Uint)


def parse_qasm3(text: str) -> QuantumCircuit:
    """Parse source without comments."""
    if len(text) > MAX_QASM3_BYTES:
        raise MagicError(
            f"The file is over the limit of {MAX_QASM3_BYTES >> 20} MiB for OpenQASM 3. "
            "Save the circuit as QPY or OpenQASM 2."
        )
    for found in _HARDWARE_QUBIT.finditer(text):
        if int(found[1][:20]) >= MAX_QUBITS:
            raise line_error(found, TOO_MANY_BITS)
    circuit = _Converter().convert(_syntax_tree(text)).circuit
    drop_layout(circuit)  # the one made for hardware qubits maps nothing, and raises when used
    return circuit


def _syntax_tree(text: str) -> ast.Program:
    """Do as ``openqasm3.parse``, which prints its errors and raises them without their line."""

    def parse(mode: PredictionMode) -> Any:
        lexer = qasm3Lexer(InputStream(text))
        parser = qasm3Parser(CommonTokenStream(lexer))
        parser._interp.predictionMode = mode
        for recognizer in (lexer, parser):
            recognizer.removeErrorListeners()
            recognizer.addErrorListener(_Raise())
        return parser.program()

    try:
        tree = parse(PredictionMode.SLL)  # far quicker, but may reject a valid program
    except MagicError:
        tree = parse(PredictionMode.LL)
    try:
        return QASMNodeVisitor().visitProgram(tree)
    except QASM3ParsingError as error:
        raise MagicError(re.sub(r"^L(\d+)(:C\d+)?", r"line \1", f"{error}.")) from error


class _Raise(ErrorListener):
    def syntaxError(self, _: Any, token: Any, line: int, column: int, cause: str, __: Any) -> None:
        if token is not None:
            cause = "unexpected " + ("end of file" if token.text == "<EOF>" else repr(token.text))
        raise MagicError(f"line {line}: Syntax error at column {column + 1}: {cause}.")


class _Converter(ConvertVisitor):
    """Adds constants, indexed loops, lazy modifiers, limits, and a line for every error."""

    def __init__(self) -> None:
        super().__init__()
        self._gate_sizes: dict[str, int] = {}
        self._built = 0

    def visit(self, node: Any, context: Any = None) -> Any:
        try:
            return super().visit(node, context)
        except MagicError:
            raise
        except Exception as error:
            cause = _POSITION.sub("", str(getattr(error, "message", error))).rstrip(".")
            raise _error(node, f"{cause or type(error).__name__}.") from error

    def generic_visit(self, node: Any, context: Any = None) -> Any:
        words = re.sub(r"(?<=.)(?=[A-Z])", " ", type(node).__name__).lower()
        raise _error(
            node, f"Qiskit's importer cannot read this {words}. Write it with gates and constants."
        )

    def visit_QubitDeclaration(self, node: ast.QubitDeclaration, context: Any) -> Any:
        self._check_register(node, node.size, context.circuit.num_qubits, context)
        return super().visit_QubitDeclaration(node, context)

    def visit_ClassicalDeclaration(self, node: ast.ClassicalDeclaration, context: Any) -> Any:
        if isinstance(node.type, ast.BitType):
            self._check_register(node, node.type.size, context.circuit.num_clbits, context)
        elif node.init_expression is not None:  # assignments are refused, so it stays constant
            return self.visit_ConstantDeclaration(node, context)
        return super().visit_ClassicalDeclaration(node, context)

    def visit_ConstantDeclaration(self, node: Any, context: Any) -> Any:
        value: float
        if isinstance(node.type, ast.IntType | ast.UintType):
            value = self._resolve_constant_int(node.init_expression, context)
            signed = isinstance(node.type, ast.IntType)
            bits = self._resolve_constant_int(node.type.size, context) if node.type.size else 64
            if (value < 0 and not signed) or value.bit_length() > bits - signed:
                raise _error(node, f"{value} does not fit its type. Use a wider one.")
        elif isinstance(node.type, ast.FloatType):
            self._check_divisions(node.init_expression, context)
            value = float(self._resolve_constant_float(node.init_expression, context))
        else:
            raise _error(node, "Only int, uint and float constants can be read. Use one of them.")
        _define(node.identifier.name, value, node, context)
        return context

    def visit_ForInLoop(self, node: ast.ForInLoop, context: Any) -> Any:
        """Unroll a loop that uses its variable, which the importer cannot index with."""
        inside = [child for statement in node.block for child in _walk(statement)]
        names = {child.name for child in inside if isinstance(child, ast.Identifier)}
        values, kind = self._resolve_generic(node.set_declaration, context, strict=True)
        if node.identifier.name not in names or not isinstance(kind, types.Range | types.Sequence):
            return super().visit_ForInLoop(node, context)
        if any(isinstance(child, ast.BreakStatement | ast.ContinueStatement) for child in inside):
            raise _error(node, "A loop with break or continue cannot be read. Unroll it.")
        if isinstance(values, slice):
            values = range(values.start, values.stop, values.step or 1)
        for passes_done, value in enumerate(values, start=1):
            before = self._built
            self._count(node, 1)
            with LocalScope(context) as inner:
                _define(node.identifier.name, value, node, inner)
                for statement in node.block:
                    self.visit(statement, inner)
            _check_gates(node, self._built + (len(values) - passes_done) * (self._built - before))
        return context

    def visit_QuantumGateDefinition(self, node: ast.QuantumGateDefinition, context: Any) -> Any:
        before = self._built
        context = super().visit_QuantumGateDefinition(node, context)
        self._gate_sizes[node.name.name] = self._built - before
        # The importer would bind the arguments in alphabetical order, not as they are declared.
        builder = context.symbol_table.get(node.name.name, node).data
        by_name = {parameter.name: parameter for parameter in builder._order}
        builder._order = tuple(by_name[argument.name] for argument in node.arguments)
        return context

    def visit_Program(self, node: ast.Program, context: Any) -> Any:
        """Size the definitions first: the importer copies each one whole, at every use."""
        sizes: dict[str, int] = {}
        for statement in node.statements:
            if isinstance(statement, ast.QuantumGateDefinition):
                gates = (child for child in _walk(statement) if isinstance(child, ast.QuantumGate))
                sizes[statement.name.name] = sum(sizes.get(gate.name.name, 1) for gate in gates)
                _check_gates(statement, sizes[statement.name.name])
        return super().visit_Program(node, context)

    def visit_QuantumGate(self, node: Any, context: Any) -> Any:
        symbol = context.symbol_table.get(node.name.name, node)
        if symbol is None:
            advice = 'Define it, or for a standard gate add: include "stdgates.inc";'
            raise _error(node, f"The gate '{node.name.name}' is not defined. {advice}")
        expected = getattr(symbol.type, "n_classical", None)
        if isinstance(expected, int) and expected != len(node.arguments):
            noun = "parameter" if expected == 1 else "parameters"
            raise _error(
                node, f"'{symbol.name}' takes {expected} {noun}, not {len(node.arguments)}."
            )
        operands = [self._resolve_qarg(qubit, context) for qubit in node.qubits]
        copies = max(len(operand) if hasattr(operand, "__len__") else 1 for operand in operands)
        self._count(node, copies * self._gate_sizes.get(node.name.name, 1))
        return super().visit_QuantumGate(node, context)

    def _apply_gate_modifier(self, modifier: Any, gate: Any, context: Any) -> Any:
        """Only note the modifier. Qiskit would synthesise it now, inexactly and at any cost."""
        kind, argument = modifier.modifier.name, modifier.argument
        if kind == "inv":
            noted = InverseModifier()
        elif kind == "pow":
            self._check_divisions(argument, context)
            noted = PowerModifier(self._resolve_constant_float(argument, context))
        else:
            count = 1 if argument is None else self._resolve_constant_int(argument, context)
            if not 0 < count < MAX_QUBITS:
                raise _error(modifier, f"A gate cannot have {count} controls.")
            noted = ControlModifier(count, None if kind == "ctrl" else 0)
        if any(isinstance(value, ParameterExpression) for value in gate.params):
            if isinstance(noted, PowerModifier) and noted.power % 1:
                # Qiskit would scale the angle, which past ±π is not the principal power.
                raise _error(
                    modifier, "A fractional power needs constant arguments. Scale the angle."
                )
            # Qiskit cannot bind the parameters of an AnnotatedOperation inside a definition.
            return super()._apply_gate_modifier(modifier, gate, context)
        return AnnotatedOperation(gate, noted)

    def _resolve_generic(self, node: Any, context: Any, strict: bool) -> Any:
        """Refuse the slices, such as ``q[0:-1]``, that the importer takes for empty."""
        value, kind = super()._resolve_generic(node, context, strict)
        for child in _walk(node) if isinstance(kind, types.QubitArray) else ():
            if isinstance(child, ast.RangeDefinition):
                part, _ = self._resolve_generic(child, context, strict)
                if part.stop == (0 if (part.step or 1) > 0 else -1):
                    raise _error(
                        child, "Qiskit's importer misreads this slice. List it: q[{0, 1}]."
                    )
        return value, kind

    def _resolve_angle(self, node: ast.Expression, context: Any) -> Any:
        self._check_divisions(node, context)
        return super()._resolve_angle(node, context)

    def _check_divisions(self, expression: ast.Expression, context: Any) -> None:
        """Refuse ``1/2`` in an angle: the language makes it 0, and its author seldom means that."""
        for node in _walk(expression):
            if isinstance(node, ast.BinaryExpression) and node.op.name == "/":
                (top, top_type), (bottom, bottom_type) = (
                    self._resolve_generic(side, context, strict=False)
                    for side in (node.lhs, node.rhs)
                )
                whole = isinstance(top_type, _INTEGERS) and isinstance(bottom_type, _INTEGERS)
                if bottom == 0:
                    raise _error(node, "Division by zero.")
                if whole and top % bottom:
                    raise _error(
                        node,
                        f"{top}/{bottom} is an integer division in OpenQASM 3, and drops the "
                        f"remainder. Write {top}.0/{bottom} for the fraction.",
                    )

    def _check_register(self, node: ast.QASMNode, size: Any, so_far: int, context: Any) -> None:
        if size is not None and so_far + self._resolve_constant_int(size, context) > MAX_QUBITS:
            raise _error(node, TOO_MANY_BITS)

    def _count(self, node: ast.QASMNode, gates: int) -> None:
        self._built += gates
        _check_gates(node, self._built)


def _define(name: str, value: float, node: ast.QASMNode, context: Any) -> None:
    kind = types.Int(const=True) if isinstance(value, int) else types.Float(const=True)
    context.symbol_table.insert(Symbol(name, value, kind, context.scope, node))


def _walk(node: Any) -> Iterator[ast.QASMNode]:
    """Yield a node and everything under it."""
    if isinstance(node, ast.QASMNode):
        yield node
        node = list(vars(node).values())
    if isinstance(node, list):
        for child in node:
            yield from _walk(child)


def _check_gates(node: ast.QASMNode, count: int) -> None:
    if count > MAX_QASM3_GATES:
        raise _error(
            node,
            f"The file expands to more than {MAX_QASM3_GATES:,} gates, the limit for OpenQASM 3. "
            "Shorten its loops or nested definitions.",
        )


def _error(node: ast.QASMNode, cause: str) -> MagicError:
    return MagicError(f"line {node.span.start_line}: {cause}" if node.span else cause)
