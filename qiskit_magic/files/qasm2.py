"""OpenQASM 2, with the gates that Qiskit writes without declaring them."""

from __future__ import annotations

import re
from collections import Counter
from pathlib import Path

from qiskit import qasm2
from qiskit.circuit import Gate, QuantumCircuit
from qiskit.circuit.library import IGate, get_standard_gate_name_mapping

from qiskit_magic.exceptions import MagicError
from qiskit_magic.files.text import TOO_MANY_BITS, decode_qasm, line_error
from qiskit_magic.limits import MAX_FILE_BYTES, MAX_GATES, MAX_QUBITS, require_gate_count

_INCLUDE = re.compile(r"""include\s*["']([^"'\n]*)["']""")
_DECLARATION = re.compile(r"\b(gate|opaque|qreg|creg)\s+(\w+)(?:\s*\[\s*(\d+))?")
_NOT_BROADCAST = re.compile(r"\{[^{}]*\}|\bbarrier\b[^;]*")
_LAST_OPERAND = re.compile(r"\b(\w+)\s*;")
_HUGE_INDEX = re.compile(r"\[\s*[1-9]\d{18}")  # makes the parser panic
_POSITION = re.compile(r"(.*?):(\d+),\d+: (.*)", re.DOTALL)


def parse_qasm2(text: str, folder: Path) -> QuantumCircuit:
    """Parse source without comments, looking for included files in ``folder``."""
    sources = _with_includes(text, folder, set())
    _check_size(sources)
    declared = {found[2]: found[1] for source in sources for found in _DECLARATION.finditer(source)}
    if declared.get("delay") == "opaque":
        del declared["delay"]
    functions = qasm2.LEGACY_CUSTOM_CLASSICAL
    try:
        return qasm2.loads(
            text,
            include_path=[folder],
            # A name that the file declares is the file's own, be it a gate or a register.
            custom_instructions=[gate for gate in _known_gates() if gate.name not in declared],
            custom_classical=functions
            if declared.keys().isdisjoint(("asin", "acos", "atan"))
            else (),
        )
    except qasm2.QASM2ParseError as error:
        if not (position := _POSITION.match(error.message)):
            raise
        file, line, cause = position.groups()
        where = f"line {line}" if file == "<input>" else f"line {line} of {file}"
        raise MagicError(f"{where}: {cause.rstrip('.')}.") from error


def _known_gates() -> list[qasm2.CustomInstruction]:
    """Return Qiskit's gates, usable with no declaration. Waiting of any kind becomes ``id``."""
    constructors = {
        name: (len(gate.params), gate.num_qubits, gate.base_class)
        for name, gate in get_standard_gate_name_mapping().items()
        if isinstance(gate, Gate) and gate.num_qubits
    }
    for gate in qasm2.LEGACY_CUSTOM_INSTRUCTIONS:
        constructors[gate.name] = gate.num_params, gate.num_qubits, gate.constructor
    constructors["u0"] = constructors["delay"] = 1, 1, lambda _: IGate()
    return [qasm2.CustomInstruction(name, *rest, True) for name, rest in constructors.items()]


def _with_includes(text: str, folder: Path, parents: set[Path]) -> list[str]:
    """Return the source, and that of each file that it includes."""
    sources = [text]
    for found in _INCLUDE.finditer(text):
        if found[1] == "qelib1.inc":
            continue
        path = (folder / found[1]).resolve()
        if not path.is_file():
            raise line_error(found, f"'{found[1]}' is missing. Put it beside the file.")
        if path in parents:
            raise line_error(found, f"'{found[1]}' is included twice, or includes itself.")
        if path.stat().st_size > MAX_FILE_BYTES:
            raise line_error(found, f"'{found[1]}' is over {MAX_FILE_BYTES >> 20} MiB.")
        parents.add(path)
        sources += _with_includes(decode_qasm(path.read_bytes()), folder, parents)
    return sources


def _check_size(sources: list[str]) -> None:
    """Refuse huge registers, and broadcasts over them, before the parser builds them."""
    totals: Counter[str] = Counter()
    sizes: dict[str, int] = {}
    for source in sources:
        for found in _DECLARATION.finditer(source):
            if found[3]:
                sizes[found[2]] = int(found[3][:20])
                totals[found[1]] += sizes[found[2]]
                if totals[found[1]] > MAX_QUBITS:
                    raise line_error(found, TOO_MANY_BITS)
        if index := _HUGE_INDEX.search(source):
            raise line_error(index, "The index is out of range.")
    statements = sum(source.count(";") for source in sources)
    if statements * max(sizes.values(), default=1) > MAX_GATES:
        operands = _LAST_OPERAND.findall(_NOT_BROADCAST.sub("", "\n".join(sources)))
        require_gate_count(statements + sum(sizes.get(name, 1) - 1 for name in operands))
