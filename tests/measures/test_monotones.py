import math
import pickle
import signal
import types
from itertools import islice

import clarabel
import numpy as np
import pytest
from qiskit.quantum_info import (
    DensityMatrix,
    StabilizerState,
    Statevector,
    partial_trace,
    random_clifford,
    random_density_matrix,
)

from qiskit_magic import (
    MagicError,
    MagicWarning,
    MatrixProductState,
    robustness_of_magic,
    stabilizer_extent,
    stabilizer_fidelity,
    t_count_lower_bound,
)
from qiskit_magic.measures import certificates
from qiskit_magic.measures.bounds import T_ROBUSTNESS
from qiskit_magic.monotones import fidelity, pursuit, solver
from qiskit_magic.planning import costs
from tests import twins
from tests.chains import dicke
from tests.measures.doped import hidden_t_states, power
from tests.support import distance, product
from tests.twins import T_STATE, density, haar, scramble

MEASURES = (stabilizer_fidelity, stabilizer_extent, robustness_of_magic)
T_FIDELITY = math.cos(math.pi / 8) ** 2
CS, CCZ = np.array([1, 1, 1, 1j]) / 2, np.array([1, 1, 1, 1, 1, 1, 1, -1]) / 8**0.5
ZERO = np.array([1.0, 0.0])


def check_proof(result, state):
    """Check both sides of a proof against the state, and the witness against every σ if few."""
    rho, witness = density(state), result.witness.to_matrix()
    vectors = np.array([Statevector(s.clifford.to_circuit()).data for s in result.states])
    weights, mean = result.coefficients, np.trace(witness @ rho).real
    assert all(s.is_valid() for s in result.states[:5])
    if result.measure == "fidelity":
        assert np.vdot(vectors[0], rho @ vectors[0]) == pytest.approx(result.lower)
        assert np.linalg.eigvalsh(result.upper * witness - rho).min() > -1e-12
    elif result.measure == "extent":
        assert distance(weights @ vectors, Statevector(state).data) < 1e-7
        assert (mean, abs(weights).sum() ** 2) == pytest.approx((result.lower, result.upper))
    else:
        np.testing.assert_allclose(vectors.T * weights @ vectors.conj(), rho, atol=1e-7)
        assert (mean, abs(weights).sum()) == pytest.approx((result.lower, result.upper))
    if len(rho) <= 16:
        assert abs(twins.stabilizer_overlaps(witness)).max() <= 1 + 1e-12


@pytest.mark.parametrize(
    ("measure", "state", "value"),
    [
        (stabilizer_fidelity, T_STATE, T_FIDELITY),
        (stabilizer_fidelity, CS, 5 / 8),
        (stabilizer_fidelity, CCZ, 9 / 16),
        (stabilizer_fidelity, np.array([-1 + 2j, *[1] * 7]) / 12**0.5, 5 / 12),
        (stabilizer_fidelity, np.eye(8) / 8, 1 / 8),
        (stabilizer_extent, T_STATE, 1 / T_FIDELITY),
        (stabilizer_extent, CCZ, 16 / 9),
        (robustness_of_magic, T_STATE, 1.414213562),
        (robustness_of_magic, power(T_STATE, 2), 1.747546896),
        (robustness_of_magic, power(T_STATE, 3), 2.218951416),
        (robustness_of_magic, CS, 2.2),
        (robustness_of_magic, CCZ, 23 / 9),
        (robustness_of_magic, 0.8 * density(T_STATE) + 0.1 * np.eye(2), 0.8 * 2**0.5),
        *((measure, scramble(power(ZERO, 3)), 1) for measure in MEASURES),
    ],
)
def test_known_values(measure, state, value):
    result = measure(state)
    assert float(result) == pytest.approx(value, rel=1e-8)
    assert result.lower <= result.upper <= result.lower * (1 + 1e-7)
    check_proof(result, state)


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("width", [1, 2, 3, 4])
def test_random_states_have_proofs_that_meet(measure, width):
    result = measure(state := haar(width, seed=width))
    assert result.is_exact
    check_proof(result, state)


@pytest.mark.parametrize("seed", range(6))
def test_mixed_states(seed):
    rho = random_density_matrix(2 ** (1 + seed % 3), rank=2, seed=seed).data
    assert float(stabilizer_fidelity(rho)) == pytest.approx(twins.stabilizer_overlaps(rho).max())
    result = robustness_of_magic(DensityMatrix(rho))
    assert float(result) == pytest.approx(twins.robustness(rho))
    check_proof(result, rho)


@pytest.mark.parametrize("width", [1, 2, 3, 4])
def test_a_mixture_of_stabilizer_states_has_exactly_one(width):
    rng = np.random.default_rng(width)
    vectors = rng.choice(twins.stabilizer_vectors(width), 5)
    assert float(robustness_of_magic(vectors.T * rng.dirichlet([1] * 5) @ vectors.conj())) == 1


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("seed", range(2))
def test_cliffords_and_spare_qubits_change_nothing(measure, seed):
    state = scramble(product(haar(2, seed), power(ZERO, 3), T_STATE), seed)
    result = measure(state)
    assert (result.num_qubits, result.core_qubits) == (6, 3)
    assert float(result) == pytest.approx(float(measure(product(haar(2, seed), T_STATE))))
    check_proof(result, state)


def test_the_extent_keeps_a_vectors_global_phase():
    state = np.exp(0.7j) * scramble(product(T_STATE, ZERO, haar(2), T_STATE))
    result = stabilizer_extent(state)
    vectors = [s.to_operator().data[:, 0] for s in result.states]
    np.testing.assert_allclose(result.coefficients @ vectors, state, atol=1e-8)


@pytest.mark.parametrize("measure", [stabilizer_fidelity, robustness_of_magic])
def test_a_mixed_state_is_reduced_to_its_core(measure):
    core = 0.9 * density(haar(2)) + 0.1 * np.eye(4) / 4
    rho = DensityMatrix(product(core, density(ZERO), np.eye(2) / 2, np.diag([0.7, 0.3])))
    result = measure(rho := rho.evolve(random_clifford(5, seed=2).to_circuit()))
    alone = float(measure(product(core, np.diag([0.7, 0.3]))))
    assert result.core_qubits == 3
    assert float(result) == pytest.approx(alone / 2 if measure is stabilizer_fidelity else alone)
    check_proof(result, rho)


@pytest.mark.parametrize("measure", [stabilizer_fidelity, robustness_of_magic])
@pytest.mark.parametrize("kept_whole", [10, 0])
@pytest.mark.parametrize("qargs", [[4, 0, 2, 5, 1], [3, 1, 0, 2], [5, 4, 3, 2, 1, 0], [2]])
def test_subsystems(measure, kept_whole, qargs, monkeypatch):
    monkeypatch.setattr(costs, "MATRIX_KEPT", kept_whole)
    circuit = hidden_t_states(6, 2, seed=3)
    order = [5 - q for q in reversed([*qargs, *(q for q in range(6) if q not in qargs)])]
    ordered = Statevector(circuit).data.reshape((2,) * 6).transpose(order).ravel()
    rho = partial_trace(ordered, range(len(qargs), 6)) if len(qargs) < 6 else ordered
    result = measure(circuit, qargs=qargs)
    assert result.is_exact
    check_proof(result, rho)


def test_a_wide_circuit_has_its_proof_on_its_own_qubits():
    circuit = hidden_t_states(60, 3)
    values = [float(measure(circuit)) for measure in MEASURES]
    assert values == pytest.approx([T_FIDELITY**3, T_FIDELITY**-3, 2.218951416])
    result = robustness_of_magic(circuit, range(59, -1, -1))
    assert float(result) == pytest.approx(2.218951416)
    assert result.witness.num_qubits == result.states[0].num_qubits == 60
    assert abs(result.states[0].expectation_value(result.witness)) == pytest.approx(1)


@pytest.mark.parametrize("route", ["frame_route", "mps_route"])
@pytest.mark.parametrize("measure", MEASURES)
def test_every_route_gives_a_proof(route, measure, request):
    request.getfixturevalue(route)
    check_proof(measure(circuit := hidden_t_states(5, 2, seed=1)), Statevector(circuit).data)


def test_a_wide_chain_with_a_small_core():
    copy = np.einsum("ab,bc->abc", np.eye(2), np.eye(2))
    cat = MatrixProductState([np.diag(T_STATE)[None], *[copy] * 38, np.eye(2)[..., None]])
    result = stabilizer_fidelity(cat)
    assert float(result) == pytest.approx(T_FIDELITY)
    assert result.states[0].num_qubits == 40
    with pytest.raises(MagicError, match="on 39 qubits of a matrix product state"):
        stabilizer_extent(MatrixProductState(dicke(40, 1)), method="bounds")


def test_a_stabilizer_state_is_its_own_proof():
    state = StabilizerState(random_clifford(30, seed=1))
    assert all(measure(state).states[0].equiv(state) for measure in MEASURES)


def test_only_small_cores_multiply():
    assert float(stabilizer_extent(hidden_t_states(300, 200))) == pytest.approx(T_FIDELITY**-200)
    assert stabilizer_fidelity(product(*(haar(3, seed) for seed in range(4)))).is_exact
    with pytest.raises(MagicError, match="on 10 qubits"):
        stabilizer_fidelity(product(haar(4), haar(3), haar(3)))
    with pytest.raises(MagicError, match=r"on 7 qubits.* hours.*method='bounds'"):
        robustness_of_magic(hidden_t_states(20, 7))


def test_values_past_the_range_of_a_float(monkeypatch):
    monkeypatch.setattr(certificates, "_MAX_BITS", 10)
    result = stabilizer_fidelity(hidden_t_states(50, 50))
    assert result.log2_bounds == pytest.approx([50 * math.log2(T_FIDELITY)] * 2)
    assert (result.upper, result.summary[:8]) == (2**-10, "2^-11.42")
    with pytest.raises(MagicError, match="log2_bounds"):
        float(result)
    with pytest.raises(MagicError, match=r"about 2\^100 Pauli strings"):
        _ = result.witness


@pytest.mark.parametrize(
    ("measure", "width"),
    [(stabilizer_fidelity, 8), (stabilizer_extent, 6), (robustness_of_magic, 5)],
)
def test_bounds_hold_the_exact_value(measure, width):
    state = product(*(haar(2, seed) for seed in range(width // 2)), *[T_STATE] * (width % 2))
    state = (state + 0.2 * haar(width)) / np.linalg.norm(state + 0.2 * haar(width))
    result = measure(state, method="bounds")
    assert 0 < result.lower < result.upper
    check_proof(result, state)
    if measure is not robustness_of_magic:
        assert result.lower - 1e-12 <= float(measure(state)) <= result.upper
    with pytest.raises(MagicError, match=r"is between .* Use \.lower and \.upper"):
        float(result)


def test_bounds_on_wide_cores():
    robust = robustness_of_magic(hidden_t_states(40, 20), method="auto")
    assert (robust.lower, robust.upper) == pytest.approx((((1 + 2**0.5) / 2) ** 20, 2.8627417**5))
    near, extent = (m(haar(11), method="bounds") for m in (stabilizer_fidelity, stabilizer_extent))
    assert 2**-11 < near.lower < near.upper == pytest.approx(1 / extent.lower)
    assert extent.lower < 1 / near.lower < extent.upper < 2**11


@pytest.mark.parametrize("measure", MEASURES)
def test_no_time_at_all_still_gives_a_proof(measure):
    result = measure(state := haar(4), time_limit=1e-9)
    check_proof(result, state)
    exact = measure(state)
    assert result.lower <= exact.upper
    assert result.upper >= exact.lower


def test_ctrl_c_gives_the_bounds_so_far(monkeypatch):
    def interrupted(*arguments, search=fidelity.search, **options):
        yield from islice(search(*arguments, **options), 2)
        raise KeyboardInterrupt

    monkeypatch.setattr(fidelity, "search", interrupted)
    with pytest.warns(MagicWarning, match="interrupted"):
        result = stabilizer_fidelity(haar(8))
    assert result.lower <= 0.123411854 < result.upper


def test_ctrl_c_gets_out_of_the_solver(monkeypatch):
    def now():
        signal.raise_signal(signal.SIGINT)
        return 0.0

    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    monkeypatch.setattr(solver, "time", types.SimpleNamespace(monotonic=now))
    try:
        with pytest.raises(KeyboardInterrupt):
            solver.solve(np.eye(2) + 0j, T_STATE, 0 * T_STATE, 1, math.inf)
    finally:
        assert signal.signal(signal.SIGINT, handler) is signal.default_int_handler


@pytest.mark.parametrize("measure", [stabilizer_extent, robustness_of_magic])
@pytest.mark.parametrize("answer", [math.nan, 0.0, 0.3, -5.0])
def test_a_failed_solver_gives_wider_bounds_and_no_number(measure, answer, monkeypatch):
    class Broken:
        def __init__(self, squares, slopes, matrix, limits, *_):
            self.x, self.z, self.status = [answer] * len(slopes), [answer] * len(limits), "Lost"

        set_termination_callback = solve = lambda self, *_: self

    monkeypatch.setattr(clarabel, "DefaultSolver", Broken)
    monkeypatch.setattr(pursuit, "_EXACT_ROUNDS", 2)
    with pytest.warns(MagicWarning, match="solver"):
        result = measure(state := haar(2))
    assert not result.is_exact
    check_proof(result, state)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "quick"}, "method must be"),
        ({"time_limit": 0}, "time_limit must be"),
        ({"max_exact_qubits": 1.5}, "max_exact_qubits must be"),
        ({"max_exact_qubits": 1}, "raise max_exact_qubits to 2"),
        ({"qargs": [2]}, "qargs holds 2"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(MagicError, match=message):
        robustness_of_magic(CS, **options)


def test_the_extent_refuses_a_mixed_state():
    with pytest.raises(MagicError, match="extent is defined for pure states only"):
        stabilizer_extent(np.diag([0.5, 0.5]))


def test_a_result_prints_and_pickles():
    result = stabilizer_extent(CCZ)
    assert str(result).split() == ["extent", "1.777778", "qubits", "3", "with", "magic", "3"]
    copy = pickle.loads(pickle.dumps(result))
    assert copy == result
    check_proof(copy, CCZ)


@pytest.mark.parametrize("name", ["fidelity", "extent", "robustness"])
def test_t_states_count_themselves(name):
    counts = [t_count_lower_bound(hidden_t_states(6, t), measures=name) for t in range(5)]
    assert counts == list(range(5))


def test_the_t_count_from_the_best_measure():
    assert [t_count_lower_bound(CS, measures=[m]) for m in ("nullity", "extent")] == [2, 3]
    state = haar(3, seed=1)
    assert t_count_lower_bound(state, measures=["entropy", "extent"]) > t_count_lower_bound(state)
    assert 10 < t_count_lower_bound(hidden_t_states(30, 20), measures="robustness") <= 20
    for count, value in enumerate(T_ROBUSTNESS[1:5], start=1):
        assert 0 <= value - robustness_of_magic(power(T_STATE, count)).upper < 2e-7
    with pytest.raises(MagicError, match="measures must be one of"):
        t_count_lower_bound(CS, measures=[])
