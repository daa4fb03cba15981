import numpy as np
import pytest
from qiskit.quantum_info import Pauli, Statevector, partial_trace

from qiskit_magic.states.matrix import Matrix
from qiskit_magic.states.protocol import family_signs
from qiskit_magic.states.vector import Vector
from tests import twins


def test_the_twin_agrees_with_qiskit():
    state = twins.haar(3)
    np.testing.assert_allclose(twins.spectrum(state), twins.qiskit_spectrum(state), atol=1e-14)


@pytest.mark.parametrize("width", [1, 2, 5, 6, 7, 9])
def test_families_expectations_and_weights(width):
    amplitudes = twins.haar(width, seed=width)
    spectrum, labels = twins.spectrum(amplitudes), np.arange(2**width)
    pure = Vector(amplitudes)
    for state in (pure, Matrix(twins.density(amplitudes))):
        families = [state.family(x) * family_signs(x, labels) for x in labels]
        np.testing.assert_allclose(families, spectrum, atol=1e-14)
    for x, z in np.random.default_rng(0).integers(2**width, size=(50, 2)):
        assert pure.expectation(x, z) == pytest.approx(spectrum[x, z], abs=1e-14)
    np.testing.assert_allclose(pure.weights(), np.sum(spectrum**2, axis=1), atol=1e-13)


def test_a_family_of_several_sections():
    width, rng = 18, np.random.default_rng(1)
    state = Statevector(twins.haar(width))
    for x in (0, 5, 2**16, 2**17 + 2**16 + 77, 2**18 - 1):
        family = Vector(state.data).family(x)
        for z in rng.integers(2**width, size=4).tolist():
            bits = [[bool(mask >> k & 1) for k in range(width)] for mask in (z, x)]
            expected = state.expectation_value(Pauli(tuple(bits))).real
            assert family[z] * family_signs(x, z) == pytest.approx(expected, abs=1e-14)


@pytest.mark.parametrize("kept", [[4], [0, 1], [1, 3, 8], [0, 1, 2, 4, 5, 6, 8]])
def test_subsystems(kept):
    amplitudes = twins.haar(9)
    expected = partial_trace(amplitudes, [q for q in range(9) if q not in kept])
    reduced, labels = Vector(amplitudes).subsystem(kept), np.arange(2 ** len(kept))
    traced = Matrix(twins.density(amplitudes)).subsystem(kept)
    for state in (reduced, Matrix(reduced.density()), traced):
        families = [state.family(x) * family_signs(x, labels) for x in labels]
        np.testing.assert_allclose(families, twins.spectrum(expected), atol=1e-14)
        assert state.purity() == pytest.approx(expected.purity().real)


def test_a_subsystem_keeps_the_order_given():
    amplitudes = Statevector.from_label("1+0").data
    expected = twins.density(Statevector.from_label("01"))
    np.testing.assert_allclose(Vector(amplitudes).subsystem([2, 0]).density(), expected)
    np.testing.assert_allclose(Matrix(twins.density(amplitudes)).subsystem([2, 0]).matrix, expected)
