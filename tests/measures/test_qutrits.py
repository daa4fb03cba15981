from functools import cache, reduce
from itertools import product

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import (
    DensityMatrix,
    Operator,
    Statevector,
    partial_trace,
    random_density_matrix,
    random_statevector,
)

from qiskit_magic import MagicError, from_big_endian, mana, qutrit_entropy, stabilizer_nullity
from qiskit_magic.spectrum import qutrits as sweeps
from qiskit_magic.states import qutrits as states

OMEGA = np.exp(2j * np.pi / 3)
STRANGE, NORRELL = np.array([0, 1, -1]) / 2**0.5, np.array([-1, 2, -1]) / 6**0.5
ALPHAS = [0.5, 1, 2, 3.5]


@cache
def weyl(count):
    shift, clock = np.roll(np.eye(3), 1, axis=0), np.diag(OMEGA ** np.arange(3))
    power = np.linalg.matrix_power
    single = [power(shift, x) @ power(clock, z) for x in range(3) for z in range(3)]
    return np.array([reduce(np.kron, word) for word in product(single, repeat=count)])


def twin(state):
    """Return the mana and the entropies, from the phase-point and the Weyl operators."""
    rho = DensityMatrix(state).data
    count = round(np.log(len(rho)) / np.log(3))
    parity, operators = reduce(np.kron, [np.eye(3)[[0, 2, 1]]] * count), weyl(count)
    points = operators @ parity @ operators.conj().swapaxes(1, 2)
    wigner = np.einsum("kij,ji->k", points, rho).real / len(rho)
    squares = abs(np.einsum("kij,ji->k", operators, rho)) ** 2
    shares = squares / squares.sum()
    entropies = [
        -shares @ np.log2(squares) if a == 1 else np.log2(shares @ squares ** (a - 1)) / (1 - a)
        for a in ALPHAS
    ]
    return [np.log2(abs(wigner).sum()), *entropies]


def both(state, qargs=None, **options):
    return [mana(state, qargs, **options), *qutrit_entropy(state, qargs, alpha=ALPHAS, **options)]


def scramble(state, seed):
    """Apply random Fourier, phase and sum gates."""
    rng, digit = np.random.default_rng(seed), np.arange(3)
    state = Statevector(state, dims=(3,) * round(np.log(len(state)) / np.log(3)))
    for _ in range(30):
        a, b = rng.permutation(len(state.dims()))[:2].tolist()
        fourier = OMEGA ** np.outer(digit, digit) / 3**0.5
        state = state.evolve(fourier @ np.diag(OMEGA ** (digit**2 * rng.integers(3))), [a])
        phases = np.diag(OMEGA ** np.outer(digit, digit).ravel())
        state = state.evolve(Operator(phases, (3, 3), (3, 3)), [a, b])
    return state


@pytest.mark.parametrize("count", [1, 2, 3])
def test_definitions(count):
    dims = (3,) * count
    for state in (random_statevector(dims, seed=1), random_density_matrix(dims, rank=2, seed=1)):
        assert both(state) == pytest.approx(twin(state))
        assert both(state.data) == both(state)


def test_known_values():
    assert [mana(STRANGE), mana(NORRELL)] == pytest.approx([np.log2(5 / 3)] * 2)
    assert qutrit_entropy(STRANGE, alpha=[0, 2]) == pytest.approx([np.log2(3), 1])
    noisy = [p * np.outer(STRANGE, STRANGE) + (1 - p) * np.eye(3) / 3 for p in (0.25, 0.5)]
    assert [mana(rho) for rho in noisy] == [0, pytest.approx(np.log2(11 / 9))]


@pytest.mark.parametrize("count", [4, 5, 6, 7])
def test_additivity_and_clifford_invariance(count):
    parts = [random_statevector(3, seed=seed).data for seed in range(count)]
    state = scramble(reduce(np.kron, parts), count)
    assert both(state) == pytest.approx(np.sum([twin(part) for part in parts], axis=0))


def test_a_stabilizer_state_has_exactly_no_mana():
    state = scramble(np.eye(243)[0], 1)
    assert mana(state) == mana(state.data.astype(np.complex64)) == 0
    assert qutrit_entropy(state, alpha=[0, 2]) == pytest.approx([0, 0], abs=1e-12)


@pytest.mark.parametrize("matrix_side", [1, 27])
@pytest.mark.parametrize("qargs", [[2], [3, 0], [1, 3, 0]])
def test_subsystems(qargs, matrix_side, monkeypatch):
    monkeypatch.setattr(states, "_MATRIX_SIDE", matrix_side)
    state = random_statevector((3,) * 4, seed=2)
    expected = twin(partial_trace(state, [k for k in range(4) if k not in qargs]))
    assert both(state, qargs) == pytest.approx(expected)
    assert both(DensityMatrix(state), qargs) == pytest.approx(expected)


def test_threads_and_tasks_change_nothing(monkeypatch):
    state = random_statevector((3,) * 6, seed=1)
    expected = both(state, threads=1)
    assert both(state, threads=3) == expected
    monkeypatch.setattr(sweeps, "_TASK_SIZE", 1)
    assert both(state) == pytest.approx(expected, abs=1e-12)


def test_files_and_other_orders(tmp_path):
    state = np.kron([1, 0, 0], STRANGE)
    np.savetxt(path := tmp_path / "state.txt", state)
    assert mana(path, [0]) == mana(from_big_endian(state), [1]) == pytest.approx(np.log2(5 / 3))
    qutip = pytest.importorskip("qutip")
    ket = qutip.tensor(qutip.Qobj(STRANGE), qutip.basis(3, 0))
    assert (mana(ket, [0]), mana(ket, [1])) == (pytest.approx(np.log2(5 / 3)), 0)
    with pytest.raises(MagicError, match="use mana"):
        stabilizer_nullity(ket)


@pytest.mark.parametrize(
    ("state", "options", "message"),
    [
        (np.ones(4) / 2, {}, "power of three.* For qubits, use"),
        (Statevector(np.eye(6)[0], dims=(2, 3)), {}, "dimension 6"),
        (QuantumCircuit(2), {}, "made of qubits"),
        ([1], {}, "dimension 1"),
        ([1, 1, 0], {}, "norm 1.41421"),
        (np.diag([1.5, -0.5, 0]), {}, "negative eigenvalue"),
        (np.ones((3, 9)), {}, "neither a state vector"),
        (STRANGE, {"qargs": [1]}, "the state's qutrits run from 0 to 0"),
        (np.eye(9)[0], {"max_qutrits": 1}, "raise max_qutrits to 2"),
        ("missing.npy", {}, "missing.npy"),
    ],
)
def test_bad_input(state, options, message):
    for measure in (mana, qutrit_entropy):
        with pytest.raises(MagicError, match=message):
            measure(state, **options)
