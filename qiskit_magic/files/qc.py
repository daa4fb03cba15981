"""The ``.qc`` format of T-count benchmarks, as Feynman, T-par and QCViewer write it."""

from __future__ import annotations

import math
import re
from typing import Any, NamedTuple

from qiskit.circuit import QuantumCircuit, library

from qiskit_magic.exceptions import MagicError
from qiskit_magic.files.reversible import append_controlled
from qiskit_magic.files.text import TOO_MANY_BITS, LineError, at_line, numbered_lines
from qiskit_magic.limits import MAX_QUBITS, require_gate_count

_GATES = {  # a gate's last wires are its targets, and any others are controls
    **dict.fromkeys(("x", "not", "cnot", "tof"), library.XGate()),
    **dict.fromkeys(("z", "z*", "zd", "cz"), library.ZGate()),
    **dict.fromkeys(("s", "p"), library.SGate()),
    **dict.fromkeys(("s*", "p*"), library.SdgGate()),
    **dict.fromkeys(("swap", "f"), library.SwapGate()),
    **{"h": library.HGate(), "y": library.YGate(), "t": library.TGate(), "t*": library.TdgGate()},
}
_ROTATIONS = {"rx": library.RXGate, "ry": library.RYGate, "rz": library.RZGate}
_STATEMENT = re.compile(r"([A-Za-z][\w*]*)(?:\(([^()]*)\))?(?:\^(\d{1,18}))?(?:\s+(.*))?")
_ANGLE = re.compile(r"(-?)(\d*)\*?pi(?:/(?:2\^(\d{1,3})|([1-9]\d{0,17})))?")


class _Call(NamedTuple):
    line: int
    gate: Any  # or a block
    repeats: int
    wires: list[str]  # a name that ends in ' is a control that acts at 0


class _Block(NamedTuple):
    parameters: list[str]
    calls: list[_Call]
    size: int = 0


def read_qc(text: str) -> QuantumCircuit:
    """Return the circuit. Qubit k is the k-th wire of ``.v``."""
    header: dict[str, list[str]] = {}
    blocks: dict[str, _Block] = {}
    name, block = "", None
    for line, whole in numbered_lines(text, "#"):
        for statement in filter(None, map(str.strip, whole.split(";"))):
            first, *words = re.findall(r"[^\s,()]+", statement) or [statement]
            with at_line(line):
                if block is None and first.startswith(".") and first not in header:
                    header[first] = words
                elif block is None and first.upper() == "BEGIN":
                    name, block = "".join(words[:1]).removeprefix("main"), _Block(words[1:], [])
                    if name in blocks:
                        raise MagicError("This circuit has begun before. Give each a name.")
                elif block is None:
                    raise MagicError(f"'{first[:40]}' is outside BEGIN and END, or is repeated.")
                elif first.upper() == "END":
                    size = sum(c.repeats * max(getattr(c.gate, "size", 1), 1) for c in block.calls)
                    require_gate_count(size)
                    blocks[name], block = block._replace(size=size), None
                else:
                    block.calls.append(_read_call(line, statement, blocks))
    if block is not None or "" not in blocks:
        raise MagicError("The circuit has no BEGIN, or no END. Check that it was saved whole.")
    circuit, wires = _start(header)
    _write(circuit, blocks[""], wires, wires)
    return circuit


def _start(header: dict[str, list[str]]) -> tuple[QuantumCircuit, dict[str, int]]:
    """Return the wires, with the constants of those that are no inputs."""
    wires = {name: qubit for qubit, name in enumerate(header.get(".v", []))}
    if len(wires) > MAX_QUBITS:
        raise MagicError(TOO_MANY_BITS)
    if len(wires) < len(header.get(".v", [])):
        raise MagicError("The line .v names a wire twice. Give each a name of its own.")
    if any(name.endswith("'") for name in wires):
        raise MagicError("A name in .v ends in ', which marks a negative control. Rename it.")
    circuit, inputs = QuantumCircuit(len(wires)), set(header.get(".i", wires))
    ancillas = [qubit for name, qubit in wires.items() if name not in inputs]
    if set(constants := header.get(".c", [])) - {"0"}:
        if len(constants) != len(ancillas) or set(constants) - {"0", "1"}:
            raise MagicError("The line .c needs a 0 or a 1 for each wire that .i leaves out.")
        circuit.x([qubit for qubit, value in zip(ancillas, constants, strict=True) if value == "1"])
    return circuit, wires


def _read_call(line: int, statement: str, blocks: dict[str, _Block]) -> _Call:
    if not (found := _STATEMENT.fullmatch(statement)):
        raise MagicError(f"'{statement[:40]}' is no gate followed by its wires.")
    name, wires = found[1].lower(), re.findall(r"[^\s,]+", found[4] or "")
    if found[2] is not None and name in _ROTATIONS:
        gate = _ROTATIONS[name](_read_angle(found[2].replace(" ", "")))
    else:
        name = "tof" if name == f"t{len(wires)}" else name  # as in t3 a,b,c
        gate = blocks.get(found[1], _GATES.get(name))
        if gate is None or found[2] is not None:
            raise MagicError(f"The gate '{found[1]}' is not known. Define it above, with BEGIN.")
    return _Call(line, gate, int(found[3] or 1), wires)


def _read_angle(text: str) -> float:
    if found := _ANGLE.fullmatch(text):
        turns = int(found[1] + (found[2] or "1"))
        return turns * math.pi / (2 ** int(found[3]) if found[3] else int(found[4] or 1))
    if re.fullmatch(r"-?\d{1,18}(\.\d*)?(e-?\d{1,2})?", text):
        return float(text)
    raise MagicError(f"'{text[:40]}' is no angle. Write it in radians, or as in 3pi/2^4.")


def _write(
    circuit: QuantumCircuit, block: _Block, wires: dict[str, int], everything: dict[str, int]
) -> None:
    for line, gate, repeats, names in block.calls:
        qubits = [wires.get(n, everything.get(n)) for n in (n.removesuffix("'") for n in names)]
        known = [qubit for qubit in qubits if qubit is not None]
        if len(known) < len(names):
            raise LineError(line, f"The wire '{names[qubits.index(None)]}' is not in the line .v.")
        count = len(gate.parameters) if isinstance(gate, _Block) else gate.num_qubits
        split = len(names) - count
        is_negated = [name.endswith("'") for name in names]
        if split < 0 or any(is_negated[split:]) or (split and isinstance(gate, _Block)):
            raise LineError(line, f"The gate needs {count} plain wires at its end.")
        controls = [(qubit, not is_negated[k]) for k, qubit in enumerate(known[:split])]
        with at_line(line):
            for _ in range(repeats):
                if isinstance(gate, _Block):
                    _write(
                        circuit, gate, dict(zip(gate.parameters, known, strict=True)), everything
                    )
                else:
                    append_controlled(circuit, gate, controls, known[split:])
