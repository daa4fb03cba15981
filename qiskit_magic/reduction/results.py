"""What the reduction hands back."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from qiskit.quantum_info import Clifford, Statevector

from qiskit_magic.states.vector import Part


class Factors(NamedTuple):
    """A state, up to a Clifford, as ⊗parts ⊗ |0…0⟩ ⊗ (I/2)^mixed_qubits.

    Attributes:
        num_qubits: The width of the whole.
        parts: The factors that may hold magic. M_α adds over them.
        mixed_qubits: The number of maximally mixed qubits.
    """

    num_qubits: int
    parts: list[Part]
    mixed_qubits: int = 0


@dataclass(frozen=True, repr=False)
class Compression:
    """A state as a Clifford applied to |0…0⟩ ⊗ |core⟩, up to a global phase.

    Attributes:
        clifford: The Clifford, on all of the state's qubits.
        core: The state of the low ν qubits, which has no stabilizers and all of the magic. For a
            stabilizer state it is the vector ``[1]`` on no qubits, which ``tensor`` accepts.
    """

    clifford: Clifford
    core: Statevector

    @property
    def num_qubits(self) -> int:
        """The width of the state."""
        return self.clifford.num_qubits

    @property
    def nullity(self) -> int:
        """The width of the core."""
        return self.core.dim.bit_length() - 1

    def __repr__(self) -> str:
        return (
            f"Compression(clifford=<{self.num_qubits}-qubit Clifford>, "
            f"core=<{self.nullity}-qubit Statevector>)"
        )
