"""Applies exp(−iH) to a state vector, for a Hamiltonian too wide for a dense matrix."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from qiskit_magic.circuits.evolution import DECOMPOSE
from qiskit_magic.circuits.steps import Evolution
from qiskit_magic.execution import require_memory


def evolve(
    amplitudes: np.ndarray,
    evolution: Evolution,
    qubits: tuple[int, ...],
    checkpoint: Callable[[], None],
) -> np.ndarray:
    """Return exp(−iH)·amplitudes, summing the Chebyshev series down to round-off.

    Unlike SciPy's ``expm_multiply``, this draws no random numbers and can be interrupted:
    ``checkpoint`` is called between products with H.
    """
    from scipy.special import jv

    hamiltonian = evolution.hamiltonian.apply_layout(list(qubits), amplitudes.size.bit_length() - 1)
    row_entries = len(np.unique(hamiltonian.paulis.x, axis=0))
    require_memory(
        amplitudes.size * (48 * row_entries + 80),
        "Exact evolution under this Hamiltonian",
        DECOMPOSE,
    )
    radius = float(np.abs(hamiltonian.coeffs).sum())
    matrix = (hamiltonian / radius).to_matrix(sparse=True, force_serial=True)
    previous, current = amplitudes, matrix @ amplitudes
    total = jv(0, radius) * previous
    for order in range(1, int(radius + 12 * radius ** (1 / 3)) + 16):
        checkpoint()
        total += 2 * (1, -1j, -1, 1j)[order % 4] * jv(order, radius) * current
        previous, current = current, 2 * (matrix @ current) - previous
    return total
