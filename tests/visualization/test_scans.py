import numpy as np
import pytest

import qiskit_magic as qm
from qiskit_magic.visualization import plot_magic_scan
from tests import twins

pyplot = pytest.importorskip("matplotlib.pyplot")

STATES = {0.5: np.kron(twins.T_STATE, twins.T_STATE), 0.0: [1, 0]}


def test_numbers_are_drawn_in_order_and_per_qubit():
    [ax] = qm.magic_scan(STATES).plot(xlabel="time", per_qubit=True).axes
    np.testing.assert_allclose(ax.lines[0].get_xydata(), [[0, 0], [0.5, twins.T_ENTROPY]])
    assert (ax.get_xlabel(), ax.get_legend()) == ("time", None)
    assert ax.get_ylabel() == "stabilizer Rényi entropy $M_{2}$\nper qubit (bits)"


def test_a_count_is_drawn_in_steps():
    [ax] = qm.magic_scan(STATES, qm.stabilizer_nullity).plot().axes
    assert (ax.lines[0].get_drawstyle(), ax.get_ylabel()) == (
        "steps-mid",
        "stabilizer nullity (qubits)",
    )
    assert not (ax.get_yticks() % 1).any()


def test_scans_share_axes_with_markers_of_their_own():
    _, ax = pyplot.subplots()
    qm.magic_scan(STATES, alpha=[1, 2]).plot(ax=ax, label="first")
    qm.magic_scan(STATES).plot(ax=ax, label="second")
    names = [text.get_text() for text in ax.get_legend().texts]
    assert names == ["first, α = 1", "first, α = 2", "second"]
    assert len({line.get_marker() for line in ax.lines}) == 3


def test_names_failures_and_bounds():
    states = {"T": twins.T_STATE, "bad": [1, 1], "wide": twins.haar(8)}
    with pytest.warns(qm.MagicWarning):
        scan = qm.magic_scan(states, qm.stabilizer_fidelity, method="bounds", on_error="warn")
    [ax] = scan.plot().axes
    assert [text.get_text() for text in ax.get_xticklabels()] == list(states)
    assert np.isnan(np.array(ax.lines[0].get_ydata(), float)).tolist() == [False, True, True]
    assert list(ax.lines[1].get_ydata()) == [scan.results[2].lower, scan.results[2].upper]


def test_bad_input():
    with pytest.raises(qm.MagicError, match="result of magic_scan"):
        plot_magic_scan([0.1, 0.2])
    with pytest.raises(qm.MagicError, match="how many qubits"):
        qm.magic_scan(STATES, qm.stabilizer_nullity).plot(per_qubit=True)
