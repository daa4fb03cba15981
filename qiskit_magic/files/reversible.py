"""What the formats of T-count benchmarks share: any gate may have any controls."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qiskit.circuit import AnnotatedOperation, ControlModifier, QuantumCircuit
from qiskit.circuit.library import CCXGate, CCZGate, CXGate, CZGate

from qiskit_magic.exceptions import MagicError

_STANDARD = {("x", 1): CXGate(), ("x", 2): CCXGate(), ("z", 1): CZGate(), ("z", 2): CCZGate()}

Control = tuple[int, bool]
"""A qubit, and the value at which it lets a gate act."""


def append_controlled(
    circuit: QuantumCircuit, gate: Any, controls: Sequence[Control], targets: Sequence[int]
) -> None:
    """Add a gate with some controls."""
    qubits = [*(qubit for qubit, _ in controls), *targets]
    if len(set(qubits)) < len(qubits):
        raise MagicError("The gate names one wire twice, so it is no unitary. Correct it.")
    if controls:
        state = sum(value << k for k, (_, value) in enumerate(controls))
        standard = (
            _STANDARD.get((gate.name, len(controls))) if all(v for _, v in controls) else None
        )
        gate = standard or AnnotatedOperation(gate, ControlModifier(len(controls), state))
    circuit.append(gate, [circuit.qubits[qubit] for qubit in qubits], copy=False)
