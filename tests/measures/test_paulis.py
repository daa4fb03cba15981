import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector, partial_trace
from scipy.stats import chisquare

from qiskit_magic import MagicError, MagicWarning, compress, pauli_spectrum, sample_paulis
from tests import twins
from tests.support import distance, rebuild


def labels(strings):
    powers = 1 << np.arange(strings.num_qubits)
    return strings.x @ powers, strings.z @ powers


def test_the_spectrum_is_qiskits():
    state = twins.haar(4)
    np.testing.assert_allclose(pauli_spectrum(state), twins.qiskit_spectrum(state), atol=1e-14)
    expected = twins.qiskit_spectrum(partial_trace(state, [0, 2]))
    np.testing.assert_allclose(pauli_spectrum(state, qargs=[1, 3]), expected, atol=1e-14)


def test_idle_qubits_keep_their_place_in_the_spectrum():
    circuit = QuantumCircuit(3)
    circuit.rx(0.3, 1)
    np.testing.assert_allclose(pauli_spectrum(circuit), twins.spectrum(circuit), atol=1e-14)


def test_a_spectrum_too_large_to_store_is_refused():
    with pytest.raises(MagicError, match="spectrum of 22 qubits"):
        pauli_spectrum(QuantumCircuit(22))


def test_draws_follow_the_squared_spectrum():
    state = twins.haar(3, seed=4)
    spectrum, (strings, values) = twins.spectrum(state), sample_paulis(state, 100_000, seed=1)
    x, z = labels(strings)
    np.testing.assert_allclose(values, spectrum[x, z], atol=1e-14)
    counts = np.bincount(8 * x + z, minlength=64)
    assert chisquare(counts, spectrum.ravel() ** 2 * 100_000 / 8).pvalue > 0.01
    assert abs(np.corrcoef(x[1:], x[:-1])[0, 1]) < 0.015  # the order is random too


def test_draws_through_a_reduction_have_the_right_signs():
    state = twins.scramble(np.kron(twins.haar(4), np.eye(64)[0]))
    strings, values = sample_paulis(state, 5000, seed=1)
    np.testing.assert_allclose(values, twins.spectrum(state)[labels(strings)], atol=1e-13)
    assert -np.log2(values**2).mean() == pytest.approx(twins.entropy(state, 1), abs=0.08)
    assert sample_paulis(state, 5000, seed=1, threads=1)[0] == strings


@pytest.mark.parametrize(("state", "shots"), [(np.eye(2) / 2, 1), ([1, 0], 0), ([1, 0], 10**13)])
def test_bad_draws_are_refused(state, shots):
    with pytest.raises(MagicError, match=r"mixed|shots|memory"):
        sample_paulis(state, shots)


def test_compress_rebuilds_the_state():
    state = twins.scramble(np.kron(twins.haar(3), np.eye(16)[0]))
    result = compress(state)
    padded = Statevector.from_label("0000").tensor(result.core)
    assert padded.evolve(result.clifford.to_circuit()).equiv(state)


@pytest.mark.parametrize("error", [1e-11, 1e-10])
def test_compression_drops_the_error_of_a_synthesis(error):
    exact = twins.scramble(np.kron(np.eye(128)[0], twins.haar(3)))
    compression = compress(exact + error * twins.haar(10, 1))
    assert compression.nullity == 3
    assert distance(rebuild(compression), exact) < 2 * error


def test_a_core_wider_than_the_nullity_warns_and_names_the_way_down():
    state = twins.scramble(np.kron([np.cos(2e-4), np.sin(2e-4)], twins.haar(2)))
    with pytest.warns(
        MagicWarning, match=r"keeps 3 qubits where the nullity is 2.*max_error=5e-04"
    ):
        assert compress(state).nullity == 3
    assert compress(state, max_error=5e-4).nullity == 2
    assert compress(state, max_error=1e-12).nullity == 3
    with pytest.raises(MagicError, match=r"at most 0\.1"):
        compress(state, max_error=1)
