import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import quantum_volume
from qiskit.transpiler import PassManager, TransformationPass
from qiskit.transpiler.passes import Depth, RemoveBarriers, RemoveDiagonalGatesBeforeMeasure

from qiskit_magic import MagicError, MagicWarning
from qiskit_magic.transpiler import MagicTracker
from tests import twins


class AppendInPlace(TransformationPass):
    def __init__(self, gate):
        super().__init__()
        self.gate = gate

    def run(self, dag):
        tail = QuantumCircuit(1)
        getattr(tail, self.gate)(0)
        dag.apply_operation_back(tail.data[0].operation, dag.qubits[:1])
        return dag


@pytest.fixture
def measured_t():
    circuit = QuantumCircuit(1, 1)
    circuit.h(0)
    circuit.t(0)
    circuit.measure(0, 0)
    return circuit


def changes(tracker):
    return [row.name for row in tracker.rows if row.magic_changed]


@pytest.mark.parametrize("level", range(4))
def test_exact_passes_change_no_magic(circuit, device, level):
    tracker = MagicTracker(alpha=3)
    transpile(circuit, device, optimization_level=level, seed_transpiler=1, callback=tracker)
    assert (tracker.rows[0].name, tracker.rows[0].non_clifford_count) == ("input", 3)
    assert len(tracker.rows) > 3
    assert changes(tracker) == []
    assert tracker.rows[-1].entropy == pytest.approx(twins.entropy(circuit, 3))


def test_it_names_the_pass_that_drops_a_t(measured_t, device):
    tracker = MagicTracker()
    transpile(measured_t, device, optimization_level=3, callback=tracker)
    assert changes(tracker) == ["RemoveDiagonalGatesBeforeMeasure"]
    assert tracker._repr_html_().count("magic changed") == 1


def test_it_shows_approximate_synthesis():
    circuit = quantum_volume(3, seed=2)
    tracker = MagicTracker(circuit)
    options = {"basis_gates": ["u", "cx"], "approximation_degree": 0.8, "optimization_level": 1}
    result = transpile(circuit, callback=tracker, **options)
    assert changes(tracker) == ["UnitarySynthesis"]
    assert tracker.rows[-1].entropy == pytest.approx(twins.entropy(result))


def test_only_passes_that_change_the_circuit_get_a_row():
    circuit = QuantumCircuit(1)
    tracker = MagicTracker(circuit)
    passes = [Depth(), RemoveBarriers(), AppendInPlace("h"), Depth(), AppendInPlace("t")]
    PassManager(passes).run(circuit, callback=tracker)
    assert [(row.name, row.nullity, row.magic_changed) for row in tracker.rows] == [
        ("input", 0, False),
        ("AppendInPlace", 0, False),
        ("AppendInPlace", 1, True),
    ]


def test_sampling_noise_is_no_change():
    circuit = quantum_volume(6, seed=1)
    tracker = MagicTracker(circuit, method="uniform", samples=40, seed=1)
    PassManager([AppendInPlace("h"), AppendInPlace("s")]).run(circuit, callback=tracker)
    assert len({row.entropy for row in tracker.rows}) == 3
    assert changes(tracker) == []


def test_runs_are_never_compared(measured_t):
    tracker = MagicTracker(measured_t)
    manager = PassManager([RemoveDiagonalGatesBeforeMeasure()])
    manager.run([measured_t, measured_t], callback=tracker, num_processes=1)
    assert [(row.run, row.magic_changed) for row in tracker.rows] == [
        (0, False),
        (0, True),
        (1, False),
    ]
    assert str(tracker).startswith("run  pass")
    assert str(tracker).endswith("input not seen")


def test_a_circuit_that_cannot_be_measured_warns_once(unbound, device):
    tracker = MagicTracker()
    with pytest.warns(MagicWarning, match="angle") as caught:
        transpile(unbound, device, callback=tracker)
    assert [warning.category for warning in caught].count(MagicWarning) == 1
    assert {(row.entropy, "angle" in row.failure) for row in tracker.rows} == {(None, True)}
    assert str(tracker).count("not measured") == len(tracker.rows) > 1


def test_a_copy_in_another_process_warns(measured_t, monkeypatch):
    tracker = MagicTracker()
    monkeypatch.setattr(tracker, "_process", 0)
    with pytest.warns(MagicWarning, match="num_processes=1"):
        PassManager([Depth()]).run(measured_t, callback=tracker)


def test_refusals(circuit):
    with pytest.raises(MagicError, match="one order"):
        MagicTracker(alpha=[1, 2])
    with pytest.raises(MagicError, match="one QuantumCircuit"):
        MagicTracker([circuit])
