"""A circuit with parameters, as fixed instructions and the turns between them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from qiskit.circuit import (
    AnnotatedOperation,
    BoxOp,
    CircuitInstruction,
    ControlFlowOp,
    ControlModifier,
    ForLoopOp,
    InverseModifier,
    ParameterExpression,
    QuantumCircuit,
)
from qiskit.circuit.library import PauliEvolutionGate, RZGate, SXdgGate, SXGate
from qiskit.exceptions import QiskitError

from qiskit_magic.circuits.definitions import matrix_module
from qiskit_magic.circuits.lowering import loop_bodies
from qiskit_magic.circuits.steps import AXES
from qiskit_magic.exceptions import MagicError
from qiskit_magic.internals import without_definition
from qiskit_magic.limits import require_gate_count

BAD_VALUE = (QiskitError, ArithmeticError, ValueError, TypeError, RuntimeError)
"""What Qiskit raises when it cannot bind, evaluate or expand something."""


class Turn(NamedTuple):
    """A gate with one free angle, up to a global phase.

    Attributes:
        axis: The letters of a Pauli string P, for the gate exp(−i·angle·P/2), in the order of the
            qubits. Or a ``PauliEvolutionGate``, whose time is the angle.
        angle: The angle.
        qubits: The circuit's qubits that it acts on.
    """

    axis: str | PauliEvolutionGate
    angle: ParameterExpression
    qubits: tuple[Any, ...]


def turns_of(circuit: QuantumCircuit) -> Iterator[CircuitInstruction | Turn]:
    """Yield what a circuit does, with every parameter in a :class:`Turn`.

    Raises:
        MagicError: A gate with a parameter cannot be written so.
    """
    for source, instruction in enumerate(circuit.data):
        try:
            for count, item in enumerate(_expand(instruction, instruction.qubits)):
                require_gate_count(count)
                yield item
        except (*BAD_VALUE, RecursionError) as error:
            raise MagicError(
                f"Instruction {source} ({instruction.name}) has a parameter, and cannot be written "
                f"as rotations: {getattr(error, 'message', error)} Build it from standard gates."
            ) from error


def _expand(instruction: Any, qubits: Sequence[Any]) -> Iterator[CircuitInstruction | Turn]:
    is_standard = instruction.is_standard_gate()
    if not (instruction.is_parameterized() if is_standard else _is_free(instruction.operation)):
        yield instruction.replace(qubits=qubits)
    elif is_standard and instruction.name in AXES:
        yield Turn(AXES[instruction.name], instruction.params[0], tuple(qubits))
    elif is_standard and instruction.name == "u":
        tilt, last, first = instruction.params
        for gate in (RZGate(first), SXGate(), RZGate(tilt), SXdgGate(), RZGate(last)):
            yield from _expand(CircuitInstruction(gate), qubits)
    elif isinstance(operation := instruction.operation, PauliEvolutionGate):
        yield Turn(operation, operation.time, tuple(qubits))
    elif isinstance(operation, AnnotatedOperation):
        yield from _expand(CircuitInstruction(_applied(operation)), qubits)
    else:
        for body in _bodies(operation):
            outer = dict(zip(body.qubits, qubits, strict=True))
            for inner in body.data:
                if inner.clbits:
                    raise MagicError("it holds a measurement or classical control.")
                yield from _expand(inner, [outer[qubit] for qubit in inner.qubits])


def _is_free(operation: Any) -> bool:
    if isinstance(operation, ControlFlowOp):
        return any(block.num_parameters for block in operation.blocks)
    params = getattr(operation, "params", ())
    return any(isinstance(value, ParameterExpression) and value.parameters for value in params)


def _bodies(operation: Any) -> list[QuantumCircuit]:
    """Return the circuits that an operation runs, where the lowering would go by those too."""
    if isinstance(operation, ForLoopOp):
        bodies = list(loop_bodies(operation))
        return bodies * (len(operation.params[0]) // max(len(bodies), 1))
    if isinstance(operation, BoxOp):
        return [operation.body]
    if (module := matrix_module(operation)).startswith("qiskit.circuit.library."):
        operation = without_definition(operation)
    elif module and not module.startswith("qiskit."):
        raise MagicError("it is given by a matrix of its own.")
    if (definition := getattr(operation, "definition", None)) is None:
        raise MagicError("it has no definition.")
    return [definition]


def _applied(operation: AnnotatedOperation) -> Any:
    gate = operation.base_op
    gate = _applied(gate) if isinstance(gate, AnnotatedOperation) else gate
    for modifier in operation.modifiers:
        if isinstance(modifier, InverseModifier):
            gate = gate.inverse(annotated=False)
        elif isinstance(modifier, ControlModifier):
            count, state = modifier.num_ctrl_qubits, modifier.ctrl_state
            gate = gate.control(count, ctrl_state=state, annotated=False)
        elif float(modifier.power).is_integer():
            power = int(modifier.power)
            gate = (gate if power >= 0 else gate.inverse(annotated=False)).repeat(abs(power))
        else:
            raise MagicError("it is raised to a fractional power.")
    return gate
