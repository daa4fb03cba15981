import io
import json
import os
import subprocess
import sys

import pytest
from qiskit import QuantumCircuit, qpy, transpile
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import generate_preset_pass_manager

from qiskit_magic import MagicWarning
from tests import twins

CLIFFORD_T = ["h", "s", "sdg", "x", "z", "cx", "t", "tdg"]


def run_script(script, **environment):
    command, environment = [sys.executable, "-c", script], {**os.environ, **environment}
    return subprocess.run(command, capture_output=True, text=True, env=environment, check=True)


@pytest.mark.parametrize("level", range(4))
@pytest.mark.parametrize("is_device", [True, False])
def test_the_same_circuit_with_its_figures(circuit, device, level, is_device):
    entropy, nullity = twins.entropy(circuit), twins.nullity(circuit)
    circuit.measure_all()
    before = circuit.copy()
    options = {"backend": device} if is_device else {"basis_gates": CLIFFORD_T}
    options |= {"optimization_level": level, "seed_transpiler": 7}
    plain = transpile(circuit, **options)
    result = transpile(circuit, scheduling_method="magic", **options)
    assert (result, result.layout) == (plain, plain.layout)
    assert (circuit, circuit.metadata) == (before, {"owner": ["me"]})
    assert result.metadata["owner"] == ["me"]
    magic = result.metadata["magic"]
    assert magic["stabilizer_renyi_entropy"] == pytest.approx(entropy)
    assert magic["stabilizer_nullity"] == nullity
    if not is_device:
        counts = result.count_ops()
        assert magic["t_count"] == counts.get("t", 0) + counts.get("tdg", 0)
        assert 0 < magic["t_count_lower_bound"] <= magic["t_count"] == magic["non_clifford_count"]


def test_the_default_stage_still_checks_alignment():
    backend = GenericBackendV2(2, seed=0)
    backend.target.pulse_alignment = backend.target.acquire_alignment = 16
    circuit = QuantumCircuit(1, 1)
    circuit.x(0)
    circuit.delay(160, 0)
    circuit.measure(0, 0)

    def passes(**options):
        names = []
        manager = generate_preset_pass_manager(0, backend, **options)
        result = manager.run(circuit, callback=lambda pass_, **_: names.append(pass_.name()))
        return result, names

    plain, names = passes()
    assert "InstructionDurationCheck" in names
    assert passes(scheduling_method="magic") == (plain, [*names, "MagicAnalysis", "RecordMagic"])


def test_figures_survive_json_and_qpy(circuit):
    result = transpile(circuit, scheduling_method="magic")
    assert {type(value) for value in result.metadata["magic"].values()} == {float, int, type(None)}
    assert json.loads(json.dumps(result.metadata, allow_nan=False)) == result.metadata
    qpy.dump(result, file := io.BytesIO())
    assert qpy.load(io.BytesIO(file.getvalue()))[0].metadata == result.metadata


def test_reused_metadata_never_passes_for_fresh(circuit, unbound):
    first = transpile(circuit, scheduling_method="magic")
    unbound.metadata = first.metadata
    with pytest.warns(MagicWarning, match="unbound"):
        results = transpile([first, unbound], scheduling_method="magic", num_processes=1)
    assert results[0].metadata["magic"]["stabilizer_nullity"] == twins.nullity(circuit)
    failed = dict(results[1].metadata["magic"])
    assert "angle" in failed.pop("magic_failure")
    assert set(failed.values()) == {None}
    assert first.metadata["magic"]["magic_failure"] is None


def test_a_dynamic_circuit_still_transpiles():
    circuit = QuantumCircuit(2, 1)
    circuit.h(0)
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)):
        circuit.x(1)
    with pytest.warns(MagicWarning, match="trajectory_magic"):
        result = transpile(circuit, scheduling_method="magic")
    assert result == transpile(circuit)


def test_multiprocessing():
    script = """if True:
        from qiskit import QuantumCircuit, transpile
        from qiskit_magic.transpiler import MagicTracker
        circuits = [QuantumCircuit(n) for n in (1, 2, 3)]
        for circuit in circuits:
            circuit.h(circuit.qubits)
            circuit.t(circuit.qubits)
        tracker = MagicTracker(circuits[0])  # the workers fork after Aer has run
        results = transpile(circuits, scheduling_method="magic", num_processes=2, callback=tracker)
        print([result.metadata["magic"]["stabilizer_nullity"] for result in results])
        print(len(tracker.rows), [circuit.metadata for circuit in circuits])
    """
    done = run_script(script, QISKIT_PARALLEL="TRUE")
    assert done.stdout.splitlines() == ["[1, 2, 3]", "1 [{}, {}, {}]"]


def test_a_plain_transpile_loads_neither_numba_nor_aer():
    script = """if True:
        import sys
        from qiskit import QuantumCircuit, transpile
        sys.modules["qiskit_ibm_runtime"] = None  # whose own plugins load Aer
        transpile(QuantumCircuit(1), basis_gates=["u", "cx"])
        print({"qiskit_magic.transpiler.plugin", "numba", "qiskit_aer"} & set(sys.modules))
    """
    assert run_script(script).stdout.strip() == "{'qiskit_magic.transpiler.plugin'}"
