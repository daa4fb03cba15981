"""A Clifford operator C of any width, held as the images C† P C of the one-qubit strings.

The qubits that C acts on are *virtual*, and those that come out are *physical*. In this form a
gate on the physical side, and pulling a string through to the virtual side, each cost a few
products of Python integers. Qiskit's ``Clifford`` holds the inverse images, so that each pull
would touch all of it.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from qiskit.quantum_info import Clifford, PauliList

from qiskit_magic.execution import require_memory
from qiskit_magic.kernels.clifford import parities
from qiskit_magic.paulis.strings import String, bits, multiply, to_bits, turn

Images = tuple[tuple[int, int, tuple[int, ...]], ...]
"""A gate G, as ``(row, phase, factors)`` for each row P whose G† P G = i^phase Π factors ≠ P."""


def factors_of(string: String) -> tuple[int, ...]:
    """Return the rows whose product is a string, up to its phase. X_q is 2q, and Z_q is 2q + 1."""
    return (*(2 * qubit for qubit in bits(string[0])), *(2 * q + 1 for q in bits(string[1])))


def generators(num_qubits: int) -> list[String]:
    """Return X_0, Z_0, X_1, Z_1 and so on."""
    return [row for qubit in range(num_qubits) for row in ((1 << qubit, 0, 0), (0, 1 << qubit, 0))]


class Tableau:
    """A Clifford operator C.

    Attributes:
        rows: C† P C, for each P of :func:`generators`.
    """

    def __init__(self, rows: list[String]) -> None:
        self.rows = rows

    @classmethod
    def identity(cls, num_qubits: int) -> Tableau:
        """Return the Clifford that does nothing."""
        require_memory(num_qubits**2 // 2, f"A Clifford on {num_qubits:,} qubits")
        return cls(generators(num_qubits))

    def copy(self) -> Tableau:
        """Return a tableau that can be changed without changing this one."""
        return Tableau(list(self.rows))

    @property
    def num_qubits(self) -> int:
        """The number of qubits."""
        return len(self.rows) // 2

    def pull(self, phase: int, factors: Sequence[int], qubits: Sequence[int]) -> String:
        """Return C† P C, for the string P = i^phase Π factors on some physical qubits."""
        string = (0, 0, phase)
        for factor in factors:
            string = multiply(string, self.rows[2 * qubits[factor >> 1] + (factor & 1)])
        return string

    def apply(self, gate: Images, qubits: Sequence[int]) -> None:
        """Replace C by G C, for a gate G on some physical qubits."""
        rows, images = self.rows, []
        for row, phase, factors in gate:  # pull and multiply, written out for speed
            x, z, own = rows[2 * qubits[factors[0] >> 1] + (factors[0] & 1)]
            for factor in factors[1:]:
                next_x, next_z, next_phase = rows[2 * qubits[factor >> 1] + (factor & 1)]
                own += next_phase + 2 * (z & next_x).bit_count()
                x, z = x ^ next_x, z ^ next_z
            images.append((2 * qubits[row >> 1] + (row & 1), (x, z, (phase + own) & 3)))
        for row, image in images:
            rows[row] = image

    def collapse(self, qubit: int, axis: String, pivot: int) -> None:
        """Do :meth:`turn` for an axis that is a physical qubit's Z times the virtual Z of a bit.

        The rows that anticommute with it are then known from that one bit.
        """
        rows, (axis_x, axis_z, phase) = self.rows, axis
        odd = {k for k, row in enumerate(rows) if row[0] & pivot} ^ {2 * qubit}
        for k in odd:
            x, z, own = rows[k]
            rows[k] = axis_x ^ x, axis_z ^ z, (phase + 3 + own + 2 * (axis_z & x).bit_count()) & 3

    def turn(self, axis: String) -> None:
        """Replace C by C U†, for the quarter turn U about a virtual string."""
        turn(self.rows, axis)

    def require_room(self, count: int) -> None:
        """Refuse to push ``count`` strings if that would not fit in memory."""
        require_memory(
            24 * self.num_qubits * max(count, 2 * self.num_qubits),
            f"Writing out {count:,} strings on {self.num_qubits:,} qubits",
            "Remove any idle qubits.",
        )

    def push(self, x: np.ndarray, z: np.ndarray) -> tuple[PauliList, np.ndarray]:
        """Return the physical strings C P C† without their signs, and whether each is negative.

        Args:
            x: The X bits of the virtual strings P, which have no sign, as ``[string, qubit]``.
            z: Their Z bits.
        """
        self.require_room(len(x))
        row_x, row_z = (
            to_bits([row[side] for row in self.rows], self.num_qubits) for side in (0, 1)
        )
        clashes = _parities(np.hstack([x, z]), np.hstack([row_z, row_x]))
        new_z, new_x = clashes[:, 0::2], clashes[:, 1::2]
        # The sign is what pulling the new string back, factor by factor, would leave over.
        factors = np.stack([new_x, new_z], axis=2).reshape(clashes.shape)
        swaps = _parities(factors, np.triu(_parities(row_z, row_x), 1)) & factors
        phases = np.array([row[2] for row in self.rows], dtype=np.uint8)
        phase = (factors * phases).sum(1, dtype=int) + 2 * swaps.sum(1)
        phase += (new_x & new_z).sum(1) - (x & z).sum(1)
        return PauliList.from_symplectic(new_z, new_x), phase % 4 == 2

    def push_strings(self, strings: Sequence[String]) -> PauliList:
        """Return the signed physical strings C P C†, for Hermitian virtual strings P."""
        x, z = (to_bits([string[side] for string in strings], self.num_qubits) for side in (0, 1))
        paulis, negative = self.push(x, z)
        negative ^= np.array([(p - (a & b).bit_count()) & 2 for a, b, p in strings], dtype=bool)
        return PauliList.from_symplectic(paulis.z, paulis.x, 2 * negative)

    def clifford(self, order: Sequence[int]) -> Clifford:
        """Return C as Qiskit holds it, with the virtual qubit ``order[k]`` as its qubit k."""
        self.require_room(2 * len(order))
        images = self.push_strings(
            [(1 << qubit, 0, 0) for qubit in order] + [(0, 1 << qubit, 0) for qubit in order]
        )
        return Clifford(np.column_stack([images.x, images.z, images.phase == 2]), validate=False)


def _parities(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Return left · rightᵀ over F₂, for Boolean matrices."""
    out = np.empty((len(left), len(right)), bool)
    parities(_words(left), _words(right), out)
    return out


def _words(matrix: np.ndarray) -> np.ndarray:
    padded = np.pad(matrix, ((0, 0), (0, -matrix.shape[1] % 64)))
    return np.ascontiguousarray(np.packbits(padded, axis=1)).view(np.int64)
