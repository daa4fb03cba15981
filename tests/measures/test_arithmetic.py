import math
import operator
import pickle

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.primitives import StatevectorSampler

import qiskit_magic as qm
from tests import twins


def t_pair():
    circuit = QuantumCircuit(2)
    circuit.h(0), circuit.t(0), circuit.cx(0, 1)
    return circuit


MEASURES = {
    "entropy": qm.StabilizerRenyiEntropy().estimate,
    "nullity": qm.StabilizerNullity().estimate,
    "trajectories": qm.trajectory_magic,
    "fidelity": qm.stabilizer_fidelity,
    "non-local": lambda _: qm.nonlocal_magic([0.8, 0, 0, 0.6], [0]),
    "shots": qm.ShotEntropy(StatevectorSampler(seed=1), shots=2000).estimate,
}
OPERATORS = "add sub mul truediv floordiv mod pow lt le gt ge eq ne"


@pytest.fixture(scope="module", params=MEASURES)
def result(request):
    return MEASURES[request.param](t_pair())


def test_operators_act_on_the_value(result):
    value = result.value
    for function in (getattr(operator, name) for name in OPERATORS.split()):
        for other in (3, 0.25, value, np.float64(2), np.array([0.5, value])):
            assert np.array_equal(function(result, other), function(value, other))
            assert np.allclose(function(other, result), function(other, value), 1e-15, 0)
    assert (-result, +result, abs(result), result - result) == (-value, value, value, 0)
    assert (round(result), round(result, 2)) == (round(value), round(value, 2))
    assert (f"{result:.3f}", sum([result, result])) == (f"{value:.3f}", 2 * value)
    assert type(result / 2) is float


def test_numpy_sees_the_value(result):
    array = np.array([result, result])
    assert (array.tolist(), array.dtype) == ([result.value] * 2, np.array(result.value).dtype)
    assert np.log(result) == math.log(result)


def test_a_row_holds_plain_values(result):
    row = result.to_dict()
    assert (row["value"], row["num_qubits"]) == (result.value, 2)
    assert all(v is None or isinstance(v, int | float | str) for v in row.values())
    pandas = pytest.importorskip("pandas")
    assert pandas.DataFrame([row, row])["value"].mean() == result.value


def test_results_sort_by_value_and_are_equal_by_all_fields():
    estimate = qm.StabilizerRenyiEntropy().estimate
    zero, one, two = estimate([1, 0]), estimate(twins.T_STATE), estimate(t_pair())
    assert sorted([one, zero])[0] is zero
    assert zero == estimate([1, 0]) == pickle.loads(pickle.dumps(zero))
    assert one.value == pytest.approx(two.value)
    assert one != two
    assert zero != estimate([1, 0, 0, 0])
    assert zero != "0"
    with pytest.raises(TypeError):
        zero + "1"


def test_several_orders():
    result = qm.StabilizerRenyiEntropy(alpha=[1, 2]).estimate(t_pair())
    np.testing.assert_allclose(np.array([result] * 3) / 2, [[0.25, twins.T_ENTROPY / 2]] * 3)
    assert (result > 0.45).tolist() == [True, False]
    assert round(result, 2).tolist() == [0.5, 0.42]
    row = result.to_dict()
    assert (row["value_1"], row["std_error_2"]) == (pytest.approx(0.5), 0)
    np.testing.assert_allclose(result.nats, [math.log(2) / 2, math.log(4 / 3)])


def test_nats_keep_their_error_bar():
    estimator = qm.StabilizerRenyiEntropy(method="guided", samples=200, seed=1)
    result = estimator.estimate(twins.haar(10))
    assert result.std_error > 0
    assert (result.nats, result.nats.std_error) == pytest.approx(
        np.log(2) * np.array([result.value, result.std_error])
    )
    assert qm.trajectory_magic(t_pair()).nats == pytest.approx(math.log(4 / 3))
    assert qm.magic_profile(t_pair()).nats[-1] == pytest.approx(math.log(4 / 3))
    assert not hasattr(qm.stabilizer_fidelity(t_pair()), "nats")


def test_bounds_that_have_not_met_are_no_number():
    result = qm.stabilizer_fidelity(twins.haar(8), method="bounds")
    for use in (lambda: result / 2, lambda: result < 1, lambda: np.array([result])):
        with pytest.raises(qm.MagicError, match=r"\.lower and \.upper"):
            use()
    row = result.to_dict()
    assert math.isnan(row["value"])
    assert row["lower"] < row["upper"]


def test_the_figures_of_a_device_come_with_their_errors():
    result = MEASURES["shots"](t_pair())
    row = result.to_dict()
    assert (row["witness"], row["witness_error"]) == (result.witness, result.witness.std_error)
    assert row["is_certified"] is True


def test_the_columns_of_a_profile():
    columns = qm.magic_profile(t_pair(), alpha=[1, 2]).to_dict()
    assert " ".join(columns) == "layer entropy_1 entropy_2 std_error_1 std_error_2 nullity"
    assert columns["layer"].tolist() == [1, 2, 3]
    assert columns["entropy_1"] == pytest.approx([0, 0.5, 0.5])
