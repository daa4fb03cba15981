import math

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

from qiskit_magic import (
    EntropyResult,
    MagicError,
    StabilizerRenyiEntropy,
    stabilizer_renyi_entropy,
    t_count_lower_bound,
)
from qiskit_magic.execution import Scheduler
from qiskit_magic.measures.bounds import bound_from
from qiskit_magic.planning.planner import Planner
from tests.measures.doped import cliffords, hidden_t_states, power
from tests.twins import T_ENTROPY, T_STATE, entropy, haar, nullity, scramble


@pytest.mark.parametrize("num_qubits", range(1, 7))
def test_definition(num_qubits):
    state = haar(num_qubits)
    expected = max(nullity(state), math.ceil(entropy(state) / T_ENTROPY))
    bound = t_count_lower_bound(state)
    assert (bound, type(bound)) == (expected, int)
    assert t_count_lower_bound(Planner(state, Scheduler())) == expected


@pytest.mark.parametrize("count", range(11))
def test_round_off_never_adds_a_gate(count):
    state = Statevector(hidden_t_states(10, count, seed=count)).data
    single = state.astype(np.complex64)
    for form in (state, single, Statevector(single), state.round(7)):
        assert t_count_lower_bound(form) == count


def test_half_precision():
    state = np.kron(power([np.cos(np.pi / 8), np.sin(np.pi / 8)], 5), np.ones(8) / 8**0.5)
    assert t_count_lower_bound(state.astype(np.float16)) == 5


def test_a_wide_circuit():
    assert t_count_lower_bound(hidden_t_states(500, 333)) == 333


@pytest.mark.parametrize("seed", range(5))
def test_it_never_exceeds_the_gates_used(seed):
    circuit = QuantumCircuit(3)
    for count in range(1, 9):
        circuit.compose(cliffords(3, 10 * seed + count), inplace=True)
        circuit.t(0)
        assert t_count_lower_bound(circuit) <= count


def test_sampling_never_adds_a_gate():
    state = scramble(power(T_STATE, 12))
    assert {t_count_lower_bound(state, max_exact_qubits=4, seed=s) for s in range(10)} == {12}
    exact = math.ceil(stabilizer_renyi_entropy(haar(12)) / T_ENTROPY)
    assert exact - 1 <= t_count_lower_bound(haar(12), max_exact_qubits=4) <= exact


def test_only_monotone_orders_count():
    estimate = StabilizerRenyiEntropy(alpha=[0, 1, 2, 3, 7.5]).estimate(hidden_t_states(9, 6))
    assert bound_from(None, estimate) == 6
    assert bound_from(3, StabilizerRenyiEntropy(alpha=0.5).estimate(haar(3))) == 3
    assert bound_from(2, None) == 2


@pytest.mark.parametrize(
    ("method", "error", "families", "expected"),
    [
        ("exact", 0.0, 1024, 11),
        ("guided", 0.01, 500, 10),
        ("guided", 0.01, 20, 4),
        ("guided", math.inf, 500, 4),
        ("uniform", 1e-4, 500, 4),
        ("metropolis", 1e-4, 500, 4),
    ],
)
def test_only_trusted_error_bars_count(method, error, families, expected):
    result = EntropyResult(10 * T_ENTROPY + 0.05, error, 2, method, 10, families)
    assert bound_from(4, result) == expected


def test_a_mixed_state_is_refused():
    with pytest.raises(MagicError, match="mixed"):
        t_count_lower_bound(np.eye(2) / 2)


def test_a_quickly_sampled_state_keeps_the_entropys_bound():
    assert t_count_lower_bound(haar(18)) == 39  # 16 bits over log₂(4/3)
