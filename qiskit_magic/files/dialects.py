"""The gates that each toolkit writes without declaring them."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from math import pi
from typing import Any, NamedTuple

from qiskit import qasm2
from qiskit.circuit import Gate, QuantumCircuit, library


class Known(NamedTuple):
    """A gate's signature, and what builds it from its angles."""

    num_parameters: int
    num_qubits: int
    build: Callable[..., Any]


def _qiskit_gates() -> dict[str, Known]:
    """Return Qiskit's gates and those of the standard includes. Waiting becomes ``id``."""
    gates = {
        name: Known(len(gate.params), gate.num_qubits, gate.base_class)
        for name, gate in library.get_standard_gate_name_mapping().items()
        if isinstance(gate, Gate) and gate.num_qubits
    }
    for gate in qasm2.LEGACY_CUSTOM_INSTRUCTIONS:
        gates[gate.name] = Known(gate.num_params, gate.num_qubits, gate.constructor)
    gates["u0"] = gates["delay"] = Known(1, 1, lambda _: library.IGate())
    return gates | {"U": gates["u"], "CX": gates["cx"]}


QISKIT_GATES = _qiskit_gates()


def defined(name: str, angles: Sequence[Any], definition: QuantumCircuit) -> Gate:
    """Return a gate with a definition."""
    gate = Gate(name, definition.num_qubits, list(angles))
    gate.definition = definition
    return gate


def _renamed(**names: str) -> dict[str, Known]:
    return {new: QISKIT_GATES[old] for new, old in names.items()}


def _composed(
    name: str, parameters: int, qubits: int, write: Callable[..., Any]
) -> dict[str, Known]:
    """Return the entry for a gate that ``write(circuit, *angles)`` defines."""

    def build(*angles: Any) -> Gate:
        write(definition := QuantumCircuit(qubits), *angles)
        return defined(name, angles, definition)

    return {name: Known(parameters, qubits, build)}


def _phase_on(zeros: list[int]) -> Callable[..., None]:
    def write(circuit: QuantumCircuit, angle: Any) -> None:
        circuit.x(zeros)
        circuit.cp(angle, 0, 1)
        circuit.x(zeros)

    return write


def _phased_swap(circuit: QuantumCircuit, angle: Any) -> None:
    circuit.swap(0, 1)
    circuit.p(angle, [0, 1])
    circuit.cp(-2 * angle, 0, 1)


def _gpi(circuit: QuantumCircuit, angle: Any) -> None:
    circuit.x(0)
    circuit.rz(2 * angle, 0)


def _molmer_sorensen(circuit: QuantumCircuit, first: Any, second: Any, angle: Any) -> None:
    circuit.rz(-first, 0)
    circuit.rz(-second, 1)
    circuit.rxx(angle, 0, 1)
    circuit.rz(first, 0)
    circuit.rz(second, 1)


def _three_axes(circuit: QuantumCircuit, x: Any, y: Any, z: Any) -> None:
    circuit.rxx(x, 0, 1)
    circuit.ryy(y, 0, 1)
    circuit.rzz(z, 0, 1)


_BRAKET_GATES = {
    **_renamed(i="id", si="sdg", ti="tdg", v="sx", vi="sxdg", phaseshift="p", prx="r", cv="csx"),
    **_renamed(cnot="cx", ccnot="ccx", cphaseshift="cp", xx="rxx", yy="ryy", zz="rzz"),
    **_composed("cphaseshift00", 1, 2, _phase_on([0, 1])),
    **_composed("cphaseshift01", 1, 2, _phase_on([0])),
    **_composed("cphaseshift10", 1, 2, _phase_on([1])),
    **_composed("pswap", 1, 2, _phased_swap),
    **_composed("gpi", 1, 1, _gpi),
    **_composed("ms", 3, 2, _molmer_sorensen),
    "gpi2": Known(1, 1, lambda angle: library.RGate(pi / 2, angle)),
    "xy": Known(1, 2, lambda angle: library.XXPlusYYGate(-angle)),
}
_QUANTINUUM_GATES = {
    **_renamed(U1q="r", Rz="rz", RZZ="rzz"),
    **_composed("Rxxyyzz", 3, 2, _three_axes),
    "ZZ": Known(0, 2, lambda: library.RZZGate(pi / 2)),
}


def known_gates(libraries: Collection[str]) -> dict[str, Known]:
    """Return the gates of a program that includes some standard files. Braket includes none."""
    gates = QISKIT_GATES | _renamed(phase="p", cphase="cp", X="x", Y="y", Z="z")
    if any(name.startswith("hqslib1") for name in libraries):
        return gates | _QUANTINUUM_GATES
    return gates if libraries else gates | _BRAKET_GATES
