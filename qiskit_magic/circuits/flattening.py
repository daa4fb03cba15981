"""Writes a circuit out as steps and nodes, on its own qubits."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import (
    CASE_DEFAULT,
    Barrier,
    BoxOp,
    BreakLoopOp,
    CircuitInstruction,
    ContinueLoopOp,
    ControlFlowOp,
    ForLoopOp,
    IfElseOp,
    Measure,
    QuantumCircuit,
    Reset,
    Store,
    SwitchCaseOp,
    WhileLoopOp,
)
from qiskit.circuit.classical import expr
from qiskit.exceptions import QiskitError

from qiskit_magic.circuits.classical import Expression, Scope
from qiskit_magic.circuits.lowering import MARKERS, Lowerer, ParameterError, loop_bodies
from qiskit_magic.circuits.nodes import (
    Assignment,
    Block,
    Choice,
    Jump,
    Loop,
    Mark,
    Measurement,
    Node,
    wires_of,
)
from qiskit_magic.circuits.steps import Channel, Preparation, Step
from qiskit_magic.circuits.tree import GateTree
from qiskit_magic.exceptions import MagicError
from qiskit_magic.limits import require_gate_count

Noise = Callable[[CircuitInstruction, tuple[int, ...]], Sequence[Channel]]
"""Gives the channels that go with an instruction on some qubits."""

_NAMES_SHOWN = 8
_CLASSICAL = (ControlFlowOp, Store, BreakLoopOp, ContinueLoopOp)


class _Lowered(NamedTuple):
    """An operation or a tree that is yet to be written out."""

    content: Any
    qubits: tuple[int, ...]
    source: int


def flatten(
    circuit: QuantumCircuit, *, unitary: bool, noise: Noise | None = None
) -> tuple[list[Node], int]:
    """Return the nodes of a circuit, and the number of slots in its memory."""
    bits = {bit: slot for slot, bit in enumerate(circuit.clbits)}
    scope, reader = Scope(bits, {}, len(bits)), _Reader(unitary, noise)
    writer = _Writer(reader.lowerer, unitary, is_inner=False)
    try:
        # Everything is sized before anything is written out, so a huge circuit costs nothing.
        for item in reader.items(circuit, range(circuit.num_qubits), scope, is_top=True):
            reader.source = item.source
            writer.add(item)
    except (QiskitError, ArithmeticError, ValueError, TypeError, RecursionError) as error:
        raise _explain(error, circuit, reader.source) from error
    return writer.nodes, scope.num_slots


class _Reader:
    """Lowers instructions, and follows the classical bits into definitions and blocks."""

    def __init__(self, unitary: bool, noise: Noise | None) -> None:
        self.lowerer, self.source = Lowerer(), 0
        self._unitary, self._noise = unitary, noise
        self._size = self._loops = self._jumps = 0  # the jumps are those of the innermost loop

    def items(
        self, circuit: QuantumCircuit, wires: Sequence[int], scope: Scope, *, is_top: bool = False
    ) -> list[Any]:
        self._grow(len(circuit.data))
        index, items = dict(zip(circuit.qubits, wires, strict=True)), []
        for position, instruction in enumerate(circuit.data):
            self.source = position if is_top else self.source
            qubits = tuple([index[qubit] for qubit in instruction.qubits])
            if not instruction.is_standard_gate() and (
                instruction.clbits or isinstance(instruction.operation, _CLASSICAL)
            ):
                items += self._classical(instruction, qubits, scope)
                continue
            content = self.lowerer.instruction(instruction)
            items.append(_Lowered(content, qubits, self.source))
            if type(content) is GateTree:
                self._grow(content.size - 1)
            if self._noise is not None:
                items += [
                    _Lowered(c, qubits, self.source) for c in self._noise(instruction, qubits)
                ]
        return items

    def _grow(self, count: int) -> None:
        self._size += count
        require_gate_count(self._size)

    def _classical(
        self, instruction: CircuitInstruction, qubits: tuple[int, ...], scope: Scope
    ) -> list[Any]:
        operation, source = instruction.operation, self.source

        def inside(body: QuantumCircuit) -> list[Any]:
            return self.items(body, qubits, scope.inner(body.clbits, instruction.clbits))

        if _is_measurement(operation):
            noise = tuple(self._noise(instruction, qubits)) if self._noise else ()
            return [Measurement(qubits[0], scope.bits[instruction.clbits[0]], source, noise)]
        if isinstance(operation, Store):
            if operation.rvalue.type.kind.__name__ == "Duration":  # only a delay can use one
                return []
            values = scope.assignments(operation.lvalue, scope.expression(operation.rvalue))
            return [Assignment(tuple(values), source)]
        if isinstance(operation, BreakLoopOp | ContinueLoopOp):
            if not self._loops:
                raise MagicError("It is in no loop. Remove it.")
            self._jumps += 1
            return [Jump(isinstance(operation, BreakLoopOp), source)]
        if isinstance(operation, BoxOp):
            return inside(operation.body)
        if isinstance(operation, ForLoopOp | WhileLoopOp):
            outer_jumps, self._jumps, self._loops = self._jumps, 0, self._loops + 1
            items = self._loop(operation, inside, scope)
            self._jumps, self._loops = outer_jumps, self._loops - 1
            return items
        if isinstance(operation, IfElseOp | SwitchCaseOp):
            expression, cases = _cases(operation, scope)
            blocks = tuple(self._block(inside(body)) for body in operation.blocks)
            return [Choice(expression, cases[: len(blocks)], blocks, source)]
        if (definition := getattr(operation, "definition", None)) is not None:
            return inside(definition)
        return [_Lowered(self.lowerer.instruction(instruction), qubits, source)]

    def _loop(
        self, loop: Any, inside: Callable[[QuantumCircuit], list[Any]], scope: Scope
    ) -> list[Any]:
        """Return a loop as one node or, if it always runs to its end, pass by pass."""
        if isinstance(loop, WhileLoopOp):
            body = self._block(inside(loop.blocks[0]))
            return [Loop(scope.expression(loop.condition), (body,), self.source)]
        (values, variable, _), size = loop.params, self._size
        passes: list[list[Any]] = []
        for body in loop_bodies(loop):
            passes.append(inside(body))
            if len(passes) == 1:
                require_gate_count(size + len(values) * (self._size - size))
        if len(passes) < len(values):
            self._grow((len(values) - 1) * (self._size - size))
            passes *= len(values)
        if isinstance(variable, expr.Var):
            counts = (scope.assignments(variable, Expression.constant(value)) for value in values)
            pairs = zip(counts, passes, strict=True)
            passes = [[Assignment(tuple(count), self.source), *items] for count, items in pairs]
        if self._jumps:
            return [Loop(None, tuple(map(self._block, passes)), self.source)]
        return [item for items in passes for item in items]

    def _block(self, items: list[Any]) -> Block:
        writer = _Writer(self.lowerer, self._unitary, is_inner=True)
        for item in items:
            writer.add(item)
        return tuple(writer.nodes)


def _is_measurement(operation: Any) -> bool:
    """Devices have further measurements of their own, such as ``measure_2``."""
    is_named = operation.name.startswith("measure") and operation.definition is None
    is_single = operation.num_qubits == operation.num_clbits == 1
    return isinstance(operation, Measure) or (is_named and is_single)


def _cases(
    operation: IfElseOp | SwitchCaseOp, scope: Scope
) -> tuple[Expression, tuple[frozenset[int] | None, ...]]:
    if isinstance(operation, IfElseOp):
        return scope.expression(operation.condition), (frozenset({1}), None)
    labels = (values for values, _ in operation.cases_specifier())
    cases = (None if CASE_DEFAULT in values else frozenset(values) for values in labels)
    return scope.expression(operation.target), tuple(cases)


class _Writer:
    """Collects the nodes of one block. Outside any other, it knows which wires are still fresh."""

    def __init__(self, lowerer: Lowerer, unitary: bool, *, is_inner: bool) -> None:
        self.nodes: list[Node] = []
        self._lowerer, self._unitary, self._is_inner = lowerer, unitary, is_inner
        self._used: set[int] = set()
        self._is_marker: dict[type, bool] = {}  # isinstance is slow on Qiskit's abstract classes

    def add(self, item: Any) -> None:
        if type(item) is not _Lowered:
            self._write_node(item)
        elif type(item.content) is GateTree:
            for operation, wires in item.content.on(item.qubits):
                self._write(operation, wires, item.source)
        else:
            self._write(*item)

    def _write_node(self, node: Node) -> None:
        if self._unitary and type(node) is not Assignment:
            kind = "Classical control" if type(node) is not Measurement else "A measurement"
            raise _not_unitary(kind)
        if type(node) is not Measurement:
            self._used |= wires_of([node])
        self.nodes.append(node)

    def _write(self, operation: Any, qubits: tuple[int, ...], source: int) -> None:
        if (kind := type(operation)) not in self._is_marker:
            self._is_marker[kind] = issubclass(kind, MARKERS)
        if self._is_marker[kind]:
            self._write_marker(operation, qubits, source)
        else:
            self._used.update(qubits)
            self.nodes.append(Step(operation, qubits, source))

    def _write_marker(self, marker: Any, qubits: tuple[int, ...], source: int) -> None:
        is_fresh = not (self._unitary or self._is_inner) and self._used.isdisjoint(qubits)
        if isinstance(marker, Barrier):
            self.nodes += [Mark(source)] * (not self._is_inner)
        elif isinstance(marker, Reset):
            if self._unitary:
                raise _not_unitary("A reset or an initialize")
            self.nodes += [Measurement(qubits[0], None, source)] * (not is_fresh)
        elif not is_fresh:
            for gate, wires in self._lowerer.gates(marker, qubits).items:
                self._write(gate, wires, source)
        else:
            amplitudes = np.array(marker.params, dtype=complex)
            if not abs((norm := np.linalg.norm(amplitudes)) - 1) <= 1e-3:
                raise MagicError(f"The prepared state has norm {norm:.6g}, not 1. Correct it.")
            amplitudes /= norm
            amplitudes.flags.writeable = False
            self._write(Preparation(amplitudes), qubits, source)


def _not_unitary(what: str) -> MagicError:
    return MagicError(f"{what} is not unitary. Remove it, to read the circuit as an operator.")


def _explain(error: Exception, circuit: QuantumCircuit, source: int) -> MagicError:
    other_cause = isinstance(error, MagicError) and not isinstance(error, ParameterError)
    if not other_cause and (names := _unbound_names(circuit)):
        return MagicError(
            f"The circuit has unbound parameters: {names}. Give them values with assign_parameters."
        )
    if isinstance(error, RecursionError):
        cause = "Its definitions are nested too deeply, or refer to themselves. Flatten them."
    elif isinstance(error, MagicError):
        cause = error.message
    else:
        cause = f"Qiskit cannot expand it: {getattr(error, 'message', error)}"
    return MagicError(f"Instruction {source} ({circuit.data[source].name}): {cause}")


def _unbound_names(circuit: QuantumCircuit) -> str:
    """Return the first few names of the circuit's parameters, for a message."""
    names = [parameter.name for parameter in circuit.parameters]
    more = f" and {len(names) - _NAMES_SHOWN} more" if len(names) > _NAMES_SHOWN else ""
    return ", ".join(names[:_NAMES_SHOWN]) + more
