"""Lowers any Qiskit instruction to the closed set of operations, exactly.

Qiskit's transpiler is not used: it goes by a gate's name, approximates two-qubit unitaries,
Trotterises evolutions and borrows idle qubits. Here, as in ``Statevector``, a gate is its matrix
if it has one and its definition otherwise.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from qiskit.circuit import (
    AnnotatedOperation,
    Barrier,
    BoxOp,
    CircuitInstruction,
    ControlFlowOp,
    ControlledGate,
    ControlModifier,
    Delay,
    ForLoopOp,
    InverseModifier,
    Measure,
    Parameter,
    QuantumCircuit,
    Reset,
    Store,
)
from qiskit.circuit.library import (
    C3XGate,
    C4XGate,
    DiagonalGate,
    Initialize,
    MCPhaseGate,
    MCU1Gate,
    MCXGate,
    PauliEvolutionGate,
    PermutationGate,
    QFTGate,
    StatePreparation,
    UnitaryGate,
    XGate,
    get_standard_gate_name_mapping,
)
from qiskit.quantum_info import Clifford, CNOTDihedral, Operator, Pauli, SuperOp
from qiskit.synthesis import synth_permutation_basic

from qiskit_magic.circuits.definitions import controls_its_base, is_redefined, matrix_module
from qiskit_magic.circuits.evolution import lower_evolution
from qiskit_magic.circuits.modifiers import controlled
from qiskit_magic.circuits.steps import (
    Channel,
    Diagonal,
    Evolution,
    PauliRotation,
    controlled_phase,
    controlled_x,
)
from qiskit_magic.circuits.tree import GateTree
from qiskit_magic.exceptions import MagicError
from qiskit_magic.internals import (
    prepared_integer,
    qasm2_declaration,
    stored_definition,
    without_definition,
)
from qiskit_magic.limits import MAX_CHANNEL_QUBITS, MAX_POWER_QUBITS, require_gate_count

MARKERS = (Barrier, Reset, StatePreparation)
"""What lowering leaves beside the closed set: their meaning depends on the rest of the circuit."""

_STANDARD = get_standard_gate_name_mapping()
_UNITARY_TOLERANCE = 1e-5  # Qiskit's own, so that any UnitaryGate that it accepts passes
_NOTHING = GateTree()


class ParameterError(MagicError):
    """A parameter has no real value, most likely because it is unbound."""


class Lowerer:
    """Lowers the instructions of one circuit, doing each repeated definition once."""

    def __init__(self) -> None:
        self._done: dict[Any, tuple[Any, Any]] = {}  # holds each operation, so its id stays its own
        self._sizes: dict[int, tuple[Any, int]] = {}

    def instruction(self, instruction: CircuitInstruction) -> Any:
        """Return a member of the closed set, one of the markers, or a tree of them."""
        if instruction.is_standard_gate():
            return _standard_gate(instruction)
        operation = instruction.operation
        key = _identity(operation)
        if key not in self._done:
            self._done[key] = operation, self._operation(operation)
        return self._done[key][1]

    def circuit(self, circuit: QuantumCircuit) -> GateTree:
        """Return a definition or the body of a loop as a tree."""
        index = {qubit: position for position, qubit in enumerate(circuit.qubits)}
        tree = GateTree(phase=_finite(circuit.global_phase))
        for instruction in circuit.data:
            qubits = tuple([index[qubit] for qubit in instruction.qubits])
            tree.append(self.instruction(instruction), qubits)
        return tree

    def gates(self, content: Any, qubits: tuple[int, ...]) -> GateTree:
        """Return lowered ``content`` as a flat tree of gates, which are right on any state."""
        tree = GateTree([(content, qubits)])
        flat = GateTree(phase=tree.phase)
        for gate, where in tree.on(range(max(qubits, default=0) + 1)):
            if isinstance(gate, StatePreparation):
                inner = self.gates(self.circuit(gate.definition), where)
                flat.phase += inner.phase
                for placed in inner.items:
                    flat.append(*placed)
            elif isinstance(gate, Reset | Channel):
                raise MagicError(f"A {gate.name} cannot be inverted or controlled. Remove it.")
            elif not isinstance(gate, Barrier):
                flat.append(gate, where)
        return flat

    def _any(self, operation: Any) -> Any:
        if isinstance(operation, Diagonal | PauliRotation | Evolution):
            return operation
        if isinstance(operation, Pauli | CNOTDihedral):  # only an annotation can hold these
            operation = operation.to_instruction()
        return self.instruction(CircuitInstruction(operation))

    def _operation(self, operation: Any) -> Any:
        if isinstance(operation, StatePreparation):
            return self._preparation(operation)
        if isinstance(operation, MARKERS):
            return operation
        if isinstance(operation, Measure):
            raise MagicError("A measure cannot be inverted or controlled. Remove it.")
        if isinstance(operation, Delay | Store):
            return _NOTHING
        if isinstance(operation, ControlFlowOp):
            return self._control_flow(operation)
        if isinstance(operation, Clifford):
            return self.circuit(operation.to_circuit())
        if isinstance(operation, PermutationGate):
            return self.circuit(synth_permutation_basic(operation.pattern))
        if isinstance(operation, AnnotatedOperation):
            return self._annotated(operation)
        if isinstance(operation, PauliEvolutionGate):
            return lower_evolution(operation, _finite(operation.time))
        if isinstance(operation, UnitaryGate):
            return _unitary(operation.to_matrix(), operation.num_qubits)
        if isinstance(operation, DiagonalGate) and not is_redefined(operation):
            return _diagonal(operation)
        if isinstance(operation, ControlledGate) and (whole := self._controlled(operation)):
            return whole
        if type(operation).__module__.startswith("qiskit_aer."):
            return self._aer_instruction(operation)
        return self._custom(operation)

    def _custom(self, operation: Any) -> Any:
        if (module := matrix_module(operation)).startswith("qiskit.circuit.library."):
            # The library's own definitions are exact, and far cheaper than its matrices.
            operation = without_definition(operation)
        elif module and not module.startswith("qiskit."):
            return _unitary(operation.to_matrix(), operation.num_qubits)
        require_gate_count(self._qasm2_size(operation))
        if isinstance(operation, QFTGate):
            require_gate_count(operation.num_qubits**2 // 2)
        if (definition := getattr(operation, "definition", None)) is not None:
            return self.circuit(definition)
        if module:
            return _unitary(operation.to_matrix(), operation.num_qubits)
        if operation.name in ("kraus", "superop"):
            return channel(operation)
        if operation.name.startswith("reset_") and operation.num_qubits == 1:  # a device's own
            return Reset()
        raise MagicError(
            f"'{operation.name}' has neither a matrix nor a definition, so it is no known unitary. "
            "Define it or remove it. If an export left it opaque, use QPY or decompose first."
        )

    def _qasm2_size(self, gate: Any) -> int:
        """Count the gates in an OpenQASM 2 gate, whose every use builds a definition of its own."""
        if (declaration := qasm2_declaration(gate)) is None:
            return 1
        if id(declaration) not in self._sizes:
            parts = (instruction.operation for instruction in gate.definition.data)
            self._sizes[id(declaration)] = declaration, sum(map(self._qasm2_size, parts))
        return self._sizes[id(declaration)][1]

    def _preparation(self, gate: StatePreparation) -> Any:
        if is_redefined(gate):
            return self.circuit(gate.definition)
        target = prepared_integer(gate)
        if target is not None and 0 <= target < 1 << gate.num_qubits:
            # Qiskit's definition rounds the integer to 53 bits.
            return GateTree([(XGate(), (k,)) for k in range(gate.num_qubits) if target >> k & 1])
        if gate.name == "state_preparation" and len(gate.params) == 2**gate.num_qubits:
            return gate
        return self.circuit(gate.definition)

    def _controlled(self, gate: ControlledGate) -> Any:
        """Return the controlled gates that are better not taken from their definitions."""
        base: Any
        if gate.base_class in (MCXGate, C3XGate, C4XGate):
            base = XGate()
        elif gate.base_class in (MCPhaseGate, MCU1Gate):
            base = controlled_phase(_finite(gate.params[0]), 0)
        elif isinstance(gate.base_gate, UnitaryGate):
            base = self._any(gate.base_gate)
        else:
            return None
        if gate.num_qubits != gate.num_ctrl_qubits + base.num_qubits:
            return None
        if not controls_its_base(gate) if base.name == "unitary" else is_redefined(gate):
            return None
        flat = GateTree([(base, tuple(range(base.num_qubits)))])
        return controlled(flat, gate.num_ctrl_qubits, gate.ctrl_state)

    def _control_flow(self, operation: ControlFlowOp) -> GateTree:
        if isinstance(operation, BoxOp):
            return self.circuit(operation.body)
        if not isinstance(operation, ForLoopOp):
            raise MagicError(
                "Classical control is hidden in the definition of a gate. Put it in the circuit "
                "itself."
            )
        qubits, passes = tuple(range(operation.num_qubits)), len(operation.params[0])
        tree = GateTree()
        for body in loop_bodies(operation):
            one_pass = self.circuit(body)
            require_gate_count(passes * max(one_pass.size, len(body.data)))
            tree.append(one_pass, qubits)
        return GateTree([(tree, qubits)], repeats=1 if _is_counted(operation) else passes)

    def _annotated(self, operation: AnnotatedOperation) -> GateTree:
        qubits = tuple(range(operation.base_op.num_qubits))
        tree = GateTree([(self._any(operation.base_op), qubits)])
        for count, modifier in enumerate(operation.modifiers, start=1):
            if isinstance(modifier, InverseModifier):
                tree = self.inverse(tree, qubits)
            elif isinstance(modifier, ControlModifier):
                flat = self.gates(tree, qubits)
                tree = controlled(flat, modifier.num_ctrl_qubits, modifier.ctrl_state)
                qubits = tuple(range(len(qubits) + modifier.num_ctrl_qubits))
            elif (power := _finite(modifier.power)).is_integer():
                base = tree if power >= 0 else self.inverse(tree, qubits)
                tree = GateTree([(base, qubits)], repeats=abs(int(power)))
            else:
                so_far = AnnotatedOperation(operation.base_op, operation.modifiers[:count])
                tree = GateTree([(_fractional_power(so_far), qubits)])
        return tree

    def inverse(self, tree: GateTree, qubits: tuple[int, ...]) -> GateTree:
        """Return the gates that undo a tree."""
        flat = self.gates(tree, qubits)
        undone = [(self._any(gate.inverse()), where) for gate, where in reversed(flat.items)]
        return GateTree(undone, phase=-flat.phase)

    def _aer_instruction(self, operation: Any) -> Any:
        kinds = {kind.__name__ for kind in type(operation).__mro__}
        if "SaveData" in kinds:
            return _NOTHING
        if "SetStatevector" in kinds:
            return self._any(Initialize(np.asarray(operation.params[0]), normalize=True))
        return self._custom(operation)


def loop_bodies(loop: ForLoopOp) -> Iterator[QuantumCircuit]:
    """Yield the body of each pass through a loop or, if they are all the same, of the first."""
    values, variable, body = loop.params
    require_gate_count(len(values))
    if _is_counted(loop):
        yield from (body.assign_parameters({variable: value}) for value in values)
    elif values:
        yield body


def _is_counted(loop: ForLoopOp) -> bool:
    _, variable, body = loop.params
    return isinstance(variable, Parameter) and variable in body.parameters


def channel(noise: Any) -> Channel:
    """Return a Kraus or superoperator instruction, or an error of Aer's, as a channel."""
    if noise.num_qubits > MAX_CHANNEL_QUBITS:
        raise MagicError(
            f"A noise channel acts on {noise.num_qubits} qubits, and the limit is "
            f"{MAX_CHANNEL_QUBITS}. Write it as smaller ones."
        )
    if hasattr(noise, "to_quantumchannel"):
        operator = SuperOp(noise.to_quantumchannel())
    else:
        operator = SuperOp(noise if noise.name == "kraus" else noise.params[0])
    if not (np.isfinite(operator.data).all() and operator.is_cptp(atol=_UNITARY_TOLERANCE)):
        raise MagicError(
            "The noise channel is not completely positive and trace-preserving. Correct it."
        )
    return Channel(operator.data)


def _standard_gate(instruction: CircuitInstruction) -> Any:
    name, params = instruction.name, instruction.params
    if name == "mcx":
        return controlled_x(3)
    if not params:
        return _NOTHING if name == "id" else _STANDARD[name]
    if name == "global_phase":
        return GateTree(phase=_finite(params[0]))
    return _STANDARD[name].base_class(*map(_finite, params))


def _identity(operation: Any) -> Any:
    """Return a key that is equal for operations that are certain to be equal."""
    if isinstance(operation, Clifford):
        return operation.tableau.tobytes()
    # A definition that is already built may have been edited since.
    if (declaration := qasm2_declaration(operation)) and stored_definition(operation) is None:
        return id(declaration), *operation.params
    return id(operation)


def _finite(value: Any) -> float:
    try:
        number = float(value)
    except (TypeError, RuntimeError):
        raise ParameterError(
            f"The parameter {value} is not a real number. Bind it with assign_parameters."
        ) from None
    if not math.isfinite(number):
        raise MagicError(f"A parameter is {number}, not a finite number. Check where it came from.")
    return number


def _unitary(matrix: np.ndarray, num_qubits: int) -> UnitaryGate:
    matrix = np.asarray(matrix, dtype=complex)
    identity = np.eye(2**num_qubits)
    if not (
        matrix.shape == identity.shape
        and np.isfinite(matrix).all()
        and np.abs(matrix.conj().T @ matrix - identity).max() <= 2 * _UNITARY_TOLERANCE
    ):
        raise MagicError(f"The gate's matrix is not a {num_qubits}-qubit unitary. Correct it.")
    return UnitaryGate(matrix, check_input=False)


def _diagonal(gate: DiagonalGate) -> Diagonal:
    phases = np.array(gate.params, complex)
    if not (np.abs(np.abs(phases) - 1) <= _UNITARY_TOLERANCE).all():
        raise MagicError("An entry of the diagonal gate is not a phase. Correct it.")
    return Diagonal(phases)


def _fractional_power(operation: AnnotatedOperation) -> UnitaryGate:
    if operation.num_qubits > MAX_POWER_QUBITS:
        raise MagicError(
            f"A fractional power of a {operation.num_qubits}-qubit gate needs its matrix, and the "
            f"limit for that is {MAX_POWER_QUBITS} qubits. Write it out in smaller gates."
        )
    return _unitary(Operator(operation).data, operation.num_qubits)
