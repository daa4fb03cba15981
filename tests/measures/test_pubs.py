import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.quantum_info import SparsePauliOp, Statevector

from qiskit_magic import MagicError, StabilizerNullity, StabilizerRenyiEntropy
from tests import twins

B, A = Parameter("b"), Parameter("a")
ANSATZ = QuantumCircuit(2)
ANSATZ.ry(B, 0)
ANSATZ.crx(A, 0, 1)


def expected(a, b, alpha=2):
    return twins.entropy(ANSATZ.assign_parameters({A: a, B: b}), alpha)


def test_values_broadcast_with_parameters_sorted_by_name():
    values = np.random.default_rng(0).normal(size=(3, 1, 2))
    job = StabilizerRenyiEntropy().run([Statevector(twins.T_STATE), (ANSATZ, values)])
    single, swept = (result.data for result in job.result())
    assert job.done()
    assert (single.shape, swept.shape) == ((), (3, 1))
    assert single.evs == pytest.approx(twins.T_ENTROPY)
    np.testing.assert_allclose(swept.evs, [[expected(*row[0])] for row in values])
    np.testing.assert_array_equal(swept.stds, np.zeros((3, 1)))


@pytest.mark.parametrize("values", [[0.3, 0.9], {B: 0.9, A: 0.3}, {("b", "a"): [0.9, 0.3]}])
def test_one_binding_in_every_form(values):
    [result] = StabilizerRenyiEntropy(alpha=[1, 2]).run([(ANSATZ, values)]).result()
    np.testing.assert_allclose(result.data.evs, [expected(0.3, 0.9, 1), expected(0.3, 0.9)])


def test_one_parameter_needs_no_last_axis_and_a_wide_circuit_works():
    circuit = QuantumCircuit(80)
    circuit.rx(A, 0)
    circuit.cx(range(79), range(1, 80))
    pubs = [(circuit, [0, 0.4, np.pi / 2]), (QuantumCircuit(1),), (QuantumCircuit(1), None)]
    evs = [result.data.evs.tolist() for result in StabilizerNullity().run(pubs).result()]
    assert evs == [[0, 1, 0], 0, 0]


def test_sampled_pubs_are_independent_and_repeatable():
    estimator = StabilizerRenyiEntropy(method="guided", samples=100, seed=1)
    first, again = (
        [float(result.data.evs) for result in estimator.run([twins.haar(9)] * 2).result()]
        for _ in range(2)
    )
    assert first == again
    assert first[0] != first[1]


def test_run_takes_a_precision_of_its_own():
    estimator = StabilizerRenyiEntropy(method="uniform", samples=100, reduce=False, seed=1)
    coarse, fine = (
        estimator.run([twins.haar(12)], precision=precision).result()[0].data.stds
        for precision in (None, 0.002)
    )
    assert 0 < fine <= 0.002 < coarse


def test_a_precision_of_zero_is_exact():
    estimator = StabilizerRenyiEntropy(method="guided", samples=100)
    [result] = estimator.run([twins.haar(9)], precision=0).result()
    assert (result.data.evs, result.data.stds) == (pytest.approx(twins.entropy(twins.haar(9))), 0)
    assert (result.metadata["methods"], result.metadata["target_precision"]) == (["exact"], 0)


@pytest.mark.parametrize(
    ("estimator", "options", "precision"),
    [
        (StabilizerRenyiEntropy(), {}, 0.01),
        (StabilizerRenyiEntropy(samples=100), {}, None),
        (StabilizerRenyiEntropy(samples=100), {"precision": 0.2}, 0.2),
        (StabilizerNullity(), {}, 0),
    ],
)
def test_the_metadata_of_estimator_v2(estimator, options, precision):
    results = estimator.run([QuantumCircuit(1, metadata={"a": 1}), [1, 0]], **options).result()
    assert [result.metadata["circuit_metadata"] for result in results] == [{"a": 1}, {}]
    assert {result.metadata["target_precision"] for result in results} == {precision}


@pytest.mark.parametrize(
    ("pubs", "cause"),
    [
        (ANSATZ, "list of pubs"),
        ([1, 0], "not a number"),
        ([[1, 0], ANSATZ], "Pub 1: .*a, b"),
        ([(ANSATZ, [1, 2, 3])], "2 parameters"),
        ([[1, 0], (ANSATZ, {A: 1})], "Pub 1: .*2 parameters"),
        ([(ANSATZ, [1j, 2])], "real"),
        ([(ANSATZ, [np.nan, 2])], "NaN"),
        ([(ANSATZ, "ZZ", [1, 2])], "no observables"),
        ([(QuantumCircuit(2), SparsePauliOp("ZZ"))], "no observables"),
        ([(QuantumCircuit(2), ["ZZ", "XX"])], "no observables"),
        ((ANSATZ, [1, 2]), r"run\(\[pub\]\)"),
    ],
)
def test_bad_pubs(pubs, cause):
    with pytest.raises(MagicError, match=cause):
        StabilizerRenyiEntropy().run(pubs)
