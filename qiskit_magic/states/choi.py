"""The one way in for anything that a user can call a unitary. It comes out as its Choi state."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from qiskit.circuit import Operation, QuantumCircuit
from qiskit.circuit.library import CXGate, HGate
from qiskit.quantum_info import Clifford, CNOTDihedral, Operator, Pauli

from qiskit_magic.circuits.flat import FlatCircuit, drop_idle_wires, read_circuit
from qiskit_magic.circuits.steps import Step
from qiskit_magic.exceptions import MagicError
from qiskit_magic.execution import require_memory
from qiskit_magic.internals import BaseOperator, QuantumChannel, QuantumState
from qiskit_magic.states.arrays import read_vector
from qiskit_magic.states.foreign import from_toolkit
from qiskit_magic.states.vector import Vector

_ACCEPTED = "a QuantumCircuit, gate, Operator, Clifford or square matrix"
_TOLERANCE = 2e-5  # for the entries of U†U − 1, as for a UnitaryGate in a circuit
_FULL_CHECK = 512  # a larger matrix is checked on a few fixed vectors, in O(d²)
_PROBES = 16


def read_choi(operator: Any) -> Vector | FlatCircuit:
    """Validate a unitary U, and return (U ⊗ 1) Σ|k⟩|k⟩/√d less any pairs that hold no magic.

    A flat's wires past its ``num_qubits`` are a device's ancillas. It stands for a unitary only
    if they end in |0⟩, which is for the caller to check.

    Raises:
        MagicError: It is no unitary on qubits, or is past a limit.

    >>> read_choi(np.eye(4)).num_qubits
    4
    """
    if isinstance(operator, Clifford | Pauli):
        return FlatCircuit(2, 2, ())
    if isinstance(operator, CNOTDihedral):
        operator = operator.to_circuit()
    elif isinstance(operator, Operation) and not isinstance(operator, BaseOperator):
        circuit = QuantumCircuit(operator.num_qubits, operator.num_clbits)
        circuit.append(operator, circuit.qubits, circuit.clbits)
        operator = circuit
    if isinstance(operator, QuantumCircuit):
        return _choi_program(read_circuit(operator, unitary=True))
    matrix = _as_matrix(from_toolkit(operator))
    require_memory(48 * matrix.size, "The Choi state")
    _require_unitary(matrix)
    return read_vector(matrix.reshape(-1) / math.sqrt(len(matrix)))


def _choi_program(flat: FlatCircuit) -> FlatCircuit:
    """Put a reference below each qubit that a gate touches, entangled with it from the start."""
    steps, wires = drop_idle_wires(flat.steps, keep=[0])
    pairs = sum(wire < flat.num_qubits for wire in wires)
    choi = [Step(HGate(), (k,), 0) for k in range(pairs)]
    choi += [Step(CXGate(), (k, pairs + k), 0) for k in range(pairs)]
    choi += [step._replace(qubits=tuple([pairs + q for q in step.qubits])) for step in steps]
    return FlatCircuit(2 * pairs, pairs + len(wires), tuple(choi))


def _as_matrix(operator: Any) -> np.ndarray:
    kind = type(operator).__name__
    if isinstance(operator, QuantumChannel):
        raise MagicError(
            f"A {kind} is a channel, which need not be unitary. If it is, pass its to_operator()."
        )
    if isinstance(operator, QuantumState):
        raise MagicError(f"A {kind} is a state, not a unitary. Pass {_ACCEPTED}.")
    if isinstance(operator, BaseOperator) and hasattr(operator, "to_matrix"):
        if operator.num_qubits is None:
            raise MagicError(
                f"The operator maps dimensions {operator.input_dims()} to "
                f"{operator.output_dims()}, but only unitaries on qubits are supported."
            )
        if not isinstance(operator, Operator):
            require_memory(16 << 2 * min(operator.num_qubits, 32), f"The matrix of this {kind}")
    elif not (isinstance(operator, list | tuple) or hasattr(operator, "__array__")):
        raise MagicError(f"A unitary must be {_ACCEPTED}, not of type {kind}.")
    try:
        matrix = np.asarray(operator.data if isinstance(operator, Operator) else operator)
        if matrix.dtype.kind not in "biufc":
            matrix = matrix.astype(complex, casting="unsafe" if matrix.dtype == object else "safe")
    except (TypeError, ValueError, OverflowError, RuntimeError) as error:
        raise MagicError(f"The {kind} is not a matrix of numbers: {error}") from error
    size = len(matrix) if matrix.ndim else 0
    if matrix.shape != (size, size) or size < 2 or size & (size - 1):
        raise MagicError(
            f"A unitary on qubits is a square matrix whose side is a power of two, and this has "
            f"shape {matrix.shape}. Pass {_ACCEPTED}."
        )
    return matrix


def _require_unitary(matrix: np.ndarray) -> None:
    if not np.isfinite(matrix).all():
        raise MagicError("The matrix contains NaN or infinity. Check the code that made it.")
    size = len(matrix)
    if size <= _FULL_CHECK:
        probes = np.eye(size)
    else:
        probes = np.random.default_rng(0).choice([-1.0, 1.0], (size, _PROBES))
    with np.errstate(over="ignore", invalid="ignore"):
        error = np.abs((matrix @ probes).conj().T @ matrix - probes.T).max()
    if not error <= _TOLERANCE:
        raise MagicError(
            f"The matrix is not unitary: U†U differs from the identity by {error:.3g}. If that is "
            "rounding, pass the nearest unitary, scipy.linalg.polar(matrix)[0]."
        )
