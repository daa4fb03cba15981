"""Every method for a chain, against the dense twins and closed forms."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from qiskit.quantum_info import Pauli, Statevector, partial_trace

import qiskit_magic as qm
from qiskit_magic.execution import Progress
from qiskit_magic.options import Goal
from qiskit_magic.paulis.strings import to_bits
from qiskit_magic.spectrum.mps import beam, passes
from qiskit_magic.spectrum.mps.replicas import replica_log_moment
from qiskit_magic.spectrum.mps.sites import directions
from qiskit_magic.spectrum.mps.strings import draw_mps_strings, mps_stabilizers
from qiskit_magic.spectrum.orders import Orders
from qiskit_magic.states.mps import Mps
from qiskit_magic.states.vector import Vector
from tests import chains, twins
from tests.support import SCHEDULER, check_generators, product, tilted

NO_BAR = Progress("", 1, "", False)


def chain_and_matrix(kept, real=False, width=6, bond=3):
    tensors = chains.random_tensors(width, bond, real=real)
    others = sorted(set(range(width)) - set(kept))
    return Mps.of(tensors).subsystem(kept), partial_trace(chains.dense(tensors), others)


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("kept", [range(6), range(4), range(2, 6), [1, 2, 4]], ids=str)
def test_both_exact_methods_from_both_ends(kept, real):
    state, matrix = chain_and_matrix(kept, real)
    for end, chain in enumerate(directions(state)):
        values = [(alpha, replica_log_moment(chain, alpha, NO_BAR)) for alpha in (2, 3)]
        for alpha in (0, 0.5, 1, 1.01, 2, 2.5):
            if end in beam.usable_ends(state, alpha):
                values.append((alpha, passes.run_pass(chain, alpha, 4096, None).value))
        for alpha, value in values:
            entropy = beam.entropy_from(value, alpha, state, state.purity())
            assert entropy == pytest.approx(twins.entropy(matrix, alpha), abs=1e-9)


def test_closed_forms():
    w_state, dicke = (qm.MatrixProductState(chains.dicke(*size)) for size in ((300, 1), (12, 3)))
    assert qm.stabilizer_renyi_entropy(w_state) == pytest.approx(chains.w_entropy(300), abs=1e-10)
    assert qm.stabilizer_renyi_entropy(dicke) == pytest.approx(6.166912688193, abs=1e-10)
    result = qm.StabilizerRenyiEntropy(seed=1).estimate(qm.MatrixProductState(chains.dicke(40, 10)))
    assert abs(result.value - 18.977146931633) < 3 * result.std_error + 1e-8 < 0.01


@pytest.mark.parametrize("alpha", [0, 0.5, 1, 1.7])
def test_merging_gives_any_order_of_a_w_state(alpha):
    n = 40  # Z strings with k letters have 1 − 2k/n, and XX or YY with any Z string has 2/n
    counts = [*(float(np.prod((n - np.arange(k)) / (1 + np.arange(k)))) for k in range(n + 1))]
    squares = np.array([*((1 - 2 * np.arange(n + 1) / n) ** 2), 4 / n**2])
    weights = np.array([*counts, n * (n - 1) * 2.0 ** (n - 2)])[squares > 0] / 2.0**n
    squares = squares[squares > 0]
    if alpha == 1:
        expected = -weights @ (squares * np.log2(squares))
    else:
        expected = np.log2(weights @ squares**alpha) / (1 - alpha)
    value = qm.stabilizer_renyi_entropy(qm.MatrixProductState(chains.dicke(n, 1)), alpha=alpha)
    assert value == pytest.approx(expected, abs=1e-9)


def test_a_contraction_that_round_off_spoils_is_refused_or_handed_to_the_beam(monkeypatch):
    state, values = qm.MatrixProductState(chains.random_tensors(30, 2)), iter([1.0, 1.1] * 2)
    exact = qm.stabilizer_renyi_entropy(state)
    monkeypatch.setattr(
        "qiskit_magic.planning.methods.mps.replica_log_moment", lambda *_: next(values)
    )
    with pytest.raises(qm.MagicError, match="loses its digits"):
        qm.stabilizer_renyi_entropy(state)
    result = qm.StabilizerRenyiEntropy(samples=512, seed=1).estimate(state)
    assert result.method == "beam"
    assert abs(result.value - exact) < 4 * result.std_error


@pytest.mark.parametrize(
    ("kept", "alpha"),
    [
        (range(9), 0.5),
        (range(9), 1),
        (range(9), 1.05),
        (range(9), 3),
        (range(8), 1),
        ([0, 1, 2, 3, 5, 6, 7, 8], 2),
    ],
    ids=str,
)
def test_error_bars_cover_the_truth_and_are_not_padded(kept, alpha):
    state, matrix = chain_and_matrix(kept, width=9)
    orders, truth, scores = Orders(np.array([alpha], float)), twins.entropy(matrix, alpha), []
    for seed in range(25):
        found = beam.beam_entropy(
            state, orders, Goal(1, 16 * 40), np.random.default_rng(seed), SCHEDULER
        )
        scores.append(((found.values - truth) / found.errors).item())
    assert np.mean(np.abs(scores) < 2) >= 0.88
    assert 0.5 < np.sqrt(np.mean(np.square(scores))) < 1.4


@pytest.mark.parametrize("name", list(chains.hard_cases(1))[:3])
def test_the_branch_that_wins_in_the_end_is_not_lost(name):
    state, _ = chains.hard_cases(2)[name]
    result = qm.StabilizerRenyiEntropy(method="beam", precision=0.1, seed=1, threads=1).estimate(
        state
    )
    assert abs(result.value - qm.stabilizer_renyi_entropy(state)) < 3 * result.std_error < 0.3


def test_without_its_guard_and_guides_the_beam_falls_into_that_trap(monkeypatch):
    monkeypatch.setattr(passes, "_GUARD", 0.0)
    state, rng = Mps.of(chains.trap(3)), np.random.default_rng(0)
    chain = directions(state)[0]
    missed = replica_log_moment(chain, 2, NO_BAR) - passes.run_pass(chain, 2, 192, rng).value
    assert missed > 10


@pytest.mark.parametrize(
    "values",
    [[30, 30] * 2 + [30, 20] * 8, [30, 30] * 2 + [20.1, 19.9] + [20] * 13 + [23], [40] + [20] * 19],
    ids=["the two ends", "a rare pass", "a pass of the warm-up"],
)
def test_passes_that_disagree_give_a_warning(values, monkeypatch):
    outcomes = (passes.Pass(value, False, None) for value in values)
    monkeypatch.setattr(beam, "run_pass", lambda *_, **__: next(outcomes))
    estimator = qm.StabilizerRenyiEntropy(method="beam", samples=256, threads=1)
    with pytest.warns(qm.MagicWarning, match="passes of the beam disagree"):
        estimator.estimate(qm.MatrixProductState(chains.random_tensors(30, 2)))


def test_the_beam_has_the_same_bits_on_any_threads_or_executor():
    state = qm.MatrixProductState(chains.random_tensors(12, 4))
    options = {"method": "beam", "alpha": [1, 2], "samples": 1000, "seed": 1}
    with ThreadPoolExecutor(3) as executor:
        places = [{"threads": 1}, {"threads": 2}, {"executor": executor}]
        first, *others = (
            qm.StabilizerRenyiEntropy(**options, **at).estimate(state) for at in places
        )
    assert others == [first, first]
    assert (first.method, first.std_error.all()) == ("beam", True)


def test_drawn_strings_have_their_values_and_their_probabilities():
    tensors, shots = chains.random_tensors(3, 2), 20_000
    x, z, values = draw_mps_strings(Mps.of(tensors), shots, np.random.default_rng(0), SCHEDULER)
    spectrum, place = twins.spectrum(chains.dense(tensors)), (x @ [1, 2, 4], z @ [1, 2, 4])
    np.testing.assert_allclose(values, spectrum[place], atol=1e-13)
    counts, expected = np.histogram2d(*place, bins=np.arange(9))[0], shots * spectrum**2 / 8
    assert np.sum((counts - expected) ** 2 / (expected + 1)) < 100


@pytest.mark.parametrize(
    ("angles", "nullity", "misses"),
    [
        ([0, 0, 0], 3, 0),
        ([0, 1e-5, 1e-4], 3, 0),
        ([0.01, 0.003, 0], 5, 0),
        ([0.1, 1e-3, 1e-5], 5, 1),
    ],
)
@pytest.mark.parametrize("seed", range(3))
def test_the_stabilizers_of_a_chain_are_those_of_its_vector(angles, nullity, misses, seed):
    state = twins.scramble(product(twins.haar(3), *map(tilted, angles)), seed)
    found, missed = mps_stabilizers(Mps.of_vector(Vector(state)), 1e-7, SCHEDULER)
    assert (6 - len(found), missed) == (nullity, misses)
    for x, z, phase in found:
        pauli = Pauli((*to_bits([z, x], 6), (x & z).bit_count() - phase))
        assert Statevector(state).expectation_value(pauli).real > 1 - 1e-7


def test_generators_of_a_w_state():
    state = qm.MatrixProductState(chains.dicke(60, 1))
    assert qm.StabilizerNullity().estimate(state).generators.to_labels() == ["-" + "Z" * 60]
    with pytest.raises(qm.MagicError, match="too loose"):
        qm.stabilizer_nullity(state, tolerance=0.01)
    narrow = chains.dicke(12, 2)
    generators = qm.StabilizerNullity().estimate(qm.MatrixProductState(narrow)).generators
    check_generators(chains.dense(narrow), generators, 1e-7)
    assert len(generators) == 1
