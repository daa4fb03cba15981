from collections import Counter

import numpy as np
import pytest
from qiskit import qasm2, qasm3
from qiskit.quantum_info import Clifford, Operator, Statevector, random_clifford
from scipy.stats import chisquare

from qiskit_magic import MagicError
from qiskit_magic.ensembles import (
    HaarDoping,
    TDoping,
    clifford_brick_wall,
    haar_brick_wall,
    haar_doped_circuit,
    monitored_circuit,
    product_stabilizer_circuit,
    t_doped_circuit,
)

BUILDERS = {
    "product": lambda seed: product_stabilizer_circuit(5, seed=seed),
    "clifford": lambda seed: clifford_brick_wall(5, layers=3, seed=seed),
    "qiskit": lambda seed: clifford_brick_wall(5, layers=3, cliffords="qiskit", seed=seed),
    "global": lambda seed: t_doped_circuit(5, cycles=2, cliffords="global", seed=seed),
    "haar": lambda seed: haar_brick_wall(4, layers=2, seed=seed),
    "t_doped": lambda seed: t_doped_circuit(5, cycles=2, clifford_layers=2, seed=seed),
    "haar_doped": lambda seed: haar_doped_circuit(5, cycles=2, clifford_layers=2, seed=seed),
}


def wires(circuit, *names):
    return [
        tuple(circuit.find_bit(qubit).index for qubit in gate.qubits)
        for gate in circuit
        if gate.name in names
    ]


@pytest.mark.parametrize("build", BUILDERS.values(), ids=BUILDERS)
def test_a_seed_decides_the_circuit(build):
    assert build(1) == build(1) == build(np.random.default_rng(1))
    assert build(1) != build(2)


@pytest.mark.parametrize("build", BUILDERS.values(), ids=BUILDERS)
def test_circuits_draw_and_export(build):
    circuit = build(3)
    pytest.importorskip("qiskit_qasm3_import")
    assert "q_3" in str(circuit.draw("text"))
    legacy = qasm2.LEGACY_CUSTOM_INSTRUCTIONS
    for copy in (
        qasm2.loads(qasm2.dumps(circuit), custom_instructions=legacy),
        qasm3.loads(qasm3.dumps(circuit)),
    ):
        assert Statevector(copy).equiv(Statevector(circuit))


def test_the_six_stabilizer_states_are_equally_likely():
    rng = np.random.default_rng(0)
    states = Counter(
        Clifford(product_stabilizer_circuit(1, seed=rng)).to_labels(mode="S")[0]
        for _ in range(1200)
    )
    assert set(states) == {"+X", "-X", "+Y", "-Y", "+Z", "-Z"}
    assert chisquare(list(states.values())).pvalue > 0.01


def test_haar_bricks_have_the_haar_moments():
    # E|Tr U|^(2k) = k! for k up to the dimension.
    wall = haar_brick_wall(2, layers=4000, seed=0)
    traces = np.array([abs(np.trace(gate.matrix)) ** 2 for gate in wall])
    assert traces.mean() == pytest.approx(1, abs=0.05)
    assert (traces**2).mean() == pytest.approx(2, abs=0.2)
    assert Operator(wall.data[0].matrix).is_unitary()


def test_boundaries():
    assert wires(haar_brick_wall(4, layers=2), "unitary") == [(0, 1), (2, 3), (1, 2), (3, 0)]
    open_wall = haar_brick_wall(4, layers=2, periodic=False)
    assert wires(open_wall, "unitary") == [(0, 1), (2, 3), (1, 2)]
    for circuit in (
        clifford_brick_wall(4, layers=10, periodic=False, seed=0),
        t_doped_circuit(4, periodic=False, seed=0),
        haar_doped_circuit(4, periodic=False, seed=0),
    ):
        assert {abs(a - b) for a, b in wires(circuit, "cx", "swap")} == {1}


@pytest.mark.parametrize(
    ("count", "targets"),
    [
        (1, [0, 1, 2]),
        (3, [0, 2, 4, 1, 3, 5, 2, 4, 0]),
        (4, [0, 1, 3, 4, 1, 2, 4, 5, 2, 3, 5, 0]),
    ],
)
def test_targets_are_evenly_spaced_and_staggered(count, targets):
    circuit = t_doped_circuit(6, cycles=3, t_per_cycle=count)
    assert [qubit for (qubit,) in wires(circuit, "t")] == targets


def test_a_single_shot_ends_with_a_t_on_every_qubit():
    circuit = t_doped_circuit(7)
    assert [gate.name for gate in circuit.data[-7:]] == ["t"] * 7
    assert sorted(wires(circuit, "t")) == [(qubit,) for qubit in range(7)]


def test_the_wall_runs_on_across_cycles():
    circuit = t_doped_circuit(6, cycles=8, clifford_layers=1, t_per_cycle=1, seed=0)
    assert len({frozenset(pair) for pair in wires(circuit, "cx", "swap")}) == 6


def test_haar_layers_stay_on_the_same_pairs():
    circuit = haar_doped_circuit(5, cycles=2, clifford_layers=1)
    assert wires(circuit, "unitary") == [(0, 1), (2, 3)] * 2


def test_fewer_cycles_are_the_start_of_more():
    short, long = (t_doped_circuit(5, cycles=cycles, seed=4) for cycles in (2, 3))
    assert list(long.data[: len(short)]) == list(short.data)


@pytest.mark.parametrize(
    ("doping", "ratio"),
    [
        (TDoping(20), 5),
        (TDoping(20, clifford_layers=0), 0),
        (TDoping(20, clifford_layers=1, t_per_cycle=5), 2),
        (TDoping(20, clifford_layers=4, t_per_cycle=20), 2),
        (TDoping(20, clifford_layers=2, t_per_cycle=2), 10),
        (TDoping(5, clifford_layers=5), 2),
        (TDoping(4, cycles=3, clifford_layers=1, t_per_cycle=1, periodic=False), 5 / 3),
        (HaarDoping(20, clifford_layers=4), 4),
    ],
)
def test_scrambling_ratio(doping, ratio):
    assert doping.scrambling_ratio == doping.circuit().metadata["scrambling_ratio"] == ratio


def test_equal_ensembles_compare_equal():
    assert TDoping(np.int64(4), t_per_cycle=4) == TDoping(4) != HaarDoping(4)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: t_doped_circuit(0), "num_qubits"),
        (lambda: t_doped_circuit(4.0), "num_qubits"),
        (lambda: t_doped_circuit(4, cycles=0), "cycles"),
        (lambda: t_doped_circuit(4, clifford_layers=-1), "clifford_layers"),
        (lambda: t_doped_circuit(4, t_per_cycle=0), "t_per_cycle"),
        (lambda: t_doped_circuit(4, t_per_cycle=5), "at most 4 T gates"),
        (lambda: t_doped_circuit(4, periodic="no"), "periodic"),
        (lambda: t_doped_circuit(4, seed=-1), "seed"),
        (lambda: haar_doped_circuit(1), "at least 2"),
        (lambda: clifford_brick_wall(4, layers=-1), "layers"),
        (lambda: haar_brick_wall(4, layers=1.5), "layers"),
        (lambda: product_stabilizer_circuit(None), "num_qubits"),
    ],
)
def test_bad_input(build, message):
    with pytest.raises(MagicError, match=message):
        build()


def test_qiskits_cliffords_are_its_own_draws():
    rng = np.random.default_rng(3)
    first, second = (random_clifford(2, seed=rng) for _ in range(2))
    wall = clifford_brick_wall(4, layers=1, cliffords="qiskit", seed=3)
    assert Clifford(wall) == second.tensor(first)
    whole = clifford_brick_wall(4, layers=1, cliffords="global", seed=3)
    assert Clifford(whole) == random_clifford(4, seed=np.random.default_rng(3))
    with pytest.raises(MagicError, match="cliffords"):
        TDoping(4, cliffords="random")


def test_a_monitored_circuit_has_its_rates():
    circuit = monitored_circuit(50, layers=40, measure_rate=0.3, t_rate=0.1, seed=1)
    counts = circuit.count_ops()
    assert (counts["measure"], counts["t"]) == (
        pytest.approx(600, abs=60),
        pytest.approx(200, abs=40),
    )
    assert counts["barrier"] == 40
    with pytest.raises(MagicError, match="t_rate must be a probability"):
        monitored_circuit(4, layers=1, measure_rate=0.1, t_rate=2)
