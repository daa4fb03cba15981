"""Removes the routing ancillas of a transpiled circuit, which follow the user's qubits."""

from __future__ import annotations

from bisect import bisect_left

from qiskit_magic.paulis.strings import String, eliminate, gather, multiply
from qiskit_magic.paulis.tableau import Tableau
from qiskit_magic.states.product import Core, Product
from qiskit_magic.states.protocol import round_off_for
from qiskit_magic.states.vector import Vector, squared_norm


def without_ancillas(product: Product, num_qubits: int) -> Product:
    """Return the state of the first qubits if all the others are in |0⟩, or else the whole.

    The product is one state vector, or has a Clifford and cores with no stabilizers.
    """
    if product.num_qubits == num_qubits:
        return product
    if product.clifford is not None:
        return _trimmed(product, product.clifford.rows, num_qubits)
    [(wires, state)] = product.cores
    count = bisect_left(wires, num_qubits)
    if squared_norm(state.amplitudes[1 << count :]) > round_off_for(state.error) ** 2:
        return product
    kept = Core(wires[:count], Vector(state.amplitudes[: 1 << count], state.error))
    return Product(num_qubits, [kept] if count else [])


def _trimmed(product: Product, rows: list[String], num_qubits: int) -> Product:
    """Drop one |0⟩ qubit for each ancilla.

    Before the Clifford, the Z of an ancilla in |0⟩ is a product of Z on qubits outside the cores.
    One of those then follows from the others, and can go.
    """
    ancillas, active = rows[2 * num_qubits + 1 :: 2], product.active
    if any(x or z & active or phase for x, z, phase in ancillas):
        return product
    relations = {row[1].bit_length() - 1: row for row in eliminate(ancillas)[0]}
    kept = [qubit for qubit in range(product.num_qubits) if qubit not in relations]

    def trimmed(row: String) -> String:
        for qubit, relation in relations.items():
            if row[1] >> qubit & 1:
                row = multiply(row, relation)
        return gather(row, kept)

    cores = [Core([bisect_left(kept, q) for q in qubits], state) for qubits, state in product.cores]
    return Product(num_qubits, cores, Tableau([trimmed(row) for row in rows[: 2 * num_qubits]]))
