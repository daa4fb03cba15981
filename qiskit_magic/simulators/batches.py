"""The states of one circuit under many parameter values.

A narrow circuit is lowered once, and Aer runs a batch of bindings as one state: extra qubits in |+⟩
number the bindings. Each parameter ends up in Z rotations, and a Z rotation whose angle depends on
that number is one diagonal gate.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from qiskit.circuit import ParameterExpression, QuantumCircuit

from qiskit_magic.circuits.parameters import BAD_VALUE, Turn, turns_of
from qiskit_magic.circuits.programs import read_program
from qiskit_magic.circuits.steps import Diagonal, PauliRotation
from qiskit_magic.exceptions import MagicError
from qiskit_magic.internals import stored_definition
from qiskit_magic.simulators.aer_vector import simulate
from qiskit_magic.states.arrays import read_vector
from qiskit_magic.states.vector import Vector

_MAX_QUBITS = 11  # on more, the arithmetic outweighs the Python around it
_MAX_WIRES = 14  # of a batch, which then stays in the cache
_MAX_BATCH = 128
_MIN_BINDINGS = 8


class _NoBatchError(Exception):
    """The circuit is wide, uses a device's ancillas, or has a gate that must be bound first."""


def bound_states(circuit: QuantumCircuit, values: np.ndarray) -> Iterator[QuantumCircuit | Vector]:
    """Yield the state for each row of values, which follows ``circuit.parameters``.

    Raises:
        MagicError: A row gives some gate an argument that is no real number, or the circuit
            cannot be bound without being changed.
    """
    done = 0
    if len(values) >= _MIN_BINDINGS:
        # What fails here is done one by one, which either works or names the exact cause.
        with suppress(_NoBatchError, *BAD_VALUE):
            template = _Template(circuit)
            size = min(1 << _MAX_WIRES - template.width, _MAX_BATCH)
            for start in range(0, len(values), size):
                yield from (states := template.states(values[start : start + size]))
                done += len(states)
    if done < len(values):
        _require_copyable(circuit)
    for row in values[done:]:
        try:
            yield circuit.assign_parameters(row)
        except BAD_VALUE as error:
            raise MagicError(
                f"The values {row.tolist()} give a gate no real argument ({error}). Leave them out."
            ) from error


def _require_copyable(circuit: QuantumCircuit) -> None:
    """Refuse a definition with no gates: Qiskit's copies share it, so binding would change it."""
    for instruction in circuit.data:
        if instruction.is_standard_gate():
            continue
        gate = getattr(instruction.operation, "base_op", instruction.operation)
        definition = stored_definition(gate)  # one that is not built yet is not shared
        if definition is not None and definition.parameters:
            if not definition.data:
                raise MagicError(
                    f"The gate '{gate.name}' is only a global phase, which Qiskit would bind once "
                    "and for all. Use GlobalPhaseGate in its place."
                )
            _require_copyable(definition)


class _Template:
    """A circuit's steps, with a gap for each Z rotation that has a parameter."""

    def __init__(self, circuit: QuantumCircuit) -> None:
        self._columns = {parameter: k for k, parameter in enumerate(circuit.parameters)}
        self._angles: dict[int, ParameterExpression] = {}  # by position in the skeleton
        self._skeleton = circuit.copy_empty_like()
        for item in turns_of(circuit):
            if isinstance(item, Turn):
                self._add(item)
            else:
                self._skeleton.append(item, copy=False)
        program = read_program(self._skeleton)
        self._steps, self.width = program.steps, program.num_qubits
        if program.is_dynamic or program.is_noisy:
            raise _NoBatchError
        if not program.num_wires == self.width <= _MAX_QUBITS:
            raise _NoBatchError

    def states(self, values: np.ndarray) -> list[Vector]:
        """Return the state for each row of values, from one simulation."""
        width, extra = self.width, (len(values) - 1).bit_length()
        labels, rows = range(width, width + extra), np.resize(values, (1 << extra, values.shape[1]))
        steps = list(self._steps)
        for k, step in enumerate(steps):
            if step.source in self._angles:
                angles = self._evaluate(self._angles[step.source], rows)
                diagonal = Diagonal(np.exp(1j * np.outer(angles, [0, 1])).ravel())
                steps[k] = step._replace(operation=diagonal, qubits=(*step.qubits, *labels))
        initial = np.zeros((len(rows), 1 << width), complex)
        initial[:, 0] = 1
        batch = simulate(steps, width + extra, initial=initial.ravel()) * len(rows) ** 0.5
        return [read_vector(row) for row in batch.reshape(initial.shape)[: len(values)]]

    def _add(self, turn: Turn) -> None:
        if not isinstance(turn.axis, str):
            raise _NoBatchError
        for gate, qubits in PauliRotation(turn.axis, 0.0).gates(turn.qubits):
            if gate.name == "rz":
                self._angles[len(self._skeleton.data)] = turn.angle
            self._skeleton.append(gate, qubits, copy=False)

    def _evaluate(self, angle: ParameterExpression, rows: np.ndarray) -> np.ndarray:
        if angle in self._columns:
            return rows[:, self._columns[angle]]
        parameters = list(angle.parameters)
        if not self._columns.keys() >= set(parameters):
            raise _NoBatchError
        columns = rows[:, [self._columns[parameter] for parameter in parameters]].tolist()
        bound = (angle.bind(dict(zip(parameters, row, strict=True))) for row in columns)
        return np.asarray_chkfinite([float(value) for value in bound])
