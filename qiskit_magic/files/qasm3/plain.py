"""A quick way to the tree for plain gate statements, which are most of a long file.

The reference parser takes 200 µs for a statement. So each run of plain ones is parsed here, to the
same nodes, and that parser sees only a stand-in for the run.
"""

from __future__ import annotations

import ast as python
import re
from functools import lru_cache
from typing import Any

from openqasm3 import ast
from openqasm3.parser import qasm3Lexer

from qiskit_magic.files.qasm3.syntax import parse, walk

_NAME = r"[A-Za-z_α-ω][\wα-ω]*"
_OPERAND = rf"(?:\$\d+|{_NAME}(?:\[\d{{1,9}}\])?)"
_STATEMENT = re.compile(
    rf"\s*({_NAME})(?:\s*\(([\w\sα-ω.,+*/()-]{{1,2000}})\)\s*|\s+)"
    rf"({_OPERAND}(?:\s*,\s*{_OPERAND})*)\s*;",
    re.ASCII,
)
_BOUNDARY = re.compile("[;{]")  # what follows a } may be the body of a loop over a set
_KEYWORDS = {name.strip("'") for name in qasm3Lexer.literalNames} | {"true", "false", "pragma"}
_OPERATORS = {python.Add: "+", python.Sub: "-", python.Mult: "*", python.Div: "/"}
_ONE_FLOAT = re.compile(r"(-?)(\d+\.\d+)")
_GLUED = re.compile(r"[\d.](?:and|el|for|i|not|or)")  # of which Python's parser would warn
_STAND_IN = "__run"


def parse_quickly(text: str) -> list[Any]:
    """Return what :func:`parse` does."""
    runs: list[list[ast.QuantumGate]] = []
    parts, copied, position, line = [], 0, 0, 1
    if _STAND_IN in text:
        return parse(text)
    while boundary := _BOUNDARY.search(text, position):
        line += text.count("\n", position, start := boundary.end())
        run, position = _run(text, start, line)
        line += (breaks := text.count("\n", start, position))
        if run:
            parts += [text[copied:start], f"{_STAND_IN}({len(runs)}) q;", "\n" * breaks]
            runs.append(run)
            copied = position
    statements = parse("".join([*parts, text[copied:]]))
    nodes = list(walk(statements))
    for block in (statements, *(v for n in nodes for v in vars(n).values() if type(v) is list)):
        block[:] = [node for item in block for node in _written_out(item, runs)]
    return statements


def _written_out(item: Any, runs: list[list[ast.QuantumGate]]) -> list[Any]:
    is_stand_in = type(item).__name__ == "QuantumGate" and item.name.name == _STAND_IN
    return runs[item.arguments[0].value] if is_stand_in else [item]


def _run(text: str, position: int, line: int) -> tuple[list[ast.QuantumGate], int]:
    """Return the plain statements that start at a position, and where they end."""
    run, counted = [], position
    while found := _STATEMENT.match(text, position):
        try:
            arguments = _arguments(found[2]) if found[2] else []
            qubits = [_operand(operand.strip()) for operand in found[3].split(",")]
            gate = ast.QuantumGate([], _identifier(found[1]), arguments, qubits)
        except (SyntaxError, RecursionError, MemoryError):
            break
        line, counted = line + text.count("\n", counted, found.start(1)), found.start(1)
        gate.span, position = ast.Span(line, 0, line, 0), found.end()
        run.append(gate)
    return run, position


@lru_cache(maxsize=4096)
def _operand(text: str) -> Any:
    name, _, index = text.partition("[")
    if not index:
        return _identifier(name)
    return ast.IndexedIdentifier(_identifier(name), [[ast.IntegerLiteral(int(index[:-1]))]])


@lru_cache(maxsize=4096)
def _identifier(name: str) -> ast.Identifier:
    if name in _KEYWORDS:
        raise SyntaxError
    return ast.Identifier(name)


def _arguments(text: str) -> list[Any]:
    """Python's grammar agrees with OpenQASM's on numbers, names, brackets and + − * /."""
    if found := _ONE_FLOAT.fullmatch(text):
        number = ast.FloatLiteral(float(found[2]))
        return [ast.UnaryExpression(ast.UnaryOperator["-"], number) if found[1] else number]
    if _GLUED.search(text):
        raise SyntaxError
    if not isinstance(tree := python.parse(f"[{text}]", mode="eval").body, python.List):
        raise SyntaxError
    return [_expression(element) for element in tree.elts]


def _expression(node: python.expr) -> Any:
    match node:
        case python.Constant(value=value) if type(value) is float:
            return ast.FloatLiteral(value)
        case python.Constant(value=value) if type(value) is int:
            return ast.IntegerLiteral(value)
        case python.Name(id=name):
            return _identifier(name)
        case python.UnaryOp(op=python.USub(), operand=operand):
            return ast.UnaryExpression(ast.UnaryOperator["-"], _expression(operand))
        case python.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
            operator = ast.BinaryOperator[_OPERATORS[type(op)]]
            return ast.BinaryExpression(operator, _expression(left), _expression(right))
    raise SyntaxError
