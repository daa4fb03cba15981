"""The matrices of gates on one or two qubits, and their products.

Merging each run of such gates lets a simulator read a wide state once for the run. Aer's own fusion
is not used: it can make the one matrix that Aer misapplies, out of reach of our guard against that.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from qiskit_magic.circuits.steps import Placed

PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
"""I, X, Y and Z."""

_IDENTITY = np.eye(2, dtype=complex)
_EXCHANGE = np.ix_([0, 2, 1, 3], [0, 2, 1, 3])


def merge(gates: Iterable[Placed]) -> Iterator[Placed]:
    """Yield an equivalent sequence. Matrices on one or two qubits are merged; the rest is kept."""
    runs: dict[int, tuple[np.ndarray, tuple[int, ...]]] = {}  # the open run on each wire

    def close(qubits: Iterable[int]) -> Iterator[Placed]:
        for qubit in qubits:
            if run := runs.get(qubit):
                for member in run[1]:
                    del runs[member]
                yield run

    for gate, qubits in gates:
        if len(qubits) > 2 or not isinstance(gate, np.ndarray):
            yield from close(qubits)
            yield gate, qubits
            continue
        run = runs.get(qubits[0])
        if run and set(qubits) <= set(run[1]):
            run = widen(gate, qubits, run[1]) @ run[0], run[1]
        else:
            yield from close([qubit for qubit in qubits if qubit in runs and runs[qubit][1][1:]])
            for qubit in qubits:
                if qubit in runs:
                    gate = gate @ widen(*runs[qubit], qubits)
            run = gate, qubits
        for qubit in run[1]:
            runs[qubit] = run
    yield from close(list(runs))


def widen(matrix: np.ndarray, qubits: tuple[int, ...], onto: tuple[int, ...]) -> np.ndarray:
    """Return the matrix of a gate on ``qubits`` as one on ``onto``, which includes them."""
    if qubits == onto:
        return matrix
    if len(qubits) == 2:
        return matrix[_EXCHANGE]
    high, low = (_IDENTITY, matrix) if qubits[0] == onto[0] else (matrix, _IDENTITY)
    return (high[:, None, :, None] * low[None, :, None, :]).reshape(4, 4)
