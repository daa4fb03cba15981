"""The circuit that is being written, and the variables that live beside it or in it.

The *depth* is the number of Qiskit's control-flow blocks that are open. A variable keeps a known
value only through assignments at the depth where it was declared. Before a deeper block that may
change it, it *forgets* that value, which is from then on held in the circuit.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from qiskit.circuit import (
    CircuitInstruction,
    ClassicalRegister,
    Clbit,
    QuantumCircuit,
    QuantumRegister,
    Qubit,
)
from qiskit.circuit.classical import expr

from qiskit_magic.exceptions import MagicError
from qiskit_magic.files.qasm3.operators import bit_at, joined
from qiskit_magic.files.qasm3.values import (
    BIT,
    WORDS,
    MeasuredError,
    Type,
    Value,
    bits_of,
    cast,
    condition,
)
from qiskit_magic.files.text import TOO_MANY_BITS
from qiskit_magic.internals import append_unchecked
from qiskit_magic.limits import MAX_QUBITS, require_gate_count


class Output:
    """A circuit under construction.

    Attributes:
        circuit: The circuit.
        depth: The open control-flow blocks.
        size: The gates so far, with their definitions written out.
        phase_shift: What the specification's phases would add to the global phase.
        is_ambiguous: Whether they would change more than that.
    """

    def __init__(self) -> None:
        self.circuit = QuantumCircuit()
        self.depth = self.size = self._variables = 0
        self.phase_shift, self.is_ambiguous = 0.0, False

    def append(self, operation: Any, qubits: Sequence[Qubit], size: int = 1) -> None:
        """Add an operation that stands for ``size`` gates."""
        if len(qubits) > 1 and len(set(qubits)) < len(qubits):
            raise MagicError("The statement has duplicate qubits. Name each one once.")
        self.size += size
        require_gate_count(self.size)
        if self.depth or len(qubits) != operation.num_qubits:
            self.circuit.append(operation, qubits, copy=False)
        else:
            append_unchecked(self.circuit, CircuitInstruction(operation, qubits))

    def new_bits(self, kind: type, count: int, name: str | None = None) -> Any:
        """Add qubits or classical bits: as a register if they have a name, and else as a list."""
        so_far = self.circuit.num_qubits if kind is Qubit else self.circuit.num_clbits
        if so_far + count > MAX_QUBITS:
            raise MagicError(TOO_MANY_BITS)
        if name is None:
            self.circuit.add_bits(bits := [kind() for _ in range(count)])
            return bits
        register = (QuantumRegister if kind is Qubit else ClassicalRegister)(count, name)
        self.circuit.add_register(register)
        return register

    def new_variable(self, value: Value) -> expr.Var:
        """Add a variable that starts with the bits of a value."""
        self._variables += 1
        return self.circuit.add_var(f"_v{self._variables}", bits_of(value, value.type.width))


class Qubits(NamedTuple):
    """One qubit, or a register of them, over which a gate is broadcast."""

    bits: Sequence[Qubit]
    is_register: bool = False


class Scalar:
    """A variable of any type but ``bit``."""

    def __init__(self, out: Output, value: Value, *, is_constant: bool = False) -> None:
        self.type, self.is_constant = value.type, is_constant
        self._out, self._depth = out, out.depth
        self._value: Value | MagicError = value
        self._home: expr.Var | None = None
        if value.is_measured:
            self._hold(value)

    @property
    def is_measured(self) -> bool:
        """Whether its value is not known."""
        return isinstance(self._value, MeasuredError) or getattr(self._value, "is_measured", False)

    def read(self) -> Value:
        """Return its value."""
        if isinstance(self._value, MagicError):
            raise self._value
        return self._value

    def write(self, value: Value) -> None:
        """Assign a value."""
        if self.is_constant:
            raise MagicError("A constant cannot be assigned to. Declare it without const.")
        if self._out.depth > self._depth and not self.is_measured:
            raise MeasuredError
        value = cast(value, self.type)
        if self._out.depth == self._depth and not value.is_measured:
            self._value = value
        elif self.type.kind in WORDS:
            self._hold(value)

    def forget(self) -> None:
        """Hand its value over to the circuit, which can hold only patterns of bits."""
        if self.is_constant or self.is_measured or self._out.depth > self._depth:
            return
        if self.type.kind in WORDS:
            self._hold(self.read())
        else:
            self._value = MeasuredError()

    def withhold(self, error: MagicError) -> None:
        """Have it raise an error if it is read before it is written."""
        self._value = error

    def _hold(self, value: Value) -> None:
        if self._home is None:
            self._home = self._out.new_variable(value)
        else:
            self._out.circuit.store(self._home, bits_of(value, self.type.width))
        self._value = Value(self._home, self.type)


@dataclass(eq=False)
class Cell:
    """A classical bit of the circuit, which is given a known value only when it must be."""

    clbit: Clbit
    depth: int
    value: int | None = 0
    stored: int | None = 0  # what the circuit holds, if that is known


class Bits:
    """A bit or a register of bits, or a part of one."""

    def __init__(self, out: Output, cells: list[Cell], kind: Type, register: Any = None) -> None:
        self._out, self.cells, self.type, self._register = out, cells, kind, register

    @classmethod
    def declare(cls, out: Output, kind: Type, name: str | None = None) -> Bits:
        """Return new bits. A block may run again, so inside one they may hold anything."""
        bits = out.new_bits(Clbit, kind.width, None if kind == BIT else name)
        cells = [Cell(bit, out.depth, stored=None if out.depth else 0) for bit in bits]
        return cls(out, cells, kind, bits if isinstance(bits, ClassicalRegister) else None)

    @property
    def is_measured(self) -> bool:
        """Whether any bit is not known."""
        return any(cell.value is None for cell in self.cells)

    def part(self, positions: Sequence[int] | int) -> Bits:
        """Return one of its bits, or a register of some."""
        if isinstance(positions, int):
            return Bits(self._out, [self.cells[positions]], BIT)
        return Bits(self._out, [self.cells[k] for k in positions], Type("bit", len(positions)))

    def read(self) -> Value:
        """Return its value."""
        is_stored = all(cell.value == cell.stored for cell in self.cells)
        if self._register is not None and is_stored and self.is_measured:
            return Value(expr.lift(self._register), self.type)
        bits = [Value(expr.lift(c.clbit) if c.value is None else c.value, BIT) for c in self.cells]
        return Value(bits[0].data, self.type) if len(bits) == 1 else joined(bits)

    def write(self, value: Value) -> None:
        """Assign a value."""
        if value.type.kind == "bit" and value.type.width != self.type.width:
            raise MagicError(f"A value of type {value.type} does not fit one of type {self.type}.")
        value = cast(value, self.type)
        if value.is_measured and len(self.cells) > 1:  # it may be made of these very bits
            value = Value(self._out.new_variable(value), self.type)
        for position, cell in enumerate(self.cells):
            bit = value if len(self.cells) == 1 else bit_at(value, position)
            if bit.is_measured or self._out.depth > cell.depth:
                self._out.circuit.store(self._released(cell), condition(bit))
            else:
                cell.value = bit.data

    def measure(self, qubits: Sequence[Qubit]) -> None:
        """Measure a qubit into each bit."""
        for qubit, cell in zip(qubits, self.cells, strict=True):
            self._out.circuit.measure(qubit, self._released(cell))

    def forget(self) -> None:
        """Hand its value over to the circuit."""
        for cell in self.cells:
            if cell.value is not None and cell.depth == self._out.depth:
                if cell.value != cell.stored:
                    self._out.circuit.store(cell.clbit, bool(cell.value))
                cell.value = cell.stored = None

    def _released(self, cell: Cell) -> Clbit:
        if cell.value is not None and self._out.depth > cell.depth:
            raise MeasuredError
        cell.value = cell.stored = None
        return cell.clbit


class BitsOf(NamedTuple):
    """Some bits of an integer or an angle."""

    whole: Scalar
    positions: Sequence[int]
    type: Type

    def read(self) -> Value:
        """Return their value."""
        bits = [bit_at(self.whole.read(), position) for position in self.positions]
        return bits[0] if self.type == BIT else joined(bits)

    def write(self, value: Value) -> None:
        """Assign to them."""
        whole, value = self.whole.read(), cast(value, self.type)
        bits = [bit_at(whole, position) for position in range(whole.type.width)]
        for source, position in enumerate(self.positions):
            bits[position] = bit_at(value, source)
        self.whole.write(joined(bits))
