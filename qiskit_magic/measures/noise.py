"""The state that a circuit prepares under noise."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.quantum_info import DensityMatrix

from qiskit_magic.circuits.programs import require_circuit
from qiskit_magic.execution import Scheduler
from qiskit_magic.options import read_qargs
from qiskit_magic.simulators.devices import read_noisy
from qiskit_magic.simulators.mixtures import mixture


def noisy_state(
    circuit: QuantumCircuit,
    noise: Any = None,
    *,
    qargs: Sequence[int] | None = None,
    threads: int | None = None,
) -> DensityMatrix:
    """Return the density matrix that a circuit prepares under noise, simulated on Aer.

    It is the state before the final measurements, so readout error is left out. Mid-circuit
    measurements are averaged exactly over their outcomes. A transpiled circuit gives the state of
    the original qubits in their order, with the routing ancillas traced out. Only the qubits that
    can affect the result are simulated, and n of them take 48 · 4^n bytes.

    Args:
        circuit: The circuit, which may hold Kraus channels and Aer's errors.
        noise: An Aer ``NoiseModel``, a backend, or ``None`` for the circuit's own channels alone.
        qargs: The qubits to keep, in the order wanted; all if ``None``.
        threads: The most threads to use; all cores if ``None``.

    Raises:
        MagicError: An argument is invalid, or too many qubits are active.

    Warns:
        MagicWarning: The circuit had to be transpiled for the backend, or some of the noise does
            not apply to it.

    >>> from qiskit_aer.noise import NoiseModel, depolarizing_error
    >>> noise = NoiseModel()
    >>> noise.add_all_qubit_quantum_error(depolarizing_error(0.2, 1), "t")
    >>> circuit = QuantumCircuit(1)
    >>> _ = circuit.h(0), circuit.t(0)
    >>> round(float(noisy_state(circuit, noise).purity().real), 6)  # (1 + 0.8²)/2
    0.82
    """
    require_circuit(circuit, "noisy_state")
    scheduler, qubits = Scheduler(threads), read_qargs(qargs)
    _, program = read_noisy(circuit, noise)
    kept = read_qargs(qubits, program.num_qubits) or range(program.num_qubits)
    return DensityMatrix(np.array(mixture(program, kept, scheduler).matrix))
