"""Wide circuits that are far from Clifford, through the public names."""

import pickle

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2
from qiskit.circuit.library import PauliEvolutionGate, efficient_su2
from qiskit.quantum_info import SparsePauliOp, Statevector
from qiskit.transpiler import PassManager

import qiskit_magic as qm
from qiskit_magic.cli import main
from qiskit_magic.ensembles import clifford_brick_wall, haar_brick_wall, product_magic_circuit
from qiskit_magic.planning.routes import mps
from qiskit_magic.transpiler import MagicAnalysis
from tests import chains, twins


def test_known_values():
    assert qm.stabilizer_renyi_entropy(chains.kicked(100, 2)) == pytest.approx(
        56.771383882606, abs=1e-8
    )
    circuit = chains.w_circuit(36)
    assert qm.stabilizer_renyi_entropy(circuit) == pytest.approx(chains.w_entropy(36), abs=1e-9)
    assert qm.StabilizerNullity().estimate(circuit).generators.to_labels() == ["-" + "Z" * 36]
    strings, values = qm.sample_paulis(circuit, 200, seed=1)
    flips = strings.x.sum(axis=1)
    assert set(flips) == {0, 2}
    assert np.abs(values[flips == 2]) == pytest.approx(2 / 36)
    assert values[flips == 0] == pytest.approx(1 - strings.z[flips == 0].sum(axis=1) / 18)


def test_the_mps_is_chosen_where_a_vector_would_fit_but_be_slower():
    result = qm.StabilizerRenyiEntropy().estimate(chains.kicked(24, 2))
    assert (result.plan.route, result.method) == ("MPS", "exact")
    assert (
        qm.StabilizerRenyiEntropy(method="guided")
        .explain(chains.kicked(20, 2))
        .work.startswith("M_2 by guided")
    )
    dense = qm.StabilizerRenyiEntropy().explain(haar_brick_wall(20, layers=20, seed=1))
    assert dense.route != "MPS"
    assert dict(dense.routes)["MPS"].startswith("no: too slow")


def test_unentangled_pieces_are_measured_apart():
    circuit = chains.w_circuit(40).tensor(chains.kicked(6, 6)).tensor(QuantumCircuit(5))
    result = qm.StabilizerRenyiEntropy().estimate(circuit)
    assert result.value == pytest.approx(chains.w_entropy(40) + twins.entropy(chains.kicked(6, 6)))
    assert qm.stabilizer_nullity(circuit) == 39 + 6


def test_a_circuit_that_is_too_entangled_is_refused_with_its_bond():
    with pytest.raises(
        qm.MagicError, match=r"(?s)MPS: too entangled: the bond reaches \d+.*max_bond"
    ):
        qm.stabilizer_renyi_entropy(haar_brick_wall(32, layers=40, periodic=False, seed=1))


def test_what_a_chain_cannot_do_is_refused_with_what_it_can():
    circuit = chains.kicked(40, 4)
    for function in (qm.bell_magic, qm.compress, qm.magic_capacity):
        with pytest.raises(qm.MagicError, match="only as a matrix product state"):
            function(circuit)
    with pytest.raises(qm.MagicError, match=r"bond 1\d is beyond memory.*by the beam"):
        qm.stabilizer_renyi_entropy(circuit)
    terms = SparsePauliOp.from_sparse_list(
        [(label, [k, k + 1], 1) for k in range(39) for label in ("ZZ", "XI", "IX")], 40
    )
    circuit.append(PauliEvolutionGate(terms, 0.1), range(40))
    with pytest.raises(qm.MagicError, match="Decompose instruction"):
        qm.stabilizer_nullity(circuit)


def test_half_a_chain_and_its_witness():
    half, width = range(20), 40
    weights = np.array([np.prod((20 - np.arange(k)) / (1 + np.arange(k))) for k in range(21)])
    quartic = weights @ (1 - np.arange(21) / 20) ** 4 + 20 * 19 * 2**18 * (2 / width) ** 4
    expected = -np.log2(quartic / 2**20 / 0.5)
    result = qm.StabilizerRenyiEntropy().estimate(chains.w_circuit(width), qargs=half)
    assert (result.value, result.purity) == pytest.approx((expected, 0.5))
    assert qm.magic_witness(chains.w_circuit(width), qargs=half) == pytest.approx(expected - 2)
    mutual = qm.mutual_magic(chains.w_circuit(width), half, range(20, 40))
    assert mutual == pytest.approx(chains.w_entropy(width) - 2 * expected)


def test_the_witness_and_the_mutual_magic_are_sampled_where_nothing_exact_serves():
    state, a, b = qm.MatrixProductState(chains.random_tensors(60, 3)), range(30), range(30, 60)
    options = {"samples": 3000, "seed": 1, "threads": 1}
    for measure in (
        lambda **more: qm.magic_witness(state, qargs=a, **more),
        lambda **more: qm.mutual_magic(state, a, b, **more),
    ):
        exact, sampled = measure(method="exact"), measure(method="beam", **options)
        assert (exact.method, exact.std_error, sampled.method) == ("exact", 0, "beam")
        assert abs(sampled - exact) < 3 * sampled.std_error < 0.4
        assert "±" in str(sampled)
    several = qm.magic_witness(state, qargs=a, alpha=[1.5, 2.5], **options)
    assert (several.method, several.std_error.shape) == ("beam", (2,))
    assert type(several + 1) is type(several[:1]) is np.ndarray
    assert pickle.loads(pickle.dumps(several)).std_error.all()


def test_a_profile_is_one_pass(monkeypatch):
    started, simulator = [], mps.MpsSimulator
    monkeypatch.setattr(
        mps, "MpsSimulator", lambda *a: started.append(simulator(*a)) or started[-1]
    )
    step = chains.kicked(30, 1)
    step.barrier()
    profile = qm.magic_profile(step.compose(step))
    assert len(started) <= 2  # the pass, and its rehearsal
    expected = [qm.stabilizer_renyi_entropy(chains.kicked(30, steps)) for steps in (1, 2)]
    assert profile.entropy[[2, 5]] == pytest.approx(expected)
    assert profile.nullity.tolist() == [30] * 6


def test_pubs_the_pass_and_the_command(tmp_path, capsys):
    ansatz = efficient_su2(40, reps=2)
    values = np.random.default_rng(0).uniform(0, 6, (2, ansatz.num_parameters))
    circuit = ansatz.assign_parameters(values[1])
    expected = qm.stabilizer_renyi_entropy(circuit)
    assert qm.StabilizerRenyiEntropy().run([(ansatz, values)]).result()[0].data.evs[1] == expected
    manager = PassManager([MagicAnalysis(strict=True)])
    manager.run(circuit)
    assert manager.property_set["stabilizer_renyi_entropy"] == pytest.approx(expected)
    assert manager.property_set["stabilizer_nullity"] == 40
    qasm2.dump(chains.kicked(40, 2), path := tmp_path / "kicked.qasm")
    assert main([str(path), "--json"]) == main([str(path), "--json", "--max-bond", "2"]) == 0
    whole, cut = capsys.readouterr().out.splitlines()
    assert '"nullity": 40, "purity": 1.0, "truncation": 0.0' in whole
    assert '"nullity": null' in cut


def test_a_state_vector_can_be_given_to_the_beam():
    state = Statevector(chains.kicked(9, 3))
    result = qm.StabilizerRenyiEntropy(method="beam", seed=1).estimate(state)
    assert result.method == "beam"
    assert abs(result.value - twins.entropy(state)) < 3 * result.std_error < 0.03


def test_without_reduction_a_sampler_sees_the_whole_state():
    circuit = product_magic_circuit(16).compose(clifford_brick_wall(16, layers=8, seed=1))
    estimator = qm.StabilizerRenyiEntropy(method="metropolis", samples=10**6, reduce=False)
    assert "Metropolis" in estimator.explain(circuit).work
