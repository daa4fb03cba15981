import pickle
import weakref

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

import qiskit_magic as qm
from qiskit_magic import MagicError, MagicWarning, magic_scan
from tests import twins

ANGLES = np.linspace(0, np.pi / 2, 5)
EXPECTED = -np.log2((1 + np.cos(ANGLES) ** 4 + np.sin(ANGLES) ** 4) / 2)


def tilted(angle):
    circuit = QuantumCircuit(2)
    circuit.ry(angle, 0), circuit.cx(0, 1)
    return circuit


def test_lists_generators_dictionaries_and_numbers():
    for states, measure, labels in [
        ([tilted(a) for a in ANGLES], None, range(5)),
        ((Statevector(tilted(a)) for a in ANGLES), qm.stabilizer_renyi_entropy, range(5)),
        ({a: tilted(a) for a in ANGLES}, qm.StabilizerRenyiEntropy(), ANGLES),
        (ANGLES, lambda a: qm.stabilizer_renyi_entropy(tilted(a)), ANGLES),
    ]:
        scan = magic_scan(states, measure)
        np.testing.assert_allclose(np.array(scan), EXPECTED, atol=1e-14)
        assert (scan.labels, scan.failures, len(scan)) == (tuple(labels), {}, 5)
        assert (list(scan), scan.std_error.any()) == (scan.value.tolist(), False)
    assert magic_scan([1, 1, 2], float).labels == (0, 1, 2)
    assert magic_scan([]).value.shape == (0,)


def test_options_reach_the_measure():
    states = [tilted(0.7), twins.haar(2)]
    for measure in (None, qm.stabilizer_renyi_entropy):
        scan = magic_scan(states, measure, alpha=[1, 3], qargs=[0])
        expected = [qm.stabilizer_renyi_entropy(s, alpha=[1, 3], qargs=[0]) for s in states]
        np.testing.assert_allclose(scan / 2, np.array(expected) / 2)
        np.testing.assert_allclose(scan.to_dict()["value_3"], np.array(expected)[:, 1])
    assert magic_scan(states, qm.stabilizer_nullity).value.tolist() == [1, 2]
    witness = magic_scan(states, qm.magic_witness)
    assert (witness.quantity, witness.unit, witness.alpha) == ("magic witness", "bits", 2)


def test_one_seed_repeats_the_scan_and_gives_each_state_its_own_draws():
    states, options = [twins.haar(10)] * 2, {"method": "guided", "samples": 150, "seed": 3}
    scan = magic_scan(states, **options)
    assert scan == magic_scan(states, **options) == pickle.loads(pickle.dumps(scan))
    assert scan.value[0] != scan.value[1]
    assert scan.std_error.tolist() == [result.std_error for result in scan.results]
    assert (scan.method, scan.nats.std_error[0]) == ("guided", np.log(2) * scan.std_error[0])


def test_a_failure_names_its_state_and_the_way_to_keep_the_rest():
    with pytest.raises(MagicError, match=r"(?s)^State bad: The state has norm.*on_error='warn'"):
        magic_scan({"good": [1, 0], "bad": [1, 1]})
    with pytest.raises(ZeroDivisionError):
        magic_scan([1, 0], lambda x: 1 / x)


def test_the_good_results_can_be_kept():
    with pytest.warns(MagicWarning, match="1 of 3 states failed.* State bad: The state has norm"):
        scan = magic_scan({"t": twins.T_STATE, "bad": [1, 1], "zero": [1, 0]}, on_error="warn")
    np.testing.assert_allclose(scan.value, [twins.T_ENTROPY, np.nan, 0])
    assert (list(scan.failures), scan.results[1]) == (["bad"], None)
    columns = scan.to_dict()
    assert (columns["num_qubits"], columns["failure"][0]) == ([1, None, 1], None)
    assert str(scan).splitlines()[2].split()[:4] == ["bad", "-", "The", "state"]
    with pytest.warns(MagicWarning, match="State 0: ZeroDivisionError"):
        assert magic_scan([2, 0], lambda x: 1 / x, on_error="warn").value[0] == 0.5


def test_ctrl_c_keeps_what_was_measured_if_that_was_asked():
    def measure(number):
        if number == 3:
            raise KeyboardInterrupt
        return number / 2

    with pytest.warns(MagicWarning, match="only the first 3"):
        assert magic_scan(range(9), measure, on_error="warn").value.tolist() == [0, 0.5, 1]
    with pytest.raises(KeyboardInterrupt):
        magic_scan(range(9), measure)


def test_a_warning_names_its_state():
    with pytest.warns(MagicWarning, match=r"^The error bar.*\. \(State b\)$"):
        magic_scan({"a": [1, 0], "b": twins.haar(10)}, method="guided", samples=20, seed=1)
    with pytest.warns(MagicWarning, match=r"^The error bar.*\.$"):
        qm.StabilizerRenyiEntropy(method="guided", samples=20).estimate(twins.haar(10))


def test_a_generator_holds_one_state_at_a_time():
    made = []

    def states():
        for seed in range(4):
            assert sum(reference() is not None for reference in made) <= 1
            made.append(weakref.ref(state := twins.haar(3, seed)))
            yield state

    assert len(magic_scan(states())) == 4


def test_bounds_that_have_not_met_are_no_failure():
    scan = magic_scan([twins.T_STATE, twins.haar(8)], qm.stabilizer_fidelity, method="bounds")
    np.testing.assert_allclose(scan.value, [np.cos(np.pi / 8) ** 2, np.nan])
    assert not scan.failures
    assert scan.to_dict()["lower"][1] == scan.results[1].lower
    assert "between" in str(scan)


@pytest.mark.parametrize(
    ("measure", "options"),
    [
        (qm.stabilizer_nullity, {}),
        (qm.magic_capacity, {}),
        (qm.stabilizer_extent, {}),
        (qm.bell_magic, {"additive": False}),
        (lambda state: 1.0, {}),
    ],
)
def test_only_bits_have_nats(measure, options):
    with pytest.raises(MagicError, match="not known to be in bits"):
        _ = magic_scan([twins.T_STATE], measure, **options).nats


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ([tilted(1)], {}, "not one QuantumCircuit"),
        ([Statevector([1, 0])], {}, "not one Statevector"),
        ([np.diag([1.0, 0.0])], {}, r"list\(array\)"),
        (["state.npy"], {}, "not one str"),
        ([[[1, 0]], "entropy"], {}, "must be a function"),
        ([[[1, 0]], qm.StabilizerNullity], {}, r"StabilizerNullity\(\)"),
        ([[[1, 0]], qm.compress], {"on_error": "warn"}, "returned a Compression"),
        ([[1, 2], np.zeros], {}, "different shapes"),
        ([[[1, 0]]], {"on_error": "skip"}, "on_error"),
        ([[[1, 0]]], {"alfa": 2, "on_error": "warn"}, "no option 'alfa'"),
    ],
)
def test_bad_input(arguments, options, message):
    with pytest.raises(MagicError, match=message):
        magic_scan(*arguments, **options)


def test_a_scan_of_scans_keeps_their_quantity():
    def row(angle):
        return magic_scan([tilted(0), tilted(angle)], qm.stabilizer_nullity)

    grid = magic_scan([0.3, 0.5], row)
    assert grid.value.tolist() == [[0, 1], [0, 1]]
    assert (grid.quantity, grid.unit) == ("stabilizer nullity", "qubits")
    with pytest.raises(MagicError, match="not known to be in bits"):
        _ = grid.nats
