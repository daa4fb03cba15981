"""The structured states on which the paper tests its sampler."""

from __future__ import annotations

import math

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp, Statevector
from scipy.sparse.linalg import LinearOperator, eigsh

from qiskit_magic.execution import require_memory
from qiskit_magic.options import read_count

_TRANSVERSE_FIELD = (math.sqrt(5) + 5) / 8
_LONGITUDINAL_FIELD = (math.sqrt(5) + 1) / 4
_COUPLING = 1.0
_LANCZOS_VECTORS = 50  # of 2^N real numbers: ARPACK's basis, a copy of it, and work space


def product_magic_circuit(num_qubits: int) -> QuantumCircuit:
    """Return the circuit of ψ_m: |T⟩ = T|+⟩ on the lowest ⌊N/2⌋ qubits, and |0⟩ on the others.

    Raises:
        MagicError: If the width is not a positive integer.

    >>> product_magic_circuit(6).count_ops()["t"]
    3
    """
    circuit = QuantumCircuit(read_count("num_qubits", num_qubits), name="product_magic")
    for qubit in range(circuit.num_qubits // 2):
        circuit.h(qubit)
        circuit.t(qubit)
    return circuit


def ising_hamiltonian(num_qubits: int) -> SparsePauliOp:
    """Return the paper's mixed-field Ising Hamiltonian on an open chain.

    H = g Σ Xᵢ + h Σ Zᵢ + J Σ Zᵢ Zᵢ₊₁ − J (Z₁ + Z_N), with g = (√5 + 5)/8, h = (√5 + 1)/4
    and J = 1.

    Raises:
        MagicError: If the width is not an integer of at least 2.

    >>> ising_hamiltonian(2).paulis
    PauliList(['ZZ', 'IX', 'IZ', 'XI', 'ZI'])
    """
    width = read_count("num_qubits", num_qubits, minimum=2)
    terms = [("ZZ", [site, site + 1], _COUPLING) for site in range(width - 1)]
    for site in range(width):
        boundary = _COUPLING if site in (0, width - 1) else 0
        terms += [("X", [site], _TRANSVERSE_FIELD), ("Z", [site], _LONGITUDINAL_FIELD - boundary)]
    return SparsePauliOp.from_sparse_list(terms, width)


def ising_ground_state(num_qubits: int) -> Statevector:
    """Return the ground state of :func:`ising_hamiltonian`, by Lanczos iteration.

    The matrix is never stored. The state is real, and its first amplitude is positive.

    Raises:
        MagicError: If the width is not an integer of at least 2, or is too large for the memory.

    >>> from qiskit_magic import stabilizer_renyi_entropy
    >>> round(stabilizer_renyi_entropy(ising_ground_state(6)), 3)
    2.34
    """
    width = read_count("num_qubits", num_qubits, minimum=2)
    size = 2**width
    require_memory(8 * _LANCZOS_VECTORS * size, f"The Ising ground state of {width} qubits")
    diagonal = np.zeros(size)
    for label, sites, coefficient in ising_hamiltonian(width).to_sparse_list():
        if "X" not in label:
            diagonal += coefficient.real * _signs(size, sum(1 << site for site in sites))

    def multiply(vector: np.ndarray) -> np.ndarray:
        flipped = np.zeros(size)
        for site in range(width):
            flipped.reshape(-1, 2, 1 << site)[:] += vector.reshape(-1, 2, 1 << site)[:, ::-1]
        return diagonal * vector.ravel() + _TRANSVERSE_FIELD * flipped

    # For g > 0 the ground state is unique and has these signs (Perron–Frobenius), so this start
    # overlaps with it, and no random start makes the last bits differ between calls.
    start = _signs(size, size - 1)
    operator = LinearOperator((size, size), matvec=multiply, dtype=float)
    ground = eigsh(operator, k=1, which="SA", v0=start)[1][:, 0]
    return Statevector(ground * np.sign(ground @ start))


def _signs(size: int, mask: int) -> np.ndarray:
    """Return the diagonal of the product of Z on the qubits in ``mask``."""
    return 1.0 - 2.0 * (np.bitwise_count(np.arange(size) & mask) & 1)
