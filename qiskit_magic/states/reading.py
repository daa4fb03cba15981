"""The one way in for anything that a user can call a state."""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import Any

import numpy as np
from qiskit.circuit import Operation, QuantumCircuit
from qiskit.quantum_info import Clifford, DensityMatrix, StabilizerState, Statevector

from qiskit_magic.circuits.flat import FlatCircuit
from qiskit_magic.circuits.programs import Program, read_program
from qiskit_magic.circuits.stabilizers import stabilizer_steps
from qiskit_magic.exceptions import MagicError
from qiskit_magic.internals import BaseOperator
from qiskit_magic.states.arrays import FOR_QUTRITS, read_density, read_vector
from qiskit_magic.states.foreign import from_toolkit
from qiskit_magic.states.mps_reading import read_mps
from qiskit_magic.states.protocol import State

_ACCEPTED = (
    "a QuantumCircuit, Statevector, DensityMatrix, StabilizerState, MatrixProductState or array"
)


def read_state(state: Any) -> State | FlatCircuit | Program:
    """Validate a state, leaving the user's object as it is.

    Args:
        state: A ``Statevector``, ``DensityMatrix``, ``QuantumCircuit`` or ``StabilizerState``, an
            array or list of numbers, or something that this function returned. A square array is a
            density matrix; a single row or column is a vector.

    Raises:
        MagicError: It is no state of qubits, or is past a limit.

    >>> state = read_state([0.6, 0, 0, 0.8])
    >>> state.kind, state.num_qubits
    ('state vector', 2)
    """
    for kinds, read in READERS:
        if isinstance(state, kinds):
            return read(state)
    return read_mps(state) or _read_array(as_array(state))


def _read_qiskit_state(state: Statevector | DensityMatrix) -> State:
    if state.num_qubits is None:
        raise MagicError(
            f"The state has subsystems of dimensions {state.dims()}, but this measure is for "
            f"qubits, not qudits. If it is made of qubits, pass its .data. {FOR_QUTRITS}"
        )
    return _read_array(state.data)


def _read_stabilizer_state(state: StabilizerState) -> FlatCircuit:
    return FlatCircuit(state.num_qubits, state.num_qubits, stabilizer_steps(state))


READERS: list[tuple[Any, Callable[[Any], State | FlatCircuit | Program]]] = [
    ((Statevector, DensityMatrix), _read_qiskit_state),
    (QuantumCircuit, read_program),
    ((FlatCircuit, Program, State), lambda state: state),
    (StabilizerState, _read_stabilizer_state),
]
"""The types that are states, each with its reader. Anything else must be an MPS or an array."""


def as_array(state: Any, levels: int = 2) -> np.ndarray:
    """Return a state as a vector or a square matrix, on subsystems with so many levels."""
    array = state if type(state) is np.ndarray else _converted(from_toolkit(state, levels))
    if array.ndim == 2 and 1 in array.shape:
        return array.reshape(-1)
    if array.ndim == 1 or (array.ndim == 2 and array.shape[0] == array.shape[1]):
        return array
    raise MagicError(
        f"An array of shape {array.shape} is neither a state vector nor a square density matrix. "
        "Pass one state, with its amplitudes along one axis."
    )


def _converted(state: Any) -> np.ndarray:
    if isinstance(state, str | os.PathLike):
        raise MagicError(
            f"A state cannot be a string or a path, such as {str(state)[:80]!r}. Read a file with "
            "qiskit_magic.load(path), or a label with Statevector.from_label(label)."
        )
    if isinstance(state, Clifford):
        raise MagicError("A Clifford is an operator, not a state. Pass StabilizerState(clifford).")
    kind = getattr(state, "base_class", type(state)).__name__
    if isinstance(state, BaseOperator | Operation):
        raise MagicError(f"This {kind} is an operator, not a state. Pass {_ACCEPTED}.")
    if not (isinstance(state, list | tuple) or hasattr(state, "__array__")):
        raise MagicError(f"A state must be {_ACCEPTED}, not of type {kind}.")
    if isinstance(state, list | tuple) and state:
        # NumPy would stack several vectors into what looks like a density matrix.
        first = state[0]
        if isinstance(first, QuantumCircuit | Statevector | DensityMatrix | StabilizerState):
            raise MagicError(
                f"This is a {kind} of states. Pass one, or give them all to magic_scan."
            )
    if hasattr(state, "mask") and np.ma.is_masked(state):
        raise MagicError("The state has masked entries. Give them values with filled().")
    try:
        return np.asarray(state)
    except (TypeError, ValueError, RuntimeError) as error:
        raise MagicError(f"The {kind} is not a regular array of numbers: {error}") from error


def _read_array(array: np.ndarray) -> State:
    return read_vector(array) if array.ndim == 1 else read_density(array)
