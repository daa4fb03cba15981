"""Reads a circuit together with a noise model or a backend."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qiskit.circuit import QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.providers import BackendV2

from qiskit_magic.circuits.noise import ModelNoise
from qiskit_magic.circuits.programs import Program, read_layout, read_program
from qiskit_magic.exceptions import MagicError, warn

_NOT_GATES = ("barrier", "store", "kraus", "superop", "quantum_channel")


def read_noisy(circuit: QuantumCircuit, noise: Any) -> tuple[QuantumCircuit, Program]:
    """Return the circuit that runs, which may have been transpiled, and its program with noise.

    Raises:
        MagicError: The noise is of no known type, or the circuit cannot run on the backend.
    """
    if noise is None:
        return circuit, read_program(circuit)
    from qiskit_aer import AerSimulator
    from qiskit_aer.noise import NoiseModel

    outputs = read_layout(circuit)[1]
    if isinstance(noise, BackendV2):
        if not runs_on(circuit, noise.target):
            circuit, outputs = _transpiled(circuit, outputs, noise)
        is_aer = isinstance(noise, AerSimulator)
        model = noise.options.noise_model if is_aer else NoiseModel.from_backend(noise)
        if model is None or model.is_ideal():
            warn(f"The backend {noise.name} reports no noise, so none was added.")
        noise = model or NoiseModel()
    if not isinstance(noise, NoiseModel):
        raise MagicError(
            f"noise must be an Aer NoiseModel, a backend or None, not of type "
            f"{type(noise).__name__}. Add a single error to a NoiseModel, or to the circuit."
        )
    errors = ModelNoise(noise)
    program = read_program(circuit, outputs=outputs, noise=errors)
    if omissions := errors.omissions():
        warn(omissions)
    reads = (node.slot is not None for node in program.measurements)
    if any(reads) and any(map(errors.misreads, range(circuit.num_qubits))):
        warn(
            "Readout error is left out, so the classical control of this circuit acts on the true "
            "outcomes of its mid-circuit measurements."
        )
    return circuit, program


def runs_on(circuit: QuantumCircuit, target: Any, qubits: Sequence[int] | None = None) -> bool:
    """Say whether a device has each gate of a circuit, on the qubits where it stands."""
    index = dict(zip(circuit.qubits, qubits or range(circuit.num_qubits), strict=True))
    for instruction in circuit.data:
        where = tuple(index[qubit] for qubit in instruction.qubits)
        if instruction.is_control_flow():
            if not all(runs_on(block, target, where) for block in instruction.operation.blocks):
                return False
        elif not (
            instruction.name in _NOT_GATES
            or instruction.is_directive()
            or target.instruction_supported(instruction.name, where)
        ):
            return False
    return True


def _transpiled(
    circuit: QuantumCircuit, outputs: Sequence[int], backend: BackendV2
) -> tuple[QuantumCircuit, Sequence[int]]:
    """Higher levels would drop the T gates before a measurement, and so change the state."""
    from qiskit import transpile

    try:
        placed = transpile(circuit, backend, optimization_level=1, seed_transpiler=0)
    except QiskitError as error:
        raise MagicError(
            f"The circuit cannot be transpiled for {backend.name}: {error.message} Pass a circuit "
            "that runs there, or NoiseModel.from_backend(backend) in place of the backend."
        ) from error
    moved = range(placed.num_qubits) if placed.layout is None else read_layout(placed)[1]
    outputs = [moved[qubit] for qubit in outputs]
    warn(
        f"The circuit was transpiled for {backend.name} at optimization level 1, and ends on its "
        f"qubits {str(outputs[:12])[1:-1]}{', …' * (len(outputs) > 12)}. The noise depends on that "
        "choice; to make it yourself, pass a transpiled circuit."
    )
    return placed, outputs
