"""Applies a Clifford of any depth to a state vector, in three passes.

Let φ = C†|0…0⟩, a stabilizer state. With Z on its pivot qubits and X on the others, the states Dφ
are a basis. The overlaps of ψ with them take one transform, and C Dφ = (C D C†)|0…0⟩ is a
computational basis state, which is where each overlap goes.
"""

from __future__ import annotations

import numpy as np

from qiskit_magic.execution import require_memory
from qiskit_magic.kernels.transform import aligned_empty
from qiskit_magic.paulis.normal_form import support_form
from qiskit_magic.paulis.orbits import from_basis, to_basis
from qiskit_magic.paulis.strings import String, anticommute
from qiskit_magic.paulis.tableau import Tableau, factors_of


def apply_clifford(amplitudes: np.ndarray, clifford: Tableau) -> np.ndarray:
    """Return C|ψ⟩ as a new array, up to a global phase."""
    width = clifford.num_qubits
    require_memory(32 << width, f"A Clifford on a state vector of {width} qubits")
    form = support_form(clifford.rows[1::2])
    assert form is not None  # the rows of a tableau are independent
    flipping, origin = form
    signs = [(0, 1 << pivot, 0) for pivot in flipping]
    flips = [(1 << qubit, 0, 0) for qubit in range(width) if qubit not in flipping]
    overlaps, out = (aligned_empty(1 << width, dtype=complex) for _ in range(2))
    to_basis(amplitudes, [*flipping.values(), *flips], origin, len(signs), overlaps)
    from_basis(overlaps, [_pushed(clifford, string) for string in signs + flips], out)
    return out


def _pushed(clifford: Tableau, string: String) -> String:
    """Return C P C†. It has X on the qubits where C† Z C anticommutes with P, and so on."""
    z, x = (
        sum(anticommute(string, row) << k for k, row in enumerate(clifford.rows[side::2]))
        for side in (0, 1)
    )
    pulled = clifford.pull(0, factors_of((x, z, 0)), range(clifford.num_qubits))
    return x, z, (string[2] - pulled[2]) & 3
