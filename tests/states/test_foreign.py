import numpy as np
import pytest
from scipy import sparse

import qiskit_magic as qm
from qiskit_magic import MagicError
from tests import twins

FIRST, SECOND = twins.haar(1, 1), twins.haar(1, 2)
EXPECTED = qm.pauli_spectrum(np.kron(SECOND, FIRST))


def test_qutip_puts_qubit_0_first():
    qutip = pytest.importorskip("qutip")
    ket = qutip.tensor(qutip.Qobj(FIRST), qutip.Qobj(SECOND))
    for state in (ket, ket.dag(), ket.proj(), qm.from_big_endian(ket)):
        np.testing.assert_allclose(qm.pauli_spectrum(state), EXPECTED, atol=1e-12)
    assert qm.unitary_nullity(qutip.gates.toffoli()) == 3
    for other, cause in (
        (qutip.basis([4, 2], [0, 0]), "no qubits"),
        (qutip.operator_to_vector(ket.proj()), "operator-ket"),
    ):
        with pytest.raises(MagicError, match=cause):
            qm.stabilizer_renyi_entropy(other)


def test_quimb_does_too():
    quimb = pytest.importorskip("quimb")
    ket = quimb.qu(FIRST, qtype="ket") & quimb.qu(SECOND, qtype="ket")
    for state in (ket, ket.H, quimb.qu(ket, qtype="dop")):
        np.testing.assert_allclose(qm.pauli_spectrum(state), EXPECTED, atol=1e-12)


class Wrapped:
    def __array__(self, dtype=None, copy=None):
        return np.kron(SECOND, FIRST)


def test_other_types_keep_their_order():
    column = sparse.csr_matrix(np.kron(SECOND, FIRST)[:, None])
    for state in (Wrapped(), column, qm.from_big_endian(np.kron(FIRST, SECOND))):
        np.testing.assert_allclose(qm.pauli_spectrum(state), EXPECTED, atol=1e-12)
    with pytest.raises(MagicError, match="no vector or matrix on qubits"):
        qm.from_big_endian([1, 0, 0, 0, 0])
