"""Builds gates and applies modifiers, keeping track of the two conventions for phases.

The specification's U is Qiskit's times exp(iθ/2), and its u2 and u3 are Qiskit's times
exp(−i(φ + λ)/2). Such a phase shows only under a control or a fractional power.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from qiskit.circuit import (
    AnnotatedOperation,
    ControlModifier,
    Gate,
    InverseModifier,
    ParameterExpression,
    PowerModifier,
    QuantumCircuit,
)

from qiskit_magic.exceptions import MagicError
from qiskit_magic.files.dialects import Known, defined
from qiskit_magic.limits import MAX_QUBITS

_NEEDS_CONSTANTS = "A fractional or huge power needs arguments that are no inputs. Scale the angle."
_SHIFTS: dict[str, Callable[..., Any]] = {
    "U": lambda theta, phi, lam: theta / 2,
    "u3": lambda theta, phi, lam: -(phi + lam) / 2,
    "u2": lambda phi, lam: -(phi + lam) / 2,
}


class Built(NamedTuple):
    """A gate with its arguments.

    Attributes:
        operation: The gate.
        size: The gates in it, with all definitions written out.
        shift: The phase by which the specification's gate differs.
        is_ambiguous: Whether it differs by more than a phase.
    """

    operation: Any
    size: int = 1
    shift: Any = 0.0
    is_ambiguous: bool = False


def standard(name: str, gate: Known, *, by_specification: bool) -> Known:
    """Return a gate that needs no definition, as one that gives a ``Built``."""

    def build(*angles: Any) -> Built:
        operation = gate.build(*angles)
        if name not in _SHIFTS:
            return Built(operation)
        shift = _SHIFTS[name](*angles)
        if not by_specification:
            return Built(operation, shift=shift)
        definition = QuantumCircuit(1, global_phase=shift)
        definition.append(operation, [0])
        return Built(defined(f"{name}_by_specification", angles, definition))

    return gate._replace(build=build)


def modified(gate: Built, kind: str, argument: Any) -> Built:
    """Apply ``inv``, ``pow``, ``ctrl`` or ``negctrl``."""
    operation, size, shift, is_ambiguous = gate
    if kind == "inv":
        modifier, shift = InverseModifier(), -shift
    elif kind == "pow":
        is_ambiguous |= bool(argument % 1) and _shows(shift)
        modifier, shift = PowerModifier(argument), shift * argument
    else:
        if not 0 < argument < MAX_QUBITS:
            raise MagicError(f"A gate cannot have {argument} controls.")
        is_ambiguous |= _shows(shift)
        modifier, shift = ControlModifier(argument, None if kind == "ctrl" else 0), 0.0
    if any(isinstance(value, ParameterExpression) for value in operation.params):
        return Built(_with_parameters(operation, modifier), size, shift, is_ambiguous)
    # Only note the modifier. Qiskit would synthesise it now, inexactly and at any cost.
    return Built(AnnotatedOperation(operation, modifier), size, shift, is_ambiguous)


def phase_power(angle: Any, power: float) -> Any:
    """Return the angle of a power of a phase. A fractional power is the principal one."""
    if not power % 1:
        return angle * power
    if isinstance(angle, ParameterExpression):
        raise MagicError(_NEEDS_CONSTANTS)
    return (math.pi - (math.pi - angle) % math.tau) * power


def phase_on_zero(angle: Any) -> Gate:
    """Return the gate that gives |0⟩ a phase."""
    definition = QuantumCircuit(1, global_phase=angle)
    definition.p(-angle, 0)
    return defined("negctrl_gphase", [angle], definition)


def _with_parameters(gate: Gate, modifier: Any) -> Gate:
    """Qiskit cannot bind the parameters of an ``AnnotatedOperation`` inside a definition."""
    if isinstance(modifier, InverseModifier):
        return gate.inverse()
    if isinstance(modifier, ControlModifier):
        return gate.control(
            modifier.num_ctrl_qubits, ctrl_state=modifier.ctrl_state, annotated=False
        )
    if modifier.power % 1 or abs(modifier.power) > MAX_QUBITS:
        # Qiskit would scale the angle, which past ±π is not the principal power.
        raise MagicError(_NEEDS_CONSTANTS)
    definition = QuantumCircuit(gate.num_qubits)
    base = gate if modifier.power >= 0 else gate.inverse()
    for _ in range(abs(int(modifier.power))):
        definition.append(base, definition.qubits)
    return defined(f"{gate.name}_power", gate.params, definition)


def _shows(shift: Any) -> bool:
    return isinstance(shift, ParameterExpression) or abs(math.remainder(shift, math.tau)) > 1e-9
