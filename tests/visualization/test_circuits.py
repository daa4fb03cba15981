import sys

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit_aer.noise import depolarizing_error

from qiskit_magic import MagicError, MagicWarning, magic_profile, pauli_spectrum, trajectory_magic
from qiskit_magic.transpiler import MagicTracker
from qiskit_magic.visualization import plot_magic_profile, plot_magic_tracker, plot_pauli_spectrum
from tests import twins

from .checks import assert_legible

pyplot = pytest.importorskip("matplotlib.pyplot")


def measured_t(num_qubits=1):
    circuit = QuantumCircuit(num_qubits, 1)
    circuit.h(0)
    circuit.t(0)
    circuit.measure(0, 0)
    return circuit


def tracked(*circuits):
    tracker = MagicTracker()
    transpile(list(circuits), basis_gates=["u", "cx"], callback=tracker, num_processes=1)
    return tracker


def curves(figure):
    return {line.get_label(): list(line.get_ydata()) for ax in figure.axes for line in ax.lines}


PLOTS = [
    (plot_magic_profile, lambda: magic_profile(measured_t())),
    (plot_magic_profile, lambda: magic_profile(QuantumCircuit(1))),
    (plot_magic_tracker, lambda: tracked(measured_t())),
    (plot_pauli_spectrum, lambda: pauli_spectrum(measured_t())),
]


@pytest.mark.parametrize(("plot", "subject"), PLOTS)
def test_a_plot_draws_on_the_given_axes(plot, subject):
    figure, (left, right) = pyplot.subplots(1, 2, figsize=(9, 3))
    assert plot(subject(), ax=right) is figure
    figure.canvas.draw()
    assert (left.has_data(), right.has_data()) == (False, True)
    assert figure.get_size_inches().tolist() == [9, 3]
    assert_legible(figure)


@pytest.mark.parametrize(("plot", "subject"), PLOTS)
def test_a_plot_is_legible_as_it_comes(plot, subject):
    assert_legible(plot(subject()))


def test_results_plot_themselves():
    profile, tracker = magic_profile(measured_t()), tracked(measured_t())
    assert curves(profile.plot()) == curves(plot_magic_profile(profile))
    assert curves(tracker.plot(run=0)).keys() == curves(plot_magic_tracker(tracker)).keys()


def test_the_nullity_has_steps_and_an_axis_of_its_own():
    left, right = magic_profile(measured_t()).plot().axes
    [steps] = right.lines
    assert (steps.get_drawstyle(), list(steps.get_ydata())) == ("steps-post", [0, 0, 1, 1])
    assert ("bits" in left.get_ylabel(), right.get_ylabel()) == (True, r"nullity $\nu$ (qubits)")
    assert not (right.get_yticks() % 1).any()


@pytest.mark.parametrize(("plot", "subject"), PLOTS)
def test_without_matplotlib_the_error_names_the_extra(plot, subject, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(MagicError, match=r"qiskit-magic\[plot\]"):
        plot(subject())


@pytest.mark.parametrize("plot", [plot_magic_profile, plot_magic_tracker, plot_pauli_spectrum])
def test_a_circuit_is_refused(plot):
    with pytest.raises(MagicError, match=r"[Pp]ass "):
        plot(measured_t())


def test_profile_curves():
    assert curves(plot_magic_profile(magic_profile(measured_t(2), alpha=[1, 2]))) == {
        "entropy $M_{1}$": pytest.approx([0, 0, 0.5, 0.5]),
        "entropy $M_{2}$": pytest.approx([0, 0, twins.T_ENTROPY, twins.T_ENTROPY]),
        r"nullity $\nu$ (right axis)": [0, 0, 1, 1],
        "$M_2$ of a random state": pytest.approx([np.log2(7 / 4)] * 2),
    }


def test_the_haar_value_is_for_order_two_and_flattens_no_curve():
    assert len(curves(plot_magic_profile(magic_profile(measured_t(), alpha=3)))) == 2
    figure = plot_magic_profile(magic_profile(measured_t(100)))
    assert "random state: $M_2$ = 98.0" in curves(figure)
    assert figure.axes[0].get_ylim()[1] < 2


def test_tracker_marks_the_pass_that_changed_the_magic():
    tracker = tracked(measured_t())
    ax, bars = plot_magic_tracker(tracker).axes
    bold = [text.get_text() for text in ax.get_yticklabels() if text.get_fontweight() == "bold"]
    assert bold == ["RemoveDiagonalGatesBeforeMeasure"]
    assert list(ax.lines[0].get_xdata()) == [row.entropy for row in tracker.rows]
    assert list(bars.containers[0].datavalues) == [row.nullity for row in tracker.rows]
    counts = [int(text.get_text()) for text in ax.child_axes[0].get_yticklabels()]
    assert counts == [row.non_clifford_count for row in tracker.rows]


def test_tracker_runs():
    unbound = QuantumCircuit(1)
    unbound.rx(Parameter("angle"), 0)
    with pytest.warns(MagicWarning):
        tracker = tracked(measured_t(), unbound)
    assert np.isnan(plot_magic_tracker(tracker, run=1).axes[0].lines[-1].get_xdata()).all()
    for run in (None, 2):
        with pytest.raises(MagicError, match="runs 0 to 1"):
            plot_magic_tracker(tracker, run=run)
    with pytest.raises(MagicError, match="no rows"):
        plot_magic_tracker(MagicTracker())


def test_the_histogram_counts_every_string():
    spectrum = pauli_spectrum(np.array([0, 1, -1, 0]) / np.sqrt(2))
    (bars,) = plot_pauli_spectrum(spectrum, bins=3).axes[0].patches
    assert bars.get_data().values.tolist() == [3, 12, 1]


def test_a_haar_state_follows_the_guide():
    ax = plot_pauli_spectrum(pauli_spectrum(twins.haar(7))).axes[0]
    counts, guide = ax.patches[0].get_data().values, ax.lines[0].get_ydata()
    assert np.all(np.abs(counts - guide) < 5 * np.sqrt(guide + 1))


@pytest.mark.parametrize("array", [twins.T_STATE, np.eye(2) / 2, np.eye(3), np.diag([1, np.nan])])
def test_other_arrays_are_no_spectrum(array):
    with pytest.raises(MagicError, match="no Pauli spectrum"):
        plot_pauli_spectrum(array)


def test_a_noisy_profile_shows_the_witness_and_the_purity():
    circuit = measured_t().remove_final_measurements(inplace=False)
    circuit.append(depolarizing_error(0.2, 1), [0])
    drawn = curves(plot_magic_profile(profile := magic_profile(circuit)))
    assert drawn["purity (right axis)"] == pytest.approx([1, 1, 1, 0.82])
    assert drawn["witness $W_{2}$"][1:] == profile.witness.tolist()


def test_a_mean_profile():
    circuit = QuantumCircuit(2)
    circuit.h(0), circuit.ch(0, 1), circuit.t(1), circuit.reset(0), circuit.reset(0)
    drawn = curves(plot_magic_profile(trajectory_magic(circuit, profile="layer").profile))
    assert drawn[r"mean nullity $\nu$ (right axis)"][-1] == pytest.approx(0.5)
