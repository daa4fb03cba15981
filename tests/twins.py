"""Slow, obviously right twins of the fast paths, and the states that tests share."""

from functools import cache
from itertools import pairwise

import numpy as np
from qiskit.quantum_info import DensityMatrix, Pauli, Statevector, random_clifford
from scipy.linalg import hadamard
from scipy.optimize import linprog

T_STATE = np.array([1, np.exp(1j * np.pi / 4)]) / np.sqrt(2)
T_ENTROPY = np.log2(4 / 3)


def haar(num_qubits, seed=0, real=False):
    rng = np.random.default_rng(seed)
    state = rng.normal(size=2**num_qubits) + (0 if real else 1j) * rng.normal(size=2**num_qubits)
    return state / np.linalg.norm(state)


def scramble(state, seed=0):
    """Return the state after a random Clifford."""
    state = Statevector(state)
    return state.evolve(random_clifford(state.num_qubits, seed=seed).to_circuit()).data


def density(state):
    return DensityMatrix(state).data


def qiskit_spectrum(state):
    """Return ⟨P⟩ as [x, z], by asking Qiskit for each string."""
    state = DensityMatrix(state)
    bits = [[bool(k >> q & 1) for q in range(state.num_qubits)] for k in range(state.dim)]
    return np.array([[state.expectation_value(Pauli((z, x))).real for z in bits] for x in bits])


def spectrum(state):
    """Return ⟨P⟩ as [x, z], from Tr ρ i^(x·z) X^x Z^z with dense matrices."""
    rho = density(state)
    b = np.arange(len(rho))
    phases = 1j ** np.bitwise_count(b[:, None] & b).astype(int)
    return (phases * (rho[b, b ^ b[:, None]] @ hadamard(len(rho), dtype=float))).real


def entropy(state, alpha=2):
    squares = spectrum(state).ravel() ** 2
    squares = squares[squares > 1e-24]
    if alpha == 1:
        return -np.sum(squares * np.log2(squares)) / squares.sum()
    return np.log2(np.sum(squares**alpha) / squares.sum()) / (1 - alpha)


def nullity(state, tolerance=1e-7):
    values = spectrum(state)
    return round(np.log2(len(values) / np.sum(np.abs(values) > 1 - tolerance)))


@cache
def stabilizer_vectors(num_qubits):
    """Return every stabilizer state, by applying H, S and CZ until nothing new appears."""
    b, one = np.arange(2**num_qubits), np.eye(2**num_qubits)
    bit = [b >> q & 1 for q in range(num_qubits)]
    gates = [np.diag(1j**on) for on in bit]
    gates += [(one[b ^ 1 << q] + np.diag(1 - 2 * on)) / 2**0.5 for q, on in enumerate(bit)]
    gates += [np.diag(1 - 2 * low * high) for low, high in pairwise(bit)]
    found, fresh = {}, [one[0] + 0j]
    while fresh:
        moved, fresh = np.vstack([np.array(fresh) @ gate for gate in gates]), []
        first = moved[np.arange(len(moved)), (abs(moved) > 1e-9).argmax(axis=1)]
        moved *= (abs(first) / first)[:, None]
        for key, vector in zip(moved.round(6) + 0, moved, strict=True):
            if found.setdefault(key.tobytes(), vector) is vector:
                fresh.append(vector)
    return np.array(list(found.values()))


def stabilizer_overlaps(matrix):
    """Return Tr Wσ for every stabilizer state."""
    vectors = stabilizer_vectors(len(matrix).bit_length() - 1)
    return np.sum(vectors.conj() @ matrix * vectors, axis=1).real


def robustness(state):
    """Solve the whole linear programme with HiGHS."""
    target = spectrum(state).ravel()
    columns = np.array(
        [spectrum(v).ravel() for v in stabilizer_vectors(len(target).bit_length() // 2)]
    ).T
    return linprog(
        np.ones(2 * columns.shape[1]), A_eq=np.hstack([columns, -columns]), b_eq=target
    ).fun
