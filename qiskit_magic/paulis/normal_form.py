"""The Clifford that takes a group of Pauli strings to strings on single qubits."""

from __future__ import annotations

from collections.abc import Sequence

from qiskit_magic.paulis.strings import String, anticommute, axis_between, multiply, turn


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
