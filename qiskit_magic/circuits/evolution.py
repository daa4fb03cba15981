"""Exact time evolution under a sum of Pauli strings, with no Trotter error."""

from __future__ import annotations

import numpy as np
from qiskit.circuit.library import PauliEvolutionGate, UnitaryGate
from qiskit.quantum_info import SparseObservable, SparsePauliOp
from qiskit.synthesis import LieTrotter, MatrixExponential, SuzukiTrotter

from qiskit_magic.circuits.definitions import is_redefined
from qiskit_magic.circuits.steps import Evolution, PauliRotation
from qiskit_magic.circuits.tree import GateTree
from qiskit_magic.exceptions import MagicError, warn
from qiskit_magic.limits import MAX_EVOLUTION_ANGLE, MAX_PAULI_TERMS

_MATRIX_QUBITS = 8  # up to here, terms that do not commute become one dense matrix
DECOMPOSE = "Decompose the PauliEvolutionGate first, to measure its product formula."


def lower_evolution(gate: PauliEvolutionGate, time: float) -> GateTree:
    """Return exp(−i·time·H) as a product over groups of terms that commute with each other."""
    hamiltonian = pauli_sum(gate)
    if not np.isfinite(hamiltonian.coeffs).all():
        raise MagicError("A coefficient of the Hamiltonian is NaN or infinite. Check its source.")
    angles = hamiltonian.coeffs.real * time
    x, z = hamiltonian.paulis.x, hamiltonian.paulis.z
    trivial = ~(x | z).any(axis=1)
    tree = GateTree(phase=-float(angles[trivial].sum()))
    kept = ~trivial & (angles != 0)
    x, z, angles = x[kept], z[kept], angles[kept]
    groups = _anticommuting_groups(x, z)
    if _has_chosen_formula(gate, do_commute=len(groups) == len(angles)):
        warn(
            "A PauliEvolutionGate has a product formula of its own, and was measured as the exact "
            "exponential all the same. To measure the formula, pass circuit.decompose()."
        )
    for group in groups:
        qubits = np.flatnonzero((x[group] | z[group]).any(axis=0))
        letters = np.array(list("IXZY"))[x[group][:, qubits] + 2 * z[group][:, qubits]]
        tree.append(_exponential(list(map("".join, letters)), angles[group]), (*qubits.tolist(),))
    return tree


def _has_chosen_formula(gate: PauliEvolutionGate, *, do_commute: bool) -> bool:
    """Say whether the user picked gates for the evolution that differ from the exponential."""
    synthesis = gate.synthesis
    kind = type(synthesis)
    if kind is MatrixExponential or (do_commute and kind in (LieTrotter, SuzukiTrotter)):
        return False
    is_default = kind is LieTrotter and synthesis.reps == 1 and synthesis.preserve_order
    return not is_default or is_redefined(gate)


def pauli_sum(gate: PauliEvolutionGate) -> SparsePauliOp:
    """Return the Hamiltonian of a gate."""
    parts = gate.operator if isinstance(gate.operator, list) else [gate.operator]
    if sum(map(_count_terms, parts)) > MAX_PAULI_TERMS:
        raise MagicError(f"The Hamiltonian has over {MAX_PAULI_TERMS:,} Pauli terms. {DECOMPOSE}")
    return SparsePauliOp.sum(
        [
            SparsePauliOp.from_sparse_observable(part)
            if isinstance(part, SparseObservable)
            else part
            for part in parts
        ]
    )


def _count_terms(operator: SparsePauliOp | SparseObservable) -> int:
    if isinstance(operator, SparsePauliOp):
        return len(operator)
    labels = (label for label, _, _ in operator.to_sparse_list())
    return sum(2 ** sum(letter not in "XYZ" for letter in label) for label in labels)


def _anticommuting_groups(x: np.ndarray, z: np.ndarray) -> list[np.ndarray]:
    """Return the connected components of the graph that joins terms which anticommute."""
    x, z = (np.packbits(bits, axis=1) for bits in (x, z))
    unvisited = np.ones(len(x), bool)
    groups = []
    for first in range(len(x)):
        if not unvisited[first]:
            continue
        unvisited[first] = False
        group = [first]
        for term in group:  # grows as it is walked
            used = np.flatnonzero(x[term] | z[term])
            overlap = (x[:, used] & z[term, used]) ^ (z[:, used] & x[term, used])
            odd = np.bitwise_count(np.bitwise_xor.reduce(overlap, axis=1)) % 2 == 1
            joined = np.flatnonzero(odd & unvisited)
            unvisited[joined] = False
            group.extend(joined)
        groups.append(np.array(group))
    return groups


def _exponential(strings: list[str], angles: np.ndarray) -> PauliRotation | UnitaryGate | Evolution:
    if len(strings) == 1:
        return PauliRotation(strings[0], 2 * float(angles[0]))
    if np.abs(angles).sum() > MAX_EVOLUTION_ANGLE:
        raise MagicError(
            f"The evolution is too long: time × the sum of its coefficients is over "
            f"{MAX_EVOLUTION_ANGLE:,.0f}. Use a shorter time."
        )
    hamiltonian = SparsePauliOp([string[::-1] for string in strings], angles)
    if hamiltonian.num_qubits > _MATRIX_QUBITS:
        return Evolution(hamiltonian)
    energies, basis = np.linalg.eigh(hamiltonian.to_matrix(force_serial=True))
    return UnitaryGate((basis * np.exp(-1j * energies)) @ basis.conj().T, check_input=False)
