import tracemalloc
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.random import random_clifford_circuit
from qiskit.quantum_info import (
    DensityMatrix,
    Operator,
    StabilizerState,
    Statevector,
    random_clifford,
    random_density_matrix,
    random_statevector,
    random_unitary,
)

from qiskit_magic import MagicError
from qiskit_magic.circuits.flat import FlatCircuit
from qiskit_magic.options import read_qargs
from qiskit_magic.simulators.aer_vector import simulate
from qiskit_magic.states import positivity
from qiskit_magic.states.matrix import Matrix
from qiskit_magic.states.reading import read_state
from qiskit_magic.states.vector import Vector
from tests import twins
from tests.reference import distance


@pytest.mark.parametrize(
    "state",
    [
        [0.6, 0.8],
        (Fraction(3, 5), Fraction(4, 5)),
        Statevector([0.6, 0.8]),
        np.array([[0.6], [0.8]]),
        np.array([[0.6, 0.8]]),
        np.array([0.6, 0.8], ">c16"),
        np.array([0.6, 0.8], np.longdouble),
        Statevector(np.array([0.6, 9, 0.8, 9], complex)[::2]),
        np.array([0.6, 0.8], complex) * 1.0009,
    ],
)
def test_vectors_of_any_form(state):
    before = np.array(state)
    vector = read_state(state)
    assert isinstance(vector, Vector)
    assert (vector.num_qubits, vector.error) == (1, np.finfo(float).eps)
    assert vector.amplitudes.dtype == np.complex128
    assert vector.amplitudes.flags.c_contiguous
    assert not vector.amplitudes.flags.writeable
    np.testing.assert_allclose(vector.amplitudes, [0.6, 0.8], atol=1e-15)
    np.testing.assert_array_equal(state, before)


@pytest.mark.parametrize("dtype", [bool, np.uint8, int])
def test_integers(dtype):
    assert read_state(np.array([0, 1], dtype)).amplitudes.tolist() == [0, 1]


@pytest.mark.parametrize("dtype", [np.float16, np.float32, np.complex64])
def test_low_precision_is_remembered_and_renormalised(dtype):
    vector = read_state(np.array([0.6, 0.8], dtype))
    assert vector.error == np.finfo(dtype).eps
    assert np.linalg.norm(vector.amplitudes) == pytest.approx(1, abs=1e-15)


def test_a_normalised_array_is_neither_copied_nor_locked():
    data = random_statevector(2**18, seed=1).data
    tracemalloc.start()
    vector = read_state(data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < data.nbytes / 50
    assert np.shares_memory(vector.amplitudes, data)
    assert data.flags.writeable


@pytest.mark.parametrize("state", [[1, 0], np.eye(2) / 2, QuantumCircuit(1)])
def test_outputs_pass_through(state):
    once = read_state(state)
    assert read_state(once) is once


@pytest.mark.parametrize(
    ("state", "cause"),
    [
        (Statevector([0, 0]), "all zeros"),
        (Statevector([1, 1]), "norm 1.41421"),
        ([1.002, 0], "norm 1.002"),
        (Statevector([np.nan, 0]), "NaN"),
        ([np.inf, 0], "infinity"),
        ([1, 0, 0], "power of two"),
        (np.ones(9) / 3, r"looks like 2 qutrits\. For qutrits, use mana or qutrit_entropy\.$"),
        (np.eye(3) / 3, "looks like 1 qutrit. "),
        (np.ones(6) / 6**0.5, "zeros included"),
        ([1], "power of two"),
        ([], "power of two"),
        (Statevector([1, 0, 0, 0], dims=(4,)), "qudits"),
        (DensityMatrix(np.eye(3) / 3), "qudits"),
        (["1", "0"], "numbers"),
        ([object(), 0], "numbers"),
        ([[1, 0], [0]], "regular array"),
        (np.ma.array([1, 0], mask=[0, 1]), "masked"),
        (np.zeros((2, 2, 2)), "shape"),
        (np.zeros((2, 4)), "shape"),
        (None, "NoneType"),
        ({"0": 1}, "dict"),
        ("bell.qasm", r"load\(path\)"),
        (Path("bell.qasm"), r"load\(path\)"),
        (Operator(np.diag([1, 0])), "operator"),
        (random_clifford(1, seed=1), "StabilizerState"),
        ([Statevector([1, 0]), Statevector([1, 0])], "list of states.*magic_scan"),
        ([[0.5, 0.5], [0, 0.5]], "not Hermitian"),
        ([[0.5 + 0.1j, 0], [0, 0.5 - 0.1j]], "not Hermitian"),
        ([[np.nan, 0], [0, 1]], "NaN"),
        ([[0.5, np.inf], [np.inf, 0.5]], "infinity"),
        (np.eye(2), "trace 2"),
        ([[0.5, 0.6], [0.6, 0.5]], "negative eigenvalue"),
        (QuantumCircuit(), "0 qubits"),
    ],
)
def test_refusals(state, cause):
    with pytest.raises(MagicError, match=cause):
        read_state(state)


@pytest.mark.parametrize("rank", [1, 3, 256])
@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
def test_density_matrices(rank, dtype):
    data = random_density_matrix(256, rank=rank, seed=rank).data
    density = read_state(np.asfortranarray(data * 1.0005, dtype))
    assert isinstance(density, Vector if rank == 1 else Matrix)
    assert (density.num_qubits, density.error) == (8, np.finfo(dtype).eps)
    array = density.amplitudes if rank == 1 else density.matrix
    assert array.flags.c_contiguous
    assert not array.flags.writeable
    np.testing.assert_allclose(twins.density(array), data, atol=4 * np.finfo(dtype).eps)


def test_asymmetry_far_from_the_diagonal():
    matrix = np.eye(512) / 512
    matrix[500, 3] = 1e-4
    with pytest.raises(MagicError, match="Hermitian"):
        read_state(matrix)


@pytest.mark.parametrize("cholesky_dimension", [0, 128])
@pytest.mark.parametrize(
    ("rank", "lowest"), [(1, 0), (1, -1e-7), (5, 0), (5, -1e-6), (127, 0), (127, -5e-4)]
)
def test_both_searches_for_a_negative_eigenvalue(monkeypatch, cholesky_dimension, rank, lowest):
    monkeypatch.setattr(positivity, "_CHOLESKY_DIMENSION", cholesky_dimension)
    values = np.zeros(128)
    values[:rank], values[-1] = np.random.default_rng(1).dirichlet(np.ones(rank)), lowest
    basis = random_unitary(128, seed=2).data
    matrix = (basis * values) @ basis.conj().T
    assert positivity.has_eigenvalue_below(matrix, -1e-8) == (lowest < 0)


@pytest.mark.parametrize("num_gates", [0, 3, 10, 30, 100])
def test_stabilizer_states(num_gates):
    for seed in range(20):
        circuit = random_clifford_circuit(5, num_gates, seed=seed)
        program = read_state(StabilizerState(circuit))
        assert isinstance(program, FlatCircuit)
        assert distance(simulate(program.steps, 5), circuit) < 1e-12


def test_wide_stabilizer_state():
    state = StabilizerState(random_clifford(70, seed=4))
    rebuilt = QuantumCircuit(70)
    for operation, qubits, _ in read_state(state).steps:
        rebuilt.append(operation, qubits)
    assert StabilizerState(rebuilt).equiv(state)


@pytest.mark.parametrize("row", [0, 2], ids=["anticommuting", "dependent"])
def test_invalid_stabilizer_state(row):
    state = StabilizerState(QuantumCircuit(2))
    state.clifford.tableau[3] = state.clifford.tableau[row]
    with pytest.raises(MagicError, match="invalid tableau"):
        read_state(state)


def test_qargs_keep_their_order():
    assert read_qargs(None, 3) is None
    assert read_qargs(np.array([2, 0]), 3) == (2, 0)
    assert read_qargs(iter([np.int8(1)]), 3) == (1,)


@pytest.mark.parametrize(
    ("qargs", "cause"),
    [
        (1, "list of qubit indices"),
        ("01", "list of qubit indices"),
        ([], "empty"),
        ([0, 0], "twice"),
        ([3], "0 to 2"),
        ([-1], "0 to 2"),
        ([1.0], "integer"),
        (np.array([True, False]), "integer"),
        (QuantumCircuit(1).qubits, "find_bit"),
    ],
)
def test_bad_qargs(qargs, cause):
    with pytest.raises(MagicError, match=cause):
        read_qargs(qargs, 3)
