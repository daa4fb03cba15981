import dataclasses
import pickle
from functools import reduce

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import QFTGate
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import (
    DensityMatrix,
    Operator,
    StabilizerState,
    Statevector,
    partial_trace,
    random_clifford,
    random_density_matrix,
)
from qiskit.transpiler import CouplingMap

from qiskit_magic import MagicError, StabilizerRenyiEntropy
from qiskit_magic import stabilizer_renyi_entropy as entropy
from tests import twins
from tests.twins import T_ENTROPY, T_STATE


def unit(vector):
    return np.array(vector) / np.linalg.norm(vector)


def w_state(width):
    return unit(np.bitwise_count(np.arange(2**width)) == 1)


def choi(gate):
    return unit(Operator(gate).data.ravel())


@pytest.mark.parametrize("reduce", [True, False])
@pytest.mark.parametrize(
    ("state", "alpha", "expected"),
    [
        (T_STATE, 2, T_ENTROPY),
        (T_STATE, 1, 0.5),
        (T_STATE, 0, np.log2(3 / 2)),
        (unit([1, 1, 1, 1, 1, 1, 1, -1]), 2, np.log2(32 / 11)),
        (unit([1, 1j, 1j, 1j]), 2, np.log2(16 / 7)),
        *((w_state(n), 2, np.log2(n**3 / (7 * n - 6))) for n in (3, 5, 13)),
        (choi(QFTGate(2)), 2, 1.192645077942),
        (choi(QFTGate(3)), 2, 2.142019004872),
        (choi(QFTGate(4)), 2, 2.915905183004),
    ],
)
def test_published_values(state, alpha, expected, reduce):
    result = StabilizerRenyiEntropy(alpha=alpha, reduce=reduce).estimate(state)
    assert (result.value, result.std_error) == (pytest.approx(expected, abs=1e-11), 0)


@pytest.mark.parametrize("is_reduced", [True, False])
@pytest.mark.parametrize("count", [0, 1, 5, 12])
def test_scrambled_t_states(count, is_reduced):
    state = twins.scramble(reduce(np.kron, [T_STATE] * count + [[1, 0]] * (12 - count)), count)
    result = StabilizerRenyiEntropy(alpha=[0, 1, 2], reduce=is_reduced).estimate(state)
    np.testing.assert_allclose(result.value / [np.log2(1.5), 0.5, T_ENTROPY], count, atol=1e-11)


@pytest.mark.parametrize("seed", range(5))
def test_clifford_invariance_and_additivity(seed):
    alphas, a, b = [0.5, 1, 2, 3.7], twins.haar(3, seed), twins.haar(4, seed + 9)
    together = entropy(twins.scramble(np.kron(a, b), seed), alpha=alphas)
    np.testing.assert_allclose(together, entropy(a, alpha=alphas) + entropy(b, alpha=alphas))


def test_it_is_smooth_through_one():
    state = twins.haar(6)
    below, at, above = entropy(state, alpha=[1 - 1e-4, 1, 1 + 1e-4])
    for shift in (1e-15, -1e-13, 1e-10, -1e-8):
        expected = at + shift * (above - below) / 2e-4
        assert entropy(state, alpha=1 + shift) == pytest.approx(expected, abs=1e-13)


def test_a_huge_order_is_finite():
    assert entropy(twins.haar(3), alpha=1e18) == pytest.approx(3e-18, rel=1e-3, abs=0)


def test_single_precision_noise_is_not_counted_at_small_orders():
    state = twins.scramble(np.kron(T_STATE, np.eye(16)[0]) * np.exp(0.3j)).astype(np.complex64)
    assert entropy(state, alpha=0) == pytest.approx(np.log2(1.5))


def test_every_form_of_a_state_agrees():
    circuit = QuantumCircuit(2)
    circuit.ry(0.4, 0)
    circuit.crx(1.1, 0, 1)
    state, measured = Statevector(circuit), circuit.measure_all(inplace=False)
    forms = [circuit, measured, state, DensityMatrix(state), state.data, list(state.data * 1.0004)]
    assert [entropy(form) for form in forms] == pytest.approx([twins.entropy(state)] * 6)
    assert entropy([0, 1]) == entropy(StabilizerState(random_clifford(70, seed=1))) == 0


def test_a_circuit_transpiled_for_a_large_device():
    circuit = QuantumCircuit(4)
    for qubit in range(4):
        circuit.ry(0.3 + qubit, qubit)
    for pair in [(0, 1), (0, 2), (0, 3), (1, 2), (1, 3), (2, 3)]:
        circuit.cp(0.7, *pair)
    backend = GenericBackendV2(115, coupling_map=CouplingMap.from_heavy_hex(7), seed=1)
    routed = transpile(circuit, backend, initial_layout=[3, 40, 9, 90], seed_transpiler=1)
    result = StabilizerRenyiEntropy().estimate(routed)
    assert (result.value, result.num_qubits) == (pytest.approx(twins.entropy(circuit)), 4)
    expected = twins.entropy(partial_trace(Statevector(circuit), [1, 2]))
    assert entropy(routed, qargs=[0, 3]) == pytest.approx(expected)


@pytest.mark.parametrize("alpha", [0, 0.5, 1, 2, 3])
def test_mixed_states(alpha):
    state, rho = twins.haar(7), random_density_matrix(8, seed=1)
    expected = twins.entropy(partial_trace(state, [0, 2, 3, 6]), alpha)
    assert entropy(state, alpha=alpha, qargs=[5, 1, 4]) == pytest.approx(expected)
    assert entropy(DensityMatrix(state), alpha=alpha, qargs=[5, 1, 4]) == pytest.approx(expected)
    assert entropy(rho, alpha=alpha) == pytest.approx(twins.entropy(rho, alpha))
    for projector in (np.eye(4) / 4, np.diag([0.5, 0, 0, 0.5])):
        assert entropy(projector, alpha=alpha) == pytest.approx(0, abs=1e-14)


def test_an_exact_sweep_past_the_limit_is_refused_but_a_small_core_is_not():
    with pytest.raises(MagicError, match=r"11 qubits.*max_exact_qubits"):
        entropy(twins.haar(11), max_exact_qubits=10)
    padded = np.kron(twins.haar(3), np.eye(256)[0])
    assert entropy(padded, max_exact_qubits=10) == pytest.approx(twins.entropy(twins.haar(3)))


@pytest.mark.parametrize(
    "options",
    [
        *({"alpha": bad} for bad in (-1, np.nan, np.inf, "2", [], [[2]], 2j, None, True, [1, -1])),
        *({"precision": bad} for bad in (0, -0.1, np.nan, "fine")),
        {"precision": 0.01, "samples": 400},
        {"samples": 4},
        {"samples": 2, "method": "uniform"},
        {"samples": 100.0},
        {"method": "fast"},
        {"preconditioning_depth": -1},
        {"burn_in": -1},
        {"reduce": "no"},
        {"seed": -1},
        {"threads": 0},
        {"executor": "dask"},
        {"progress": "yes"},
    ],
    ids=str,
)
def test_bad_options_are_named(options):
    with pytest.raises(MagicError, match=next(iter(options))):
        StabilizerRenyiEntropy(**options)


def test_results_are_frozen_readable_and_picklable():
    single = StabilizerRenyiEntropy().estimate(T_STATE)
    several = StabilizerRenyiEntropy(alpha=(1, 2)).estimate(T_STATE)
    assert float(single) == pytest.approx(T_ENTROPY)
    assert "0.4150374993 bits" in several._repr_html_()
    assert pickle.loads(pickle.dumps(several)) == several != single
    with pytest.raises(dataclasses.FrozenInstanceError):
        single.value = 0
    with pytest.raises(ValueError, match="read-only"):
        several.value[0] = 0
    with pytest.raises(MagicError, match="several orders"):
        float(several)


@pytest.mark.parametrize("wrap", [Statevector, lambda v: DensityMatrix(np.outer(v, v.conj()))])
def test_single_precision_is_recognised_after_qiskit_widens_it(wrap):
    state = twins.scramble(np.kron(twins.T_STATE, [1, 0, 0, 0])) * np.exp(0.3j)
    value = entropy(wrap(state.astype(np.complex64)), alpha=0)
    assert value == pytest.approx(np.log2(3 / 2))


def test_a_small_amplitude_in_double_precision_still_counts():
    assert entropy([1 + 1e-7, 1e-8], alpha=0) == pytest.approx(np.log2(3 / 2))


def test_a_result_formats_as_its_value():
    result = StabilizerRenyiEntropy().estimate(twins.T_STATE)
    assert (f"{result:.3f}", f"{result}") == ("0.415", str(result))


@pytest.mark.parametrize("method", ["exact", "guided", "uniform", "metropolis"])
@pytest.mark.filterwarnings("ignore:The error bar cannot be trusted")
def test_a_mixed_result_shows_its_purity_and_names_the_witness(method):
    state, estimator = twins.haar(9), StabilizerRenyiEntropy(method=method, samples=100, seed=1)
    purity = partial_trace(state, [7, 8]).purity().real
    result = estimator.estimate(state, qargs=range(7))
    assert result.purity == pytest.approx(purity)
    assert "magic_witness" in str(result)
    assert estimator.run([state], qargs=range(7)).result()[0].data.purities == result.purity
    assert "purity" not in str(estimator.estimate(state))
    assert estimator.estimate(np.kron(state, [0.6, 0.8]), qargs=[0]).purity == 1
