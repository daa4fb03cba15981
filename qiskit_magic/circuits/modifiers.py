"""Exact controlled forms of lowered gates, which borrow no qubits."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from qiskit.circuit.library import UnitaryGate, XGate
from qiskit.quantum_info import SparsePauliOp

from qiskit_magic.circuits.steps import Evolution, Placed, controlled_phase, controlled_x
from qiskit_magic.circuits.tree import GateTree

_FLIPS = frozenset({"x", "cx", "ccx", "mcx"})
_PHASES = frozenset({"p", "cp", "mcphase"})


def controlled(flat: GateTree, num_controls: int, state: int) -> GateTree:
    """Return a flat tree and its global phase, applied only if the controls are in ``state``.

    The controls are the first qubits of the result.
    """
    controls = tuple(range(num_controls))
    flips = _flip_zeros(state, controls)
    tree = GateTree(flips)
    if flat.phase:
        tree.append(controlled_phase(flat.phase, num_controls - 1), controls)
    for gate, qubits in flat.items:
        for placed in _control(gate, controls, tuple(qubit + num_controls for qubit in qubits)):
            tree.append(*placed)
    for placed in flips:
        tree.append(*placed)
    return tree


def _control(gate: Any, controls: tuple[int, ...], targets: tuple[int, ...]) -> Iterator[Placed]:
    qubits = controls + targets
    if gate.name in _FLIPS:
        yield controlled_x(len(qubits) - 1), qubits
    elif gate.name in _PHASES:
        yield controlled_phase(gate.params[0], len(qubits) - 1), qubits
    elif gate.name == "pauli_rotation":
        for part, where in gate.gates(targets):
            yield from _control(part, controls, where) if part.name == "rz" else [(part, where)]
    elif gate.name == "evolution":
        yield from _control_evolution(gate, controls, targets)
    elif gate.name == "diagonal":
        yield from _control_diagonal(gate.phases, controls, targets)
    else:
        yield from _control_matrix(gate.to_matrix(), controls, targets)


def _control_matrix(
    matrix: np.ndarray, controls: tuple[int, ...], targets: tuple[int, ...]
) -> Iterator[Placed]:
    """Only the eigenvalues need controls: the changes of basis cancel by themselves."""
    from scipy.linalg import schur

    if np.count_nonzero(matrix) == np.count_nonzero(matrix.diagonal()):
        yield from _control_diagonal(matrix.diagonal(), controls, targets)
        return
    triangle, basis = schur(matrix, output="complex")
    yield UnitaryGate(basis.conj().T, check_input=False), targets
    yield from _control_diagonal(triangle.diagonal(), controls, targets)
    yield UnitaryGate(basis, check_input=False), targets


def _control_diagonal(
    diagonal: np.ndarray, controls: tuple[int, ...], targets: tuple[int, ...]
) -> Iterator[Placed]:
    qubits = controls + targets
    for index, angle in enumerate(np.angle(diagonal).tolist()):
        if angle:
            flips = _flip_zeros(index, targets)
            yield from (*flips, (controlled_phase(angle, len(qubits) - 1), qubits), *flips)


def _control_evolution(
    gate: Evolution, controls: tuple[int, ...], targets: tuple[int, ...]
) -> Iterator[Placed]:
    """Evolve under H/2, then under ±H/2 with the sign set by the controls, one at a time."""
    half = Evolution(gate.hamiltonian / 2)
    signed = Evolution(half.hamiltonian.tensor(SparsePauliOp("Z", -1)))
    # Z on the first control is −1 exactly when it is 1, so the halves add there and cancel if not.
    for part, where in ((half, targets), (signed, controls[:1] + targets)):
        if len(controls) == 1:
            yield part, where
        else:
            yield from _control_evolution(part, controls[1:], where)


def _flip_zeros(state: int, qubits: tuple[int, ...]) -> list[Placed]:
    return [(XGate(), (qubit,)) for bit, qubit in enumerate(qubits) if not state >> bit & 1]
