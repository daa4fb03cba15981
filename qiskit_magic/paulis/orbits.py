"""A change of basis by Pauli strings and Hadamard gates, in a few passes over a state vector.

Hadamard gates are a Walsh-Hadamard transform. On complex numbers, the real kernel also takes
(re, im) to (re + im, re − im), which is (1 + i)·conj. :func:`from_basis` undoes that.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from qiskit_magic.kernels.orbits import collect, deliver
from qiskit_magic.kernels.transform import transform_rows
from qiskit_magic.paulis.strings import POWERS_OF_I, String

_LOW_BITS = 11  # whose table stays in the cache


def to_basis(
    amplitudes: np.ndarray,
    strings: Sequence[String],
    origin: int,
    hadamards: int,
    out: np.ndarray,
    phase: complex = 1,
) -> None:
    """Write the overlaps with each (Π strings)|origin⟩ to ``out``, and apply H to its low qubits.

    Args:
        amplitudes: The state. It may be ``out`` itself if string k flips qubit k alone.
        strings: One for each bit of the index of ``out``. Later ones act later.
        origin: A basis state.
        hadamards: The number of low qubits.
        out: A complex array, which gets the conjugate of the result. Or a real one, if the
            overlaps are real.
        phase: A global phase to apply.
    """
    numbers = out.view(out.real.dtype).reshape(len(out), -1)
    row = numbers.shape[1] << hadamards
    factors = np.conj(POWERS_OF_I) * (phase / row**0.5)
    collect(_read_only(amplitudes), *_tables(strings, origin), factors, numbers)
    transform_rows(numbers.reshape(-1, row))


def from_basis(values: np.ndarray, strings: Sequence[String], out: np.ndarray) -> None:
    """Write Σ_j conj(values[j]) (Π strings)|0…0⟩ to ``out``, with the strings that j picks."""
    deliver(values, *_tables(strings, 0), np.array(POWERS_OF_I), out)


def _tables(strings: Sequence[String], origin: int) -> tuple[np.ndarray, np.ndarray]:
    return _products(strings[:_LOW_BITS], origin), _products(strings[_LOW_BITS:], 0)


def _products(strings: Sequence[String], origin: int) -> np.ndarray:
    table = np.array([[origin, 0, 0]], np.int64)
    for x, z, phase in strings:
        later = table ^ (x, z, 0)
        later[:, 2] += phase + 2 * np.bitwise_count(table[:, 0] & z)
        table = np.vstack([table, later])
    return table


def _read_only(array: np.ndarray) -> np.ndarray:
    """Return a view that cannot be written, so that a kernel is compiled for one type only."""
    view = array.view()
    view.flags.writeable = False
    return view
