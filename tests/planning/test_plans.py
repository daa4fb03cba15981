"""What plans say, and when a refusal or a notice comes."""

import math
import pickle

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import efficient_su2
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Statevector

import qiskit_magic as qm
from qiskit_magic.circuits.flat import read_circuit
from qiskit_magic.ensembles import TDoping, haar_brick_wall, run_ensemble, t_doped_circuit
from qiskit_magic.planning import costs, planner
from qiskit_magic.planning.forecast import forecast_widths, lasting_steps
from qiskit_magic.planning.offers import Offer
from qiskit_magic.planning.routes import ROUTES, vector
from qiskit_magic.planning.routes.frame import FrameRoute
from qiskit_magic.planning.routes.route import Route
from qiskit_magic.simulators.frame import Frame
from qiskit_magic.states.product import Product
from qiskit_magic.states.vector import Vector
from tests import twins
from tests.support import SCHEDULER

EXACT = qm.StabilizerRenyiEntropy(method="exact")


def ansatz(width, reps=12):
    circuit = efficient_su2(width, reps=reps)
    return circuit.assign_parameters(np.random.default_rng(0).normal(size=circuit.num_parameters))


@pytest.fixture
def no_simulation(monkeypatch):
    monkeypatch.delattr(vector, "simulate")


@pytest.mark.parametrize("estimator", [qm.StabilizerRenyiEntropy(), qm.StabilizerNullity()])
@pytest.mark.parametrize(
    ("state", "route"),
    [
        (twins.haar(4), "state vector"),
        (ansatz(10), "state vector"),
        (t_doped_circuit(60, t_per_cycle=5, seed=1), "Clifford frame"),
    ],
    ids=["array", "narrow", "wide"],
)
def test_a_result_carries_the_plan_that_explain_gives(estimator, state, route):
    plan, result = estimator.explain(state), estimator.estimate(state)
    assert (plan, plan.route) == (result.plan, route)
    assert 0 < plan.seconds < 1
    assert 0 < plan.memory < 2**24
    assert str(plan) == repr(plan)
    assert plan.work in plan._repr_html_()
    assert pickle.loads(pickle.dumps(result)).plan == plan


def test_each_qubit_makes_a_planned_sweep_four_times_as_long():
    short, long = (EXACT.explain(twins.haar(width)).seconds for width in (15, 17))
    assert long / short == pytest.approx(16, rel=0.02)
    assert EXACT.explain(twins.haar(17, real=True)).seconds < long / 2


def test_a_random_state_is_planned_fewer_samples_than_a_structured_one():
    estimator = qm.StabilizerRenyiEntropy(precision=0.001, reduce=False)
    tilted = np.kron(twins.haar(9), twins.haar(9, 1))
    assert estimator.explain(tilted).seconds > 20 * estimator.explain(twins.haar(18)).seconds


@pytest.mark.usefixtures("no_simulation", "no_mps_route")
@pytest.mark.parametrize(
    "circuit",
    [
        ansatz(25, 30),
        haar_brick_wall(25, layers=20, seed=1),
        random_circuit(26, 30, seed=1),
        t_doped_circuit(25, cycles=5, seed=1),
    ],
    ids=["ansatz", "wall", "random", "doped"],
)
def test_a_dense_circuit_too_wide_to_sweep_is_refused_before_it_is_simulated(circuit):
    assert qm.StabilizerRenyiEntropy().explain(circuit).work.startswith("M_2 by guided sampling")
    plan = EXACT.explain(circuit)
    assert (plan.route, plan.seconds, plan.memory) == (None, math.inf, 0)
    with pytest.raises(
        qm.MagicError, match=r"max_exact_qubits is 24.*method='auto'.*about"
    ) as info:
        qm.stabilizer_renyi_entropy(circuit)
    assert all(name in str(info.value) for name in ("Clifford frame", "state vector"))


@pytest.mark.parametrize("kind", ["ansatz", "transpiled", "wall"])
def test_a_circuit_that_undoes_itself_is_simulated_before_it_is_judged(kind, monkeypatch):
    monkeypatch.setattr(costs, "TRIAL", 0)
    half = haar_brick_wall(15, layers=8, seed=1) if kind == "wall" else ansatz(15)
    mirror = half.copy()
    mirror.barrier()
    mirror.compose(half.inverse(), inplace=True)
    if kind == "transpiled":
        mirror = transpile(mirror, basis_gates=["rz", "sx", "cx"], optimization_level=0)
    mirror.rx(np.pi / 4, 3)
    value = qm.stabilizer_renyi_entropy(mirror, max_exact_qubits=10)
    assert value == pytest.approx(twins.T_ENTROPY)


def test_a_forecast_that_was_too_hopeful_ends_in_the_same_refusal(monkeypatch):
    monkeypatch.setattr(costs, "TRIAL", 0)
    circuit = ansatz(12)
    circuit.compose(circuit.inverse().reverse_bits(), inplace=True)
    estimator = qm.StabilizerRenyiEntropy(method="exact", max_exact_qubits=10)
    assert "undo each other" in str(estimator.explain(circuit))
    with pytest.raises(qm.MagicError, match="equivalent of 12 qubits"):
        estimator.estimate(circuit)


def test_the_forecast_sees_symmetries_and_separate_pieces():
    circuit = QuantumCircuit(9)
    circuit.compose(ansatz(3), range(3), inplace=True)
    for _ in range(3):
        circuit.rxx(0.3, range(3, 8), range(4, 9))
        circuit.rz(0.7, range(3, 9))
    steps = read_circuit(circuit).steps
    assert sorted(forecast_widths(steps, 9, SCHEDULER)) == [3, 5]
    assert lasting_steps(steps) == list(steps)


def test_explain_gives_the_reason_where_estimate_refuses(monkeypatch):
    monkeypatch.setattr(costs, "MAX_BOND", 16)
    nullity = qm.StabilizerNullity()
    assert "is mixed" in str(nullity.explain(np.eye(2) / 2))
    assert "subsystem" in str(nullity.explain(twins.haar(2), [0]))
    plan = EXACT.explain(t_doped_circuit(60, cycles=4, seed=1))
    assert all(note.startswith("no: ") for _, note in plan.routes)
    assert "a few qubits with qargs" in plan.work
    with pytest.raises(qm.MagicError, match="norm"):
        EXACT.explain([1, 1])


@pytest.mark.parametrize(
    "work",
    [
        lambda: qm.stabilizer_renyi_entropy(twins.haar(13), threads=1),
        lambda: qm.StabilizerRenyiEntropy().run([(efficient_su2(4, reps=1), np.ones((600, 16)))]),
        lambda: qm.magic_profile(haar_brick_wall(13, layers=4, seed=1), threads=1),
        lambda: run_ensemble(TDoping(12), realizations=4, seed=1, threads=1),
        lambda: qm.bell_magic(twins.haar(11), threads=1),
    ],
    ids=["state", "pub", "profile", "ensemble", "bell"],
)
def test_a_long_job_says_so_once_and_only_to_a_person(work, monkeypatch, watch_terminal, capsys):
    monkeypatch.setattr(costs, "LONG_JOB", 0.03)
    work()
    assert "will take" not in capsys.readouterr().err
    screen = watch_terminal()
    work()
    assert screen.getvalue().count("will take about") == 1


def test_the_notice_comes_first_and_names_the_quicker_way(monkeypatch, watch_terminal):
    def interrupt(*_):
        raise KeyboardInterrupt

    screen = watch_terminal()
    monkeypatch.setattr("qiskit_magic.planning.methods.sweep.exact_entropy", interrupt)
    with pytest.raises(KeyboardInterrupt):
        qm.stabilizer_renyi_entropy(twins.haar(22), threads=2)
    assert "hours. StabilizerRenyiEntropy(method='auto') gives M_2 by guided" in screen.getvalue()


def test_a_new_route_needs_only_its_class_and_a_line(monkeypatch):
    monkeypatch.setattr(costs, "MAX_BOND", 16)

    class LookUp(Route):
        name = "table"

        def offer(self, request, rival):
            return Offer.of(Product.of(60, [Vector(twins.T_STATE)]), "found", costs.Cost(1e-6))

    monkeypatch.setattr(planner, "ROUTES", (*ROUTES, LookUp))
    result = EXACT.estimate(t_doped_circuit(60, cycles=4, seed=1))
    assert (result.value, result.plan.route) == (pytest.approx(twins.T_ENTROPY), "table")


def test_a_trial_pauses_within_a_step_that_releases_many_rotations(monkeypatch):
    """A ring's ZZ rotations all wait, and the first X rotation merges the cores that they join."""

    def ring(width):
        circuit = QuantumCircuit(width)
        circuit.h(range(width))
        circuit.rzz(0.4, range(width), np.roll(range(width), 1).tolist())
        circuit.rx(0.9, range(width))
        return circuit

    widths, update = [], Frame._update

    def watched(frame, cores, qubits, *rest):
        widths.append(len(qubits))
        return update(frame, cores, qubits, *rest)

    monkeypatch.setattr(Frame, "_update", watched)
    monkeypatch.setattr(FrameRoute, "_fits", False)
    assert qm.StabilizerRenyiEntropy().estimate(ring(26)).plan.route == "MPS"
    assert max(widths) < 25

    expected = qm.StabilizerRenyiEntropy().estimate(Statevector(ring(15))).value
    monkeypatch.setattr(costs, "TRIAL", 1e-4)
    monkeypatch.setattr(planner, "ROUTES", (FrameRoute,))
    assert qm.StabilizerRenyiEntropy().estimate(ring(15)).value == pytest.approx(
        expected, abs=1e-10
    )
