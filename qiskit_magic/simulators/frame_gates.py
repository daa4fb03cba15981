"""Rewrites each step, exactly, as the three kinds of gate that a Clifford frame can apply."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import Gate
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import PauliList, SparsePauliOp
from qiskit.synthesis import OneQubitEulerDecomposer

from qiskit_magic.circuits.steps import AXES, Evolution, Step
from qiskit_magic.kernels.transform import walsh_hadamard
from qiskit_magic.paulis.normal_form import normal_form
from qiskit_magic.paulis.strings import (
    POWERS_OF_I,
    String,
    bits,
    eliminate,
    from_bits,
    gather,
    hermitian,
    negate,
    symplectic_basis,
    to_bits,
    turn,
)
from qiskit_magic.paulis.tableau import Images, Tableau, factors_of, generators

_SNAP = 2e-14  # an angle or a matrix this close to a Clifford's is that Clifford's, rounded
_MAX_MATRIX_QUBITS = 6  # a larger diagonal or unitary gate is not examined, but applied whole

_STANDARD = get_standard_gate_name_mapping()
_TARGETS = {"ccx": "X", "mcx": "X", "ccz": "Z", "cp": "Z", "cu1": "Z", "mcphase": "Z"}


class CliffordGate(NamedTuple):
    """A Clifford gate, which only changes the frame."""

    images: Images


class Phase(NamedTuple):
    """The factor e^(i·angle) where some commuting strings are all −1; for one, a rotation.

    Each string is given by the arguments of ``Tableau.pull``.
    """

    strings: tuple[tuple[int, tuple[int, ...]], ...]
    angle: float


class Whole(NamedTuple):
    """An operation with no useful structure, which is applied to the amplitudes in one piece."""

    operation: Any


FrameGate = CliffordGate | Phase | Whole
FrameGates = tuple[tuple[FrameGate, Sequence[int] | None], ...]
"""Gates, each with the positions of its qubits among the step's; ``None`` stands for all."""


def frame_gates(operation: Any) -> FrameGates:
    """Return the parts whose product is an operation, up to a global phase."""
    name = operation.name
    if name in _STANDARD:
        return _standard(name, *operation.params)
    if name == "pauli_rotation":
        return _rotation(string_of(operation.paulis), operation.angle)
    if name in _TARGETS:
        return _controlled(name, operation.num_qubits, *operation.params)
    if name == "diagonal" and operation.phases.size <= 1 << _MAX_MATRIX_QUBITS:
        return _from_matrix(np.diag(operation.phases)) or _diagonal(operation.phases)
    if name == "evolution":
        return _evolution(operation)
    whole = ((Whole(operation), None),)
    if name == "unitary" and operation.num_qubits <= _MAX_MATRIX_QUBITS:
        return _from_matrix(operation.to_matrix()) or whole
    return whole


@cache
def plain_cliffords() -> dict[int, Images]:
    """Return the standard Cliffords that have no parameter, by the id of their one instance."""
    found = {}
    for gate in _STANDARD.values():
        if isinstance(gate, Gate) and not gate.mutable:
            match frame_gates(gate):
                case [(CliffordGate(images), None)]:
                    found[id(gate)] = images
    return found


def is_clifford(step: Step) -> bool:
    """Return whether a step is a Clifford gate, to round-off. In doubt, the answer is no."""
    return all(type(part) is CliffordGate for part, _ in frame_gates(step.operation))


def tableau_of(steps: Iterable[Step], num_qubits: int) -> Tableau:
    """Return the product of some Clifford steps."""
    tableau = Tableau.identity(num_qubits)
    for operation, qubits, _ in steps:
        for gate, where in frame_gates(operation):
            assert isinstance(gate, CliffordGate)
            tableau.apply(gate.images, qubits if where is None else [qubits[k] for k in where])
    return tableau


def quarter_turns(angle: float) -> int | None:
    """Return the number of quarter turns, from 0 to 3, that an angle is, if it is a whole one."""
    if abs(math.sin(2 * angle)) > 2 * _SNAP:
        return None
    return round(math.atan2(math.sin(angle), math.cos(angle)) / (math.pi / 2)) % 4


@lru_cache(maxsize=4096)
def _standard(name: str, *params: float) -> FrameGates:
    if name in AXES:
        return _rotation(string_of(AXES[name]), *params)
    gate = _STANDARD[name].base_class(*params)
    if name in _TARGETS and (gate.num_qubits > 2 or quarter_turns(params[0]) not in (0, 2)):
        return _controlled(name, gate.num_qubits, *params)
    if parts := _from_matrix(gate.to_matrix()):
        return parts
    definition = gate.definition
    placed = []
    for instruction in definition.data:
        qubits = [definition.find_bit(qubit).index for qubit in instruction.qubits]
        for part, where in frame_gates(instruction.operation):
            placed.append((part, qubits if where is None else [qubits[k] for k in where]))
    return tuple(placed)


def string_of(letters: str) -> String:
    """Return the string whose letter k is on qubit k."""
    x = sum(1 << k for k, letter in enumerate(letters) if letter in "XY")
    z = sum(1 << k for k, letter in enumerate(letters) if letter in "YZ")
    return hermitian(x, z)


def _rotation(axis: String, angle: float) -> FrameGates:
    turns = quarter_turns(angle)
    if turns is None:
        return ((Phase(((axis[2], factors_of(axis)),), angle), None),)
    rows = generators((axis[0] | axis[1]).bit_length())
    for _ in range(turns):
        turn(rows, negate(axis))
    return _clifford(rows)


def _controlled(name: str, width: int, angle: float = math.pi) -> FrameGates:
    target = 2 * (width - 1) + (_TARGETS[name] == "Z")
    strings = [(0, (2 * control + 1,)) for control in range(width - 1)]
    return ((Phase((*strings, (0, (target,))), angle), None),)


def _diagonal(diagonal: np.ndarray) -> FrameGates:
    angles = np.angle(diagonal / diagonal[0])
    walsh_hadamard(angles)
    angles *= -2 / len(angles)
    return tuple(part for z in range(1, len(angles)) for part in _rotation((0, z, 0), angles[z]))


def _evolution(operation: Evolution) -> FrameGates:
    """Gather the terms on as few qubits as a Clifford can, and evolve only those."""
    paulis, coefficients = operation.hamiltonian.paulis, operation.hamiltonian.coeffs
    terms = [hermitian(from_bits(x), from_bits(z)) for x, z in zip(paulis.x, paulis.z, strict=True)]
    pairs, centre = symplectic_basis(eliminate(terms)[0])
    if len(pairs) + len(centre) == paulis.num_qubits:
        return ((Whole(operation), None),)
    axes, qubits = normal_form(
        [(hermitian(*first[:2]), hermitian(*second[:2])) for first, second in pairs],
        [hermitian(x, z) for x, z, _ in centre],
    )
    for axis in axes:
        turn(terms, axis)
    terms = [gather(term, qubits) for term in terms]
    x, z = (to_bits([term[side] for term in terms], len(qubits)) for side in (0, 1))
    signs = [1 if term == hermitian(*term[:2]) else -1 for term in terms]
    gathered = Evolution(SparsePauliOp(PauliList.from_symplectic(z, x), coefficients * signs))
    return (
        *(part for axis in axes for part in _rotation(axis, math.pi / 2)),
        (Whole(gathered), qubits),
        *(part for axis in reversed(axes) for part in _rotation(axis, -math.pi / 2)),
    )


def _clifford(rows: list[String]) -> FrameGates:
    pairs = enumerate(zip(rows, generators(len(rows) // 2), strict=True))
    images = tuple((k, row[2], factors_of(row)) for k, (row, before) in pairs if row != before)
    return ((CliffordGate(images), None),)


def _from_matrix(matrix: np.ndarray) -> FrameGates:
    """Return the parts of a Clifford or a one-qubit matrix, and none for any other."""
    rows = []
    for generator in generators(len(matrix).bit_length() - 1):
        if (row := _as_string(matrix.conj().T @ _matrix(generator, len(matrix)) @ matrix)) is None:
            return _euler(matrix) if len(matrix) == 2 else ()
        rows.append(row)
    return _clifford(rows)


def _euler(matrix: np.ndarray) -> FrameGates:
    tilt, last, first = OneQubitEulerDecomposer("ZYZ").angles(matrix)
    if (turns := quarter_turns(tilt)) in (0, 2):  # only a sum or a difference is defined
        first, last = 0.0, last + first * (1 if turns == 0 else -1)
    y, z = string_of("Y"), string_of("Z")
    return _rotation(z, first) + _rotation(y, tilt) + _rotation(z, last)


def _matrix(string: String, size: int) -> np.ndarray:
    x, z, phase = string
    b = np.arange(size)
    matrix = np.zeros((size, size), complex)
    matrix[b ^ x, b] = POWERS_OF_I[phase] * (1.0 - 2.0 * (np.bitwise_count(b & z) & 1))
    return matrix


def _as_string(matrix: np.ndarray) -> String | None:
    x = int(np.abs(matrix[:, 0]).argmax())
    corner = matrix[x, 0]
    flips = (1 << k for k in bits(len(matrix) - 1))
    z = sum(b for b in flips if (matrix[b ^ x, b] * corner.conjugate()).real < 0)
    string = x, z, round(np.angle(corner) / (np.pi / 2)) % 4
    return string if np.abs(matrix - _matrix(string, len(matrix))).max() <= _SNAP else None
