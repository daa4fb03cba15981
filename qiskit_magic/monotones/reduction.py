"""The cores of a mixed state, of a subsystem and of a chain, with the Clifford that goes with them.

An entropy needs only the cores. A proof must also find its way back to the user's qubits. In each
case here, the strings that have an expectation value form a group. A Clifford takes that group to
all the strings of a core and the Z strings of some qubits in |0⟩, and leaves the rest maximally
mixed.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qiskit_magic.execution import Scheduler, require_memory
from qiskit_magic.monotones.groups import label_of, spectrum_of, string_of
from qiskit_magic.paulis.normal_form import normal_form, turned_back
from qiskit_magic.paulis.strings import (
    String,
    eliminate,
    hermitian,
    negate,
    products,
    rotate_state,
    scatter,
    symplectic_basis,
)
from qiskit_magic.paulis.tableau import Tableau, generators
from qiskit_magic.spectrum.mps.strings import mps_expectations
from qiskit_magic.spectrum.sweep import for_sweeping
from qiskit_magic.states.matrix import Matrix
from qiskit_magic.states.product import Core, Product
from qiskit_magic.states.protocol import HasFamilies
from qiskit_magic.states.subsystems import matrix_from, matrix_seen_by, subsystem_group
from qiskit_magic.states.vector import Vector


class Reduced(NamedTuple):
    """A product whose cores are state vectors or density matrices, and its mixed qubits."""

    product: Product
    mixed: Sequence[int] = ()


def reduce_matrix(state: HasFamilies, round_off: float, scheduler: Scheduler) -> Reduced:
    """Return the core of a state that is small enough for a density matrix."""
    width = state.num_qubits
    require_memory(64 << 2 * width, f"Finding the core of a mixed state of {width} qubits")
    state = for_sweeping(state, scheduler)
    spectrum = spectrum_of(state, scheduler)
    pairs, centre = symplectic_basis(_span(np.flatnonzero(np.abs(spectrum) > round_off)))
    central = [hermitian(x, z) for x, z, _ in products(centre)[1:]]
    values = spectrum[[label_of(string) >> 1 for string in central]].tolist()
    pairs_of = zip(central, values, strict=True)
    sure = [s if value > 0 else negate(s) for s, value in pairs_of if abs(value) > 1 - round_off]
    strings = [string for pair in pairs for string in pair] + centre
    axes, kept, zeros = _normal_form(strings, eliminate(sure)[0])
    entries = (state.matrix if isinstance(state, Matrix) else _projector(state)).flatten()
    for x, z, phase in axes:  # U ρ U†, with the rows on the high bits
        rotate_state(entries, (x << width, z << width, phase))
        rotate_state(entries, negate((x, z, -phase & 3)))
    core = Matrix(entries.reshape(1 << width, -1)).subsystem(kept) if kept else None
    return _assembled(width, axes, kept, zeros, core, round_off)


def reduce_subsystem(whole: Product, qubits: Sequence[int], round_off: float) -> Reduced | None:
    """Return the core of some qubits of a pure product, or ``None`` if it is too large to read."""
    axes, kept, zeros = _normal_form(*subsystem_group(whole, qubits))
    targets = generators(len(kept))
    own = turned_back([scatter(string, kept) for string in targets], axes)
    if (core := matrix_seen_by(whole, qubits, own, targets, len(kept))) is None:
        return None
    return _assembled(len(qubits), axes, kept, zeros, core if kept else None, round_off)


def reduce_chain(product: Product, chain: Core, stabilizers: list[String]) -> Product:
    """Return a product with one matrix product state replaced by the state vector of its core."""
    axes, zeros = normal_form([], stabilizers)
    kept = sorted(set(range(len(chain.qubits))).difference(zeros))
    tableau, cores = product.tableau.copy(), [core for core in product.cores if core is not chain]
    for axis in axes:
        tableau.turn(scatter(axis, chain.qubits))
    if kept:
        targets = generators(len(kept))
        sources = turned_back([scatter(string, kept) for string in targets], axes)
        values = mps_expectations(chain.state, products(sources)).tolist()
        core = matrix_from(sources, values, targets, len(kept)).nearest_pure(distance=1.0)
        cores.append(Core([chain.qubits[k] for k in kept], core))
    return product._replace(cores=cores, clifford=tableau)


def _projector(state: HasFamilies) -> np.ndarray:
    assert isinstance(state, Vector)
    return np.outer(state.amplitudes, state.amplitudes.conj())


def _span(places: np.ndarray) -> list[String]:
    """Return a basis of the strings at some places of a spectrum."""
    basis = []
    while (places := places[places != 0]).size:
        basis.append(string_of(2 * (top := int(places.max()))))
        places = np.minimum(places, places ^ top)
    return basis


def _normal_form(
    strings: list[String], stabilizers: list[String]
) -> tuple[list[String], list[int], list[int]]:
    """Return the quarter turns, the qubits of the core, and the qubits that end in |0⟩."""
    pairs, centre = symplectic_basis(strings)
    pairs = [(hermitian(*first[:2]), hermitian(*second[:2])) for first, second in pairs]
    classical: list[String] = []
    for x, z, _ in centre:
        if not eliminate([*stabilizers, *classical, (x, z, 0)])[1]:
            classical.append(hermitian(x, z))
    axes, qubits = normal_form(pairs, stabilizers + classical)
    start, stop = len(pairs), len(pairs) + len(stabilizers)
    return axes, qubits[:start] + qubits[stop:], qubits[start:stop]


def _assembled(
    width: int,
    axes: list[String],
    kept: list[int],
    zeros: list[int],
    core: Matrix | None,
    round_off: float,
) -> Reduced:
    tableau = Tableau.identity(width)
    for axis in axes:
        tableau.turn(axis)
    mixed = sorted(set(range(width)).difference(kept, zeros))
    cores = [] if core is None else [Core(kept, core.nearest_pure(round_off) or core)]
    return Reduced(Product(width, cores, tableau, len(mixed)), mixed)
