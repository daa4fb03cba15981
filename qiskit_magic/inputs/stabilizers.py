"""A short circuit for a stabilizer state, far sooner than by synthesising its whole Clifford."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np
from qiskit.circuit.library import CXGate, CZGate, HGate, SdgGate, SGate, XGate, ZGate
from qiskit.quantum_info import StabilizerState

from qiskit_magic.exceptions import MagicError
from qiskit_magic.inputs.blocks import require_gate_count
from qiskit_magic.inputs.operations import Placed, Step


class _Pauli(NamedTuple):
    """The string i^power · X^x · Z^z, where bit k of ``x`` and ``z`` is qubit k."""

    x: int
    z: int
    power: int

    def times(self, other: _Pauli) -> _Pauli:
        swaps = (self.z & other.x).bit_count()
        return _Pauli(
            self.x ^ other.x, self.z ^ other.z, (self.power + other.power + 2 * swaps) % 4
        )


def stabilizer_steps(state: StabilizerState) -> tuple[Step, ...]:
    """Return Clifford gates that prepare the state from |0…0⟩."""
    clifford = state.clifford
    products = clifford.stab_x.astype(np.float32) @ clifford.stab_z.T.astype(np.float32)
    if ((products + products.T) % 2).any():
        raise _invalid()
    rows = []
    for x_bits, z_bits, sign in zip(
        clifford.stab_x, clifford.stab_z, clifford.stab_phase, strict=True
    ):
        x, z = _integer(x_bits), _integer(z_bits)
        rows.append(_Pauli(x, z, (2 * int(sign) + (x & z).bit_count()) % 4))
    steps = []
    for gate, qubits in _gates(rows):
        steps.append(Step(gate, qubits, 0))
        require_gate_count(len(steps))
    return tuple(steps)


def _gates(rows: list[_Pauli]) -> Iterator[Placed]:
    """Write the state as Π(1 + g)|b⟩, over the generators g that flip, for some b in its support.

    After elimination, each g alone flips its pivot qubit, which then says whether g was applied.
    """
    flipping, diagonal = _eliminate(rows, part=0, columns=-1)
    fixing, dependent = _eliminate(diagonal, part=1, columns=~sum(1 << k for k in flipping))
    if dependent:
        raise _invalid()
    start = sum(1 << qubit for qubit, row in fixing.items() if row.power)
    hadamard, cz, cx, flip = HGate(), CZGate(), CXGate(), XGate()
    for pivot, row in flipping.items():
        yield hadamard, (pivot,)
        if power := (row.power + 2 * (row.z & start).bit_count()) % 4:
            yield (SGate, ZGate, SdgGate)[power - 1](), (pivot,)
    for (first, left), (second, right) in combinations(flipping.items(), 2):
        if (left.z & right.x).bit_count() % 2:
            yield cz, (first, second)
    for pivot, row in flipping.items():
        yield from ((cx, (pivot, qubit)) for qubit in _ones(row.x) if qubit != pivot)
    yield from ((flip, (qubit,)) for qubit in _ones(start))


def _eliminate(
    rows: list[_Pauli], part: int, columns: int
) -> tuple[dict[int, _Pauli], list[_Pauli]]:
    """Reduce the X (0) or Z (1) part: return the row of each pivot, and the rows left with none."""
    pivots: dict[int, _Pauli] = {}
    rest, taken = [], 0
    for row in rows:
        for pivot in _ones(row[part] & taken):
            row = row.times(pivots[pivot])
        if not row[part] & columns:
            rest.append(row)
            continue
        new = next(_ones(row[part] & columns))
        for pivot, other in pivots.items():
            if other[part] >> new & 1:
                pivots[pivot] = other.times(row)
        pivots[new] = row
        taken |= 1 << new
    return pivots, rest


def _integer(bits: np.ndarray) -> int:
    return int.from_bytes(np.packbits(bits, bitorder="little").tobytes(), "little")


def _ones(bits: int) -> Iterator[int]:
    while bits:
        yield (bits & -bits).bit_length() - 1
        bits &= bits - 1


def _invalid() -> MagicError:
    return MagicError("The StabilizerState has an invalid tableau. Build it from a circuit.")
