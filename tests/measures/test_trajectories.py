import pickle
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Instruction, Parameter
from qiskit.circuit.classical import expr, types
from qiskit.providers.fake_provider import GenericBackendV2

import qiskit_magic as qm
from qiskit_magic import MagicError, MagicWarning, trajectory_magic
from qiskit_magic.ensembles import haar_brick_wall, monitored_circuit
from qiskit_magic.measures import outcomes
from qiskit_magic.planning import branching, certain, costs
from qiskit_magic.simulators.live.frame import LiveFrame
from qiskit_magic.simulators.live.mps import LiveMps
from qiskit_magic.simulators.live.vector import LiveVector
from tests import chains, twins
from tests.dynamic import dense_branches, dense_mean, injection, random_dynamic
from tests.twins import T_ENTROPY

STARTS = {
    "state vector": lambda program, scheduler: LiveVector(program.wires, 1),
    "Clifford frame": lambda program, scheduler: LiveFrame(program.num_wires, 20, scheduler),
    "MPS": lambda program, scheduler: LiveMps(program.wires[::-1], 64, None),
}


@pytest.fixture(params=STARTS)
def route(request, monkeypatch):
    def only(program, scheduler, max_bond=None):
        start = partial(STARTS[request.param], program, scheduler)
        return [branching.Attempt(request.param, start, 1e-3)]

    monkeypatch.setattr(outcomes, "attempts", only)
    monkeypatch.setattr(certain, "attempts", only)
    return request.param


def coin(angle=np.pi / 2):
    """Qubit 1 ends in a T state if qubit 0 gives 1."""
    circuit = QuantumCircuit(2, 1)
    circuit.ry(angle, 0)
    circuit.h(1)
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)):
        circuit.t(1)
    return circuit


def coins(count, angle=np.pi / 2):
    circuit = QuantumCircuit(2 * count, count)
    for k in range(count):
        circuit.compose(coin(angle), [2 * k, 2 * k + 1], [k], inplace=True)
    return circuit


@pytest.mark.parametrize("seed", range(8))
def test_against_a_dense_walk(route, seed):
    circuit = random_dynamic(seed, rounds=3 if route == "MPS" else 5)
    for postselect in (None, {seed % 3: dense_branches(circuit)[-1][0][seed % 3]}):
        result = trajectory_magic(circuit, postselect=postselect)
        expected = dense_mean(circuit, postselect)
        assert (result.value, result.nullity, result.probability) == pytest.approx(expected)
        assert (result.route, result.shots, result.std_error) == (route, None, 0)
        assert sum(branch.probability for branch in result.branches) == pytest.approx(1)


def test_every_route_draws_the_same_trajectories(route):
    circuit = random_dynamic(11, rounds=3)
    result = trajectory_magic(circuit, shots=12, seed=1, threads=1)
    possible = {
        (bits[::-1].__repr__(), round(twins.entropy(s), 7))
        for bits, _, s in dense_branches(circuit)
    }
    for branch in result.branches:
        assert (repr([int(bit) for bit in branch.outcome]), round(branch.entropy, 7)) in possible
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(outcomes, "attempts", branching.attempts)
        assert trajectory_magic(circuit, shots=12, seed=1).value == pytest.approx(result.value)


def test_teleportation(route):
    circuit = QuantumCircuit(3, 3)
    circuit.h([0, 1])
    circuit.t(0)
    circuit.cx([1, 0], [2, 1])
    circuit.h(0)
    circuit.measure([0, 1], [0, 1])
    for bit, gate in ((1, circuit.x), (0, circuit.z)):
        with circuit.if_test((bit, 1)):
            gate(2)
    circuit.measure(2, 2)
    result = trajectory_magic(circuit, alpha=[1, 2])
    assert [branch.outcome for branch in result.branches] == ["x00", "x01", "x10", "x11"]
    assert result.value == pytest.approx([0.5, T_ENTROPY])
    assert result.branches[3][1:] == (pytest.approx(0.25), pytest.approx(result.value), 1)
    assert trajectory_magic(circuit, postselect={2: 1}).value == pytest.approx(0, abs=1e-12)


def test_equal_branches_merge(route):
    circuit, plain = QuantumCircuit(3, 14), QuantumCircuit(2)
    for k in range(14):
        for target in (circuit, plain):
            target.h(k % 2)
            target.cx(k % 2, 1 - k % 2)
        injection(circuit, k % 2, 2, k)
        plain.t(k % 2)
    result = trajectory_magic(circuit)
    assert [branch[:2] for branch in result.branches] == [("x" * 14, pytest.approx(1))]
    assert result.value == pytest.approx(qm.stabilizer_renyi_entropy(plain))


def test_states_that_differ_by_a_relative_phase_do_not_merge(route):
    circuit = QuantumCircuit(3, 1)
    circuit.h([0, 1])
    circuit.t(1)
    circuit.cx(1, 2)
    circuit.cp(1e-4, 0, 1)
    circuit.reset(0)
    assert len(trajectory_magic(circuit).branches) == 2


@pytest.mark.parametrize("angle", [1e-3, 1e-8])
def test_a_rare_outcome(route, angle):
    if route == "MPS" and angle < 1e-7:
        with pytest.raises(MagicError, match="under 1e-14"):
            trajectory_magic(coin(angle), postselect={0: 1})
        return
    for shots in (None, 3):
        result = trajectory_magic(
            coins(3, angle), postselect=dict.fromkeys(range(3), 1), shots=shots
        )
        assert result.probability == pytest.approx(np.sin(angle / 2) ** 6, rel=1e-6, abs=0)
        assert (result.value, result.probability_error) == (pytest.approx(3 * T_ENTROPY), 0)


def test_postselection_at_the_edge_of_round_off_and_past_it():
    with pytest.warns(MagicWarning, match="round-off may show"):
        trajectory_magic(coin(2e-11), postselect={0: 1})
    with pytest.raises(MagicError, match="impossible"):
        trajectory_magic(coin(2 * np.pi), postselect={0: 1})
    with pytest.raises(MagicError, match="None of 5 trajectories"):
        trajectory_magic(coin(2 * np.pi), postselect={0: 1}, shots=5)


def test_postselection_by_bit_and_by_register():
    circuit = coins(3)
    assert trajectory_magic(circuit, postselect={circuit.cregs[0]: 6}).branches[0].outcome == "110"
    result = trajectory_magic(circuit, postselect={circuit.clbits[1]: True})
    assert (result.value, result.probability) == pytest.approx((2 * T_ENTROPY, 0.5))
    assert "postselected  0.5" in str(result)


def until_zero(angle):
    """Each failure turns qubit 1 by a T gate."""
    circuit = QuantumCircuit(2, 1)
    circuit.h(1)
    circuit.ry(angle, 0)
    circuit.measure(0, 0)
    with circuit.while_loop((0, 1)):
        circuit.t(1)
        circuit.reset(0)
        circuit.ry(angle, 0)
        circuit.measure(0, 0)
    return circuit


def test_a_while_loop_sums_its_series(route):
    result = trajectory_magic(until_zero(np.pi / 2))
    assert result.value == pytest.approx(T_ENTROPY / 3, abs=1e-12)  # an odd number of failures
    assert len(result.branches) == 8


@pytest.mark.parametrize("shots", [None, 4])
def test_a_loop_that_may_pass_its_bound_is_refused(shots):
    with pytest.raises(MagicError, match="instruction 3 can still be running after 1,000 passes"):
        trajectory_magic(until_zero(np.pi), shots=shots)
    with pytest.raises(MagicError, match=r"after 5 passes.*max_iterations"):
        trajectory_magic(until_zero(3), shots=shots, max_iterations=5, seed=1)


def test_variables_count_and_decide():
    circuit = QuantumCircuit(2, 1)
    count = circuit.add_var("count", expr.lift(0, types.Uint(3)))
    circuit.h(1)
    with circuit.while_loop(expr.less(count, 3)):
        circuit.store(count, expr.add(count, 1))
        circuit.h(0)
        circuit.measure(0, 0)
        with circuit.if_test((0, 0)):
            circuit.continue_loop()
        circuit.x(0)
        circuit.break_loop()
    with circuit.if_test(expr.equal(count, 2)):
        circuit.t(1)
    assert trajectory_magic(circuit).value == pytest.approx(T_ENTROPY / 4)


@pytest.mark.parametrize("postselect", [None, {1: 0}])
def test_error_bars_cover_the_truth(postselect):
    circuit = random_dynamic(3, num_qubits=3, rounds=4)
    value, nullity, probability = dense_mean(circuit, postselect)
    runs = [
        trajectory_magic(circuit, shots=33, seed=seed, postselect=postselect, threads=1)
        for seed in range(24)
    ]
    scores = [(run.value - value) / run.std_error for run in runs]
    assert 0.6 < np.sqrt(np.mean(np.square(scores))) < 1.5
    assert np.mean([run.nullity for run in runs]) == pytest.approx(nullity, abs=0.1)
    assert np.mean([run.probability for run in runs]) == pytest.approx(probability, abs=0.04)


def test_many_branches_are_sampled(monkeypatch):
    monkeypatch.setattr(costs, "BRANCHES", (8, 8))
    assert trajectory_magic(coins(3)).shots is None
    result = trajectory_magic(coins(12), seed=1, precision=0.05)
    assert result.route == "Clifford frame"
    assert 128 < result.shots < 400
    assert result.std_error == pytest.approx(T_ENTROPY * (3 / result.shots) ** 0.5, rel=0.15)
    assert abs(result.value - 6 * T_ENTROPY) < 3 * result.std_error
    assert f"mean of {result.shots} shots" in str(result)


def test_a_sample_that_agrees_does_not_claim_to_be_exact():
    assert trajectory_magic(coin(1e-3), shots=50, seed=1).std_error == pytest.approx(1 / 50)
    assert trajectory_magic(coin(), shots=1).std_error == np.inf
    clifford = QuantumCircuit(1)
    clifford.h(0), clifford.reset(0)
    assert trajectory_magic(clifford, shots=5).std_error == 0


def test_the_error_of_a_core_that_branches_share_does_not_average_out():
    circuit = QuantumCircuit(20, 4)
    circuit.compose(haar_brick_wall(10, layers=3, seed=1), range(10), inplace=True)
    circuit.compose(coins(4), range(10, 18), range(4), inplace=True)
    options = {"method": "guided", "samples": 150, "seed": 1}
    alone = qm.StabilizerRenyiEntropy(**options).estimate(haar_brick_wall(10, layers=3, seed=1))
    result = trajectory_magic(circuit, profile="barrier", **options)
    assert (result.method, result.shots, len(result.branches)) == ("guided", None, 16)
    assert result.std_error == pytest.approx(alone.std_error, rel=0.5)


def test_the_result_does_not_depend_on_where_it_runs():
    run = partial(trajectory_magic, random_dynamic(5), shots=40, seed=2, profile="layer")
    with ProcessPoolExecutor(1, get_context("spawn")) as executor:
        assert run(threads=1) == run(threads=2) == run(executor=executor)
    assert pickle.loads(pickle.dumps(result := run())) == result
    assert run(seed=3) != result


def test_the_profile_is_the_mean_after_each_layer(route):
    circuit = coin()
    circuit.t(1)
    circuit.h(0)
    profile = trajectory_magic(circuit, profile="layer").profile
    assert len(profile) == circuit.depth()
    assert profile.entropy == pytest.approx(np.array([0, 0, 0.5, 0.5]) * T_ENTROPY)
    assert profile.nullity == pytest.approx([0, 0, 0.5, 0.5])


def test_the_profile_is_conditioned_on_later_outcomes():
    circuit = QuantumCircuit(3, 2).compose(coin())
    circuit.barrier()
    circuit.ry(1.0, 0)
    circuit.measure(0, 1)
    result = trajectory_magic(circuit, profile="barrier", postselect={1: 1})
    assert result.profile.entropy == pytest.approx([np.cos(0.5) ** 2 * T_ENTROPY] * 2)


def test_a_wide_chain_falls_back_on_an_mps():
    circuit = QuantumCircuit(40, 1).compose(chain := chains.kicked(40, 1))
    circuit.measure(39, 0)
    circuit.x(39)
    result = trajectory_magic(circuit)
    assert result.route == "MPS"
    assert result.value == pytest.approx(qm.stabilizer_renyi_entropy(chain), abs=2)
    assert [branch.nullity for branch in result.branches] == [39, 39]


def test_what_no_route_holds_is_refused_or_cut(monkeypatch):
    monkeypatch.setattr(costs, "BRANCHING_CORE", 8)
    monkeypatch.setattr(costs, "QUICK_CORE", 8)
    monkeypatch.setattr(costs, "MAX_BOND", 8)
    monkeypatch.setattr(costs, "CHEAP_BOND", 8)
    circuit = haar_brick_wall(36, layers=6, seed=1, periodic=False)
    circuit.reset(0)
    with pytest.raises(MagicError, match=r"(?s)frame: a core.*MPS: the bond.*max_bond"):
        trajectory_magic(circuit)
    with pytest.warns(MagicWarning, match="max_bond=2 cut off"):
        assert trajectory_magic(circuit, max_bond=2).truncation > 0.1


def test_a_transpiled_circuit():
    circuit = random_dynamic(4, rounds=3)
    backend = GenericBackendV2(30, control_flow=True, coupling_map=[[k, k + 1] for k in range(29)])
    placed = transpile(circuit, backend, optimization_level=1, initial_layout=[3, 9, 5, 6])
    result = trajectory_magic(placed)
    assert (result.num_qubits, result.value) == (4, pytest.approx(dense_mean(circuit)[0]))


def test_measurements_inside_instructions_and_of_a_device():
    inner = QuantumCircuit(1, 1)
    inner.h(0)
    inner.append(Instruction("measure_2", 1, 1, []), [0], [0])
    circuit = QuantumCircuit(2, 2)
    circuit.append(inner.to_instruction(), [1], [1])
    with circuit.if_test((1, 1)):
        circuit.initialize(twins.T_STATE, 0)
    assert [(b.outcome, b.nullity) for b in trajectory_magic(circuit).branches] == [
        ("00", 0),
        ("10", 1),
    ]


def test_a_circuit_that_does_not_branch():
    circuit = haar_brick_wall(3, layers=2, seed=1, periodic=False)
    result = trajectory_magic(circuit.measure_all(inplace=False))
    assert float(result) == pytest.approx(qm.stabilizer_renyi_entropy(circuit))
    assert result.branches[0].outcome == "xxx"
    assert trajectory_magic(QuantumCircuit(2)).value == 0


def test_the_other_measures_take_certain_outcomes(route):
    circuit = QuantumCircuit(3, 2)
    circuit.x(0)
    circuit.measure(0, 0)
    circuit.x(0)
    circuit.u(1, 2, 3, 2)
    circuit.reset(2)
    circuit.barrier()
    with circuit.if_test((0, 1)):
        circuit.h(1)
        circuit.t(1)
    circuit.measure(1, 1)
    assert qm.stabilizer_renyi_entropy(circuit) == pytest.approx(T_ENTROPY)
    assert sorted(qm.StabilizerNullity().estimate(circuit).generators.to_labels()) == ["IIZ", "ZII"]
    assert qm.magic_profile(circuit, by="barrier").nullity.tolist() == [0, 1]


@pytest.mark.parametrize(
    "measure", [qm.stabilizer_renyi_entropy, qm.stabilizer_nullity, qm.magic_profile, qm.compress]
)
def test_the_other_measures_name_this_one(measure):
    with pytest.raises(MagicError, match=r"Instruction 2 .*qubit 0.*trajectory_magic"):
        measure(coin())
    entangled = QuantumCircuit(2)
    entangled.h(0), entangled.cx(0, 1), entangled.reset(1)
    with pytest.raises(MagicError, match=r"reset of qubit 1.*trajectory_magic"):
        measure(entangled)


def test_bindings_of_a_circuit_with_certain_outcomes():
    circuit = QuantumCircuit(1, 1)
    circuit.x(0), circuit.measure(0, 0), circuit.reset(0), circuit.ry(Parameter("a"), 0)
    angles = np.pi / 4 * np.arange(10)[:, None]
    values = qm.StabilizerRenyiEntropy().run([(circuit, angles)]).result()[0].data.evs
    assert values == pytest.approx([0, T_ENTROPY] * 5, abs=1e-12)


def with_input():
    circuit = QuantumCircuit(1)
    with circuit.if_test(circuit.add_input("flag", types.Bool())):
        circuit.x(0)
    return circuit


@pytest.mark.parametrize(
    ("circuit", "options", "cause"),
    [
        (twins.T_STATE, {}, "QuantumCircuit"),
        (with_input(), {}, "depends on an input"),
        (coin(Parameter("a")), {}, "unbound parameters: a"),
        (coin(), {"shots": 0}, "shots"),
        (coin(), {"profile": True}, "profile"),
        (coin(), {"qargs": [0]}, "no option 'qargs'"),
        (coin(), {"postselect": [0]}, "must map"),
        (coin(), {"postselect": {1: 0}}, "none of the circuit's 1"),
        (coin(), {"postselect": {0: 2}}, "from 0 to 1"),
        (c := coin(), {"postselect": {0: 1, c.clbits[0]: 0}}, "both 0 and 1"),
    ],
)
def test_refusals(circuit, options, cause):
    with pytest.raises(MagicError, match=cause):
        trajectory_magic(circuit, **options)


@pytest.mark.parametrize("seed", range(4))
def test_a_monitored_circuit_is_the_same_in_the_frame(seed, monkeypatch):
    circuit = monitored_circuit(9, layers=25, measure_rate=0.2, t_rate=0.15, seed=seed)
    run = partial(
        trajectory_magic, circuit, shots=2, seed=seed, profile="barrier" if seed % 2 else None
    )
    dense = run()
    monkeypatch.setattr(costs, "NARROW", 0)
    frame = run()
    assert (dense.route, frame.route) == ("state vector", "Clifford frame")
    assert [b.outcome for b in frame.branches] == [b.outcome for b in dense.branches]
    assert (frame.value, frame.nullity) == pytest.approx((dense.value, dense.nullity))
