"""Circuits that cross several layers on their way to a number, through the public names."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import PauliEvolutionGate, efficient_su2
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import (
    Pauli,
    SparsePauliOp,
    Statevector,
    partial_trace,
    random_clifford,
    random_pauli_list,
)
from qiskit.transpiler import CouplingMap, PassManager
from scipy.linalg import expm

import qiskit_magic as qm
from qiskit_magic.measures import cores
from qiskit_magic.paulis import tableau
from qiskit_magic.planning import costs
from qiskit_magic.planning.routes import vector as routes
from qiskit_magic.transpiler import MagicAnalysis
from tests import twins

ALPHAS = [0, 0.5, 1, 2]


def entropies(state):
    return pytest.approx([twins.entropy(state, alpha) for alpha in ALPHAS], abs=1e-9)


def ansatz(width, **options):
    circuit = efficient_su2(width, **options)
    return circuit.assign_parameters(np.random.default_rng(0).normal(size=circuit.num_parameters))


def cat(width):
    circuit = QuantumCircuit(width)
    circuit.h(0)
    circuit.t(0)
    circuit.cx(0, range(1, width))
    return circuit


@pytest.fixture
def no_wide_vectors(monkeypatch):
    """Fail if a circuit of over 14 wires goes to Aer."""
    simulate = routes.simulate

    def narrow(steps, num_wires, **options):
        assert num_wires <= 14
        return simulate(steps, num_wires, **options)

    monkeypatch.setattr(routes, "simulate", narrow)


@pytest.mark.usefixtures("no_wide_vectors")
@pytest.mark.parametrize("device", [22, 110])
@pytest.mark.parametrize("kind", ["generic", "cat", "stabilizer"])
def test_a_circuit_routed_through_many_ancillas_has_its_own_state_vector(device, kind):
    circuit = {
        "generic": random_circuit(4, 4, max_operands=2, seed=3),
        "cat": cat(4),
        "stabilizer": random_clifford(4, seed=1).to_circuit(),
    }[kind]
    routed = transpile(
        circuit,
        coupling_map=CouplingMap.from_line(device),
        basis_gates=["rz", "sx", "cz"],
        initial_layout=[device - 1, 0, device // 2, 3],
        optimization_level=1,
        seed_transpiler=1,
    )
    state = Statevector(circuit)
    assert qm.pauli_spectrum(routed) == pytest.approx(twins.spectrum(state), abs=1e-9)
    assert qm.pauli_spectrum(routed, qargs=[1, 3]) == pytest.approx(
        twins.spectrum(partial_trace(state, [0, 2])), abs=1e-9
    )
    assert qm.StabilizerNullity(method="sweep").estimate(routed).value == twins.nullity(state)
    unreduced = qm.StabilizerRenyiEntropy(alpha=ALPHAS, reduce=False)
    assert unreduced.estimate(routed).value == entropies(state)


@pytest.mark.usefixtures("no_wide_vectors")
def test_the_spectrum_of_a_few_qubits_comes_from_the_frame():
    expected = twins.spectrum(np.diag([0.5, 0, 0, 0.5]))
    assert qm.pauli_spectrum(cat(23), qargs=[22, 21]) == pytest.approx(expected)


@pytest.mark.usefixtures("no_wide_vectors")
@pytest.mark.parametrize("width", [22, 60])
def test_a_subsystem_needs_only_its_light_cone(width):
    narrow = ansatz(8, reps=2, entanglement="pairwise")
    wide = QuantumCircuit(width)
    wide.compose(ansatz(width - 7, reps=2, entanglement="pairwise"), range(7, width), inplace=True)
    wide.compose(narrow, range(8), front=True, inplace=True)
    rho = partial_trace(Statevector(narrow), [0, 3, 4, 5, 6, 7])
    assert qm.stabilizer_renyi_entropy(wide, alpha=ALPHAS, qargs=[2, 1]) == entropies(rho)
    assert qm.pauli_spectrum(wide, qargs=[1, 2]) == pytest.approx(twins.spectrum(rho), abs=1e-12)
    assert qm.magic_witness(wide, qargs=[1, 2]) == pytest.approx(qm.magic_witness(rho))
    assert qm.mutual_magic(wide, [1], [2]) == pytest.approx(qm.mutual_magic(rho, [0], [1]))


@pytest.mark.parametrize("seed", range(6))
def test_evolution_under_a_few_long_strings_has_a_small_core(seed):
    rng = np.random.default_rng(seed)
    terms = random_pauli_list(4, 2 + seed, seed=seed, phase=False)
    terms = terms.insert(0, Pauli("IIIX")).insert(0, Pauli("IIIZ"))
    weights = rng.normal(size=len(terms))
    start = random_circuit(4, 2, seed=seed)
    state = expm(-0.7j * SparsePauliOp(terms, weights).to_matrix()) @ Statevector(start).data

    scrambler = random_clifford(40, seed=seed)
    long = terms.expand(Pauli("I" * 36)).evolve(scrambler, frame="s")
    circuit = QuantumCircuit(40)
    circuit.compose(start, range(4), inplace=True)
    circuit.append(scrambler, range(40))
    circuit.append(PauliEvolutionGate(SparsePauliOp(long, weights), 0.7), range(40))
    assert qm.stabilizer_renyi_entropy(circuit, alpha=ALPHAS) == entropies(state)
    circuit.append(scrambler.adjoint(), range(40))
    assert qm.pauli_spectrum(circuit, qargs=range(4)) == pytest.approx(
        twins.spectrum(state), abs=1e-10
    )


@pytest.mark.usefixtures("no_mps_route")
def test_a_profile_is_refused_before_its_costly_points_are_measured(monkeypatch):
    measure = cores.CoreMeter._measure

    def quick(self, part):
        assert part.num_qubits <= 12
        return measure(self, part)

    monkeypatch.setattr(cores.CoreMeter, "_measure", quick)
    monkeypatch.setattr(costs, "UNCHECKED_QUBITS", 15)
    with pytest.raises(qm.MagicError, match="too wide"):
        qm.magic_profile(ansatz(50, reps=1))


def test_strings_too_long_for_memory_are_refused_before_they_are_written(monkeypatch):
    circuit = QuantumCircuit(3000)
    circuit.compose(cat(2), [0, 1], inplace=True)

    def refuse(*_):
        raise qm.MagicError("no room")

    monkeypatch.setattr(tableau.Tableau, "require_room", refuse)
    monkeypatch.delattr(tableau, "to_bits")
    for function in (qm.StabilizerNullity().estimate, qm.compress):
        with pytest.raises(qm.MagicError, match="no room"):
            function(circuit)
    manager = PassManager([MagicAnalysis(strict=True)])  # which needs no strings
    manager.run(circuit)
    assert manager.property_set["stabilizer_nullity"] == 1
