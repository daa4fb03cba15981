"""The state of some physical qubits of a Clifford frame.

Only the strings that flip no |0⟩ qubit can have an expectation value. On the clusters they form a
group that a Clifford takes to (all strings on k qubits) × (the Z strings on m more).
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from qiskit_magic.exceptions import MagicError
from qiskit_magic.execution import require_memory
from qiskit_magic.paulis.normal_form import normal_form
from qiskit_magic.paulis.strings import (
    POWERS_OF_I,
    String,
    eliminate,
    gather,
    hermitian,
    products,
    rotate_state,
    symplectic_basis,
)
from qiskit_magic.paulis.tableau import generators
from qiskit_magic.reduction.results import Factors
from qiskit_magic.simulators.frame import Cluster, Frame
from qiskit_magic.spectrum.splitting import components, join
from qiskit_magic.states.vector import MAX_MATRIX_QUBITS, Mixed, Part, Reduced, subsystem

_MAX_JOINED = 24  # qubits of several clusters that are multiplied out into one vector
_MAX_RANK = 16  # a group of up to this many generators can be read string by string
_STRING_COST = 1 << 12  # the Python around one expectation value, in amplitudes
_MAX_COST = 1 << 31


def subsystem_factors(frame: Frame, qubits: Sequence[int]) -> Factors:
    """Return the factors of a subsystem.

    Raises:
        MagicError: It is tied to too many qubits of too many clusters.
    """
    _, unflipped = eliminate(_rows(frame, qubits), ~frame.active, 0)
    strings, stabilizers = eliminate(unflipped, frame.active, frame.active)
    strings = [hermitian(x, z & frame.active) for x, z, _ in strings]
    # In reduced echelon form, the group is a product wherever its generators share no cluster.
    masks = [sum(cluster.mask for cluster in frame.touched([string])) for string in strings]
    parts = [
        _part(frame, [s for s, mask in zip(strings, masks, strict=True) if mask & component])
        for component in components(masks)
    ]
    mixed_qubits = len(qubits) - len(stabilizers) - sum(part.num_qubits for part in parts)
    return Factors(len(qubits), parts, mixed_qubits)


def subsystem_matrix(frame: Frame, qubits: Sequence[int]) -> Mixed:
    """Return the density matrix of a subsystem, in its own basis.

    Raises:
        MagicError: It has too many strings to read.
    """
    # Each row carries its own name along, on bits above the frame's.
    width = frame.tableau.num_qubits
    rows = _rows(frame, qubits)
    named = [(x, z | 1 << width + k, phase) for k, (x, z, phase) in enumerate(rows)]
    names = [z >> width for _, z, _ in eliminate(named, ~frame.active, 0)[1]]
    factors = [[k for k in range(len(rows)) if name >> k & 1] for name in names]
    local = Frame(len(qubits), frame.scheduler).tableau
    return _matrix(
        frame,
        [frame.tableau.pull(0, string, qubits) for string in factors],
        [local.pull(0, string, range(len(qubits))) for string in factors],
        len(qubits),
    )


def _rows(frame: Frame, qubits: Sequence[int]) -> list[String]:
    return [frame.tableau.rows[2 * qubit + side] for qubit in qubits for side in (0, 1)]


def _part(frame: Frame, strings: list[String]) -> Part:
    """Return the state that a group of strings sees."""
    clusters = frame.touched(strings)
    qubits = [qubit for cluster in clusters for qubit in cluster.qubits]
    if len(strings) == 2 * len(qubits):
        return clusters[0].part
    pairs, centre = symplectic_basis(strings)
    pairs = [(hermitian(*first[:2]), hermitian(*second[:2])) for first, second in pairs]
    centre = [hermitian(x, z) for x, z, _ in centre]
    joinable = len(clusters) == 1 or len(qubits) <= _MAX_JOINED
    if not joinable or _reading_cost(clusters, len(strings)) < len(strings) << len(qubits):
        targets = generators(len(pairs) + len(centre))
        targets = targets[: 2 * len(pairs)] + targets[2 * len(pairs) + 1 :: 2]
        sources = [string for pair in pairs for string in pair] + centre
        return _matrix(frame, sources, targets, len(pairs) + len(centre))
    require_memory(32 << len(qubits), f"A subsystem of a core of {len(qubits)} qubits")
    axes, kept = normal_form(
        [(gather(first, qubits), gather(second, qubits)) for first, second in pairs],
        [gather(string, qubits) for string in centre],
    )
    amplitudes = join([cluster.amplitudes for cluster in clusters])
    for axis in axes:
        rotate_state(amplitudes, axis)
    part = subsystem(amplitudes, kept)
    return _dephased(part.amplitudes, len(pairs), len(centre)) if centre else part


def _dephased(amplitudes: np.ndarray, num_whole: int, num_classical: int) -> Part:
    """Return the state of the low qubits, after the top ``num_classical`` of them are measured."""
    size, outcomes = 1 << num_whole + num_classical, 1 << num_classical
    purpose = f"A subsystem whose core has {num_whole + num_classical} qubits"
    if size * size <= amplitudes.size * outcomes:
        matrix = Reduced(amplitudes.reshape(-1, size)).density().matrix
        outcome = np.arange(size) >> num_whole
        return Mixed(np.where(outcome[:, None] == outcome, matrix, 0))
    require_memory(amplitudes.nbytes * outcomes, purpose, "Keep fewer qubits.")
    recorded = amplitudes.reshape(-1, 1, outcomes, 1 << num_whole) * np.eye(outcomes)[:, :, None]
    return Reduced(recorded.reshape(-1, size))


def _reading_cost(clusters: list[Cluster], rank: int) -> int:
    return sum(_STRING_COST + cluster.amplitudes.size for cluster in clusters) << rank


def _matrix(frame: Frame, sources: list[String], targets: list[String], width: int) -> Mixed:
    """Return the matrix in which products of targets have the values of those of the sources."""
    clusters = frame.touched(sources)
    cost = _reading_cost(clusters, len(sources))
    if len(sources) > _MAX_RANK or width > MAX_MATRIX_QUBITS or cost > _MAX_COST:
        raise MagicError(
            f"This subsystem is too large: it needs a density matrix of {width} qubits, from "
            f"2^{len(sources)} Pauli strings on {sum(len(c.qubits) for c in clusters)} qubits of "
            "the circuit's non-stabilizer core. Keep fewer qubits, or all of them."
        )
    require_memory(16 << 2 * width, f"A density matrix of {width} qubits")
    b = np.arange(1 << width)
    matrix = np.zeros((b.size, b.size), complex)
    for source, (x, z, phase) in zip(products(sources), products(targets), strict=True):
        value = math.prod(c.part.expectation(*gather(source, c.qubits)[:2]) for c in clusters)
        phase -= source[2] - hermitian(*source[:2])[2]  # ρ = Σ conj⟨source⟩ target / d
        signs = 1.0 - 2.0 * (np.bitwise_count(b & z) & 1)
        matrix[b ^ x, b] += POWERS_OF_I[phase & 3] * value / b.size * signs
    return Mixed(matrix)
