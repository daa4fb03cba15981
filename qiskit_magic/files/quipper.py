"""Quipper's ASCII format. Its subroutines are written in."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
from qiskit.circuit import Clbit, QuantumCircuit, Qubit, library

from qiskit_magic.exceptions import MagicError
from qiskit_magic.files.reversible import Control, append_controlled
from qiskit_magic.files.text import TOO_MANY_BITS, at_line, numbered_lines
from qiskit_magic.limits import MAX_QUBITS, require_gate_count

_STATEMENT = re.compile(
    r"(?P<kind>[A-Za-z]+)(?P<value>[01])?(?:\(x(?P<repeats>\d{1,18})\))?"
    r'(?:\["(?P<name>[^"]*)"(?:, *(?:shape "(?P<shape>[^"]*)"|(?P<angle>[^\]]+)))?\])?'
    r"(?P<inverse>\*)? *\((?P<wires>[\d, ]*)\)(?: *-> *\((?P<outputs>[\d, ]*)\))?"
    r"(?:; *\[[\d, ]*\])?(?: +with t=(?P<time>\S+))?"
    r"(?: +with controls=\[(?P<controls>[-+\dc, ]*)\])?(?P<free> +with nocontrol)?"
    r"(?: +with anchors=\[[\d, ]*\])?"
)
_ROOT, _EIGHTH = math.sqrt(0.5), np.exp(0.25j * math.pi)
_GATES = {
    **dict.fromkeys(("not", "X", "multinot"), library.XGate()),
    **{"Y": library.YGate(), "Z": library.ZGate(), "H": library.HGate(), "S": library.SGate()},
    **{"T": library.TGate(), "V": library.SXdgGate(), "swap": library.SwapGate()},
    "iX": library.RXGate(-math.pi),
    "omega": library.UnitaryGate(_EIGHTH * np.eye(2)),
    "E": library.UnitaryGate(_EIGHTH**3 * _ROOT * np.array([[1, -1j], [1, 1j]])),
    "W": library.UnitaryGate(
        [[1, 0, 0, 0], [0, -_ROOT, _ROOT, 0], [0, _ROOT, _ROOT, 0], [0, 0, 0, 1]]
    ),
}


@dataclass
class _Body:
    inputs: list[int]
    statements: list[tuple[int, re.Match[str]]] = field(default_factory=list)
    outputs: list[int] = field(default_factory=list)


def read_quipper(text: str) -> QuantumCircuit:
    """Return the circuit. The inputs come first in their order, and then any ancillas."""
    writer = _Writer(_read_bodies(text))
    main = writer.bodies[None]
    require_gate_count(writer.size(None))
    writer.write(main, {wire: writer.new_qubit() for wire in main.inputs}, [], is_inverse=False)
    return writer.circuit


def _read_bodies(text: str) -> dict[Any, _Body]:
    """Return the main circuit under ``None``, and each subroutine under its name and shape."""
    bodies: dict[Any, _Body] = {}
    key: Any = None
    body = None
    for line, statement in numbered_lines(text, r"^\s*(?:#|Comment\[)"):
        word, _, rest = (statement := statement.strip()).partition(":")
        with at_line(line):
            if body is None and word in ("Subroutine", "Shape", "Controllable"):
                name = rest.strip().strip('"')
                key = (
                    (name, "")
                    if word == "Subroutine"
                    else (key[0], name)
                    if word == "Shape"
                    else key
                )
            elif body is None and word == "Inputs" and key not in bodies:
                if key is None and "Cbit" in rest:
                    raise MagicError("A classical input has no value. Make it a qubit.")
                body = _Body(_numbers(rest))
            elif body is not None and word == "Outputs":
                body.outputs = _numbers(rest)
                bodies[key], body = body, None
            elif body is not None and (found := _STATEMENT.fullmatch(statement)):
                body.statements.append((line, found))
            else:
                raise MagicError(f"'{statement[:40]}' is no Quipper statement that can stand here.")
    if body is not None or None not in bodies:
        raise MagicError("The circuit has no line of Outputs. Check that it was saved whole.")
    return bodies


class _Writer:
    """Keeps the qubits that are back in |0⟩, for the next ancillas."""

    def __init__(self, bodies: dict[Any, _Body]) -> None:
        self.bodies, self.circuit = bodies, QuantumCircuit()
        self._spare: list[int] = []
        self.size = cache(self._size)

    def new_qubit(self) -> int:
        if self._spare:
            return self._spare.pop()
        if self.circuit.num_qubits >= MAX_QUBITS:
            raise MagicError(TOO_MANY_BITS)
        self.circuit.add_bits([Qubit()])
        return self.circuit.num_qubits - 1

    def write(
        self, body: _Body, wires: dict[int, Any], outer: Sequence[Any], *, is_inverse: bool
    ) -> None:
        """Add a body, and update the qubit or the classical bit that each of its wires is."""
        for line, found in body.statements[:: -1 if is_inverse else 1]:
            with at_line(line):
                own = re.findall(r"([-+]?) *(\d+)", found["controls"] or "")
                controls = [(_wire(wires, int(wire)), sign != "-") for sign, wire in own]
                controls += () if found["free"] else outer
                self._statement(found, wires, controls, is_inverse=is_inverse)
        if wires.keys() != set(body.inputs if is_inverse else body.outputs):
            raise MagicError("The Outputs are not the wires that are left. Is the file whole?")

    def _statement(
        self, found: re.Match[str], wires: dict[int, Any], controls: list[Any], *, is_inverse: bool
    ) -> None:
        kind, targets = found["kind"].replace("Gphase", "GPhase"), _numbers(found["wires"])
        if kind == "Subroutine":
            self._call(found, wires, controls, is_inverse=is_inverse)
        elif kind in ("QGate", "QRot", "GPhase"):
            gate, qubits = _gate(kind, found), [_wire(wires, wire, int) for wire in targets]
            gate = gate.inverse() if is_inverse != bool(found["inverse"]) else gate
            for group in [[q] for q in qubits] if found["name"] == "multinot" else [qubits]:
                self._apply(gate, controls, group)
        elif len(targets) != 1 or (is_inverse and kind not in ("QInit", "QTerm")):
            raise MagicError(f"{kind} cannot stand here. It needs one wire, and has no inverse.")
        elif kind in ("QInit", "QTerm") and found["value"]:
            if (kind == "QInit") == is_inverse:  # Quipper's promise of its value is trusted
                self._spare.append(qubit := _wire(wires, targets[0], int))
                del wires[targets[0]]
            elif targets[0] in wires:
                raise MagicError(f"Wire {targets[0]} is in use already.")
            else:
                qubit = wires[targets[0]] = self.new_qubit()
            if found["value"] == "1":
                self.circuit.x(qubit)
        elif kind == "QMeas":
            self.circuit.add_bits([bit := Clbit()])
            self.circuit.measure(_wire(wires, targets[0], int), bit)
            wires[targets[0]] = bit
        elif kind in ("QDiscard", "CDiscard"):
            _wire(wires, targets[0])
            del wires[targets[0]]
        else:
            raise MagicError(f"Quipper's {kind} cannot be read. Keep to quantum gates and QMeas.")

    def _apply(self, gate: Any, controls: list[Control], qubits: list[int]) -> None:
        if len(qubits) != gate.num_qubits:
            raise MagicError(f"The gate needs {gate.num_qubits} wires, not {len(qubits)}.")
        if bit := next((c for c in controls if isinstance(c[0], Clbit)), None):
            with self.circuit.if_test(bit):
                self._apply(gate, [control for control in controls if control != bit], qubits)
        else:
            append_controlled(self.circuit, gate, controls, qubits)

    def _call(
        self, found: re.Match[str], wires: dict[int, Any], controls: list[Any], *, is_inverse: bool
    ) -> None:
        body = self.bodies[found["name"], found["shape"]]
        given, taken = [_numbers(found[k] or "") for k in ("wires", "outputs")][
            :: 1 - 2 * is_inverse
        ]
        is_inverse ^= bool(found["inverse"])
        starts, ends = [body.inputs, body.outputs][:: 1 - 2 * is_inverse]
        values = [_wire(wires, wire) for wire in given]
        for _ in range(int(found["repeats"] or 1)):
            if len(values) != len(starts) or len(taken) != len(ends):
                raise MagicError("The call and its subroutine have different numbers of wires.")
            self.write(
                body,
                inner := dict(zip(starts, values, strict=True)),
                controls,
                is_inverse=is_inverse,
            )
            values = [_wire(inner, wire) for wire in ends]
        for wire in given:
            wires.pop(wire, None)
        wires.update(zip(taken, values, strict=True))

    def _size(self, key: Any) -> int:
        total = 1
        for line, found in self.bodies[key].statements:
            with at_line(line):
                if found["kind"] != "Subroutine":
                    total += 1
                elif (called := (found["name"], found["shape"])) not in self.bodies:
                    raise MagicError(f"The subroutine '{found['name']}' is not in the file.")
                else:
                    try:
                        total += int(found["repeats"] or 1) * self.size(called)
                    except RecursionError:
                        raise MagicError("Subroutines call each other without end.") from None
        return total


def _gate(kind: str, found: re.Match[str]) -> Any:
    name, text = found["name"], found["time"] or found["angle"] or ""
    number = float(text) if re.fullmatch(r" *-?\d{1,99}(\.\d*)?(e[-+]?\d{1,2})?", text) else None
    if kind == "QGate" and name in _GATES:
        return _GATES[name]
    if kind == "GPhase" and number is not None:
        return library.GlobalPhaseGate(math.pi * number)
    if kind == "QRot" and name == "exp(-i%Z)" and number is not None:
        return library.RZGate(2 * number)
    if kind == "QRot" and name == "R(2pi/%)" and number:
        return library.PhaseGate(math.tau / number)
    raise MagicError(f"The gate '{found[0][:40]}' is not known. Have Quipper decompose it.")


def _numbers(text: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d{1,18}", text)]


def _wire(wires: dict[int, Any], wire: int, kind: type = object) -> Any:
    if wire not in wires or not isinstance(wires[wire], kind):
        raise MagicError(f"Wire {wire} holds no qubit here. Check the Inputs and any QInit.")
    return wires[wire]
