import decimal
import math
from itertools import product

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator, Statevector, random_statevector

from qiskit_magic import MagicError
from qiskit_magic.circuits.brick_walls import NUM_CLIFFORDS, two_qubit_clifford
from qiskit_magic.ensembles import (
    TDoping,
    haar_doped_circuit,
    product_magic_circuit,
    run_ensemble,
    theory,
)

from .reference import entropy, family_moments

T = np.diag([1, np.exp(1j * np.pi / 4)])


def annealed(entropies):
    return -np.log2(np.mean(np.exp2(-np.array(entropies))))


@pytest.fixture(scope="module")
def cliffords():
    """The matrix of every two-qubit Clifford."""
    steps = {}
    matrices = []
    for index in range(NUM_CLIFFORDS):
        matrix = np.eye(4)
        for gate, wires in two_qubit_clifford(index):
            if (gate.name, wires) not in steps:
                circuit = QuantumCircuit(2)
                circuit.append(gate, wires)
                steps[gate.name, wires] = Operator(circuit).data
            matrix = steps[gate.name, wires] @ matrix
        matrices.append(matrix)
    return np.array(matrices)


@pytest.mark.parametrize(("count", "layer"), [(1, np.kron(np.eye(2), T)), (2, np.kron(T, T))])
def test_t_doping_against_the_whole_two_qubit_group(cliffords, count, layer):
    states = cliffords[:, :, 0] @ layer
    expected = annealed([entropy(state) for state in states])
    assert theory.t_doped_entropy(2, t_per_cycle=count) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("n", [1, 2, 5, 20])
def test_the_papers_printed_formulas(n):
    d = 2**n
    factor = (d * (d + 3) * (3**n - 1) - 8) / ((d - 1) * (d + 1) * (d + 2) * (d + 4))
    assert theory.t_decay_factor(n) == pytest.approx(factor, rel=1e-14)
    single = (d - 1) * (4 + d * (3**n + 3) / ((d + 1) * (d + 2))) / (d * d + 3 * d - 4)
    assert theory.t_doped_entropy(n) == pytest.approx(-math.log2(single), rel=1e-14)
    for m in (0, 3):
        expected = -math.log2((4 + (d - 1) * factor**m) / (d + 3))
        assert theory.t_doped_entropy(n, cycles=m) == pytest.approx(expected, rel=1e-14)


def test_haar_layer_densities():
    densities = [round(theory.haar_doped_entropy(n) / n, 3) for n in (12, 16, 20)]
    assert densities == [0.798, 0.846, 0.875]
    assert theory.haar_doped_entropy(2) == pytest.approx(theory.haar_entropy(2), abs=1e-15)


def test_haar_value_against_random_states():
    values = [entropy(random_statevector(8, seed=seed)) for seed in range(3000)]
    assert annealed(values) == pytest.approx(theory.haar_entropy(3), abs=0.008)


def test_unscrambled_t_against_every_product_state():
    root = 0.5**0.5
    six = [[1, 0], [0, 1], *([root, root * 1j**k] for k in range(4))]
    values = [entropy(np.kron(T @ a, T @ b)) for a, b in product(six, repeat=2)]
    assert theory.unscrambled_t_entropy(2) == pytest.approx(np.mean(values))
    assert theory.unscrambled_t_entropy(2, annealed=True) == pytest.approx(annealed(values))


def test_unscrambled_haar_layer_against_simulation():
    # M₂ adds over the pairs, which are independent, so one wide layer holds many samples.
    layer = haar_doped_circuit(24_000, clifford_layers=0, seed=0)
    values = [entropy(gate.matrix[:, 0]) for gate in layer if gate.name == "unitary"]
    assert 2 * annealed(values) == pytest.approx(theory.unscrambled_haar_entropy(5), abs=0.01)
    assert np.mean(values) == pytest.approx(0.820, abs=0.005)  # the closed form is annealed


@pytest.mark.parametrize("n", range(1, 9))
def test_product_magic_state(n):
    state = Statevector(product_magic_circuit(n))
    moments = family_moments(state)
    ratio = moments[1:].std() / moments.mean()
    assert theory.product_magic_fluctuation_ratio(n) == pytest.approx(ratio, abs=1e-12)
    assert theory.product_magic_entropy(n) == pytest.approx(entropy(state), abs=1e-12)


@pytest.mark.parametrize("n", [2000, 10**7])
def test_large_widths_reach_the_limits(n):
    assert theory.haar_entropy(n) == n - 2
    assert theory.t_doped_entropy(n) / n == pytest.approx(math.log2(4 / 3))
    assert theory.t_doped_entropy(n, cycles=2) / n == pytest.approx(2 * math.log2(4 / 3))
    assert theory.t_doped_entropy(n, cycles=10**6) == n - 2
    assert theory.haar_doped_entropy(n) / n == pytest.approx(math.log2(224 / 59) / 2)
    assert -math.log(theory.t_decay_factor(n, t_per_cycle=3)) / 3 == pytest.approx(
        theory.T_DECAY_RATE
    )


def test_large_fluctuation_ratio():
    assert theory.product_magic_fluctuation_ratio(3000) == pytest.approx((20 / 9) ** 750)
    assert theory.product_magic_fluctuation_ratio(4000) == math.inf


def test_the_callers_decimal_context_does_not_matter():
    expected = theory.t_doped_entropy(10)
    with decimal.localcontext(decimal.Context(prec=2)):
        assert theory.t_doped_entropy(10) == expected


@pytest.mark.parametrize(
    "call",
    [
        lambda: theory.haar_entropy(0),
        lambda: theory.haar_entropy(2.5),
        lambda: theory.t_doped_entropy(4, cycles=-1),
        lambda: theory.t_doped_entropy(4, t_per_cycle=5),
        lambda: theory.haar_doped_entropy(1),
    ],
)
def test_bad_input(call):
    with pytest.raises(MagicError):
        call()


def test_global_cliffords_meet_the_closed_form():
    doping = TDoping(5, cycles=2, clifford_layers=1, t_per_cycle=3, cliffords="global")
    result = run_ensemble(doping, realizations=200, seed=1, threads=1)
    expected = [theory.t_doped_entropy(5, cycles, t_per_cycle=3) for cycles in (1, 2)]
    assert np.all(np.abs(result.annealed_mean - expected) < 3 * result.annealed_std_error)
    assert result.annealed_std_error.max() < 0.04
