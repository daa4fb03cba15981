"""Runs the statements that act on qubits."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

from openqasm3 import ast
from qiskit.circuit import Barrier, Delay, Qubit, Reset
from qiskit.circuit.library import GlobalPhaseGate, PhaseGate

from qiskit_magic.exceptions import MagicError
from qiskit_magic.files.braket import read_pragma
from qiskit_magic.files.dialects import Known, defined, known_gates
from qiskit_magic.files.qasm3 import gates
from qiskit_magic.files.qasm3.control import Control
from qiskit_magic.files.qasm3.expressions import MIXED_QUBITS
from qiskit_magic.files.qasm3.gates import Built
from qiskit_magic.files.qasm3.storage import Bits, Output, Qubits, Scalar
from qiskit_magic.files.qasm3.syntax import names_in, parse, walk
from qiskit_magic.files.qasm3.values import BIT, DURATION, FLOAT, MeasuredError, Type, Value
from qiskit_magic.files.source import Source


class Quantum(Control):
    """The part of the evaluator that writes gates, measurements and the like."""

    def __init__(self, source: Source, *, by_specification: bool) -> None:
        super().__init__()
        self._source, self._own_gates = source, set[str]()
        self._gates = {
            name: gates.standard(name, gate, by_specification=by_specification)
            for name, gate in known_gates(source.libraries).items()
        }

    def declare_qubits(self, node: ast.QubitDeclaration) -> Qubits:
        """Add a qubit or a register."""
        if self._has_hardware_qubits:
            raise MagicError(MIXED_QUBITS)
        if node.size is None:
            return Qubits(self.out.new_bits(Qubit, 1))
        return Qubits(list(self.out.new_bits(Qubit, self.size(node.size), node.qubit.name)), True)

    def define_gate(self, node: ast.QuantumGateDefinition) -> None:
        """Note a gate, which sees the gates and the values that are there now."""
        name, own = node.name.name, names_in([node.arguments, node.qubits])
        if name in self._own_gates:
            raise MagicError(f"The gate '{name}' is already defined. Rename one of the two.")
        if len(own) < len(node.arguments) + len(node.qubits):
            raise MagicError(f"The gate '{name}' has two arguments of one name.")
        calls = [part.name.name for part in walk(node.body) if type(part) is ast.QuantumGate]
        if name in calls and name not in self._gates:
            raise MagicError(f"The gate '{name}' is defined by itself, which would never end.")
        visible = {called: self._gate(called) for called in calls}
        constants = {
            key: Scalar(self.out, place.read(), is_constant=True)
            for key in names_in(node.body)
            if isinstance(place := self.scope.get(key), Scalar) and not place.is_measured
        }

        @cache
        def build(*angles: Any) -> Built:
            out = Output()
            places = [Scalar(out, Value(angle, FLOAT), is_constant=True) for angle in angles]
            qubits = [Qubits([qubit]) for qubit in out.new_bits(Qubit, len(node.qubits))]
            scope = ChainMap[str, Any](dict(zip(own, [*places, *qubits], strict=True)), constants)
            with self.setting(out=out, scope=scope, _gates=visible, _has_hardware_qubits=False):
                self.run(node.body)
            inputs = [p for p in out.circuit.parameters if p not in angles]  # so that they bind
            operation = defined(name, [*angles, *inputs], out.circuit)
            return Built(operation, max(out.size, 1), out.phase_shift, out.is_ambiguous)

        self._own_gates.add(name)
        self._gates[name] = Known(len(node.arguments), len(node.qubits), build)

    def apply_gate(self, node: ast.QuantumGate | ast.QuantumPhase) -> None:
        """Run a gate statement, or a ``gphase``."""
        try:
            gate = self._built(node)
            operands = [self.qubits(operand) for operand in node.qubits]
        except MeasuredError:
            self.for_each_outcome(node)
            return
        operation, out = gate.operation, self.out
        out.phase_shift += gate.shift
        out.is_ambiguous |= gate.is_ambiguous
        if type(node) is ast.QuantumPhase:  # any further qubits are only those in its scope
            operands = operands[: operation.num_qubits]
        if len(operands) != operation.num_qubits:
            raise MagicError(f"The gate needs {operation.num_qubits} qubits, not {len(operands)}.")
        for qubits in self._broadcast(operands):
            out.append(operation, qubits, gate.size)

    def measure(self, node: ast.QuantumMeasurement, target: Any = None) -> Value:
        """Measure into a variable, or into new bits, and return the outcome."""
        qubits = self.qubits(node.qubit)
        self.spend(count := len(qubits.bits))
        if target is not None and getattr(target, "type", BIT).width != count:
            raise MagicError(f"The outcomes of {count} qubits need as many bits to go into.")
        bits = target
        if not isinstance(bits, Bits):
            bits = Bits.declare(self.out, Type("bit", count) if qubits.is_register else BIT)
        bits.measure(qubits.bits)
        return bits.read()

    def idle(self, node: Any) -> None:
        """Run a ``reset``, a ``barrier`` or a ``delay``."""
        operands = node.qubits if isinstance(node.qubits, list) else [node.qubits]
        qubits = list(dict.fromkeys(q for operand in operands for q in self.qubits(operand).bits))
        self.spend(len(qubits := qubits if operands else self.out.circuit.qubits))
        if isinstance(node, ast.QuantumBarrier):
            self.out.append(Barrier(len(qubits)), qubits)
            return
        operation = Reset() if isinstance(node, ast.QuantumReset) else self._delay(node.duration)
        for qubit in qubits if operation else ():
            self.out.append(operation, [qubit])

    def pragma(self, number: int) -> None:
        """Apply the unitary or the noise of one of Braket's pragmas."""
        operation, targets = read_pragma(self._source.pragmas[number])
        [barrier] = parse(f"barrier {targets};")
        qubits = [qubit for operand in barrier.qubits for qubit in self.qubits(operand).bits]
        self.out.append(operation, qubits[::-1])

    def _delay(self, node: Any) -> Delay | None:
        if (time := self.value(node)).type != DURATION:
            raise MagicError("A delay needs a duration, such as 100ns.")
        if time.data is None or time.data[0] < 0:
            return None
        return Delay(round(time.data[0]) if time.data[1] == "dt" else time.data[0], time.data[1])

    def _gate(self, name: str) -> Known:
        if name not in self._gates:
            raise MagicError(f"The gate '{name}' is not defined. Define it before it is used.")
        return self._gates[name]

    def _angles(self, arguments: Sequence[Any]) -> list[Any]:
        if self._source.version == 2 and not self._has_only_reals:  # which has no integers there
            with self.setting(_has_only_reals=True):
                return self._angles(arguments)
        return [self.value(argument).real() for argument in arguments]

    def _built(self, node: Any) -> Built:
        modifiers = [
            (part.modifier.name, self._argument(part)) for part in reversed(node.modifiers)
        ]
        if type(node) is ast.QuantumPhase:
            gate, modifiers = _phase(self._angles([node.argument])[0], modifiers)
        else:
            known, name = self._gate(node.name.name), node.name.name
            if (count := known.num_parameters) != len(node.arguments):
                noun = "parameter" if count == 1 else "parameters"
                raise MagicError(f"'{name}' takes {count} {noun}, not {len(node.arguments)}.")
            gate = known.build(*self._angles(node.arguments))
        for kind, argument in modifiers:
            gate = gates.modified(gate, kind, argument)
        return gate

    def _argument(self, modifier: ast.QuantumGateModifier) -> Any:
        if modifier.argument is None:
            return 1
        value = self.value(modifier.argument)
        return value.constant() if modifier.modifier.name == "pow" else value.integer()

    def _broadcast(self, operands: Sequence[Qubits]) -> Iterator[list[Qubit]]:
        if len(lengths := {len(qubits.bits) for qubits in operands if qubits.is_register}) > 1:
            raise MagicError("The registers of one gate must have the same size.")
        for k in range(count := max(lengths, default=1)):
            yield [qubits.bits[k if qubits.is_register else 0] for qubits in operands]
        self.spend(count - 1)


def _phase(angle: Any, modifiers: list[tuple[str, Any]]) -> tuple[Built, list[tuple[str, Any]]]:
    """Return a ``gphase`` up to its first control, as a gate, and the other modifiers."""
    for done, (kind, argument) in enumerate(modifiers, start=1):
        if kind in ("inv", "pow"):
            angle = gates.phase_power(angle, -1 if kind == "inv" else argument)
            continue
        rest = [(kind, argument - 1)] * (argument != 1) + modifiers[done:]
        return Built(PhaseGate(angle) if kind == "ctrl" else gates.phase_on_zero(angle)), rest
    return Built(GlobalPhaseGate(angle)), []
