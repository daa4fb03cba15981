"""One amplitude of a Clifford circuit of any width, with the phase that a tableau forgets.

The state is held as ω C H_v |s⟩, where C fixes |0…0⟩ and H_v is a Hadamard on the qubits in v
(Bravyi and others, arXiv:1808.00128, section 4.1).
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from qiskit.circuit import QuantumCircuit

from qiskit_magic.circuits.steps import Placed
from qiskit_magic.paulis.strings import POWERS_OF_I, String, multiply
from qiskit_magic.paulis.tableau import Tableau, factors_of
from qiskit_magic.simulators.frame_gates import frame_gates

_FIXING_ZERO = {"id", "s", "sdg", "z", "cx", "cz", "swap"}


def gates_of(circuit: QuantumCircuit) -> Iterator[Placed]:
    """Yield the gates of a circuit that Qiskit made from a ``Clifford``."""
    for instruction in circuit.data:
        yield instruction.operation, tuple(circuit.find_bit(q).index for q in instruction.qubits)


class PhasedState:
    """A stabilizer state with its global phase. It starts as |0…0⟩."""

    def __init__(self, num_qubits: int) -> None:
        self._tableau = Tableau.identity(num_qubits)
        self._factor, self._hadamards, self._bits = 1 + 0j, 0, 0

    def apply(self, gates: Iterable[tuple[Any, Sequence[int]]]) -> PhasedState:
        """Apply H, S, Pauli, CX, CZ and swap gates, and return this state."""
        rows = self._tableau.rows
        for gate, qubits in gates:
            x, z = rows[2 * qubits[0] : 2 * qubits[0] + 2]
            if gate.name in _FIXING_ZERO:
                for part, _ in frame_gates(gate):
                    self._tableau.apply(part.images, qubits)  # type: ignore[union-attr]
            elif gate.name == "h":
                self._superpose(*self._moved(x), *self._moved(z))
            else:
                string = {"x": x, "y": multiply((0, 0, 1), multiply(x, z))}[gate.name]
                phase, self._bits = self._moved(string)
                self._factor *= POWERS_OF_I[phase]
        return self

    def amplitude(self, index: int) -> complex:
        """Return the amplitude of a basis state."""
        qubits = range(self._tableau.num_qubits)
        x, _, phase = self._tableau.pull(0, factors_of((index, 0, 0)), qubits)
        if (x ^ self._bits) & ~self._hadamards:
            return 0j
        sign = POWERS_OF_I[2 * (x & self._bits & self._hadamards).bit_count() - phase & 3]
        return self._factor * sign * 2 ** (-self._hadamards.bit_count() / 2)

    def _moved(self, string: String) -> tuple[int, int]:
        """Return k and t, where the string takes H_v|s⟩ to i^k H_v|t⟩."""
        x, z, phase = string
        swapped = (x ^ z) & self._hadamards
        turns = (x & z & self._hadamards).bit_count() + ((z ^ swapped) & self._bits).bit_count()
        return phase + 2 * turns & 3, self._bits ^ x ^ swapped

    def _superpose(self, phase: int, first: int, other_phase: int, second: int) -> None:
        """Replace |s⟩ by (i^phase |first⟩ + i^other_phase |second⟩)/√2."""
        if first == second:
            self._factor *= (POWERS_OF_I[phase] + POWERS_OF_I[other_phase]) / math.sqrt(2)
            self._bits = first
            return
        plain, turned = (first ^ second) & ~self._hadamards, (first ^ second) & self._hadamards
        pivot = (plain or turned) & -(plain or turned)
        if first & pivot:
            phase, first, other_phase = other_phase, second, phase
        # Gates from the pivot leave it as the one qubit in which the two differ: |0⟩ + i^k |1⟩.
        k, rows = other_phase - phase & 3, self._tableau.rows
        self._factor *= POWERS_OF_I[phase]
        if plain:
            rows[:] = [_fan_out(row, pivot, plain ^ pivot, turned) for row in rows]
        else:
            rows[:] = [_fan_in(row, pivot, turned ^ pivot) for row in rows]
        if not plain and k & 1:  # H(|0⟩ + i^k |1⟩) is a multiple of |0⟩ + i^(−k) |1⟩
            self._factor *= cmath.exp(0.25j * math.pi * (2 - k))
            k ^= 2
        else:
            self._hadamards ^= pivot
        if k & 1:
            self._tableau.turn((0, pivot, 2))  # C becomes C S
        self._bits = first | pivot * (k >> 1)


def _fan_out(string: String, pivot: int, flipped: int, signed: int) -> String:
    """Conjugate a string by CX from the pivot to some qubits, and CZ to some others."""
    x, z, phase = string
    crossings = (x & signed).bit_count()
    z ^= pivot * ((z & flipped).bit_count() + crossings & 1)
    return (x ^ flipped, z ^ signed, phase + 2 * crossings & 3) if x & pivot else (x, z, phase)


def _fan_in(string: String, pivot: int, controls: int) -> String:
    """Conjugate a string by CX from some qubits to the pivot."""
    x, z, phase = string
    return x ^ pivot * ((x & controls).bit_count() & 1), z ^ controls * bool(z & pivot), phase
