"""Many stabilizer states of a few qubits at once, as arrays of their generators.

A *group* is one row of such an array: the N labels that generate the strings which stabilize a
state. :mod:`qiskit_magic.kernels.overlaps` defines the labels. A *spectrum* here is the flat array
of Tr WP, in which a string's place is its label without the sign.
"""

from __future__ import annotations

from functools import cache
from itertools import count

import numpy as np

from qiskit_magic.execution import Scheduler
from qiskit_magic.kernels.transform import transform_rows
from qiskit_magic.paulis.strings import POWERS_OF_I, String, hermitian
from qiskit_magic.spectrum.sweep import signed_spectrum
from qiskit_magic.states.protocol import QUIET, HasFamilies

_Z_BITS = 0x2AAAAAAAAAAAAAAA


def spectrum_of(state: HasFamilies, scheduler: Scheduler = QUIET) -> np.ndarray:
    """Return the spectrum of a state."""
    width = state.num_qubits
    axes = [axis for k in range(width) for axis in (k, width + k)]
    return signed_spectrum(state, scheduler).reshape((2,) * 2 * width).transpose(axes).ravel()


def width_of(spectrum: np.ndarray) -> int:
    """Return the number of qubits of a spectrum."""
    return spectrum.size.bit_length() // 2


def label_of(string: String) -> int:
    """Return the label of a Hermitian string."""
    x, z, phase = string
    is_negative = (phase - (x & z).bit_count()) >> 1 & 1
    return int(f"{x:b}", 4) << 2 | int(f"{z:b}", 4) << 1 | is_negative


def string_of(label: int) -> String:
    """Return the string that a label stands for."""
    x, z = (int(f"{label >> shift:b}"[::-2][::-1], 2) for shift in (2, 1))
    return hermitian(x, z, bool(label & 1))


def bits_of(labels: np.ndarray, width: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the X bits and the Z bits of labels."""
    x, z = np.zeros((2, *labels.shape), np.int64)
    for k in range(width):
        x |= (labels >> 2 * k + 2 & 1) << k
        z |= (labels >> 2 * k + 1 & 1) << k
    return x, z


def members(groups: np.ndarray) -> np.ndarray:
    """Return the 2^N labels of each group. Bit k of a position says if generator k is in."""
    rows = np.zeros((len(groups), 1), np.int64)
    for g in groups.T[:, :, None]:
        gh = g ^ rows
        turns = _overlap(g, g) + _overlap(rows, rows) + 2 * _overlap(g, rows) - _overlap(gh, gh)
        rows = np.hstack([rows, gh ^ turns >> 1 & 1])
    return rows


def _overlap(z_from: np.ndarray, x_from: np.ndarray) -> np.ndarray:
    return np.bitwise_count(z_from & x_from >> 1 & _Z_BITS).astype(np.int64)


def signs_of(labels: np.ndarray) -> np.ndarray:
    """Return the sign of each label."""
    return 1.0 - 2.0 * (labels & 1)


def vectors(groups: np.ndarray) -> np.ndarray:
    """Return the state vector of each group, with its first amplitude positive."""
    labels = members(groups)
    x, z = bits_of(labels, groups.shape[1])
    row = np.arange(len(groups))[:, None]
    chances = np.zeros(labels.shape)
    chances[np.nonzero(x == 0)[0], z[x == 0]] = signs_of(labels[x == 0])
    transform_rows(chances)
    first = (chances > 0.5).argmax(axis=1)[:, None]
    turns = np.bitwise_count(x & z) + 2 * np.bitwise_count(z & first) + 2 * (labels & 1)
    amplitudes = np.zeros(labels.shape, complex)
    amplitudes[row, first ^ x] = np.array(POWERS_OF_I)[turns & 3]
    return amplitudes / np.linalg.norm(amplitudes, axis=1, keepdims=True)


def eigenbases(groups: np.ndarray) -> np.ndarray:
    """Return each group with every choice of signs. Bit k of the choice flips generator k."""
    width = groups.shape[1]
    flips = np.arange(1 << width)[:, None] >> np.arange(width) & 1
    return (groups[:, None] ^ flips).reshape(-1, width)


def z_group(width: int) -> np.ndarray:
    """Return the group of |0…0⟩."""
    return 2 << 2 * np.arange(width)


@cache
def cover(width: int) -> np.ndarray:
    """Return 2^N + 1 groups that share no string but the identity, and so hold every string.

    They are the Z strings, and the strings with z = M_a x for each element a of the field of 2^N
    elements. The symmetric matrix M_a holds the constant term of a t^(i+j).
    """
    modulus = next(filter(_is_irreducible, count((1 << width) + 1)))
    element, terms = np.arange(1 << width), []
    for _ in range(2 * width - 1):
        terms.append(element & 1)
        element = element << 1 ^ modulus * (element >> width - 1)
    z = z_group(width)
    columns = [2 * z[i] + z @ np.array(terms[i : i + width]) for i in range(width)]
    return np.vstack([z, np.column_stack(columns)])


def _is_irreducible(polynomial: int) -> bool:
    """Say whether no smaller polynomial over F₂ divides this one."""
    for divisor in range(2, 2 << polynomial.bit_length() // 2):
        rest = polynomial
        while rest.bit_length() >= divisor.bit_length():
            rest ^= divisor << rest.bit_length() - divisor.bit_length()
        if not rest and divisor != polynomial:
            return False
    return True
