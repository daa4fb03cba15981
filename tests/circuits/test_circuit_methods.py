"""Gates whose attributes a circuit method has outdated, against Qiskit's own simulation."""

import warnings

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import (
    AnnotatedOperation,
    ControlModifier,
    InverseModifier,
    Parameter,
    library,
)
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import (
    CNOTDihedral,
    Operator,
    Pauli,
    SparsePauliOp,
    Statevector,
    random_clifford,
    random_hermitian,
    random_statevector,
    random_unitary,
)
from qiskit.synthesis import LieTrotter, MatrixExponential, QDrift, SuzukiTrotter

from qiskit_magic import MagicWarning, stabilizer_renyi_entropy
from tests import twins
from tests.reference import distance, final_state, names, operator_distance

THETA = Parameter("θ")
GATES = {
    "unitary": lambda: library.UnitaryGate(random_unitary(2, seed=1)),
    "two-qubit unitary": lambda: library.UnitaryGate(random_unitary(4, seed=2)),
    "controlled unitary": lambda: library.UnitaryGate(random_unitary(2, seed=1)).control(1),
    "open unitary": lambda: library.UnitaryGate(random_unitary(2, seed=3)).control(2, ctrl_state=1),
    "mcx": lambda: library.MCXGate(3, ctrl_state=5),
    "c4x": library.C4XGate,
    "mcphase": lambda: library.MCPhaseGate(THETA, 2),
    "mcu1": lambda: library.MCU1Gate(0.7, 2, ctrl_state=2),
    "diagonal": lambda: library.DiagonalGate(np.exp(1j * np.array([0.1, 0.5, 1.7, 2.9]))),
    "preparation": lambda: library.StatePreparation(random_statevector(4, seed=4)),
    "preparation by label": lambda: library.StatePreparation("r-"),
    "permutation": lambda: library.PermutationGate([1, 2, 0]),
    "qft": lambda: library.QFTGate(3),
    "pauli": lambda: library.PauliGate("XY"),
    "hamiltonian": lambda: library.HamiltonianGate(random_hermitian(4, seed=5), 0.4),
    "evolution": lambda: library.PauliEvolutionGate(SparsePauliOp(["XX", "YY"], [1, 0.3]), THETA),
    "multiplexer": lambda: library.UCRYGate([0.3, 1.1]),
    "linear": lambda: library.LinearFunction([[1, 1, 0], [0, 1, 1], [0, 0, 1]]),
    "cu": lambda: library.CUGate(THETA, 0.2, 0.9, 0.4),
    "open cry": lambda: library.CRYGate(THETA, ctrl_state=0),
    "xx_plus_yy": lambda: library.XXPlusYYGate(THETA, 0.6),
    "rccx": library.RCCXGate,
    "ansatz": lambda: library.real_amplitudes(2, reps=1).assign_parameters([1, THETA, 2, 3]),
}


def wrapped(gate):
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    return circuit


def bound(circuit):
    return circuit.assign_parameters([0.83] * circuit.num_parameters)


def on_gate(method):
    return lambda circuit: wrapped(method(circuit.data[0].operation.copy()))


def looked_at(circuit):
    """Build the definitions, as drawing or simulating does. Only then are they reversed."""
    for instruction in circuit.data:
        getattr(instruction.operation, "definition", None)
    return circuit


METHODS = [
    lambda circuit: looked_at(circuit).reverse_ops(),
    lambda circuit: looked_at(circuit).reverse_ops(),
    lambda circuit: circuit.reverse_ops(),
    lambda circuit: circuit.inverse(),
    lambda circuit: circuit.inverse(annotated=True),
    lambda circuit: circuit.repeat(2),
    lambda circuit: circuit.power(2),
    lambda circuit: circuit.copy(),
    lambda circuit: bound(looked_at(circuit)),
    lambda circuit: circuit.control(1, annotated=True),
    on_gate(lambda gate: gate.control(1, annotated=gate.num_qubits > 2)),
    on_gate(lambda gate: gate.control(1, ctrl_state=0, annotated=gate.num_qubits > 2)),
    on_gate(lambda gate: gate.power(-2)),
]


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::PendingDeprecationWarning")
@pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")
@pytest.mark.parametrize("name", GATES)
def test_random_chains_of_methods(name):
    rng, compared = np.random.default_rng(list(name.encode())), 0
    for chain in [[0], *rng.integers(len(METHODS), size=(8, 3))]:
        circuit = wrapped(GATES[name]())
        try:
            for method in chain:
                circuit = METHODS[method](circuit)
            start = QuantumCircuit(circuit.num_qubits)
            for qubit in start.qubits:
                start.u(*rng.uniform(0, 3, 3), qubit)
            circuit = start.compose(bound(circuit))
            expected = Statevector(circuit)
        except (QiskitError, TypeError, ValueError, AttributeError):  # Qiskit refuses the chain
            continue
        assert distance(final_state(circuit), expected) < 1e-8, chain
        compared += 1
    assert compared >= 3


def test_a_reversed_controlled_unitary():
    circuit = QuantumCircuit(2)
    circuit.h(0)
    circuit.ry(0.4, 1)
    circuit.compose(wrapped(GATES["controlled unitary"]()).reverse_ops(), inplace=True)
    assert stabilizer_renyi_entropy(circuit) == pytest.approx(twins.entropy(circuit))
    assert abs(stabilizer_renyi_entropy(circuit) - 0.564) > 0.01


@pytest.mark.parametrize(
    "name", ["controlled unitary", "mcx", "mcu1", "diagonal", "preparation", "qft", "pauli"]
)
def test_a_definition_that_was_set_by_hand(name):
    gate = GATES[name]().to_mutable()
    gate.definition = wrapped(library.UnitaryGate(random_unitary(2**gate.num_qubits, seed=6)))
    assert distance(final_state(wrapped(gate)), wrapped(gate)) < 1e-12


@pytest.mark.parametrize(
    ("name", "step"), [("mcx", "mcx"), ("diagonal", "diagonal"), ("open unitary", "mcphase")]
)
def test_a_definition_that_was_only_read_keeps_the_shortcut(name, step):
    assert step in names(looked_at(wrapped(GATES[name]())))


@pytest.mark.parametrize("modifier", [InverseModifier(), ControlModifier(1)])
@pytest.mark.parametrize("kind", ["pauli", "dihedral", "clifford"])
def test_annotated_operators(kind, modifier):
    dihedral = QuantumCircuit(2)
    dihedral.t(0)
    dihedral.cx(0, 1)
    base = {
        "pauli": Pauli("-iXY"),
        "dihedral": CNOTDihedral(dihedral),
        "clifford": random_clifford(2, seed=1),
    }[kind]
    expected = Operator(AnnotatedOperation(library.UnitaryGate(Operator(base)), modifier))
    assert operator_distance(wrapped(AnnotatedOperation(base, modifier)), expected) < 1e-12


def evolution(terms, synthesis):
    return wrapped(library.PauliEvolutionGate(SparsePauliOp(terms), 0.7, synthesis=synthesis))


@pytest.mark.parametrize("synthesis", [LieTrotter(reps=2), SuzukiTrotter(), QDrift(seed=1)])
def test_a_chosen_product_formula_warns_and_names_the_way_to_it(synthesis):
    circuit = evolution(["XX", "ZI", "IY"], synthesis)
    with pytest.warns(MagicWarning, match=r"exact exponential.*circuit\.decompose\(\)"):
        assert stabilizer_renyi_entropy(circuit) == pytest.approx(1.0794498937)
    formula = circuit.decompose()
    assert stabilizer_renyi_entropy(formula) == pytest.approx(twins.entropy(formula))


@pytest.mark.parametrize(
    ("terms", "synthesis"),
    [(["XX", "ZI"], None), (["XX", "ZI"], MatrixExponential()), (["XX", "ZZ"], SuzukiTrotter())],
)
def test_an_evolution_with_no_other_meaning_does_not_warn(terms, synthesis):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", MagicWarning)
        stabilizer_renyi_entropy(evolution(terms, synthesis))
    assert not caught
