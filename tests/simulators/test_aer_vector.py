import os
import subprocess
import sys
import textwrap
from concurrent.futures import ThreadPoolExecutor
from itertools import permutations, product

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import DiagonalGate, UnitaryGate, get_standard_gate_name_mapping
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import random_statevector, random_unitary

from qiskit_magic import MagicError
from qiskit_magic.circuits.flat import read_circuit
from qiskit_magic.circuits.matrices import merge
from qiskit_magic.simulators import aer_vector as simulation
from qiskit_magic.simulators.aer_vector import simulate
from tests.reference import distance, final_state


def run_script(source):
    command = [sys.executable, "-c", textwrap.dedent(source)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


@pytest.mark.parametrize("num_qubits", [1, 2, 5, 12, 15])
def test_random_circuits(num_qubits):
    circuit = random_circuit(num_qubits, 8, seed=num_qubits)
    assert distance(final_state(circuit), circuit) < 1e-13


def test_the_circuit_that_aers_fusion_gets_wrong():
    circuit = QuantumCircuit(16)
    circuit.h(0)
    circuit.cx(1, 0)
    circuit.x(0)
    circuit.s(0)
    circuit.x(0)
    circuit.h(range(2, 16))
    assert distance(final_state(circuit), circuit) < 1e-14


@pytest.mark.parametrize("num_qubits", [3, 12, 15])
def test_a_run_that_multiplies_to_the_diagonal_that_aer_gets_wrong(num_qubits):
    circuit = QuantumCircuit(num_qubits)
    circuit.h(range(num_qubits))
    circuit.t(0)
    circuit.ccx(0, 1, 2)
    circuit.x(0)
    circuit.s(0)
    circuit.x(0)
    circuit.ccx(1, 2, 0)
    assert distance(final_state(circuit), circuit) < 1e-14


@pytest.mark.parametrize("merge_wires", [0, 12])
@pytest.mark.parametrize("qubits", [[0], [2], [0, 1], [3, 1]])
def test_every_matrix_that_aer_may_treat_specially(monkeypatch, qubits, merge_wires):
    """Aer has shortcuts for zeros and for entries ±1 and ±i."""
    monkeypatch.setattr(simulation, "_MERGE_WIRES", merge_wires)
    size, start = 2 ** len(qubits), random_statevector(16, seed=0)
    for k, phases in enumerate(product([1, -1, 1j, -1j, np.exp(0.3j)], repeat=size)):
        orders = list(permutations(range(size)))
        diagonal = np.diag(phases)
        matrices = [diagonal, diagonal + 1e-17j, diagonal[list(orders[1 + k % (len(orders) - 1)])]]
        for gate in (DiagonalGate(list(phases)), *map(UnitaryGate, matrices)):
            circuit = QuantumCircuit(4)
            circuit.append(gate, qubits)
            state = simulate(read_circuit(circuit).steps, 4, initial=start.data)
            matrix = diagonal if isinstance(gate, DiagonalGate) else gate.to_matrix()
            assert abs(np.vdot(state, start.evolve(matrix, qubits))) == pytest.approx(1, abs=1e-13)


@pytest.mark.parametrize("seed", range(6))
def test_clifford_t_and_toffoli_circuits_whose_products_are_exact(monkeypatch, seed):
    monkeypatch.setattr(simulation, "_MERGE_WIRES", 0)
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(5)
    circuit.prepare_state(random_statevector(32, seed=seed))
    for name in rng.choice(["x", "y", "s", "sdg", "ccx"] * 5 + ["h", "t", "cx", "swap"], 400):
        gate = get_standard_gate_name_mapping()[name]
        circuit.append(gate, rng.permutation(5)[: gate.num_qubits].tolist())
    assert distance(final_state(circuit), circuit) < 1e-12


@pytest.mark.parametrize("seed", range(10))
def test_merging_changes_nothing(monkeypatch, seed):
    monkeypatch.setattr(simulation, "_MERGE_WIRES", 0)
    circuit = random_circuit(4, 30, max_operands=2 + seed % 2, seed=seed)
    assert distance(final_state(circuit), circuit) < 1e-13


def test_a_run_on_one_pair_becomes_one_matrix():
    places = [(0,), (1,), (0, 1), (2, 3), (1,), (1, 0), (3,), (0,), (1, 2)]
    gates = [(random_unitary(2 ** len(qubits), seed=1).data, qubits) for qubits in places]
    assert [qubits for _, qubits in merge(gates)] == [(0, 1), (2, 3), (1, 2)]


def test_continuing_from_a_state_leaves_it_alone():
    circuit = QuantumCircuit(4)
    circuit.ry(0.3, 2)
    circuit.cx(2, 0)
    circuit.initialize(random_statevector(4, seed=1), [1, 3])
    circuit.ccx(0, 1, 2)
    steps = read_circuit(circuit).steps
    state = simulate((), 4)
    for step in steps:
        state.setflags(write=False)
        previous, kept = state, state.copy()
        state = simulate([step], 4, initial=previous)
        np.testing.assert_array_equal(previous, kept)
    assert distance(state, circuit) < 1e-14


def test_no_wires():
    assert simulate((), 0).tolist() == [1]


@pytest.mark.parametrize("num_wires", [45, 3000])
def test_too_wide(num_wires):
    with pytest.raises(MagicError, match=f"{num_wires} qubits needs"):
        simulate((), num_wires)


def test_same_bits_for_any_threads_and_from_several_at_once():
    circuit = random_circuit(16, 6, seed=1)
    circuit.mcp(0.3, [0, 5, 9], 15)
    circuit.append(DiagonalGate(np.exp(1j * np.arange(8)).tolist()), [0, 14, 3])
    steps = read_circuit(circuit).steps
    with ThreadPoolExecutor(4) as pool:
        states = list(
            pool.map(lambda threads: simulate(steps, 16, threads=threads), [1, 2, 3, None])
        )
    assert len({state.tobytes() for state in states}) == 1


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_forked_workers_leftover_threads_and_ctrl_c():
    """One process for all three, since starting it is most of the cost."""
    script = """
        import multiprocessing, os, signal, sys, threading, time
        import psutil
        from qiskit import QuantumCircuit
        from qiskit_magic.files import loading
        from qiskit_magic.simulators import aer_vector as simulation
        from qiskit_magic.states import reading as states
        print("qiskit_aer" in sys.modules)

        def steps(n):
            circuit = QuantumCircuit(n)
            circuit.h(range(n))
            circuit.ccx(0, 1, 2)
            circuit.mcp(0.3, [0, 1, 2], 3)
            return states.read_state(circuit).steps

        def work(n):
            first = simulation.simulate(steps(n), n, threads=2)
            return simulation.simulate(steps(n), n, initial=first, threads=2).tobytes()

        work(4)
        before = psutil.Process().num_threads()
        work(16)
        for _ in range(200):
            if psutil.Process().num_threads() > before:
                time.sleep(0.05)
        print(psutil.Process().num_threads() <= before)

        # The user's own use of Aer leaves an OpenMP pool on this thread.
        from qiskit_aer.quantum_info import AerStatevector
        circuit = QuantumCircuit(16)
        circuit.h(range(16))
        AerStatevector(circuit).data
        widths = [4, 12, 14, 15, 16]
        expected = list(map(work, widths))
        with multiprocessing.get_context("fork").Pool(2) as pool:
            print(pool.map_async(work, widths).get(60) == expected)

        signal.signal(signal.SIGINT, signal.default_int_handler)
        endless = steps(20) * 100_000
        threading.Timer(1, os.kill, [os.getpid(), signal.SIGINT]).start()
        try:
            simulation.simulate(endless, 20)
        except KeyboardInterrupt:
            print("interrupted")
    """
    assert run_script(script) == ["False", "True", "True", "interrupted"]
