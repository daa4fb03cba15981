"""The circuits that the two protocols run."""

from __future__ import annotations

from collections.abc import Sequence
from hashlib import sha256
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import ClassicalRegister, ParameterVector, QuantumCircuit, QuantumRegister

from qiskit_magic.circuits.liveness import is_dropped_measurement
from qiskit_magic.circuits.nodes import all_nodes
from qiskit_magic.circuits.programs import Program, read_layout, read_program, require_circuit
from qiskit_magic.exceptions import MagicError
from qiskit_magic.options import read_qargs

PROTOCOLS = ("bell", "randomized")
"""The protocols. Each measures into a register of its own name."""

METADATA = "qiskit_magic"
"""The key in a circuit's metadata, which a sampler hands back with the shots."""

_ANGLES = np.pi / 2 * np.array([[0, 1], [1, 1], [0, 0]])  # that turn X, Y and Z into ±Z


class Subject(NamedTuple):
    """A user's circuit, ready to be copied.

    Attributes:
        circuit: The circuit, without its final measurements and a device's idle qubits.
        qubits: Its qubits that are to be measured.
        is_whole: Whether those are all of the user's.
        digest: Tells it from other circuits, so that their shots are not pooled.
    """

    circuit: QuantumCircuit
    qubits: list[int]
    is_whole: bool
    digest: str


def read_subject(circuit: QuantumCircuit, qargs: Any) -> Subject:
    """Validate a circuit, and strip it.

    Raises:
        MagicError: It is invalid, or hides a final measurement where it cannot be removed.
    """
    require_circuit(circuit, "A measurement from shots")
    program, outputs = read_program(circuit), read_layout(circuit)[1]
    kept = read_qargs(qargs, program.num_qubits) or range(program.num_qubits)
    final = {node.source for node in all_nodes(program.nodes) if is_dropped_measurement(node)}
    parts = []
    for source, part in enumerate(circuit.data):
        if source in final and (part.is_control_flow() or part.operation.definition is not None):
            raise MagicError(
                f"Instruction {source} ({part.name}) holds a final measurement, which would "
                "collapse the state. Move it out of there, or remove it."
            )
        if source not in final and not part.name.startswith("save_"):
            parts.append(part)
    wires = dict.fromkeys(circuit.qubits[outputs[qubit]] for qubit in kept)
    for part in parts:
        wires |= dict.fromkeys(() if part.name in ("barrier", "delay") else part.qubits)
    active = [qubit for qubit in circuit.qubits if qubit in wires]
    stripped = QuantumCircuit(active)
    if program.is_dynamic:
        stripped.add_bits(circuit.clbits)
        stripped.add_register(*circuit.cregs)
        for variable in circuit.iter_declared_vars():
            stripped.add_uninitialized_var(variable)
    for part in parts:
        qubits = [qubit for qubit in part.qubits if qubit in wires]
        if part.name == "barrier" and qubits:
            stripped.barrier(qubits)
        elif qubits or (part.name == "store" and program.is_dynamic):
            stripped.append(part.operation, qubits, part.clbits)
    measured = [active.index(circuit.qubits[outputs[qubit]]) for qubit in kept]
    return Subject(stripped, measured, len(kept) == program.num_qubits, _digest(program, kept))


def bell_circuit(subject: Subject) -> QuantumCircuit:
    """Return two copies and their Bell measurement. Qubits 2k and 2k + 1 are twins."""
    circuit = _copies(subject.circuit, 2, ClassicalRegister(2 * len(subject.qubits), "bell"))
    for qubit in subject.qubits:
        circuit.cx(2 * qubit, 2 * qubit + 1)
        circuit.h(2 * qubit)
    for k, qubit in enumerate(subject.qubits):
        circuit.measure([2 * qubit, 2 * qubit + 1], [2 * k, 2 * k + 1])
    return circuit


def randomized_circuit(subject: Subject) -> QuantumCircuit:
    """Return one copy, and a measurement whose basis is set by two parameters for each qubit."""
    count = len(subject.qubits)
    circuit = _copies(subject.circuit, 1, ClassicalRegister(count, "randomized"))
    for k, angle in enumerate(ParameterVector("basis", 2 * count)):
        circuit.rz(angle, subject.qubits[k // 2])
        circuit.sx(subject.qubits[k // 2])
    circuit.measure(subject.qubits, range(count))
    return circuit


def random_bases(num_qubits: int, count: int, rng: np.random.Generator) -> np.ndarray:
    """Return the parameter values for some independent, uniform bases."""
    return _ANGLES[rng.integers(3, size=(count, num_qubits))].reshape(count, -1)


def count_entangling(circuit: QuantumCircuit) -> int:
    """Return the number of gates on two or more qubits."""
    return sum(
        sum(map(count_entangling, part.operation.blocks))
        if part.is_control_flow()
        else len(part.qubits) > 1 and not part.is_directive()
        for part in circuit.data
    )


def _copies(single: QuantumCircuit, count: int, register: ClassicalRegister) -> QuantumCircuit:
    """Interleave some copies. A barrier keeps the transpiler from merging them with the rest."""
    circuit = QuantumCircuit(QuantumRegister(count * single.num_qubits, "q"), register)
    for copy in range(count):
        bits = ClassicalRegister(single.num_clbits, f"copy{copy}")
        if single.num_clbits:
            circuit.add_register(bits)
        names = {variable: f"{variable.name}_{copy}" for variable in single.iter_vars()}
        qubits = circuit.qubits[copy::count]
        circuit.compose(single, qubits, list(bits), inplace=True, var_remap=names)
    circuit.barrier()
    return circuit


def _digest(program: Program, qubits: Sequence[int]) -> str:
    digest = sha256(repr(list(qubits)).encode())
    for operation, wires, _ in program.steps:
        numbers = getattr(operation, "params", None)
        numbers = vars(operation).values() if numbers is None else numbers
        digest.update(f"{operation.name}{wires}".encode())
        for number in numbers:
            digest.update(number.tobytes() if hasattr(number, "tobytes") else str(number).encode())
    return digest.hexdigest()[:16]
