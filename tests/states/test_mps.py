"""Matrix product states as inputs: the user's own, and those of Aer, quimb and TeNPy."""

import numpy as np
import pytest
from qiskit.quantum_info import Statevector, partial_trace
from qiskit_aer import AerSimulator

import qiskit_magic as qm
from qiskit_magic.states.mps import Mps
from qiskit_magic.states.reading import read_state
from qiskit_magic.states.vector import Vector
from tests import chains, twins
from tests.support import distance, matrix_of, random_circuit

TENSORS = chains.random_tensors(7, 3)
ONE = np.ones((1, 2, 1))


def vector_of(state):
    return read_state(state).contracted().amplitudes


def test_any_gauge_and_norm_give_the_same_state_and_the_input_is_left_alone():
    rng, tensors = np.random.default_rng(1), [1e100 * tensor for tensor in TENSORS]
    for k in range(6):
        gauge = rng.normal(size=(3, 5))
        tensors[k], tensors[k + 1] = (
            tensors[k] @ gauge,
            np.tensordot(np.linalg.pinv(gauge), tensors[k + 1], 1),
        )
    tensors[0], tensors[-1] = tensors[0][0], tensors[-1][:, :, 0]
    before = [tensor.copy() for tensor in tensors]
    state = qm.MatrixProductState(tensors)
    assert (state.num_qubits, state.bonds) == (7, (2, 3, 3, 3, 3, 2))
    assert distance(vector_of(state), chains.dense(TENSORS)) < 1e-13
    assert all(map(np.array_equal, tensors, before))


def test_a_vector_as_a_chain():
    assert (
        distance(Mps.of_vector(Vector(twins.haar(6))).contracted().amplitudes, twins.haar(6))
        < 1e-13
    )


@pytest.mark.parametrize("kept", [[0], [5, 6], [2, 3, 4], [0, 3, 6], [1, 2, 4, 5], range(7)])
def test_subsystems_and_their_purity(kept):
    expected = partial_trace(chains.dense(TENSORS), sorted(set(range(7)) - set(kept)))
    part = Mps.of(TENSORS).subsystem(kept[::-1])
    np.testing.assert_allclose(matrix_of(part.contracted()), expected.reverse_qargs(), atol=1e-14)
    assert part.purity() == pytest.approx(expected.purity().real)


@pytest.mark.parametrize(
    ("tensors", "cause"),
    [
        ([], "1 to 100,000 tensors"),
        (3, "a list with an array"),
        ([[["a"], ["b"]]], "array of numbers"),
        ([np.ones((1, 3, 1))], "not qudits"),
        ([ONE, np.ones(2), ONE], r"Tensor 1 has shape \(2,\)"),
        ([np.ones((1, 2, 2)), np.ones((3, 2, 1))], "bond does not match"),
        ([np.ones((2, 2, 2))] * 3, "as in a ring"),
        ([ONE, np.nan * ONE], "Tensor 1 contains NaN"),
        ([ONE, 0 * ONE], "all zeros"),
    ],
)
def test_bad_tensors(tensors, cause):
    with pytest.raises(qm.MagicError, match=cause):
        qm.MatrixProductState(tensors)


def test_what_aer_saves():
    circuit = random_circuit(6, ["u", "cx"], 30, 0)
    expected = Statevector(circuit).data
    circuit.save_matrix_product_state(label="state")
    saved = AerSimulator(method="matrix_product_state").run(circuit).result().data()["state"]
    assert distance(vector_of(saved), expected) < 1e-7
    assert qm.StabilizerNullity().run([saved]).result()[0].data.evs == twins.nullity(expected)
    with pytest.raises(qm.MagicError, match="do not fit"):
        read_state((saved[0], saved[1][1:]))


def test_quimb():
    tn = pytest.importorskip("quimb.tensor")
    state = tn.MPS_rand_state(6, 3, dtype=complex, seed=1)
    state.permute_arrays("prl")
    expected = Statevector(np.asarray(state.to_dense()).ravel()).reverse_qargs().data
    assert distance(vector_of(state), expected) < 1e-13
    for other, cause in [
        (tn.MPS_rand_state(5, 2, cyclic=True), "as in a ring"),
        (tn.MPS_rand_state(5, 2, phys_dim=3), "not qudits"),
        (tn.MPO_rand(5, 2), "no MatrixProductState"),
    ]:
        with pytest.raises(qm.MagicError, match=cause):
            read_state(other)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_tenpy_keeps_up_as_zero_and_refuses_what_is_no_finite_chain_of_qubits():
    mps, site = (pytest.importorskip(f"tenpy.networks.{name}") for name in ("mps", "site"))

    def product(kind, labels, **options):
        return mps.MPS.from_product_state([kind] * len(labels), labels, **options)

    for conserve in ("Sz", "parity", None):
        state = product(site.SpinHalfSite(conserve), ["down", "up", "up"])
        assert np.abs(vector_of(state)).argmax() == 1
    with pytest.raises(qm.MagicError, match="bc='infinite'"):
        read_state(product(site.SpinHalfSite(), ["up"] * 2, bc="infinite"))
    with pytest.raises(qm.MagicError, match="not qudits"):
        read_state(product(site.SpinSite(S=1), ["up"] * 3))


def test_the_dmrg_ground_state_of_a_critical_ring():
    pytest.importorskip("tenpy")
    state = chains.critical_ising_ring(10, 32)
    assert qm.stabilizer_renyi_entropy(state) == pytest.approx(chains.ising_entropy(10), abs=1e-6)
    result = qm.StabilizerRenyiEntropy(method="beam", seed=1).estimate(state)
    assert abs(result.value - chains.ising_entropy(10)) < 3 * result.std_error < 0.03
    assert qm.StabilizerNullity().estimate(state).generators.to_labels() == ["Z" * 10]
