"""Normal forms of groups of Pauli strings."""

from __future__ import annotations

from collections.abc import Sequence

from qiskit_magic.paulis.strings import (
    String,
    anticommute,
    axis_between,
    eliminate,
    multiply,
    negate,
    turn,
)


def support_form(stabilizers: Sequence[String]) -> tuple[dict[int, String], int] | None:
    """Write a stabilizer state as Π(1 + g)|b⟩, over the generators g that flip qubits.

    Returns:
        Each g under its pivot, a qubit that it alone flips, and b, in which the pivots are 0. That
        is ``None`` if the stabilizers are not independent.
    """
    rows, diagonal = eliminate(stabilizers, z_mask=0)
    flipping = {row[0].bit_length() - 1: row for row in rows}
    others = ~sum(1 << pivot for pivot in flipping)
    fixing, dependent = eliminate(diagonal, x_mask=0, z_mask=others)
    start = sum(1 << (z & others).bit_length() - 1 for _, z, phase in fixing if phase)
    return None if dependent else (flipping, start)


def normal_form(
    pairs: Sequence[tuple[String, String]], centre: Sequence[String] = ()
) -> tuple[list[String], list[int]]:
    """Return quarter turns that give each pair, and each central string, a qubit of its own.

    Args:
        pairs: Hermitian strings that go to +X and +Z. Each anticommutes with its partner only.
        centre: Independent Hermitian strings that commute with all. They go to strings that
            generate the Z of their qubits.

    Returns:
        The axes of the turns, in order, and the qubits: first the pairs', then the centre's.
    """
    strings = [string for x, z in pairs for string in (z, x)] + list(centre)
    axes: list[String] = []
    qubits: list[int] = []

    def send(k: int, target: String, detour: String) -> None:
        if strings[k] != target:
            for stop in (target,) if anticommute(strings[k], target) else (detour, target):
                axes.append(axis_between(strings[k], stop))
                turn(strings, axes[-1])

    for k in range(len(strings)):
        if k % 2 and k < 2 * len(pairs):
            bit = 1 << qubits[-1]
            send(k, (bit, 0, 0), detour=(bit, bit, 1))  # by way of Y, which leaves Z alone
            continue
        for qubit in qubits:
            if strings[k][1] >> qubit & 1:
                strings[k] = multiply(strings[k], (0, 1 << qubit, 0))
        qubits.append((strings[k][0] or strings[k][1]).bit_length() - 1)
        bit = 1 << qubits[-1]
        send(k, (0, bit, 0), detour=(bit, 0, 0))
    return axes, qubits


def turned_back(strings: Sequence[String], axes: Sequence[String]) -> list[String]:
    """Return the strings that some quarter turns, in order, take to the given ones."""
    sources = list(strings)
    for axis in reversed(axes):
        turn(sources, negate(axis))
    return sources
