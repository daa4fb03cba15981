"""The steps that can affect some qubits, given which gates commute.

Take any observable on those qubits backwards through the circuit. On each wire that it has reached,
it may still commute with the spin along one axis, as it does with Z after an RZZ has brought it
there. A gate that commutes with the same axes on all the wires that they share leaves it alone.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from qiskit_magic.circuits.matrices import PAULIS, widen
from qiskit_magic.circuits.steps import Step

_ZERO = 1e-13
_NO_AXIS = np.zeros((0, 3))
_X, _Y, _Z = np.eye(3)[:, None]
_CONTROLLED = {"ccx": _X, "mcx": _X, "ccz": _Z, "mcphase": _Z, "diagonal": _Z}  # the last qubit's


def light_cone(steps: Sequence[Step], wires: Iterable[int]) -> tuple[Step, ...]:
    """Return the steps that can affect the final state of some wires."""
    axes = dict.fromkeys(wires, _NO_AXIS)  # for each wire reached, as rows: one or none
    kept: list[Step] = []
    for block in reversed(_blocks(steps)):
        qubits = block[0].qubits
        if not any(qubit in axes for qubit in qubits):
            continue
        own = _commuting_axes(block)
        shared = [
            _within(axes[q], span) if q in axes else span
            for q, span in zip(qubits, own, strict=True)
        ]
        if all(len(axis) for axis in (a for q, a in zip(qubits, shared, strict=True) if q in axes)):
            continue
        if len(qubits) == 1 and len(axes[qubits[0]]) and _has_matrix(block[0].operation):
            shared = [_turned_back(axes[qubits[0]], block[0].operation.to_matrix())]
        axes.update((q, axis) for q, axis in zip(qubits, shared, strict=True) if len(axis) < 3)
        kept += reversed(block)
    return tuple(reversed(kept))


def _blocks(steps: Sequence[Step]) -> list[list[Step]]:
    """Group each run of gates on one pair, such as cx, rz, cx, which may commute as a whole.

    A run starts and ends with a gate on both qubits. Every other step is a block by itself.
    """
    blocks: list[list[Step]] = []
    runs: dict[int, list[Step]] = {}  # the last run on each wire, while it can still grow
    since: dict[int, list[list[Step]]] = {}  # and the one-qubit blocks after it
    for step in steps:
        qubits, is_small = step.qubits, len(step.qubits) <= 2 and _has_matrix(step.operation)
        if is_small and len(qubits) == 2 and runs.get(qubits[0], 0) is runs.get(qubits[1], 1):
            for single in (*since.pop(qubits[0], ()), *since.pop(qubits[1], ())):
                runs[qubits[0]].append(single.pop())
            runs[qubits[0]].append(step)
            continue
        blocks.append([step])
        if is_small and len(qubits) == 1:
            since.setdefault(qubits[0], []).append(blocks[-1])
            continue
        for qubit in qubits:
            since.pop(qubit, None)
            runs[qubit] = blocks[-1] if is_small else []
    return [block for block in blocks if block]


def _has_matrix(operation: Any) -> bool:
    return hasattr(operation, "to_matrix")


def _commuting_axes(block: list[Step]) -> list[np.ndarray]:
    """Return, for each qubit of a block, orthonormal rows that span the axes it commutes with."""
    operation, qubits, _ = block[0]
    if operation.name == "pauli_rotation":
        return [{"X": _X, "Y": _Y, "Z": _Z}[letter] for letter in operation.paulis]
    if operation.name in _CONTROLLED:
        return [_Z] * (len(qubits) - 1) + [_CONTROLLED[operation.name]]
    if len(qubits) > 2 or not _has_matrix(operation):
        return [_NO_AXIS] * len(qubits)
    matrix, spans = np.eye(1 << len(qubits)), []
    for step in block:
        matrix = widen(step.operation.to_matrix(), step.qubits, qubits) @ matrix
    for qubit in qubits:
        spins = np.array([widen(pauli, (qubit,), qubits) for pauli in PAULIS[1:]])
        commutators = (matrix @ spins - spins @ matrix).reshape(3, -1).view(float)
        directions, sizes, _ = np.linalg.svd(commutators)
        spans.append(directions.T[sizes < _ZERO])
    return spans


def _within(axis: np.ndarray, span: np.ndarray) -> np.ndarray:
    """Return the axis if it lies in the span, and otherwise none."""
    return axis if np.linalg.norm(axis - axis @ span.T @ span) < _ZERO else _NO_AXIS


def _turned_back(axis: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    spin = matrix.conj().T @ np.tensordot(axis[0], PAULIS[1:], 1) @ matrix
    return np.einsum("kij,ji->k", PAULIS[1:], spin).real[None] / 2
