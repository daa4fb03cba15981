"""A state as a Clifford applied to unentangled cores, which is what every route delivers.

A *core* is a state of some of the qubits. The cores hold all of the magic: the Clifford adds none,
and every other qubit is in |0⟩ or maximally mixed.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from qiskit_magic.execution import require_memory
from qiskit_magic.paulis.strings import String
from qiskit_magic.paulis.tableau import Tableau
from qiskit_magic.states.protocol import State
from qiskit_magic.states.vector import Vector


class Core(NamedTuple):
    """A state, and the qubits that it is on before the Clifford."""

    qubits: Sequence[int]
    state: Any

    @property
    def mask(self) -> int:
        """The qubits, as bits."""
        return sum(1 << qubit for qubit in self.qubits)


class Product(NamedTuple):
    """The state C (core ⊗ core ⊗ … ⊗ |0…0⟩ ⊗ maximally mixed qubits).

    Attributes:
        num_qubits: The width of the whole.
        cores: The cores, over which M_α and the nullity add.
        clifford: C, or ``None`` for the identity.
        mixed_qubits: How many of the qubits outside the cores are maximally mixed.
        truncation: The share of the true state's weight that the user's ``max_bond`` cut off.
    """

    num_qubits: int
    cores: Sequence[Core]
    clifford: Tableau | None = None
    mixed_qubits: int = 0
    truncation: float = 0.0

    @classmethod
    def of(cls, num_qubits: int, states: Iterable[State], mixed_qubits: int = 0) -> Product:
        """Return the product of some states, which take the low qubits in turn."""
        cores, start = [], 0
        for state in states:
            cores.append(Core(range(start, start := start + state.num_qubits), state))
        return cls(num_qubits, cores, None, mixed_qubits)

    @property
    def states(self) -> list[Any]:
        """The state of each core."""
        return [core.state for core in self.cores]

    @property
    def active(self) -> int:
        """The qubits of the cores, as bits."""
        return sum(core.mask for core in self.cores)

    @property
    def zeros(self) -> list[int]:
        """The qubits outside the cores."""
        active = self.active
        return [qubit for qubit in range(self.num_qubits) if not active >> qubit & 1]

    @property
    def tableau(self) -> Tableau:
        """C, also if it is the identity."""
        return self.clifford or Tableau.identity(self.num_qubits)

    def touched(self, strings: Iterable[String]) -> list[Core]:
        """Return the cores that some strings, taken before the Clifford, act on."""
        mask = 0
        for x, z, _ in strings:
            mask |= x | z
        return [core for core in self.cores if core.mask & mask]


def with_idle_qubits(product: Product, qubits: Iterable[int]) -> Core:
    """Return the one core of a product that has no Clifford, widened to take in more qubits."""
    [(own, state)] = product.cores or [Core((), Vector(np.ones(1, complex)))]
    if len(wires := sorted({*own, *qubits})) == len(own):
        return Core(own, state)
    require_memory(16 << min(len(wires), 64), f"The state vector of {len(wires)} qubits")
    tensor = np.zeros((2,) * len(wires), complex)
    index = tuple(slice(None) if wire in own else 0 for wire in reversed(wires))
    tensor[index] = state.amplitudes.reshape((2,) * len(own))
    return Core(wires, Vector(tensor.reshape(-1)))
