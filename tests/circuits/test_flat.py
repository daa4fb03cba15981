import pickle

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm3, transpile
from qiskit.circuit import ParameterVector
from qiskit.circuit.library import StatePreparation
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Kraus, Statevector, random_statevector
from qiskit.transpiler import CouplingMap
from qiskit_aer.library import SaveStatevector, SetStatevector
from qiskit_aer.noise import depolarizing_error

from qiskit_magic import MagicError
from qiskit_magic.circuits.flat import drop_idle_wires, read_circuit
from qiskit_magic.simulators.aer_vector import simulate
from tests.reference import distance, final_state, names


def test_sources_and_barriers():
    inner = QuantumCircuit(2)
    inner.h(0)
    inner.barrier()
    inner.cx(0, 1)
    circuit = QuantumCircuit(3)
    circuit.id(0)
    circuit.append(inner, [2, 0])
    circuit.barrier()
    circuit.t(1)
    before = circuit.copy()
    program = pickle.loads(pickle.dumps(read_circuit(circuit)))
    steps = [(operation.name, qubits, source) for operation, qubits, source in program.steps]
    assert steps == [("h", (2,), 1), ("cx", (2, 0), 1), ("t", (1,), 3)]
    assert (program.num_qubits, program.num_wires, program.barriers) == (3, 3, (1, 2))
    assert circuit == before


def test_final_measurements_are_found_wire_by_wire():
    nested = QuantumCircuit(1, 1)
    nested.measure(0, 0)
    circuit = QuantumCircuit(3, 3)
    circuit.h(0)
    circuit.t(0)
    circuit.measure(0, 0)
    circuit.delay(16, 0)
    circuit.append(nested, [1], [1])
    circuit.barrier()
    circuit.x(2)
    circuit.measure_all()
    assert names(circuit) == ["h", "t", "x"]


def test_leading_reset_and_initialize():
    circuit = QuantumCircuit(7)
    circuit.reset(range(7))
    circuit.h(1)
    circuit.initialize(random_statevector(8, seed=1), [4, 0, 2])
    circuit.initialize("r-", [5, 3])
    circuit.cx(1, 0)
    circuit.prepare_state([0.6, 0.8j], 6)
    assert names(circuit).count("preparation") == 2
    assert distance(final_state(circuit), circuit) < 1e-14


def test_preparation_of_used_qubits_is_a_gate():
    circuit = QuantumCircuit(2)
    circuit.h(0)
    circuit.append(StatePreparation(random_statevector(4, seed=2)), [1, 0])
    assert "preparation" not in names(circuit)
    assert distance(final_state(circuit), circuit) < 1e-12


def test_initialize_to_an_integer_of_over_53_bits():
    circuit = QuantumCircuit(70)
    circuit.initialize(2**69 + 1)
    assert [step.qubits for step in read_circuit(circuit).steps] == [(0,), (69,)]


def test_aer_instructions():
    circuit = QuantumCircuit(1)
    circuit.append(SetStatevector([0.6, 0.8]), [0])
    circuit.append(SaveStatevector(1), [0])
    circuit.x(0)
    circuit.append(SaveStatevector(1), [0])
    assert distance(final_state(circuit), [0.8, 0.6]) < 1e-15


def branch(circuit):
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)):
        circuit.x(1)


def leave_loop(circuit):
    with circuit.for_loop(range(3)):
        circuit.x(1)
        circuit.break_loop()


FLIP = Kraus([np.sqrt(0.5) * np.eye(2), np.sqrt(0.5) * np.eye(2)[::-1]])


@pytest.mark.parametrize(
    ("extend", "cause"),
    [
        (lambda c: (c.measure(0, 0), c.cx(1, 0)), "mid-circuit measurement"),
        (lambda c: c.reset(0), "a reset"),
        (lambda c: c.initialize([0, 1, 0, 0]), "a reset"),
        (branch, "trajectory_magic"),
        (leave_loop, "classical control"),
        (lambda c: c.break_loop(), r"1 \(break_loop\): It is in no loop"),
        (lambda c: c.append(FLIP, [0]), "noise channel"),
        (lambda c: c.append(depolarizing_error(0.1, 1), [0]), "noise channel"),
        (lambda c: [c.rx(t, 0) for t in ParameterVector("t", 10)], r"t\[0\], .* and 2 more"),
    ],
)
def test_refusals(extend, cause):
    circuit = QuantumCircuit(2, 1)
    circuit.h(0)
    extend(circuit)
    with pytest.raises(MagicError, match=cause):
        read_circuit(circuit)


@pytest.mark.parametrize(
    "extend", [lambda c: c.reset(0), lambda c: c.measure(0, 0), lambda c: c.initialize([0, 1])]
)
def test_an_operator_must_be_unitary(extend):
    circuit = QuantumCircuit(1, 1)
    extend(circuit)
    with pytest.raises(MagicError, match="not unitary"):
        read_circuit(circuit, unitary=True)


def test_width_limit():
    with pytest.raises(MagicError, match="100,001 qubits"):
        read_circuit(QuantumCircuit(100_001))


@pytest.fixture(scope="module")
def device():
    coupling = CouplingMap.from_heavy_hex(7)
    return GenericBackendV2(coupling.size(), coupling_map=coupling, seed=1)


def tangled():
    circuit = QuantumCircuit(4)
    for first in range(3):
        circuit.u(0.3 + first, 0.5, 0.7, first)
        for second in range(first + 1, 4):
            circuit.cry(0.9 + second, first, second)
    circuit.swap(0, 2)
    circuit.ry(0.2, 0)
    return circuit


@pytest.mark.parametrize("level", range(4))
def test_transpiled_for_a_wide_device(device, level):
    line = device.coupling_map.shortest_undirected_path(0, 48)
    layout = [line[k] for k in (5, 0, 3, 1)] if level < 2 else None
    routed = transpile(
        tangled(),
        device,
        optimization_level=level,
        initial_layout=layout,
        scheduling_method="alap",
        seed_transpiler=1,
    )
    routed.measure_all()
    program = read_circuit(routed)
    assert program.num_qubits == 4
    assert (layout is not None) + 4 <= program.num_wires < 12
    assert distance(simulate(program.steps, program.num_wires)[:16], tangled()) < 1e-9

    routed.remove_final_measurements()
    program = read_circuit(routed, unitary=True)
    start = random_statevector(16, seed=1)
    padded = np.pad(start.data, (0, 2**program.num_wires - 16))
    actual = simulate(program.steps, program.num_wires, initial=padded)
    assert distance(actual[:16], start.evolve(tangled())) < 1e-9


def test_outputs_stand_in_for_a_lost_layout(device):
    routed = transpile(tangled(), device, optimization_level=1, seed_transpiler=1)
    bare = QuantumCircuit(routed.num_qubits).compose(routed)
    program = read_circuit(bare, outputs=routed.layout.final_index_layout())
    assert distance(simulate(program.steps, program.num_wires)[:16], tangled()) < 1e-9


def test_hardware_qubits_from_openqasm_3():
    pytest.importorskip("qiskit_qasm3_import")
    program = read_circuit(qasm3.loads('include "stdgates.inc"; h $100; cx $100, $7;'))
    steps, wires = drop_idle_wires(program.steps, keep=[9])
    assert (program.num_qubits, wires) == (101, (7, 9, 100))
    assert (
        distance(simulate(steps, 3), Statevector(np.array([1, 0, 0, 0, 0, 1, 0, 0]) / 2**0.5))
        < 1e-15
    )
