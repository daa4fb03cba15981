from functools import reduce

import numpy as np
import pytest
from qiskit.quantum_info import Statevector

from qiskit_magic import MagicError
from qiskit_magic.ensembles import ising_ground_state, ising_hamiltonian, product_magic_circuit


def printed_hamiltonian(n):
    def on(matrix, site):
        return reduce(np.kron, [matrix if k == site else np.eye(2) for k in range(n)])

    x = [on(np.array([[0, 1], [1, 0]]), site) for site in range(n)]
    z = [on(np.diag([1, -1]), site) for site in range(n)]
    g, h = (5**0.5 + 5) / 8, (5**0.5 + 1) / 4
    bonds = sum(z[site] @ z[site + 1] for site in range(n - 1))
    return g * sum(x) + h * sum(z[1:-1]) + (h - 1) * (z[0] + z[-1]) + bonds


def test_product_magic_state():
    magic = np.array([1, np.exp(1j * np.pi / 4)]) / np.sqrt(2)
    expected = reduce(np.kron, [[1, 0]] * 3 + [magic] * 2)
    np.testing.assert_allclose(Statevector(product_magic_circuit(5)).data, expected, atol=1e-15)


@pytest.mark.parametrize("n", [2, 3, 4, 7, 8])
def test_ising_model_against_dense_diagonalization(n):
    matrix = printed_hamiltonian(n)
    np.testing.assert_allclose(ising_hamiltonian(n).to_matrix(), matrix, atol=1e-14)
    ground = np.linalg.eigh(matrix)[1][:, 0]
    np.testing.assert_allclose(ising_ground_state(n).data, ground * np.sign(ground[0]), atol=1e-12)


def test_a_wide_ground_state_is_an_eigenvector_without_nodes():
    state = ising_ground_state(14).data
    image = ising_hamiltonian(14).to_matrix(sparse=True) @ state
    np.testing.assert_allclose(image, np.vdot(state, image) * state, atol=1e-12)
    # Only the ground state has these signs throughout.
    assert (state.real * (-1.0) ** np.bitwise_count(np.arange(2**14)) > 0).all()
    assert np.array_equal(state, ising_ground_state(14).data)


@pytest.mark.parametrize(("n", "message"), [(1, "at least 2"), (50, "memory"), (5000, "memory")])
def test_bad_width(n, message):
    with pytest.raises(MagicError, match=message):
        ising_ground_state(n)
