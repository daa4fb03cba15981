import numpy as np
import pytest
from qiskit.quantum_info import DensityMatrix, Statevector

from qiskit_magic.exceptions import MagicError
from qiskit_magic.simulators import frame
from qiskit_magic.spectrum import search
from qiskit_magic.states.vector import Vector
from tests import twins
from tests.support import (
    CLIFFORDS,
    SCHEDULER,
    check_generators,
    distance,
    entropy_of,
    prepared,
    product,
    random_circuit,
    rebuild,
    tilted,
)

ZERO = np.array([1, 0])


def rank_of_passing_strings(state, tolerance):
    basis = []
    for code in np.flatnonzero(np.abs(twins.spectrum(state)) > 1 - tolerance).tolist():
        for member in basis:
            code = min(code, code ^ member)
        basis += [code] * (code > 0)
    return len(basis)


@pytest.mark.parametrize("seed", range(40))
def test_doped_states_agree_with_the_count(seed):
    width = 1 + seed % 7
    state = Statevector(random_circuit(width, [*CLIFFORDS, "t", "ccz"], 40, seed)).data
    ready = prepared(state)
    generators = ready.stabilizers(1e-7)
    assert width - len(generators) == ready.nullity(1e-7) == twins.nullity(state)
    check_generators(state, generators, 1e-7)
    compression = ready.compress()
    assert compression.nullity == twins.nullity(state)
    assert distance(rebuild(compression), state) < 1e-12


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
@pytest.mark.parametrize("seed", range(6))
def test_small_rotations_count(seed, dtype):
    factors = [tilted(0.002)] * (1 + seed % 3) + [twins.haar(2, seed), ZERO, ZERO]
    state = twins.scramble(product(*factors), seed).astype(dtype)
    ready = prepared(state)
    assert ready.nullity(1e-7) == ready.compress().nullity == 3 + seed % 3
    assert ready.nullity(1e-5) == 2
    check_generators(state, ready.stabilizers(1e-5), 1e-5)


def test_single_precision_noise_is_compressed_away():
    state = twins.scramble(product(twins.haar(2), ZERO, ZERO, ZERO))
    noisy = (state + 5e-8 * twins.haar(5, 1)).astype(np.complex64)
    assert prepared(noisy).compress().nullity == 2
    assert prepared(noisy.astype(complex)).compress().nullity == 2
    assert prepared(noisy.astype(complex) * np.exp(0.3j)).compress().nullity == 5


@pytest.mark.parametrize("tolerance", [1e-9, 1e-7, 1e-4, 1e-2, 0.1, 0.25])
def test_near_the_tolerance_the_rank_of_the_passing_strings_is_found(tolerance):
    rng = np.random.default_rng(1)
    for seed in range(25):
        angles = np.arccos(1 - tolerance * rng.uniform(0, 1.6, 4))
        state = twins.scramble(product(*map(tilted, angles), twins.haar(1, seed)), seed)
        state = state + rng.uniform(0, 0.5) * np.sqrt(tolerance) * twins.haar(5, seed)
        state /= np.linalg.norm(state)
        generators = prepared(state).stabilizers(tolerance)
        assert len(generators) == rank_of_passing_strings(state, tolerance)
        check_generators(state, generators, tolerance)


@pytest.mark.parametrize("angle", [1e-5, 1e-8, 1e-10])
def test_compression_keeps_what_the_nullity_ignores(angle):
    state = twins.scramble(product(tilted(angle), twins.T_STATE, *[ZERO] * 8))
    ready = prepared(state)
    assert ready.nullity(1e-7) == 1
    assert ready.nullity(0) == ready.compress().nullity == 2
    expected = twins.entropy(product(tilted(angle), twins.T_STATE), 0.5)
    assert entropy_of(ready.product(), 0.5) == pytest.approx(expected, abs=1e-12)


def test_one_flipped_sign_breaks_every_stabilizer():
    state = np.full(2**16, 2.0**-8)
    state[12345] *= -1
    assert prepared(state).nullity(1e-7) == 16
    assert prepared(state).nullity(1e-4) == 0


def test_many_tiny_amplitudes_add_up():
    state = np.concatenate([twins.haar(11), 2e-11 * twins.haar(11, 1)])
    assert prepared(state).compress().nullity == 12


@pytest.mark.parametrize("angle", [0, 1e-9, 1e-5])
@pytest.mark.parametrize("seed", range(4))
def test_halving_at_the_first_stabilizer_finds_them_all(seed, angle, monkeypatch):
    monkeypatch.setattr(frame, "_HASTY_QUBITS", 0)
    factors = [twins.T_STATE] * seed + [tilted(angle)] * 2 + [ZERO] * 3
    state = twins.scramble(product(*factors), seed)
    compression = prepared(state).compress()
    assert compression.nullity == seed + 2 * (angle > 0)
    assert distance(rebuild(compression), state) < 1e-12


def test_a_real_state_has_a_real_core():
    circuit = random_circuit(11, ["h", "cx", "cz", "x", "z"], 200, 3)
    state = Statevector(product(twins.haar(5, real=True), *[ZERO] * 6)).evolve(circuit)
    [part] = prepared(state).product().states
    assert part.num_qubits == 5
    assert not part.amplitudes.imag.any()


@pytest.mark.parametrize(("core", "most"), [(12, 2), (6, 14), (1, 14)])
def test_the_families_read_are_linear_in_the_width(core, most, monkeypatch):
    state = twins.haar(12)
    if core < 12:
        state = twins.scramble(product(twins.haar(core), *[ZERO] * (12 - core)))
    calls, family = [], Vector.family
    monkeypatch.setattr(Vector, "family", lambda *args: calls.append(1) or family(*args))
    assert len(search.find_stabilizers(Vector(state), 1e-7, SCHEDULER)) == 12 - core
    assert len(calls) <= most


def test_a_search_that_rules_out_too_little_is_refused(monkeypatch):
    monkeypatch.setattr(search, "_MAX_SCAN_BITS", 8)
    with pytest.raises(MagicError, match="too loose"):
        prepared(twins.haar(8)).nullity(0.25)


def test_pure_density_matrices_work_and_mixed_ones_are_refused():
    state = twins.scramble(product(twins.T_STATE, ZERO, ZERO))
    check_generators(state, generators := prepared(DensityMatrix(state)).stabilizers(1e-7), 1e-7)
    assert len(generators) == 2
    mixed = prepared(0.9999 * twins.density(state) + 1e-4 * np.eye(8) / 8)
    for ask in (lambda: mixed.nullity(1e-7), lambda: mixed.stabilizers(1e-7), mixed.compress):
        with pytest.raises(MagicError, match="mixed"):
            ask()
