"""Pauli strings of any width as Python integers, and linear algebra on them.

A string is a tuple ``(x, z, phase)`` that stands for i^phase X^x Z^z. Bit k is qubit k.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from qiskit_magic.kernels.clifford import rotate

String = tuple[int, int, int]

IDENTITY: String = (0, 0, 0)
POWERS_OF_I = (1 + 0j, 1j, -1 + 0j, -1j)


def hermitian(x: int, z: int, negative: bool = False) -> String:
    """Return ±P_{x,z}, which has Y where x and z overlap."""
    return x, z, ((x & z).bit_count() + 2 * negative) & 3


def multiply(left: String, right: String) -> String:
    """Return the product of two strings."""
    phase = left[2] + right[2] + 2 * (left[1] & right[0]).bit_count()
    return left[0] ^ right[0], left[1] ^ right[1], phase & 3


def anticommute(left: String, right: String) -> int:
    """Return 1 if two strings anticommute, and 0 if they commute."""
    return ((left[0] & right[1]) ^ (left[1] & right[0])).bit_count() & 1


def negate(string: String) -> String:
    """Return −P."""
    return string[0], string[1], string[2] ^ 2


def turn(strings: list[String], axis: String) -> None:
    """Replace each P by U P U†, for the Clifford quarter turn U = exp(−iπ/4 axis)."""
    axis_x, axis_z, phase = axis
    for k, (x, z, own) in enumerate(strings):
        crossings = (x & axis_z).bit_count()
        if (crossings + (z & axis_x).bit_count()) & 1:
            strings[k] = axis_x ^ x, axis_z ^ z, (phase + 3 + own + 2 * crossings) & 3


def axis_between(source: String, target: String) -> String:
    """Return the axis of the quarter turn that takes a string to one that it anticommutes with.

    If both strings are real matrices, so is the turn.
    """
    x, z, phase = multiply(target, source)
    return x, z, (phase + 1) & 3


def rotate_state(amplitudes: np.ndarray, axis: String, angle: float = np.pi / 2) -> float:
    """Apply exp(−i angle/2 axis) in place, and return |⟨axis⟩|, which that leaves unchanged."""
    mix = np.sin(angle / 2) * POWERS_OF_I[(axis[2] + 3) & 3]
    return rotate(amplitudes, axis[0], axis[1], np.cos(angle / 2), mix)


def project_state(amplitudes: np.ndarray, string: String) -> None:
    """Apply (1 + string)/2 in place."""
    rotate(amplitudes, string[0], string[1], 0.5, 0.5 * POWERS_OF_I[string[2]])


def bits(mask: int) -> Iterator[int]:
    """Yield the positions of the set bits, from the lowest."""
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


def gather(string: String, qubits: Sequence[int]) -> String:
    """Renumber ``qubits[k]`` to k, in a string that acts on no other qubit."""
    x = z = 0
    for k, qubit in enumerate(qubits):
        x |= (string[0] >> qubit & 1) << k
        z |= (string[1] >> qubit & 1) << k
    return x, z, string[2]


def scatter(string: String, qubits: Sequence[int]) -> String:
    """Renumber qubit k to ``qubits[k]``."""
    x, z, phase = string
    return sum(1 << qubits[k] for k in bits(x)), sum(1 << qubits[k] for k in bits(z)), phase


def eliminate(
    strings: Iterable[String], x_mask: int = -1, z_mask: int = -1
) -> tuple[list[String], list[String]]:
    """Bring strings to reduced echelon form on the masked bits, by multiplying them together.

    Returns:
        The strings that hold a pivot, which is their highest masked X bit if they have one, and
        those that are left with no masked bit. Together they generate the same group.
    """
    rows: list[String] = []
    pivots: list[tuple[int, int]] = []
    rest = []
    for string in strings:
        for row, (side, bit) in zip(rows, pivots, strict=True):
            if string[side] & bit:
                string = multiply(string, row)
        masked = (string[0] & x_mask, string[1] & z_mask)
        if not any(masked):
            rest.append(string)
            continue
        side = 0 if masked[0] else 1
        bit = 1 << masked[side].bit_length() - 1
        rows = [multiply(row, string) if row[side] & bit else row for row in rows]
        rows.append(string)
        pivots.append((side, bit))
    return rows, rest


def commutant(basis: list[String], string: String) -> list[String]:
    """Return a basis of the strings, in the span of ``basis``, that commute with ``string``."""
    odd = [other for other in basis if anticommute(other, string)]
    if not odd:
        return basis
    even = [other for other in basis if other not in odd]
    return even + [multiply(other, odd[0]) for other in odd[1:]]


def symplectic_basis(basis: Iterable[String]) -> tuple[list[tuple[String, String]], list[String]]:
    """Split the span of independent strings into anticommuting pairs and a commuting centre."""
    pairs, centre, left = [], [], list(basis)
    while left:
        first = left.pop()
        second = next((other for other in left if anticommute(other, first)), None)
        if second is None:
            centre.append(first)
            continue
        left.remove(second)
        left = [multiply(other, second) if anticommute(other, first) else other for other in left]
        left = [multiply(other, first) if anticommute(other, second) else other for other in left]
        pairs.append((first, second))
    return pairs, centre


def products(generators: Iterable[String]) -> list[String]:
    """Return every product of the generators. Bit k of a position says if generator k is in."""
    group = [IDENTITY]
    for generator in generators:
        group += [multiply(member, generator) for member in group]
    return group


def to_bits(masks: Sequence[int], width: int) -> np.ndarray:
    """Return integers as the rows of a Boolean matrix."""
    size = (width + 7) // 8
    packed = np.frombuffer(b"".join(mask.to_bytes(size, "little") for mask in masks), np.uint8)
    rows = packed.reshape(len(masks), size)
    return np.unpackbits(rows, axis=1, count=width, bitorder="little").view(bool)


def from_bits(row: np.ndarray) -> int:
    """Return a Boolean vector as an integer."""
    return int.from_bytes(np.packbits(row, bitorder="little").tobytes(), "little")


def components(masks: Iterable[int]) -> list[int]:
    """Return the unions of the bit masks that overlap, directly or through others."""
    groups: list[int] = []
    for mask in masks:
        joined = mask | sum(group for group in groups if group & mask)
        groups = [group for group in groups if not group & mask] + [joined]
    return sorted(groups)


def null_space(checks: Iterable[int], width: int) -> list[int]:
    """Return a basis, in reduced echelon form, of the bit vectors that pass some parity checks."""
    pivots: dict[int, int] = {}
    for check in checks:
        while check and (top := check.bit_length() - 1) in pivots:
            check ^= pivots[top]
        if check:
            pivots[top] = check
    basis, rising = [], sorted(pivots.items())
    for free in set(range(width)).difference(pivots):
        vector = 1 << free
        for top, check in rising:
            vector |= ((vector & check).bit_count() & 1) << top
        basis.append(vector)
    return basis
