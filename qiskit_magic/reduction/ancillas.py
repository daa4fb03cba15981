"""Removes the routing ancillas of a transpiled circuit, which follow the user's qubits."""

from __future__ import annotations

from bisect import bisect_left

from qiskit_magic.paulis.strings import String, eliminate, gather, multiply
from qiskit_magic.paulis.tableau import Tableau
from qiskit_magic.reduction.routes import Dense
from qiskit_magic.simulators.frame import ROUND_OFF, Frame
from qiskit_magic.states.arrays import squared_norm


def ancillas_are_zero(state: Frame | Dense, num_qubits: int) -> bool:
    """Return whether every wire from ``num_qubits`` on is in |0⟩. A frame must be settled."""
    if isinstance(state, Dense):
        size = 1 << bisect_left(state.wires, num_qubits)
        return squared_norm(state.amplitudes[size:]) <= ROUND_OFF**2
    rows = state.tableau.rows[2 * num_qubits + 1 :: 2]
    return not any(x or z & state.active or phase for x, z, phase in rows)


def trim_dense(state: Dense, num_qubits: int) -> Dense:
    """Return a state vector without its ancillas, which are in |0⟩."""
    count = bisect_left(state.wires, num_qubits)
    return Dense(state.wires[:count], state.amplitudes[: 1 << count])


def trim_frame(frame: Frame, num_qubits: int) -> Frame:
    """Return a frame without its ancillas, which are in |0⟩.

    Each ancilla's Z is a product of Z on virtual |0⟩ qubits. One of those then follows from the
    others, and can go.
    """
    rows, width = frame.tableau.rows, frame.tableau.num_qubits
    if width == num_qubits:
        return frame
    relations = {
        row[1].bit_length() - 1: row for row in eliminate(rows[2 * num_qubits + 1 :: 2])[0]
    }
    kept = [qubit for qubit in range(width) if qubit not in relations]

    def trimmed(row: String) -> String:
        for qubit, relation in relations.items():
            if row[1] >> qubit & 1:
                row = multiply(row, relation)
        return gather(row, kept)

    clusters = []
    for old in frame.clusters:
        clusters.append(old.renumbered(tuple(bisect_left(kept, qubit) for qubit in old.qubits)))
    tableau = Tableau([trimmed(row) for row in rows[: 2 * num_qubits]])
    return Frame(tableau, frame.scheduler, clusters)
