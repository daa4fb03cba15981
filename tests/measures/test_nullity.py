import contextlib
from functools import reduce

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import DensityMatrix, StabilizerState, Statevector, random_clifford

from qiskit_magic import MagicError, MagicWarning, StabilizerNullity, stabilizer_nullity
from tests import twins

both_methods = pytest.mark.parametrize("method", ["auto", "sweep"])


def rotated(angle):
    return np.array([1, np.exp(1j * angle)]) / np.sqrt(2)


@both_methods
@pytest.mark.parametrize(
    ("state", "expected"),
    [
        (twins.T_STATE, 1),
        (np.array([1, 1, 1, 1, 1, 1, 1, -1]) / np.sqrt(8), 3),
        (rotated(np.pi / 100), 1),
        (rotated(np.pi / 2), 0),
        (DensityMatrix(twins.T_STATE), 1),
    ],
)
def test_published_values(state, expected, method):
    assert int(StabilizerNullity(method=method).estimate(state)) == expected


@both_methods
@pytest.mark.parametrize("dtype", [np.complex128, np.complex64])
@pytest.mark.parametrize("seed", range(10))
def test_generators_stabilize_scrambled_states(seed, dtype, method):
    count, rng = seed % 5, np.random.default_rng(seed)
    angles = [*rng.choice([0.002, 0.01, np.pi / 4], count), *[0] * (4 + seed // 2 - count)]
    state = Statevector(twins.scramble(reduce(np.kron, map(rotated, angles)), seed))
    result = StabilizerNullity(method=method).estimate(state.data.astype(dtype))
    assert result.value == count == twins.nullity(state)
    assert len(result.generators) == state.num_qubits - count
    for generator in result.generators:
        assert state.expectation_value(generator) == pytest.approx(1)


@both_methods
def test_strings_that_form_no_group_still_give_an_integer(method):
    state = np.kron(rotated(0.12), rotated(0.12))  # IX and XI pass, and XX does not
    assert StabilizerNullity(tolerance=0.01, method=method).estimate(state).value == 0
    with pytest.warns(MagicWarning, match="2 strings just missed 0.005"):
        assert StabilizerNullity(tolerance=0.005, method=method).estimate(state).value == 2


@both_methods
@pytest.mark.parametrize(("miss", "nullity"), [(0.9e-7, 3), (1.1e-7, 4), (9e-7, 4), (11e-7, 4)])
def test_a_string_that_just_misses_the_tolerance_is_reported(method, miss, nullity):
    state = twins.scramble(np.kron(twins.haar(3), rotated(np.arccos(1 - miss))))
    expected = pytest.warns(MagicWarning, match="tolerance=1e-06 it is 1 lower")
    with expected if 1e-7 < miss < 1e-6 else contextlib.nullcontext():
        assert StabilizerNullity(method=method).estimate(state).value == nullity


@both_methods
def test_mixed_states_and_subsystems_are_refused(method):
    estimator = StabilizerNullity(method=method)
    with pytest.raises(MagicError, match="mixed"):
        estimator.estimate(np.eye(2) / 2)
    with pytest.raises(MagicError, match="mixed"):
        estimator.estimate(twins.haar(3), qargs=[0])


def test_a_wide_state_is_searched_but_not_swept():
    state = StabilizerState(random_clifford(40, seed=1))
    assert stabilizer_nullity(state) == 0
    assert "40 strings" in str(StabilizerNullity().estimate(state))
    with pytest.raises(MagicError, match="max_exact_qubits"):
        StabilizerNullity(method="sweep").estimate(QuantumCircuit(25))


@pytest.mark.parametrize("tolerance", [-1e-7, 0.3, np.nan])
def test_bad_tolerances_are_refused(tolerance):
    with pytest.raises(MagicError, match="tolerance must be"):
        StabilizerNullity(tolerance=tolerance)


@pytest.mark.parametrize(
    "options", [{"tolerance": 0}, {"tolerance": 0.5}, {"tolerance": 1e-17}, {"method": "guided"}]
)
def test_bad_options_are_named(options):
    with pytest.raises(MagicError, match=next(iter(options))):
        StabilizerNullity(**options)
