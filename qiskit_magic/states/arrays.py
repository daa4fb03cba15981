"""Validated state vectors and density matrices."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from qiskit_magic.exceptions import MagicError
from qiskit_magic.execution import require_memory
from qiskit_magic.states.positivity import has_eigenvalue_below

DOUBLE_EPSILON = float(np.finfo(np.float64).eps)

_SINGLE_EPSILON = float(np.finfo(np.float32).eps)
_NORM_TOLERANCE = 1e-3  # a norm or a trace this close to 1 is rescaled
_ROUND_OFF = 256 * DOUBLE_EPSILON  # and one this close is left alone
_DENSITY_TOLERANCE = 1e-8  # asymmetry and negative eigenvalues allowed in double precision
_CHUNK = 8192  # short sums keep their accuracy, and do not wake the threads of BLAS
_TILE = 128


@dataclass(frozen=True, eq=False)
class Vector:
    """A pure state.

    Attributes:
        amplitudes: Complex128, contiguous, normalised and read-only; perhaps a view of the input.
        num_qubits: The number of qubits.
        epsilon: The machine epsilon of the type that the user's numbers came from.
    """

    amplitudes: np.ndarray = field(repr=False)
    num_qubits: int
    epsilon: float = DOUBLE_EPSILON


@dataclass(frozen=True, eq=False)
class Density:
    """A state given as a density matrix, pure or not.

    Attributes:
        matrix: Complex128, C-contiguous, of unit trace and read-only; perhaps a view of the input.
        num_qubits: The number of qubits.
        epsilon: The machine epsilon of the type that the user's numbers came from.
    """

    matrix: np.ndarray = field(repr=False)
    num_qubits: int
    epsilon: float = DOUBLE_EPSILON


def read_vector(array: np.ndarray) -> Vector:
    """Validate a one-dimensional array, copying it only to convert or to rescale it."""
    num_qubits = _count_qubits(len(array))
    amplitudes = _as_complex(array)
    norm = math.sqrt(squared_norm(amplitudes))
    if not abs(norm - 1) <= _NORM_TOLERANCE:
        _require_finite(amplitudes)
        way_out = "Divide it by its norm." if norm else "A state cannot be all zeros."
        raise MagicError(f"The state has norm {norm:.6g}, not 1. {way_out}")
    return Vector(_rescaled(amplitudes, norm, array), num_qubits, _epsilon(array, norm))


def read_density(array: np.ndarray) -> Density:
    """Validate a square array, copying it only to convert or to rescale it."""
    num_qubits, matrix = _count_qubits(len(array)), _as_complex(array)
    with np.errstate(invalid="ignore", over="ignore"):
        trace = float(matrix.trace().real)
    epsilon = _epsilon(array, trace)
    tolerance = max(_DENSITY_TOLERANCE, 8 * epsilon)
    if not _is_hermitian(matrix, tolerance):
        _require_finite(matrix.reshape(-1))
        raise MagicError(
            "The density matrix is not Hermitian. A square array is read as a density matrix; "
            "pass a state vector as a one-dimensional array."
        )
    if not abs(trace - 1) <= _NORM_TOLERANCE:
        raise MagicError(
            f"The density matrix has trace {trace:.6g}, not 1. Divide it by its trace."
        )
    if has_eigenvalue_below(matrix, -tolerance):
        raise MagicError(
            "The density matrix is not positive semidefinite: it has a negative eigenvalue. If it "
            "is rounded or comes from tomography, set those to zero and rescale it."
        )
    return Density(_rescaled(matrix, trace, array), num_qubits, epsilon)


def squared_norm(values: np.ndarray) -> float:
    """Return Σ|v|² of a one-dimensional array, accurately and with no temporary."""
    if len(values) <= _CHUNK:
        return float(np.vdot(values, values).real)
    chunks = (values[start : start + _CHUNK] for start in range(0, len(values), _CHUNK))
    return float(np.sum([np.vdot(chunk, chunk).real for chunk in chunks]))


def _count_qubits(dimension: int) -> int:
    if dimension < 2 or dimension & (dimension - 1):
        raise MagicError(
            f"The state has dimension {dimension}, but one or more qubits have a power of two "
            "(2, 4, 8, …). Pass every amplitude, zeros included."
        )
    return dimension.bit_length() - 1


def _epsilon(array: np.ndarray, scale: float) -> float:
    """Return the precision of the type, or see that single precision was converted to double.

    ``Statevector`` and ``DensityMatrix`` do that. The norm or trace is then off by more than
    round-off, and every number still fits in 24 bits.
    """
    if array.dtype.char in "efF":
        return float(np.finfo(array.dtype).eps)
    if array.dtype.char in "dD" and _ROUND_OFF < abs(scale - 1) < 8 * _SINGLE_EPSILON:
        chunks = (array.flat[start : start + _CHUNK] for start in range(0, array.size, _CHUNK))
        with np.errstate(over="ignore"):
            if all((chunk.astype(np.complex64) == chunk).all() for chunk in chunks):
                return _SINGLE_EPSILON
    return DOUBLE_EPSILON


def _as_complex(array: np.ndarray) -> np.ndarray:
    if array.dtype == np.complex128 and array.flags.c_contiguous and array.flags.aligned:
        return array
    if array.dtype.kind not in "biufcO":
        raise MagicError(f"A state must hold numbers, not values of type {array.dtype}.")
    require_memory(16 * array.size, "A double-precision copy of the state")
    try:
        return array.astype(np.complex128, order="C")
    except (TypeError, ValueError, OverflowError, RuntimeError) as error:
        raise MagicError(f"A state must hold numbers only: {error}.") from error


def _rescaled(values: np.ndarray, scale: float, original: np.ndarray) -> np.ndarray:
    """Return ``values / scale``, read-only, without writing to ``original`` or its flags."""
    if abs(scale - 1) > _ROUND_OFF:
        if values is original:
            require_memory(values.nbytes, "A normalised copy of the state")
            values = values.copy()
        parts = values.view(np.float64)
        parts /= scale
    view = values.view()
    view.setflags(write=False)
    return view


def _require_finite(values: np.ndarray) -> None:
    for start in range(0, len(values), _CHUNK):
        if not np.isfinite(values[start : start + _CHUNK]).all():
            raise MagicError("The state contains NaN or infinity. Check the code that made it.")


def _is_hermitian(matrix: np.ndarray, tolerance: float) -> bool:
    """Compare tile by tile, which stays in the cache. NaN and infinity fail."""
    tiles = [slice(start, start + _TILE) for start in range(0, len(matrix), _TILE)]
    with np.errstate(invalid="ignore", over="ignore"):
        return all(
            np.abs((matrix[rows, columns] - matrix[columns, rows].conj().T).view(np.float64)).max()
            <= tolerance
            for position, rows in enumerate(tiles)
            for columns in tiles[position:]
        )
