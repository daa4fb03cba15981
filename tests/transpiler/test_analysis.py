import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import quantum_volume
from qiskit.transpiler import PassManager, generate_preset_pass_manager

from qiskit_magic import MagicError, MagicWarning, t_count_lower_bound
from qiskit_magic.transpiler import MagicAnalysis
from tests import twins

ENTROPY, ERROR = "stabilizer_renyi_entropy", "stabilizer_renyi_entropy_std_error"


def analyse(circuit, *passes):
    manager = PassManager(list(passes))
    assert manager.run(circuit) == circuit
    return manager.property_set


def test_figures(circuit):
    found = analyse(circuit, MagicAnalysis())
    assert (found[ENTROPY], found[ERROR]) == (pytest.approx(twins.entropy(circuit)), 0)
    assert found["stabilizer_nullity"] == twins.nullity(circuit)
    assert found["t_count_lower_bound"] == t_count_lower_bound(circuit)
    assert (found["t_count"], found["non_clifford_count"], found["magic_failure"]) == (2, 3, None)


def test_t_gates_are_counted_inside_definitions_and_not_by_name():
    inner, impostor = QuantumCircuit(1), QuantumCircuit(1, name="t")
    inner.t(0)
    impostor.h(0)
    circuit = QuantumCircuit(1)
    for part in (impostor, impostor, inner):
        circuit.append(part.to_gate(), [0])
    assert analyse(circuit, MagicAnalysis())["t_count"] == 1


def test_options(circuit):
    found = analyse(circuit, MagicAnalysis(alpha=[1, 3], threads=1))
    assert found[ENTROPY] == pytest.approx([twins.entropy(circuit, alpha) for alpha in (1, 3)])
    sampled = MagicAnalysis(method="uniform", samples=40, seed=1)
    assert analyse(quantum_volume(6, seed=1), sampled)[ERROR] > 0


@pytest.mark.parametrize("options", [{"alpha": -1}, {"strict": "no"}, {"tolerance": 1}])
def test_a_bad_option_fails_at_once(options):
    with pytest.raises(MagicError, match=next(iter(options))):
        MagicAnalysis(**options)


@pytest.mark.parametrize("stage", ["post_init", "post_layout", "post_routing", "post_optimization"])
def test_any_point_of_a_pipeline(circuit, device, stage):
    manager = generate_preset_pass_manager(
        2, device, initial_layout=[0, 9, 30, 48], seed_transpiler=1
    )
    setattr(manager, stage, PassManager([MagicAnalysis(strict=True)]))
    manager.run(circuit)
    assert manager.property_set[ENTROPY] == pytest.approx(twins.entropy(circuit))
    assert manager.property_set["stabilizer_nullity"] == twins.nullity(circuit)


def test_a_repeated_pass_is_not_skipped(circuit):
    found = analyse(circuit, MagicAnalysis(), MagicAnalysis(alpha=3), MagicAnalysis())
    assert found[ENTROPY] == pytest.approx(twins.entropy(circuit))


def test_a_failure_warns_and_leaves_no_older_figure(circuit, unbound):
    analysis, found = MagicAnalysis(), {}
    analysis(circuit, found)
    assert found["t_count"] == 2
    with pytest.warns(MagicWarning, match="unbound parameters: angle"):
        analysis(unbound, found)
    assert "angle" in found["magic_failure"]
    keys = (ENTROPY, ERROR, "stabilizer_nullity", "t_count", "t_count_lower_bound")
    assert [found[key] for key in keys] == [None] * 5


def test_a_refused_sweep_keeps_the_other_figures(circuit):
    with pytest.warns(MagicWarning, match="max_exact_qubits"):
        found = analyse(circuit, MagicAnalysis(method="exact", max_exact_qubits=1))
    assert (found[ENTROPY], found["t_count"]) == (None, 2)
    assert found["stabilizer_nullity"] == twins.nullity(circuit)


def test_strict_raises(circuit):
    circuit.measure_all()
    circuit.h(0)
    with pytest.raises(MagicError, match="mid-circuit measurement"):
        analyse(circuit, MagicAnalysis(strict=True))
