"""Writes a circuit out as steps, checking wire by wire that it prepares one pure state."""

from __future__ import annotations

from typing import Any

import numpy as np
from qiskit.circuit import Barrier, Measure, QuantumCircuit, Reset
from qiskit.exceptions import QiskitError

from qiskit_magic.circuits.lowering import MARKERS, Lowerer, ParameterError
from qiskit_magic.circuits.steps import Preparation, Step
from qiskit_magic.circuits.tree import GateTree
from qiskit_magic.exceptions import MagicError
from qiskit_magic.limits import require_gate_count

_NAMES_SHOWN = 8


def flatten(circuit: QuantumCircuit, *, unitary: bool) -> tuple[list[Step], list[int]]:
    """Return the steps of a circuit on its own qubits, and the number before each barrier."""
    require_gate_count(size := len(circuit.data))
    lowerer = Lowerer()
    writer = _Writer(lowerer, unitary)
    index = {qubit: position for position, qubit in enumerate(circuit.qubits)}
    lowered, source = [], 0
    try:
        # Everything is sized before anything is written out, so a huge circuit costs nothing.
        for source, instruction in enumerate(circuit.data):
            content = lowerer.instruction(instruction)
            lowered.append((content, tuple([index[q] for q in instruction.qubits]), source))
            if type(content) is GateTree:
                size += content.size - 1
                require_gate_count(size)
        for content, qubits, source in lowered:
            if type(content) is GateTree:
                for operation, wires in content.on(qubits):
                    writer.write(operation, wires, source)
            else:
                writer.write(content, qubits, source)
    except (QiskitError, ArithmeticError, ValueError, TypeError, RecursionError) as error:
        raise _explain(error, circuit, source) from error
    return writer.steps, writer.barriers


class _Writer:
    """Collects steps, and remembers which wires have been used and which measured."""

    def __init__(self, lowerer: Lowerer, unitary: bool) -> None:
        self.steps: list[Step] = []
        self.barriers: list[int] = []
        self._lowerer, self._unitary = lowerer, unitary
        self._used: set[int] = set()
        self._measured: set[int] = set()
        self._is_marker: dict[type, bool] = {}  # isinstance is slow on Qiskit's abstract classes

    def write(self, operation: Any, qubits: tuple[int, ...], source: int) -> None:
        if (kind := type(operation)) not in self._is_marker:
            self._is_marker[kind] = issubclass(kind, MARKERS)
        if self._is_marker[kind]:
            self._write_marker(operation, qubits, source)
            return
        if not self._measured.isdisjoint(qubits):
            raise MagicError(
                f"Qubit {min(self._measured.intersection(qubits))} is used after it was measured. "
                "A mid-circuit measurement leaves no single state: move it to the end."
            )
        self._used.update(qubits)
        self.steps.append(Step(operation, qubits, source))

    def _write_marker(self, marker: Any, qubits: tuple[int, ...], source: int) -> None:
        if isinstance(marker, Barrier):
            self.barriers.append(len(self.steps))
        elif self._unitary and isinstance(marker, Measure | Reset):
            raise MagicError(
                "A measurement, a reset or an initialize is not unitary. Remove it, to read the "
                "circuit as an operator."
            )
        elif isinstance(marker, Measure):
            self._measured.update(qubits)
        elif isinstance(marker, Reset):
            if qubits[0] in self._used:
                after = " after a mid-circuit measurement" if qubits[0] in self._measured else ""
                raise MagicError(
                    f"Qubit {qubits[0]} is reset or initialized{after}, having been used. A "
                    "mid-circuit reset leaves no single state: use a fresh qubit in its place."
                )
        elif self._unitary or not self._used.isdisjoint(qubits):
            for gate, wires in self._lowerer.gates(marker, qubits).items:
                self.write(gate, wires, source)
        else:
            amplitudes = np.array(marker.params, dtype=complex)
            if not abs((norm := np.linalg.norm(amplitudes)) - 1) <= 1e-3:
                raise MagicError(f"The prepared state has norm {norm:.6g}, not 1. Correct it.")
            amplitudes /= norm
            amplitudes.flags.writeable = False
            self.write(Preparation(amplitudes), qubits, source)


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
