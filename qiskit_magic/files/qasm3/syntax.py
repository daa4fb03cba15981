"""From source to a tree, by the reference parser."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from antlr4 import CommonTokenStream, InputStream, PredictionMode
from antlr4.error.ErrorListener import ErrorListener
from openqasm3 import ast
from openqasm3.parser import QASM3ParsingError, QASMNodeVisitor, qasm3Lexer, qasm3Parser

from qiskit_magic.exceptions import MagicError


class ParseError(MagicError):
    """The source breaks the grammar at a line."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(cause)
        self.line = line


def parse(text: str) -> list[Any]:
    """Do as ``openqasm3.parse``, which prints its errors and raises them without their line."""
    try:
        tree = _parse(text, PredictionMode.SLL)  # far quicker, but may reject a valid program
    except ParseError:
        tree = _parse(text, PredictionMode.LL)
    try:
        return QASMNodeVisitor().visitProgram(tree).statements
    except QASM3ParsingError as error:
        place, _, cause = str(error).partition(": ")
        raise ParseError(int(place[1:].partition(":")[0]), f"{cause}.") from error


def walk(node: Any, *, without: tuple[type, ...] = ()) -> Iterator[Any]:
    """Yield a node or a list of them, and all that they hold except within nodes of some types."""
    waiting = [node]
    while waiting:
        if isinstance(node := waiting.pop(), list | tuple):
            waiting += reversed(node)
        elif isinstance(node, ast.QASMNode):
            yield node
            if not isinstance(node, without):
                waiting += reversed(vars(node).values())


def holds(node: Any, *kinds: type) -> bool:
    """Say whether there is a node of some types under a node."""
    return any(isinstance(part, kinds) for part in walk(node))


def names_in(node: Any) -> list[str]:
    """Return the identifiers under a node, each once."""
    return list(dict.fromkeys(part.name for part in walk(node) if type(part) is ast.Identifier))


def _parse(text: str, mode: PredictionMode) -> Any:
    lexer = qasm3Lexer(InputStream(text))
    parser = qasm3Parser(CommonTokenStream(lexer))
    parser._interp.predictionMode = mode  # the way that ANTLR documents for Python
    for recognizer in (lexer, parser):
        recognizer.removeErrorListeners()
        recognizer.addErrorListener(_Raise())
    return parser.program()


class _Raise(ErrorListener):
    def syntaxError(self, _: Any, token: Any, line: int, column: int, cause: str, __: Any) -> None:
        if token is not None:
            cause = "unexpected " + ("end of file" if token.text == "<EOF>" else repr(token.text))
        raise ParseError(line, f"Syntax error: {cause}.")
