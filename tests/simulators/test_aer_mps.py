"""The MPS route against Qiskit's own simulation, on circuits narrow enough for both."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import DiagonalGate, PauliEvolutionGate, UnitaryGate
from qiskit.quantum_info import SparsePauliOp, Statevector, partial_trace, random_unitary
from qiskit.transpiler import CouplingMap

import qiskit_magic as qm
from qiskit_magic.simulators import aer_mps
from tests import chains, twins
from tests.support import CLIFFORDS, STANDARD, distance, prepared, random_circuit, rebuild

pytestmark = pytest.mark.usefixtures("mps_route")

RECIPES = {
    "doped": ([*CLIFFORDS, "t", "tdg"], 50, None),
    "any gate": (list(STANDARD), 12, None),
    "special angles": (list(STANDARD), 14, np.pi / 4 * np.arange(-4, 5)),
    "swaps": (["u", "swap", "cp", "cx"], 30, None),
}


def check(circuit, state=None):
    state = Statevector(circuit if state is None else state).data
    assert distance(prepared(circuit).dense().amplitudes, state) < 1e-7
    assert distance(rebuild(qm.compress(circuit, max_error=1e-7)), state) < 1e-6


@pytest.mark.parametrize("recipe", RECIPES)
def test_random_circuits(recipe):
    names, size, angles = RECIPES[recipe]
    for seed in range(8):
        check(random_circuit(2 + seed % 7, names, size, seed, angles))


def test_short_batches_give_the_same_state(monkeypatch):
    monkeypatch.setattr(aer_mps, "_BATCH_GATES", 5)
    check(random_circuit(7, ["u", "cx", "rzz"], 40, 0))


@pytest.mark.parametrize("seed", range(3))
def test_operations_on_many_qubits(seed):
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(7)

    def some(count):
        return rng.permutation(7)[:count].tolist()

    circuit.initialize(twins.haar(3, seed), some(3))
    circuit.compose(random_circuit(7, ["u", "u", "cx"], 25, seed), inplace=True)
    *controls, target = some(5)
    circuit.mcx(controls, target)
    *controls, target = some(4)
    circuit.mcp(0.7, controls, target)
    circuit.append(UnitaryGate(random_unitary(8, seed=seed)), some(3))
    circuit.append(DiagonalGate(np.exp(1j * rng.normal(size=16))), some(4))
    circuit.append(DiagonalGate([1j, 1]), some(1))
    circuit.append(PauliEvolutionGate(SparsePauliOp("XZYY"), 0.3), some(4))
    check(circuit)


@pytest.mark.parametrize("seed", range(4))
def test_subsystems(seed):
    circuit = random_circuit(7, [*CLIFFORDS, "u", "u"], 40, seed)
    for size in (1, 3, 6):
        qubits = sorted(np.random.default_rng([seed, size]).permutation(7)[:size].tolist())
        expected = partial_trace(Statevector(circuit), sorted(set(range(7)) - set(qubits)))
        result = qm.StabilizerRenyiEntropy().estimate(circuit, qargs=qubits[::-1])
        assert result.value == pytest.approx(twins.entropy(expected), abs=1e-7)
        assert result.purity == pytest.approx(expected.purity().real)
        spectrum = qm.pauli_spectrum(circuit, qargs=qubits[::-1])
        assert spectrum == pytest.approx(twins.spectrum(expected.reverse_qargs()), abs=1e-7)


@pytest.mark.parametrize("is_spoiled", [False, True])
def test_routing_ancillas_count_only_if_they_leave_zero(is_spoiled):
    circuit = random_circuit(4, ["u", "cx"], 20, 1)
    routed = transpile(
        circuit,
        coupling_map=CouplingMap.from_line(9),
        initial_layout=[0, 8, 3, 6],
        basis_gates=["rz", "sx", "cz"],
        seed_transpiler=1,
    )
    if is_spoiled:
        routed.ry(np.pi / 4, min(set(range(9)) - {*routed.layout.final_index_layout()}))
    else:
        check(routed, circuit)
    result = qm.StabilizerRenyiEntropy().estimate(routed)
    assert (result.num_qubits > 4) == is_spoiled
    assert result.value == pytest.approx(twins.entropy(circuit) + is_spoiled * twins.T_ENTROPY)


def test_trailing_cliffords_and_the_order_of_the_qubits_cost_no_bond():
    order = np.random.default_rng(0).permutation(40).tolist()
    circuit = QuantumCircuit(40).compose(chains.kicked(40, 2), order)
    circuit.compose(random_circuit(40, CLIFFORDS, 600, 0), inplace=True)
    result, plain = (
        qm.StabilizerRenyiEntropy().estimate(c) for c in (circuit, chains.kicked(40, 2))
    )
    assert result.plan.routes == (("MPS", "bond 4, nothing cut off"),)
    assert result.value == pytest.approx(plain.value, abs=1e-9)


def test_max_bond_reports_the_weight_that_it_cuts():
    circuit, exact = chains.kicked(10, 6), Statevector(chains.kicked(10, 6)).data
    estimator = qm.StabilizerRenyiEntropy(max_bond=4)
    with pytest.warns(qm.MagicWarning, match="max_bond=4 cut off"):
        result = estimator.estimate(circuit)
    weights = np.linalg.svd(exact.reshape(32, 32), compute_uv=False) ** 2
    assert weights[4:].sum() <= result.truncation < 9 * weights[4:].sum()
    assert "truncation" in str(result)
    assert result.value == pytest.approx(twins.entropy(exact), abs=0.3)
    assert qm.StabilizerRenyiEntropy(max_bond=32).estimate(circuit).truncation == 0
