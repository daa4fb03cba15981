"""A short circuit for a stabilizer state, far sooner than by synthesising its whole Clifford."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations

import numpy as np
from qiskit.circuit.library import CXGate, CZGate, HGate, SdgGate, SGate, XGate, ZGate
from qiskit.quantum_info import StabilizerState

from qiskit_magic.circuits.steps import Placed, Step
from qiskit_magic.exceptions import MagicError
from qiskit_magic.limits import require_gate_count
from qiskit_magic.paulis.strings import String, bits, eliminate, from_bits, hermitian


def stabilizer_steps(state: StabilizerState) -> tuple[Step, ...]:
    """Return Clifford gates that prepare the state from |0…0⟩."""
    clifford = state.clifford
    products = clifford.stab_x.astype(np.float32) @ clifford.stab_z.T.astype(np.float32)
    if ((products + products.T) % 2).any():
        raise _invalid()
    columns = map(from_bits, clifford.stab_x), map(from_bits, clifford.stab_z)
    rows = list(map(hermitian, *columns, clifford.stab_phase.tolist()))
    steps = []
    for gate, qubits in _gates(rows):
        steps.append(Step(gate, qubits, 0))
        require_gate_count(len(steps))
    return tuple(steps)


def _gates(rows: list[String]) -> Iterator[Placed]:
    """Write the state as Π(1 + g)|b⟩, over the generators g that flip, for some b in its support.

    After elimination, each g alone flips its pivot qubit, which then says whether g was applied.
    """
    rows, diagonal = eliminate(rows, z_mask=0)
    flipping = {row[0].bit_length() - 1: row for row in rows}
    others = ~sum(1 << pivot for pivot in flipping)
    fixing, dependent = eliminate(diagonal, x_mask=0, z_mask=others)
    if dependent:
        raise _invalid()
    start = sum(1 << (z & others).bit_length() - 1 for _, z, phase in fixing if phase)
    hadamard, cz, cx, flip = HGate(), CZGate(), CXGate(), XGate()
    for pivot, (_, z, phase) in flipping.items():
        yield hadamard, (pivot,)
        if power := (phase + 2 * (z & start).bit_count()) % 4:
            yield (SGate, ZGate, SdgGate)[power - 1](), (pivot,)
    for (first, (_, z, _)), (second, (x, _, _)) in combinations(flipping.items(), 2):
        if (z & x).bit_count() % 2:
            yield cz, (first, second)
    for pivot, (x, _, _) in flipping.items():
        yield from ((cx, (pivot, qubit)) for qubit in bits(x) if qubit != pivot)
    yield from ((flip, (qubit,)) for qubit in bits(start))


def _invalid() -> MagicError:
    return MagicError("The StabilizerState has an invalid tableau. Build it from a circuit.")
