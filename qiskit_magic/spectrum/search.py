"""The stabilizers of a state vector, from O(N) transforms and no random choice.

Each family rules out most strings, by a bound that no stabilizer can break. Once the survivors
commute, a Clifford makes them all diagonal, and one more transform reads every one of their
expectation values. docs/explanations/reduction.md has the derivation.
"""

from __future__ import annotations

from itertools import combinations

import numpy as np

from qiskit_magic.exceptions import MagicError
from qiskit_magic.execution import Progress, Scheduler, require_memory
from qiskit_magic.kernels.clifford import leak, peak, span
from qiskit_magic.kernels.transform import aligned_empty, walsh_hadamard
from qiskit_magic.paulis.strings import (
    String,
    anticommute,
    axis_between,
    commutant,
    eliminate,
    hermitian,
    negate,
    products,
    rotate_state,
    symplectic_basis,
    turn,
)
from qiskit_magic.states.vector import Vector

_RESOLUTION = 1e-12  # a smaller 1 − |⟨P⟩| is lost in the round-off of a transform
_SLACK = 1e-11  # the round-off allowed for in a sum over the whole state
_MAX_SCAN_BITS = 34  # a loose tolerance may leave this many strings to be read one by one
_NEAR_MISS = 10  # a string just misses the tolerance if it would pass at this multiple


def find_stabilizers(
    state: Vector, tolerance: float, scheduler: Scheduler, *, hasty: bool = False
) -> list[String]:
    """Return as many independent strings with ⟨P⟩ > 1 − tolerance as there are, with their signs.

    Args:
        state: The state, which is not changed.
        tolerance: At most 1/4, so that such strings commute. It may be far below 1e-16:
            a string passes if it moves the state by less than √(2 tolerance).
        scheduler: Says whether to show a bar.
        hasty: Whether to return as soon as there is one, for a caller that then halves the state.

    Raises:
        MagicError: There is too little memory, or the tolerance is too loose to rule out enough.
    """
    width = state.num_qubits
    require_memory(8 << width, f"The stabilizer search on {width} qubits")
    buffer = aligned_empty(1 << width)
    with scheduler.bar("Stabilizers", 3 * width + 1, "passes") as progress:
        candidates = _candidates(state, tolerance, buffer, progress, hasty)
        found = _passing(state, candidates, tolerance, buffer, progress)
        if hasty and len(candidates) == 1 and not found:  # it was a near miss
            candidates = _candidates(state, tolerance, buffer, progress, hasty=False)
            found = _passing(state, candidates, tolerance, buffer, progress)
        return [_verified(state, string, tolerance, progress) for string in found]


def stabilizers_and_misses(
    state: Vector, tolerance: float, scheduler: Scheduler
) -> tuple[list[String], int]:
    """Return :func:`find_stabilizers`, and how many more it would find at ten times the tolerance.

    The looser search comes first, since it usually finds nothing and so answers both questions.
    It is skipped, and no misses are reported, where it would take far longer than the strict one.
    """
    loose = min(_NEAR_MISS * tolerance, 0.25)
    require_memory(8 << state.num_qubits, f"The stabilizer search on {state.num_qubits} qubits")
    buffer = aligned_empty(1 << state.num_qubits)
    with scheduler.bar("Stabilizers", 3 * state.num_qubits + 1, "passes") as progress:
        candidates = _candidates(state, loose, buffer, progress, hasty=False)
        shifts = len(_diagonalise(candidates)[1]) if candidates else 0
        is_quick = shifts <= 3 or state.num_qubits + shifts <= 20
        near = len(_passing(state, candidates, loose, buffer, progress)) if is_quick else None
    del buffer
    found = [] if near == 0 else find_stabilizers(state, tolerance, scheduler)
    return found, max((near or 0) - len(found), 0)


def _candidates(
    state: Vector, tolerance: float, buffer: np.ndarray, progress: Progress, hasty: bool
) -> list[String]:
    """Return the basis of a space that holds every stabilizer; none if all are diagonal.

    If ``hasty``, the first string that looks like a stabilizer is returned alone.
    """
    width = state.num_qubits
    largest = abs(state.amplitudes[peak(state.amplitudes)]) ** 2
    slack = 2 * tolerance * min(2 * largest, 1.0) * buffer.size
    basis = [(1 << k, 0, 0) for k in range(width)] + [(0, 1 << k, 0) for k in range(width)]
    seen: list[int] = []
    y = 0
    while True:
        np.square(state.family(y, buffer), out=buffer)
        if hasty and y and buffer[z := int(buffer.argmax())] > 1 - 2 * tolerance - _RESOLUTION:
            return [(y, z, 0)]
        # A stabilizer (x, w) will have (−1)^(y·w) buffer[x] ≥ buffer[0] − slack.
        walsh_hadamard(buffer)
        progress.advance()
        threshold = buffer[0] * (1 - _SLACK) - slack
        if threshold > 0:
            members, checks = _span(buffer, threshold, signed=True)
            if not members:
                return []
            for check in checks:
                basis = commutant(basis, (y * (check >> width), check & buffer.size - 1, 0))
        # Only the X part of a survivor leads to a family that can tell more.
        y = next((x for x, _, _ in basis if _remainder(x, seen)), 0)
        if not y or not any(anticommute(*pair) for pair in combinations(basis, 2)):
            return basis
        seen.append(_remainder(y, seen))


def _remainder(vector: int, echelon: list[int]) -> int:
    """Return what is left of a vector outside the span of earlier remainders."""
    for row in echelon:
        vector = min(vector, vector ^ row)
    return vector


def _passing(
    state: Vector,
    candidates: list[String],
    tolerance: float,
    buffer: np.ndarray,
    progress: Progress,
) -> list[String]:
    """Return independent stabilizers, without signs, that span all of those among candidates."""
    axes, shifts = _diagonalise(candidates)
    if shifts and state.num_qubits + len(shifts) > _MAX_SCAN_BITS:
        raise MagicError(
            f"A tolerance of {tolerance:g} is too loose to single out the stabilizers of this "
            f"{state.num_qubits}-qubit state. Use a smaller one."
        )
    turned = _turned(state, axes, progress)
    if tolerance < _RESOLUTION:
        found = _constant_on_support(turned, tolerance, buffer)
    else:
        found = _above(turned, shifts, 1 - tolerance, buffer)
    for axis in reversed(axes):
        turn(found, negate(axis))
    return found


def _diagonalise(basis: list[String]) -> tuple[list[String], list[String]]:
    """Return turns that make most strings diagonal, and a basis of the X parts that are left."""
    pairs, centre = symplectic_basis(basis)
    rows, _ = eliminate(centre + [first for first, _ in pairs], z_mask=0)
    # In reduced echelon form, each turn leaves the other rows as they are.
    axes = [axis_between(hermitian(x, z), (0, 1 << x.bit_length() - 1, 0)) for x, z, _ in rows]
    left = [second for _, second in pairs]
    for axis in axes:
        turn(left, axis)
    return axes, eliminate(left, z_mask=0)[0]


def _turned(state: Vector, axes: list[String], progress: Progress) -> Vector:
    if not axes:
        return state
    require_memory(state.amplitudes.nbytes, f"The stabilizer search on {state.num_qubits} qubits")
    amplitudes = state.amplitudes.copy()
    for axis in axes:
        rotate_state(amplitudes, axis)
        progress.advance()
    return Vector(amplitudes)


def _above(
    state: Vector, shifts: list[String], threshold: float, buffer: np.ndarray
) -> list[String]:
    """Return independent strings with |⟨P⟩| > threshold, from the families that shifts span."""
    found: list[String] = []
    echelon: list[int] = []
    for x, _, _ in products(shifts):
        np.abs(state.family(x, buffer), out=buffer)
        origin = int(buffer.argmax())
        if buffer[origin] > threshold:
            for offset in [0, *_span(buffer, threshold, origin)[0]]:
                if remainder := _remainder(x * buffer.size + (origin ^ offset), echelon):
                    echelon.append(remainder)
                    found.append(hermitian(x, origin ^ offset))
    return found


def _constant_on_support(state: Vector, tolerance: float, buffer: np.ndarray) -> list[String]:
    """Return the Z strings that have one value on all but ``tolerance / 2`` of the probability.

    Reading the small amplitudes themselves keeps digits that 1 − |⟨P⟩| would lose.
    """
    origin = int(np.abs(state.amplitudes, out=buffer).argmax())
    threshold = np.sqrt(tolerance / 2)
    while checks := _span(buffer, threshold, origin)[1]:
        lost, largest = leak(buffer, origin, np.array(checks, dtype=np.int64))
        if lost <= tolerance / 2:
            break
        threshold = largest / 2
    return [(0, z, 0) for z in checks]


def _span(
    values: np.ndarray, threshold: float, origin: int = 0, *, signed: bool = False
) -> tuple[list[int], list[int]]:
    """Return bases of the span of the large entries' indices, and of its complement."""
    members, checks = np.empty((2, values.size.bit_length() - 1 + signed), dtype=np.int64)
    rank = span(values, threshold, origin, members, checks)
    return members[:rank].tolist(), checks[: checks.size - rank].tolist()


def _verified(state: Vector, string: String, tolerance: float, progress: Progress) -> String:
    """Return a string with the sign that the untouched state gives it."""
    value = state.expectation(string[0], string[1])
    progress.advance()
    if abs(value) < 1 - tolerance - 100 * _SLACK:
        raise MagicError(f"A stabilizer failed its check, with ⟨P⟩ = {value}. Please report this.")
    return hermitian(string[0], string[1], value < 0)
