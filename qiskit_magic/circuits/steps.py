"""The closed set of operations that every circuit is lowered to.

``operation.name`` tells them apart, and can be trusted. Parameters are finite, all controls are
closed, and the first qubit of a step is the least significant one of its matrix or vector.

====================  ======================================================================
Name                  Operation
====================  ======================================================================
``"h"``, ``"cx"``, …  Qiskit's standard gates, other than ``id`` and ``global_phase``
``"unitary"``         ``UnitaryGate``
``"mcx"``             ``MCXGate`` with three or more controls; the target is the last qubit
``"mcphase"``         ``MCPhaseGate`` with two or more controls
``"diagonal"``        :class:`Diagonal`
``"pauli_rotation"``  :class:`PauliRotation`
``"evolution"``       :class:`Evolution`
``"preparation"``     :class:`Preparation`, on qubits that no earlier step has touched
``"channel"``         :class:`Channel`, in a noisy program only, and never in a flat circuit
====================  ======================================================================
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
from qiskit.circuit import Gate
from qiskit.circuit.library import (
    CCXGate,
    CPhaseGate,
    CXGate,
    HGate,
    MCPhaseGate,
    MCXGate,
    PhaseGate,
    RZGate,
    SXdgGate,
    SXGate,
    XGate,
)
from qiskit.quantum_info import SparsePauliOp

Placed = tuple[Any, tuple[int, ...]]
"""An operation and the qubits that it acts on."""

AXES = {"p": "Z", "u1": "Z"} | {
    f"r{axis.lower()}": axis for axis in ("X", "Y", "Z", "XX", "YY", "ZZ", "ZX")
}
"""The Pauli string P of each standard gate that is exp(−iθP/2), up to a global phase."""


class Step(NamedTuple):
    """One operation of a flat circuit.

    Attributes:
        operation: A member of the closed set.
        qubits: The wires that it acts on.
        source: The index in ``circuit.data`` of the instruction that it came from.
    """

    operation: Any
    qubits: tuple[int, ...]
    source: int


@dataclass(frozen=True)
class PauliRotation:
    """The gate exp(−i·angle·P/2) for a Pauli string P.

    Attributes:
        paulis: One of ``X``, ``Y`` and ``Z`` for each qubit of the step, in the step's order,
            which is the reverse of a Qiskit label's.
        angle: The angle, with the convention of ``rz``.
    """

    name: ClassVar[str] = "pauli_rotation"
    paulis: str
    angle: float

    def inverse(self) -> PauliRotation:
        """Return the opposite rotation."""
        return PauliRotation(self.paulis, -self.angle)

    def gates(self, qubits: tuple[int, ...]) -> list[Placed]:
        """Return the rotation on ``qubits`` as one ``rz`` between Clifford gates."""
        turned = [pair for pair in zip(self.paulis, qubits, strict=True) if pair[0] != "Z"]
        parity = [(CXGate(), (qubit, qubits[0])) for qubit in qubits[1:]]
        return [
            *((HGate() if pauli == "X" else SXGate(), (qubit,)) for pauli, qubit in turned),
            *parity,
            (RZGate(self.angle), qubits[:1]),
            *reversed(parity),
            *((HGate() if pauli == "X" else SXdgGate(), (qubit,)) for pauli, qubit in turned),
        ]


@dataclass(frozen=True, eq=False)
class Diagonal:
    """A diagonal gate. Unlike ``DiagonalGate``, it holds an array and no list of checked numbers.

    Attributes:
        phases: The diagonal.
    """

    name: ClassVar[str] = "diagonal"
    phases: np.ndarray

    def inverse(self) -> Diagonal:
        """Return the gate with the opposite phases."""
        return Diagonal(self.phases.conj())


@dataclass(frozen=True, eq=False)
class Evolution:
    """The gate exp(−iH), for Pauli terms that do not commute and are too wide for a matrix.

    Attributes:
        hamiltonian: H on the qubits of the step, with the time included in its real coefficients.
    """

    name: ClassVar[str] = "evolution"
    hamiltonian: SparsePauliOp

    def inverse(self) -> Evolution:
        """Return the evolution backwards in time."""
        return Evolution(-self.hamiltonian)


@dataclass(frozen=True, eq=False)
class Preparation:
    """Takes qubits that are still in |0…0⟩ to a given state.

    Attributes:
        amplitudes: The normalised state.
    """

    name: ClassVar[str] = "preparation"
    amplitudes: np.ndarray


@dataclass(frozen=True, eq=False)
class Channel:
    """Noise.

    Attributes:
        superoperator: Its matrix, as ``SuperOp`` holds it.
        is_idling: Whether it is the noise of a delay, which does not count as using the qubit.
    """

    name: ClassVar[str] = "channel"
    superoperator: np.ndarray
    is_idling: bool = False


def controlled_x(num_controls: int) -> Gate:
    """Return the member of the closed set that flips a qubit when all controls are 1."""
    return (XGate, CXGate, CCXGate)[num_controls]() if num_controls < 3 else MCXGate(num_controls)


def controlled_phase(angle: float, num_controls: int) -> Gate:
    """Return the member of the closed set that turns the phase of |1…1⟩ by ``angle``."""
    if num_controls < 2:
        return (PhaseGate, CPhaseGate)[num_controls](angle)
    return MCPhaseGate(angle, num_controls)
