"""A circuit with all that it may hold: measurements, classical control and noise."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import SwapGate

from qiskit_magic.circuits.flattening import Noise, flatten
from qiskit_magic.circuits.liveness import without_final_measurements
from qiskit_magic.circuits.nodes import (
    Assignment,
    Block,
    Mark,
    Measurement,
    Node,
    all_nodes,
    renumbered,
    wires_of,
)
from qiskit_magic.circuits.steps import Channel, Step
from qiskit_magic.exceptions import MagicError
from qiskit_magic.limits import MAX_QUBITS


@dataclass(frozen=True, eq=False)
class Program:
    """What a circuit does to |0…0⟩, without its final measurements.

    Attributes:
        num_qubits: The user's qubits; for a transpiled circuit, those of the original. At the end
            of the circuit, wire k holds the user's qubit k.
        num_wires: Those, and after them the device's ancillas that anything acts on.
        num_clbits: The classical bits, which are the first slots of a memory.
        num_slots: Those, and after them the variables.
        nodes: The steps and the other nodes.
        postselect: The value that each of some bits must end with.
    """

    num_qubits: int
    num_wires: int
    num_clbits: int
    num_slots: int
    nodes: Block = field(repr=False)
    postselect: Mapping[int, int]

    @cached_property
    def wires(self) -> list[int]:
        """The wires that anything acts on, in increasing order."""
        return sorted(wires_of(self.nodes))

    @cached_property
    def steps(self) -> list[Step]:
        """Every step, whether or not it runs."""
        return [node for node in all_nodes(self.nodes) if type(node) is Step]

    @cached_property
    def measurements(self) -> list[Measurement]:
        """Every measurement and reset, whether or not it runs."""
        return [node for node in all_nodes(self.nodes) if type(node) is Measurement]

    @cached_property
    def is_noisy(self) -> bool:
        """Whether any step is a noise channel."""
        return any(type(step.operation) is Channel for step in self.steps)

    @cached_property
    def is_dynamic(self) -> bool:
        """Whether there is any measurement, reset or classical control."""
        return not {Step, Mark, Assignment}.issuperset(map(type, self.nodes))

    def with_nodes(self, nodes: Sequence[Node]) -> Program:
        """Return the program with other nodes."""
        return replace(self, nodes=tuple(nodes))


def read_program(
    circuit: QuantumCircuit,
    *,
    unitary: bool = False,
    outputs: Sequence[int] | None = None,
    postselect: Mapping[int, int] | None = None,
    noise: Noise | None = None,
) -> Program:
    """Flatten a circuit, dropping its final measurements and undoing its layout.

    Args:
        circuit: The circuit, which is left as it is.
        unitary: Read it as an operator. Measurements, resets and ``initialize`` are then refused,
            and wire k holds the user's qubit k at the start as well as at the end.
        outputs: Where each of the user's qubits ends up, in place of ``circuit.layout``.
        postselect: The values that some classical bits must end with, by index.
        noise: The channels to add.

    Raises:
        MagicError: The circuit has unbound parameters or an unknown gate, or is past a limit.
    """
    if not 0 < circuit.num_qubits <= MAX_QUBITS:
        raise MagicError(
            f"The circuit has {circuit.num_qubits:,} qubits; it must have 1 to {MAX_QUBITS:,}."
        )
    written, num_slots = flatten(circuit, unitary=unitary, noise=noise)
    nodes = without_final_measurements(written, postselect or {})
    inputs, outputs = read_layout(circuit) if outputs is None else (outputs, outputs)
    if unitary:
        nodes = (*_swaps(outputs, inputs), *nodes)
    wires = list(outputs)
    if wires != list(range(circuit.num_qubits)):
        wires += sorted(wires_of(nodes).difference(outputs))
        nodes = renumbered(nodes, {old: new for new, old in enumerate(wires)})
    return Program(len(outputs), len(wires), circuit.num_clbits, num_slots, nodes, postselect or {})


def require_circuit(circuit: object, purpose: str) -> None:
    """Refuse anything but a ``QuantumCircuit``."""
    if not isinstance(circuit, QuantumCircuit):
        raise MagicError(
            f"{purpose} follows the gates of a QuantumCircuit, and this is of type "
            f"{type(circuit).__name__}. Pass the circuit that prepares the state."
        )


def read_layout(circuit: QuantumCircuit) -> tuple[Sequence[int], Sequence[int]]:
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
