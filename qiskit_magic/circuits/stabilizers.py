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
from qiskit_magic.paulis.normal_form import support_form
from qiskit_magic.paulis.strings import String, bits, from_bits, hermitian


def stabilizer_steps(state: StabilizerState) -> tuple[Step, ...]:
    """Return Clifford gates that prepare the state from |0…0⟩."""
    clifford = state.clifford
    products = clifford.stab_x.astype(np.float32) @ clifford.stab_z.T.astype(np.float32)
    if ((products + products.T) % 2).any():
        raise _invalid()
    columns = map(from_bits, clifford.stab_x), map(from_bits, clifford.stab_z)
    rows = list(map(hermitian, *columns, clifford.stab_phase.tolist()))
    steps = []
    for gate, qubits in stabilizer_gates(rows):
        steps.append(Step(gate, qubits, 0))
        require_gate_count(len(steps))
    return tuple(steps)


def stabilizer_gates(rows: list[String]) -> Iterator[Placed]:
    """Yield gates that prepare the state with these generators, with its first amplitude positive.

    They put each pivot qubit in superposition, and let it say whether its generator was applied.
    """
    if (form := support_form(rows)) is None:
        raise _invalid()
    flipping, start = form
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
