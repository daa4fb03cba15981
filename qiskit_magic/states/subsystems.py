"""The state of some qubits of a product of state vectors under a Clifford.

Take the subsystem's strings back through the Clifford. Only those that flip no |0⟩ qubit can have
an expectation value. On the cores they form a group, which another Clifford takes to (all strings
on k qubits) × (the Z strings on m more). Each function returns ``None`` if that group is too large.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np

from qiskit_magic.execution import require_memory
from qiskit_magic.paulis.normal_form import normal_form
from qiskit_magic.paulis.strings import (
    POWERS_OF_I,
    String,
    bits,
    components,
    eliminate,
    gather,
    hermitian,
    products,
    rotate_state,
    symplectic_basis,
)
from qiskit_magic.paulis.tableau import Tableau, factors_of, generators
from qiskit_magic.states.matrix import MAX_MATRIX_QUBITS, Matrix
from qiskit_magic.states.product import Core, Product
from qiskit_magic.states.protocol import State
from qiskit_magic.states.vector import Subsystem, Vector, tensor_product

_MAX_JOINED = 24  # qubits of several cores that are multiplied out into one vector
_MAX_RANK = 16  # a group of up to this many generators can be read string by string
_STRING_WORK = 1 << 12  # the Python around one expectation value, in amplitudes
_MAX_WORK = 1 << 31


def subsystem_cores(product: Product, qubits: Sequence[int]) -> Product | None:
    """Return a product that equals a subsystem up to a Clifford."""
    active = product.active
    _, unflipped = eliminate(_rows(product, qubits), ~active, 0)
    strings, stabilizers = eliminate(unflipped, active, active)
    strings = [hermitian(x, z & active) for x, z, _ in strings]
    # In reduced echelon form, the group is a product wherever its generators share no core.
    owners = [core.mask for core in product.cores]
    masks = [sum(mask for mask in owners if mask & (x | z)) for x, z, _ in strings]
    states = []
    for component in components(masks):
        group = [string for string, mask in zip(strings, masks, strict=True) if mask & component]
        if (state := _seen_by(product, group)) is None:
            return None
        states.append(state)
    mixed_qubits = len(qubits) - len(stabilizers) - sum(state.num_qubits for state in states)
    return Product.of(len(qubits), states, mixed_qubits)


def subsystem_matrix(product: Product, qubits: Sequence[int]) -> Matrix | None:
    """Return the density matrix of a subsystem, in its own basis."""
    strings, stabilizers = subsystem_group(product, qubits)
    return matrix_seen_by(
        product, qubits, strings + stabilizers, strings + stabilizers, len(qubits)
    )


def subsystem_group(product: Product, qubits: Sequence[int]) -> tuple[list[String], list[String]]:
    """Return generators of the subsystem's own strings that can have an expectation value.

    Returns:
        Those that see the cores, and the stabilizers, with their signs.
    """
    # Each row carries its own name along, on bits above the product's.
    width, rows, active = product.num_qubits, _rows(product, qubits), product.active
    named = [(x, z | 1 << width + k, phase) for k, (x, z, phase) in enumerate(rows)]
    local, whole = Tableau.identity(len(qubits)), product.tableau

    def own(string: String) -> String:
        factors = list(bits(string[1] >> width))
        x, z, phase = whole.pull(0, factors, qubits)
        return local.pull(hermitian(x, z)[2] - phase & 3, factors, range(len(qubits)))

    strings, stabilizers = eliminate(eliminate(named, ~active, 0)[1], active, active)
    return [*map(own, strings)], [*map(own, stabilizers)]


def matrix_seen_by(
    product: Product, qubits: Sequence[int], own: list[String], targets: list[String], width: int
) -> Matrix | None:
    """Return the matrix in which the targets have the values of a subsystem's own strings."""
    whole = product.tableau
    sources = [whole.pull(string[2], factors_of(string), qubits) for string in own]
    return _matrix(product, sources, targets, width)


def matrix_from(
    sources: list[String], values: Iterable[float], targets: list[String], width: int
) -> Matrix:
    """Return the matrix in which each product of targets has the value of that of the sources.

    Args:
        sources: Independent strings, which commute with each other as the targets do.
        values: For each of their :func:`products`, ⟨P⟩ of that string without its phase.
        targets: Strings on the matrix's qubits.
        width: The number of those qubits.
    """
    require_memory(16 << 2 * width, f"A density matrix of {width} qubits")
    b = np.arange(1 << width)
    matrix = np.zeros((b.size, b.size), complex)
    rows = zip(products(sources), values, products(targets), strict=True)
    for source, value, (x, z, phase) in rows:
        phase -= source[2] - hermitian(*source[:2])[2]  # ρ = Σ conj⟨source⟩ target / d
        signs = 1.0 - 2.0 * (np.bitwise_count(b & z) & 1)
        matrix[b ^ x, b] += POWERS_OF_I[phase & 3] * value / b.size * signs
    return Matrix(matrix)


def _rows(product: Product, qubits: Sequence[int]) -> list[String]:
    rows = product.tableau.rows
    return [rows[2 * qubit + side] for qubit in qubits for side in (0, 1)]


def _seen_by(product: Product, strings: list[String]) -> State | None:
    """Return the state that a group of strings sees."""
    cores = product.touched(strings)
    qubits = [qubit for core in cores for qubit in core.qubits]
    if len(strings) == 2 * len(qubits):
        return cores[0].state
    pairs, centre = symplectic_basis(strings)
    pairs = [(hermitian(*first[:2]), hermitian(*second[:2])) for first, second in pairs]
    centre = [hermitian(x, z) for x, z, _ in centre]
    joinable = len(cores) == 1 or len(qubits) <= _MAX_JOINED
    if not joinable or _reading_work(cores, len(strings)) < len(strings) << len(qubits):
        targets = generators(len(pairs) + len(centre))
        targets = targets[: 2 * len(pairs)] + targets[2 * len(pairs) + 1 :: 2]
        sources = [string for pair in pairs for string in pair] + centre
        return _matrix(product, sources, targets, len(pairs) + len(centre))
    require_memory(32 << len(qubits), f"A subsystem of a core of {len(qubits)} qubits")
    axes, kept = normal_form(
        [(gather(first, qubits), gather(second, qubits)) for first, second in pairs],
        [gather(string, qubits) for string in centre],
    )
    amplitudes = tensor_product([core.state.amplitudes for core in cores])
    for axis in axes:
        rotate_state(amplitudes, axis)
    state = Vector(amplitudes).subsystem(kept)
    return _dephased(state.amplitudes, len(pairs), len(centre)) if centre else state


def _dephased(amplitudes: np.ndarray, num_whole: int, num_classical: int) -> State:
    """Return the state of the low qubits, after the top ``num_classical`` of them are measured."""
    width, outcomes = num_whole + num_classical, 1 << num_classical
    if 4**width <= amplitudes.size * outcomes:
        outcome = np.arange(1 << width) >> num_whole
        return Matrix(
            np.where(outcome[:, None] == outcome, Subsystem(amplitudes, width).density(), 0)
        )
    purpose = f"A subsystem whose core has {width} qubits"
    require_memory(amplitudes.nbytes * outcomes, purpose, "Keep fewer qubits.")
    recorded = amplitudes.reshape(-1, 1, outcomes, 1 << num_whole) * np.eye(outcomes)[:, :, None]
    return Subsystem(recorded.reshape(-1), width)


def _reading_work(cores: list[Core], rank: int) -> int:
    return sum(_STRING_WORK + (1 << len(core.qubits)) for core in cores) << rank


def _matrix(
    product: Product, sources: list[String], targets: list[String], width: int
) -> Matrix | None:
    """Return the matrix in which products of targets have the values of those of the sources."""
    cores, rank = product.touched(sources), len(sources)
    if rank > _MAX_RANK or width > MAX_MATRIX_QUBITS or _reading_work(cores, rank) > _MAX_WORK:
        return None
    values = (
        math.prod(state.expectation(*gather(source, on)[:2]) for on, state in cores)
        for source in products(sources)
    )
    return matrix_from(sources, values, targets, width)
