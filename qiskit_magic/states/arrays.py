"""Checks that an array is a state vector or a density matrix."""

from __future__ import annotations

import math

import numpy as np

from qiskit_magic.exceptions import MagicError
from qiskit_magic.execution import require_memory
from qiskit_magic.files.shapes import digits_of
from qiskit_magic.states.matrix import SOLVER_ERROR, Matrix
from qiskit_magic.states.positivity import has_eigenvalue_below
from qiskit_magic.states.protocol import DOUBLE_EPSILON, ROUND_OFF, SINGLE_EPSILON
from qiskit_magic.states.vector import Vector, squared_norm
from qiskit_magic.tables import counted

FOR_QUTRITS = "For qutrits, use mana or qutrit_entropy."

_NORM_TOLERANCE = 1e-3  # a norm or a trace this close to 1 is rescaled
_UNIT_NORM = 256 * DOUBLE_EPSILON  # and one this close is left alone
_EXACT = 1e-8  # asymmetry and negative eigenvalues up to this are no error to speak of
_ERRORS = (1e-7, 1e-6, 3e-6, 1e-5, SOLVER_ERROR)  # past that, the first that holds is the error
_CHUNK = 8192
_TILE = 128


def read_vector(array: np.ndarray) -> Vector:
    """Validate a one-dimensional array, copying it only to convert or to rescale it."""
    _require_qubits(len(array))
    return Vector(*checked_vector(array))


def read_density(array: np.ndarray) -> Matrix | Vector:
    """Validate a square array. It becomes a vector if it is pure to within the errors it shows."""
    _require_qubits(len(array))
    matrix, error, bound = checked_density(array)
    state = Matrix(matrix, error)
    distance = ROUND_OFF if error == DOUBLE_EPSILON else min(4 * bound, SOLVER_ERROR)
    return state.nearest_pure(distance) or state


def checked_vector(array: np.ndarray) -> tuple[np.ndarray, float]:
    """Return normalised amplitudes of any dimension, and the size of their errors."""
    amplitudes = _as_complex(array)
    norm = math.sqrt(squared_norm(amplitudes))
    if not abs(norm - 1) <= _NORM_TOLERANCE:
        _require_finite(amplitudes)
        way_out = "Divide it by its norm." if norm else "A state cannot be all zeros."
        raise MagicError(f"The state has norm {norm:.6g}, not 1. {way_out}")
    return _rescaled(amplitudes, norm, array), _epsilon(array, norm)


def checked_density(array: np.ndarray) -> tuple[np.ndarray, float, float]:
    """Return a density matrix of any dimension, the size of its errors, and a bound on them."""
    matrix = _as_complex(array)
    with np.errstate(invalid="ignore", over="ignore"):
        trace = float(matrix.trace().real)
    error, asymmetry = _epsilon(array, trace), _asymmetry(matrix)
    least = max(_EXACT, 8 * error)
    if not (bounds := [b for b in (least, *_ERRORS) if b >= least and b >= asymmetry]):
        _require_finite(matrix.reshape(-1))
        raise MagicError(
            "The density matrix is not Hermitian. A square array is read as a density matrix; "
            "pass a state vector as a one-dimensional array."
        )
    if not abs(trace - 1) <= _NORM_TOLERANCE:
        raise MagicError(
            f"The density matrix has trace {trace:.6g}, not 1. Divide it by its trace."
        )
    if (bound := next((b for b in bounds if not has_eigenvalue_below(matrix, -b)), None)) is None:
        raise MagicError(
            "The density matrix is not positive semidefinite: it has a negative eigenvalue. If it "
            "is rounded or comes from tomography, set those to zero and rescale it."
        )
    return _rescaled(matrix, trace, array), bound if bound > least else error, bound


def _require_qubits(dimension: int) -> None:
    if dimension >= 2 and not dimension & (dimension - 1):
        return
    advice = "Pass every amplitude, zeros included."
    for base, name in ((3, "qutrit"), (5, "five-level qudit"), (7, "seven-level qudit")):
        if count := digits_of(dimension, base):
            measures = FOR_QUTRITS if base == 3 else "Only qubits and qutrits are measured."
            advice = f"It looks like {counted(count, name)}. {measures}"
    raise MagicError(
        f"The state has dimension {dimension}, but one or more qubits have a power of two "
        f"(2, 4, 8, …). {advice}"
    )


def _epsilon(array: np.ndarray, scale: float) -> float:
    """Return the precision of the type, or see that single precision was converted to double.

    ``Statevector`` and ``DensityMatrix`` do that. The norm or trace is then off by more than
    round-off, and every number still fits in 24 bits.
    """
    if array.dtype.char in "efF":
        return float(np.finfo(array.dtype).eps)
    if array.dtype.char in "dD" and _UNIT_NORM < abs(scale - 1) < 1e-5:
        chunks = (array.flat[start : start + _CHUNK] for start in range(0, array.size, _CHUNK))
        with np.errstate(over="ignore"):
            if all((chunk.astype(np.complex64) == chunk).all() for chunk in chunks):
                return SINGLE_EPSILON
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
    """Return ``values / scale``, without writing to ``original``."""
    if abs(scale - 1) > _UNIT_NORM:
        if values is original:
            require_memory(values.nbytes, "A normalised copy of the state")
            values = values.copy()
        parts = values.view(np.float64)
        parts /= scale
    return values


def _require_finite(values: np.ndarray) -> None:
    for start in range(0, len(values), _CHUNK):
        if not np.isfinite(values[start : start + _CHUNK]).all():
            raise MagicError("The state contains NaN or infinity. Check the code that made it.")


def _asymmetry(matrix: np.ndarray) -> float:
    """Return the largest entry of M − M†, or NaN. Going tile by tile stays in the cache."""
    tiles = [slice(start, start + _TILE) for start in range(0, len(matrix), _TILE)]
    with np.errstate(invalid="ignore", over="ignore"):
        largest = [
            np.abs((matrix[rows, columns] - matrix[columns, rows].conj().T).view(np.float64)).max()
            for position, rows in enumerate(tiles)
            for columns in tiles[position:]
        ]
    return float(np.max(largest))
