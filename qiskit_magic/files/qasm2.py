"""OpenQASM 2 through Qiskit's parser, with the gates that toolkits write without declaring them."""

from __future__ import annotations

import re
from collections import Counter

from qiskit import qasm2
from qiskit.circuit import QuantumCircuit

from qiskit_magic.files.dialects import QISKIT_GATES
from qiskit_magic.files.exports import explain_export
from qiskit_magic.files.source import Source
from qiskit_magic.files.text import TOO_MANY_BITS
from qiskit_magic.limits import MAX_GATES, MAX_QUBITS, require_gate_count

_DECLARATION = re.compile(r"\b(gate|opaque|qreg|creg)\s+(\w+)(?:\s*\[\s*(\d+))?")
_NOT_BROADCAST = re.compile(r"\{[^{}]*\}|\bbarrier\b[^;]*")
_LAST_OPERAND = re.compile(r"\b(\w+)\s*;")
_HUGE_INDEX = re.compile(r"\[\s*[1-9]\d{18}")  # makes the parser panic
_POSITION = re.compile(r".*?:(\d+),\d+: (.*)", re.DOTALL)
_IN_QELIB = {gate.name for gate in qasm2.LEGACY_CUSTOM_INSTRUCTIONS if not gate.builtin} - {"delay"}
_GLOBAL_PHASE = re.compile(r"(?:\bif\s*\([^()]*\)\s*)?\bgphase\s*\([^;{}]*;")  # PennyLane's
_EXTENSION = re.compile(r"\bif\s*\(\s*\w+\s*[\[<>!]|[;)]\s*\w+\s*(?:\[\d+\]\s*)?=[^=]")


def is_standard(source: Source) -> bool:
    """Say whether Qiskit's parser can read a program.

    It lacks Quantinuum's gates, assignments, richer conditions, and registers named like gates.
    """
    registers = {found[2] for found in _DECLARATION.finditer(source.text) if found[3]}
    if source.libraries and not (
        source.libraries == {"qelib1.inc"} and registers.isdisjoint(_IN_QELIB)
    ):
        return False
    return not _EXTENSION.search(source.text)


def parse_qasm2(source: Source) -> QuantumCircuit:
    """Return the circuit. A name that the file declares is its own, be it a gate or a register."""
    _check_size(source)
    text = source.text
    declared = {found[2] for found in _DECLARATION.finditer(text)}
    taken = declared | {"U", "CX"}
    known = {name: gate for name, gate in QISKIT_GATES.items() if name not in taken}
    if "gphase" in text and "gphase" not in declared:
        text = _GLOBAL_PHASE.sub(lambda found: "\n" * found[0].count("\n"), text)
    has_functions = declared.isdisjoint(("asin", "acos", "atan"))
    try:
        return qasm2.loads(
            text,
            include_path=(),
            custom_instructions=[qasm2.CustomInstruction(n, *g, True) for n, g in known.items()],
            custom_classical=qasm2.LEGACY_CUSTOM_CLASSICAL if has_functions else (),
        )
    except qasm2.QASM2ParseError as error:
        if not (position := _POSITION.match(error.message)):
            raise
        line, cause = int(position[1]), f"{position[2].rstrip('.')}."
        raise source.error(line, explain_export(text, line) or cause) from error


def _check_size(source: Source) -> None:
    """Refuse huge registers, and broadcasts over them, before the parser builds them."""
    totals: Counter[str] = Counter()
    sizes: dict[str, int] = {}
    for found in _DECLARATION.finditer(source.text):
        if found[3]:
            sizes[found[2]] = int(found[3][:20])
            totals[found[1]] += sizes[found[2]]
            if totals[found[1]] > MAX_QUBITS:
                raise source.error(found, TOO_MANY_BITS)
    if index := _HUGE_INDEX.search(source.text):
        raise source.error(index, "The index is out of range.")
    statements = source.text.count(";")
    if statements * max(sizes.values(), default=1) > MAX_GATES:
        operands = _LAST_OPERAND.findall(_NOT_BROADCAST.sub("", source.text))
        require_gate_count(statements + sum(sizes.get(name, 1) - 1 for name in operands))
