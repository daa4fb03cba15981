"""Runs steps on Aer in single precision.

Aer hands over such a state only at the end of a whole job, so Ctrl-C cannot stop it on the way.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import DiagonalGate, UnitaryGate

from qiskit_magic.circuits.matrices import merge
from qiskit_magic.circuits.steps import Step
from qiskit_magic.exceptions import MagicError
from qiskit_magic.execution import Scheduler, require_memory
from qiskit_magic.internals import unformatted_simulator
from qiskit_magic.simulators.aer_vector import as_gates, safe_for_aer
from qiskit_magic.states.vector import squared_norm


def simulate_single(steps: Sequence[Step], num_wires: int, scheduler: Scheduler) -> np.ndarray:
    """Return the normalised state that some steps prepare. None is a preparation or an evolution.

    Raises:
        MagicError: The state does not fit in memory.
    """
    from qiskit_aer.library import SaveStatevector

    require_memory(8 << num_wires, f"The state vector of {num_wires} qubits")
    circuit = QuantumCircuit(num_wires)
    for gate, qubits in merge(as_gates(steps)):
        if isinstance(gate, np.ndarray):
            gate = UnitaryGate(np.array(safe_for_aer(gate), order="C"), check_input=False)
        elif gate.name == "diagonal":
            gate = DiagonalGate(safe_for_aer(gate.phases / np.abs(gate.phases)))
        circuit.append(gate, qubits, copy=False)
    circuit.append(SaveStatevector(num_wires, label="state"), circuit.qubits)
    simulator = unformatted_simulator(
        method="statevector",
        precision="single",
        fusion_enable=False,
        max_parallel_threads=scheduler.num_threads(),
    )
    if not (result := simulator.run(circuit, shots=1).result()).success:
        raise MagicError(f"Aer could not simulate {num_wires} qubits: {result.status}")
    amplitudes = result.data()["state"]
    parts = amplitudes.view(np.float32)
    parts /= math.sqrt(squared_norm(amplitudes))
    return amplitudes
