"""Says whether a gate is still what its class and its attributes claim.

``reverse_ops`` and the ``definition`` setter replace a gate's definition, and leave its class, its
``params`` and its ``base_gate`` as they were. ``Statevector`` follows the definition of a gate that
has no matrix, so a shortcut by class is safe only after one of these checks.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from qiskit.circuit import ControlledGate
from qiskit.quantum_info import Operator, random_statevector

from qiskit_magic.internals import stored_definition, without_definition

_MAX_COMPARED_QUBITS = 14
_SYNTHESIS_ERROR = 1e-6  # Qiskit accepts a synthesis whose entries are off by 1e-7


def is_redefined(gate: Any) -> bool:
    """Say whether a library gate holds a definition other than the one its class would build."""
    if stored_definition(gate) is None or not gate.mutable:
        return False
    return list(_listing(gate)) != list(_listing(without_definition(gate)))


def _listing(gate: Any, qubits: tuple[int, ...] | None = None) -> Iterator[tuple[Any, ...]]:
    """Yield the standard gates that a definition comes down to. ``==`` would compare names too."""
    definition = gate.definition
    yield definition.global_phase, qubits
    for instruction in definition.data:
        where = tuple(definition.find_bit(qubit).index for qubit in instruction.qubits)
        inner = instruction.operation
        if instruction.is_standard_gate() or getattr(inner, "definition", None) is None:
            yield inner, where
        else:
            yield from _listing(inner, where)


def controls_its_base(gate: ControlledGate) -> bool:
    """Say whether a controlled gate's definition applies ``base_gate``, by trying both on a state.

    For a gate too wide to try, the answer is no.
    """
    if gate.num_qubits > _MAX_COMPARED_QUBITS:
        return False
    state = random_statevector(2**gate.num_qubits, seed=0)
    expected = state.data.reshape(-1, 2**gate.num_ctrl_qubits).copy()
    expected[:, gate.ctrl_state] = Operator(gate.base_gate).data @ expected[:, gate.ctrl_state]
    actual = state.evolve(gate.definition).data
    return bool(np.linalg.norm(actual - expected.ravel()) <= _SYNTHESIS_ERROR)


def matrix_module(operation: Any) -> str:
    """Return the module of the class that gives a gate its matrix, or "" if it has none."""
    for kind in type(operation).__mro__:
        is_inherited = kind.__module__ == "qiskit.circuit.gate"  # whose to_matrix only raises
        if "__array__" in vars(kind) or ("to_matrix" in vars(kind) and not is_inherited):
            return kind.__module__
    return ""
