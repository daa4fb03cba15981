"""Every use of something that Qiskit or Aer does not document, and why no public way will do.

Each has a test in ``test_internals.py`` that fails when the library changes it.
"""

from __future__ import annotations

import copy
from typing import Any

from qiskit.circuit import QuantumCircuit

# Qiskit 2.1 exports none of these from its documented packages.
from qiskit.primitives.containers.bindings_array import BindingsArray
from qiskit.quantum_info.operators.base_operator import BaseOperator
from qiskit.quantum_info.operators.channel.quantum_channel import QuantumChannel
from qiskit.quantum_info.states.quantum_state import QuantumState

__all__ = ["BaseOperator", "BindingsArray", "QuantumChannel", "QuantumState"]


def aer_state(**options: Any) -> Any:
    """Return a state inside Aer that takes gates one by one.

    The public ``AerSimulator.run`` cannot be stopped by Ctrl-C, and has a fixed cost for each
    call that is many times that of a small circuit.
    """
    from qiskit_aer.quantum_info.states.aer_state import AerState

    return AerState(**options)


def unformatted_simulator(**options: Any) -> Any:
    """Return an ``AerSimulator`` whose results hold Aer's own arrays.

    It would otherwise copy a state into a ``Statevector``, which is always in double precision.
    """
    from qiskit_aer import AerSimulator

    class Unformatted(AerSimulator):
        def _execute_circuits(self, *arguments: Any) -> Any:
            output = super()._execute_circuits(*arguments)
            for result in output.get("results", ()):
                result.get("metadata", {}).pop("result_types", None)
            return output

    return Unformatted(**options)


def stored_definition(operation: Any) -> QuantumCircuit | None:
    """Return a definition if it has been built. Reading ``definition`` would build it."""
    return getattr(operation, "_definition", None)


def without_definition(gate: Any) -> Any:
    """Return a copy that builds its definition afresh. ``gate.copy()`` would copy the old one."""
    fresh = copy.copy(gate)
    fresh._definition = None
    return fresh


def prepared_integer(gate: Any) -> int | None:
    """Return the integer that a ``StatePreparation`` was given. ``params`` rounds it to 53 bits."""
    target = getattr(gate, "_params_arg", None)
    return target if isinstance(target, int) else None


def qasm2_declaration(operation: Any) -> Any:
    """Return an object shared by all uses of a gate that an OpenQASM 2 file defines, or None.

    Without it, each use would build a definition of its own, and nested ones exponentially many.
    """
    bytecode = getattr(operation, "_bytecode", None)  # copying or pickling the gate empties it
    return bytecode[0] if bytecode else None


def noise_tables(model: Any) -> tuple[dict[str, Any], dict[str, dict[Any, Any]], list[Any]]:
    """Return a noise model's errors for all qubits, those for given qubits, and its noise passes.

    ``to_dict`` leaves out the passes, which hold the relaxation during delays.
    """
    return model._default_quantum_errors, model._local_quantum_errors, model._custom_noise_passes


def has_readout_error(model: Any, qubit: int) -> bool:
    """Say whether a noise model misreads a qubit. ``to_dict`` takes seconds to tell on a device."""
    return model._default_readout_error is not None or (qubit,) in model._local_readout_errors


append_unchecked = QuantumCircuit._append
"""Appends a gate whose arguments are known to be valid, several times as fast as ``append``."""
