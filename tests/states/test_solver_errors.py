"""Density matrices with the errors of a numerical solver. data/ has output of Cirq and QuTiP."""

from pathlib import Path

import numpy as np
import pytest

import qiskit_magic as qm
from tests import twins

DATA = Path(__file__).parent / "data"
STATE = twins.scramble(np.kron(twins.haar(2), [1, 0, 0, 0]))


def with_noise(matrix, size, *, hermitian=True):
    noise = np.random.default_rng(0).normal(size=(16, 32)).view(complex) * size / 2
    return matrix + (noise + noise.conj().T if hermitian else noise)


def depolarized(strength):
    return (1 - strength) * twins.density(STATE) + strength * np.eye(16) / 16


def test_the_output_of_real_solvers():
    assert qm.stabilizer_nullity(np.load(DATA / "cirq_noiseless.npy")) == 4
    result = qm.StabilizerRenyiEntropy().estimate(np.load(DATA / "qutip_noiseless.npy"))
    assert (result.value, result.purity) == (pytest.approx(0.90585, abs=1e-5), 1)


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
@pytest.mark.parametrize("hermitian", [True, False])
@pytest.mark.parametrize("size", [1e-8, 1e-7, 1e-6])
def test_a_pure_state_with_round_off_is_pure(size, hermitian, dtype):
    matrix = with_noise(twins.density(STATE), size, hermitian=hermitian).astype(dtype)
    assert qm.stabilizer_nullity(matrix) == qm.compress(matrix).nullity == 2
    assert qm.stabilizer_renyi_entropy(matrix) == pytest.approx(twins.entropy(STATE), abs=1e-4)
    assert qm.bell_magic(matrix) == pytest.approx(qm.bell_magic(STATE), abs=1e-4)


def test_round_off_warns_at_the_orders_that_it_changes():
    with pytest.warns(qm.MagicWarning, match="taken for zero"):
        value = qm.stabilizer_renyi_entropy(with_noise(twins.density(STATE), 1e-6), alpha=0)
    assert value == pytest.approx(twins.entropy(STATE, 0))


def test_a_mixed_state_with_round_off_stays_mixed_and_certifies_nothing_false():
    mixture = np.diag([0.5, 0.5, *[0] * 14])
    result = qm.StabilizerRenyiEntropy().estimate(with_noise(mixture, 1e-6))
    assert (result.value, result.purity) == pytest.approx((0, 0.5), abs=1e-4)
    assert qm.magic_witness(with_noise(np.diag(np.eye(16)[0]), 1e-6)) == 0


def test_a_positive_matrix_within_a_solvers_error_of_pure_warns_when_it_is_taken_for_pure():
    with pytest.warns(qm.MagicWarning, match="mixed by only 1 − Tr ρ² = 2e-06"):
        assert qm.stabilizer_nullity(depolarized(1e-6)) == 2
    result = qm.StabilizerRenyiEntropy().estimate(depolarized(1e-6))
    assert result.value == pytest.approx(twins.entropy(depolarized(1e-6)), abs=1e-12)
    assert "purity  0.99999813 (mixed" in str(result)


def test_real_mixing_and_negativity_are_refused():
    with pytest.raises(qm.MagicError, match=r"mixed \(1 − Tr ρ² = 0\.000187\)"):
        qm.stabilizer_nullity(depolarized(1e-4))
    with pytest.raises(qm.MagicError, match="negative eigenvalue"):
        qm.stabilizer_renyi_entropy(np.diag([1.0001, -1e-4]))
