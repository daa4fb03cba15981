import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector, partial_trace, random_density_matrix

from qiskit_magic import MagicError, magic_witness, mutual_magic
from tests.measures.doped import hidden_t_states
from tests.twins import T_ENTROPY, T_STATE, density, entropy, haar, scramble, spectrum

ALPHAS = [0.5, 0.8, 1, 2, 3.5]


def witness(rho, alpha):
    squares, s2 = spectrum(rho).ravel() ** 2, -np.log2(np.trace(rho @ rho).real)
    squares = squares[squares > 1e-24]
    if alpha == 1:
        return -squares @ np.log2(squares) / squares.sum() - 2 * s2
    return (np.log2(np.sum(squares**alpha) / len(rho)) - (1 - 2 * alpha) * s2) / (1 - alpha)


def kept(state, qubits):
    return partial_trace(state, [q for q in range(state.num_qubits) if q not in qubits]).data


def test_witness_definition():
    rho = random_density_matrix(8, rank=2, seed=1)
    assert magic_witness(rho, alpha=ALPHAS) == pytest.approx([witness(rho.data, a) for a in ALPHAS])
    assert magic_witness(rho, qargs=[2, 0]) == pytest.approx(witness(kept(rho, [0, 2]), 2))


def test_witness_published_value():
    value = magic_witness(0.8 * density(T_STATE) + 0.1 * np.eye(2))
    assert type(value) is float
    assert value == pytest.approx(-0.127706, abs=1e-6)


@pytest.mark.parametrize("qubits", [[3], [0, 5, 9, 12], [1, 2, 3, 4, 6, 8, 10, 15]])
def test_witness_of_a_subsystem_by_either_route(qubits):
    circuit = hidden_t_states(16, 5)
    state = Statevector(circuit)
    expected = pytest.approx([witness(kept(state, qubits), a) for a in ALPHAS], abs=1e-9)
    assert magic_witness(state, alpha=ALPHAS, qargs=qubits) == expected
    wide = QuantumCircuit(60).compose(circuit, range(16))
    wide.h(range(16, 60))
    assert magic_witness(wide, alpha=ALPHAS, qargs=qubits) == expected


def test_witness_of_a_pure_state_is_its_entropy():
    assert magic_witness(hidden_t_states(80, 4)) == pytest.approx(4 * T_ENTROPY)


@pytest.mark.parametrize("dtype", [np.complex128, np.complex64])
@pytest.mark.parametrize("count", [1, 2, 5])
def test_no_mixture_of_stabilizer_states_is_certified(count, dtype):
    for seed in range(10):
        chances = np.random.default_rng(seed).dirichlet([0.3] * count)
        states = [density(scramble(np.eye(8)[0], 5 * seed + k)) for k in range(count)]
        rho = np.tensordot(chances, states, 1).astype(dtype)
        assert magic_witness(rho, alpha=ALPHAS).max() <= 0


def test_orders_that_certify_nothing_are_refused():
    assert witness(0.9 * density([1, 0]) + 0.05 * np.ones((2, 2)), 0.25) > 0
    with pytest.raises(MagicError, match=r"alpha ≥ 0\.5"):
        magic_witness(T_STATE, alpha=[2, 0.25])


@pytest.mark.parametrize("state", [Statevector(haar(5)), random_density_matrix(32, 3, seed=1)])
@pytest.mark.parametrize(("a", "b"), [([0], [3]), ([4, 1], [2]), ([0, 2], [1, 3, 4])])
def test_mutual_definition(state, a, b):
    both, first, second = (
        np.array([entropy(kept(state, qubits), alpha) for alpha in ALPHAS])
        for qubits in (a + b, a, b)
    )
    assert mutual_magic(state, a, b, alpha=ALPHAS) == pytest.approx(both - first - second)
    assert mutual_magic(state, b, a) == pytest.approx((both - first - second)[3])


def test_mutual_of_a_product_and_of_a_wide_cat():
    assert mutual_magic(np.kron(haar(2), haar(3)), range(3), [3, 4]) == pytest.approx(0, abs=1e-12)
    cat = QuantumCircuit(100)
    cat.h(0)
    cat.t(0)
    cat.cx(0, range(1, 100))
    assert mutual_magic(cat, range(50), range(50, 100)) == pytest.approx(T_ENTROPY)


@pytest.mark.parametrize(
    ("a", "b", "message"),
    [([0, 1], [1], "overlap"), ([], [1], "empty"), (None, [1], "None"), ([0], [3], "0 to 2")],
)
def test_bad_subsystems(a, b, message):
    with pytest.raises(MagicError, match=message):
        mutual_magic(haar(3), a, b)


def test_limits():
    with pytest.raises(MagicError, match="max_exact_qubits"):
        magic_witness(np.eye(8) / 8, max_exact_qubits=2)
    with pytest.raises(MagicError, match="max_exact_qubits"):
        mutual_magic(haar(4), [0, 1], [2], max_exact_qubits=2)
