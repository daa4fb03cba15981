"""A circuit as a flat list of exact steps, which is what the simulators consume."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import SwapGate

from qiskit_magic.circuits.flattening import flatten
from qiskit_magic.circuits.steps import Step
from qiskit_magic.exceptions import MagicError
from qiskit_magic.limits import MAX_QUBITS


@dataclass(frozen=True, eq=False)
class FlatCircuit:
    """What a circuit does to |0…0⟩, up to a global phase.

    Attributes:
        num_qubits: The user's qubits; for a transpiled circuit, those of the original. At the end
            of the circuit, wire k holds the user's qubit k.
        num_wires: Those, and after them the device's ancillas that gates touch. The ancillas
            normally end in |0⟩, which is for the caller to check.
        steps: The operations, from the closed set of :mod:`qiskit_magic.circuits.steps`.
        barriers: For each barrier, the number of steps before it.
    """

    num_qubits: int
    num_wires: int
    steps: tuple[Step, ...] = field(repr=False)
    barriers: tuple[int, ...] = field(default=(), repr=False)

    @cached_property
    def width(self) -> int:
        """The number of wires that the steps touch."""
        return len(_touched(self.steps))


def read_circuit(
    circuit: QuantumCircuit, *, unitary: bool = False, outputs: Sequence[int] | None = None
) -> FlatCircuit:
    """Flatten a circuit, dropping its final measurements and undoing its layout.

    Args:
        circuit: The circuit, which is left as it is.
        unitary: Read it as an operator. Measurements, resets and ``initialize`` are then refused,
            and wire k holds the user's qubit k at the start as well as at the end.
        outputs: Where each of the user's qubits ends up, in place of ``circuit.layout``.

    Raises:
        MagicError: The circuit has unbound parameters, prepares no single pure state, or is past
            a limit.

    >>> circuit = QuantumCircuit(2)
    >>> _ = circuit.h(0), circuit.cx(0, 1), circuit.measure_all()
    >>> [(step.operation.name, step.qubits) for step in read_circuit(circuit).steps]
    [('h', (0,)), ('cx', (0, 1))]
    """
    if not 0 < circuit.num_qubits <= MAX_QUBITS:
        raise MagicError(
            f"The circuit has {circuit.num_qubits:,} qubits; it must have 1 to {MAX_QUBITS:,}."
        )
    steps, barriers = flatten(circuit, unitary=unitary)
    inputs, outputs = _layout(circuit) if outputs is None else (outputs, outputs)
    if unitary and (swaps := _swaps(outputs, inputs)):
        steps, barriers = swaps + steps, [len(swaps) + position for position in barriers]
    wires = list(outputs)
    if wires != list(range(circuit.num_qubits)):
        wires += sorted(_touched(steps).difference(outputs))
        steps = _renumber(steps, wires)
    return FlatCircuit(len(outputs), len(wires), tuple(steps), tuple(barriers))


def drop_idle_wires(
    steps: Sequence[Step], keep: Iterable[int] = ()
) -> tuple[tuple[Step, ...], tuple[int, ...]]:
    """Renumber ``steps`` onto the wires that they touch, and those in ``keep``.

    Returns:
        The new steps, and the old number of each new wire, in increasing order.
    """
    wires = sorted(_touched(steps).union(keep))
    if wires != list(range(len(wires))):
        steps = _renumber(steps, wires)
    return tuple(steps), tuple(wires)


def _layout(circuit: QuantumCircuit) -> tuple[Sequence[int], Sequence[int]]:
    """Return where each of the user's qubits starts, and where it ends."""
    layout, everything = circuit.layout, range(circuit.num_qubits)
    if layout is None:
        return everything, everything
    try:
        outputs = layout.final_index_layout()
        inputs = layout.initial_index_layout(filter_ancillas=False)[: len(outputs)]
    except (AttributeError, KeyError, IndexError, TypeError):
        inputs = outputs = []
    if not outputs and layout.final_layout is None:
        return everything, everything  # OpenQASM 3's hardware qubits, $k, have no virtual ones
    if not outputs or max(*inputs, *outputs) >= circuit.num_qubits:
        raise MagicError(
            "The circuit's layout does not fit its qubits. Transpile the original circuit again."
        )
    return inputs, outputs


def _swaps(starts: Sequence[int], ends: Sequence[int]) -> list[Step]:
    """Return swaps that move what each wire of ``starts`` holds to its wire in ``ends``."""
    where = list(starts)
    holder = {wire: qubit for qubit, wire in enumerate(where)}
    swaps = []
    for qubit, end in enumerate(ends):
        if (start := where[qubit]) != end:
            swaps.append(Step(SwapGate(), (start, end), 0))
            del holder[start]
            if (other := holder.get(end)) is not None:
                where[other], holder[start] = start, other
            holder[end] = qubit
    return swaps


def _touched(steps: Sequence[Step]) -> set[int]:
    return {qubit for step in steps for qubit in step.qubits}


def _renumber(steps: Sequence[Step], wires: Sequence[int]) -> list[Step]:
    new = {old: position for position, old in enumerate(wires)}
    return [
        Step(operation, tuple([new[qubit] for qubit in qubits]), source)
        for operation, qubits, source in steps
    ]
