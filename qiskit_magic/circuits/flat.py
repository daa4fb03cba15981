"""A circuit as a flat list of exact steps, which is what the routes consume."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from qiskit.circuit import QuantumCircuit

from qiskit_magic.circuits.nodes import Mark, Node, renumbered
from qiskit_magic.circuits.programs import Program, read_program
from qiskit_magic.circuits.steps import Channel, Step
from qiskit_magic.exceptions import MagicError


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

    @classmethod
    def of(cls, program: Program, nodes: Sequence[Node]) -> FlatCircuit:
        """Return the steps among the nodes that a program runs.

        Raises:
            MagicError: One of them is a noise channel.
        """
        steps, barriers = [], []
        for node in nodes:
            if type(node) is Step:
                steps.append(node)
            elif type(node) is Mark:
                barriers.append(len(steps))
        require_noiseless(steps)
        return cls(program.num_qubits, program.num_wires, tuple(steps), tuple(barriers))

    @cached_property
    def width(self) -> int:
        """The number of wires that the steps touch."""
        return len(_touched(self.steps))


def read_circuit(
    circuit: QuantumCircuit, *, unitary: bool = False, outputs: Sequence[int] | None = None
) -> FlatCircuit:
    """Flatten a circuit of gates and final measurements. ``read_program`` has the arguments.

    Raises:
        MagicError: The circuit is invalid, dynamic or noisy.

    >>> circuit = QuantumCircuit(2)
    >>> _ = circuit.h(0), circuit.cx(0, 1), circuit.measure_all()
    >>> [(step.operation.name, step.qubits) for step in read_circuit(circuit).steps]
    [('h', (0,)), ('cx', (0, 1))]
    """
    program = read_program(circuit, unitary=unitary, outputs=outputs)
    if program.is_dynamic:
        raise MagicError(
            "The circuit has a mid-circuit measurement, a reset or classical control. Measure it "
            "with trajectory_magic."
        )
    return FlatCircuit.of(program, program.nodes)


def require_noiseless(steps: Iterable[Step]) -> None:
    """Refuse a noise channel, for a measure that needs a pure state."""
    for step in steps:
        if type(step.operation) is Channel:
            raise MagicError(
                f"Instruction {step.source} is a noise channel, which leaves a mixed state. Pass "
                "noisy_state(circuit) to the entropy or the witness, in place of the circuit."
            )


def drop_idle_wires(
    steps: Sequence[Step], keep: Iterable[int] = ()
) -> tuple[tuple[Step, ...], tuple[int, ...]]:
    """Renumber ``steps`` onto the wires that they touch, and those in ``keep``.

    Returns:
        The new steps, and the old number of each new wire, in increasing order.
    """
    wires = sorted(_touched(steps).union(keep))
    if wires != list(range(len(wires))):
        steps = renumbered(steps, {old: new for new, old in enumerate(wires)})
    return tuple(steps), tuple(wires)


def _touched(steps: Sequence[Step]) -> set[int]:
    return {qubit for step in steps for qubit in step.qubits}
