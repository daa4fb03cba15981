"""Single Pauli strings of a pure matrix product state: random draws, and the stabilizers.

A string is a row of letters here, with 0 to 3 for I, X, Y and Z.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from qiskit_magic.execution import Scheduler
from qiskit_magic.execution.blas import serial_blas
from qiskit_magic.paulis.strings import String, from_bits, hermitian, null_space, to_bits
from qiskit_magic.spectrum.mps.sites import Site, hermitian_form
from qiskit_magic.states.mps import Mps

SPARE_DRAWS = 40  # beyond the 2N that could span all strings

_BATCH_ENTRIES = 1 << 19
_RESOLUTION = 1e-12  # a smaller 1 − |⟨P⟩| is lost in the round-off of a contraction


def draw_mps_strings(
    state: Mps, shots: int, rng: np.random.Generator, scheduler: Scheduler
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the X bits, the Z bits and the signed ⟨P⟩ of independent strings from ⟨P⟩²/2^N."""
    sites = [Site(tensor) for tensor in state.tensors]
    letters, values = np.zeros((shots, len(sites)), np.int8), np.empty(shots)
    with scheduler.bar("Drawing strings", shots, "strings") as bar, serial_blas():
        for batch in _batches(shots, int(state.bonds.max()) ** 2):
            values[batch] = _walk(sites, letters[batch], rng)
            bar.advance(len(values[batch]))
    return *_bits(letters), values


def mps_expectations(state: Mps, strings: list[String]) -> np.ndarray:
    """Return ⟨P⟩ for each of some strings, without its phase."""
    x, z = (to_bits([string[side] for string in strings], state.num_qubits) for side in (0, 1))
    sites, letters = [Site(tensor) for tensor in state.tensors], _letters(x, z)
    batches = _batches(len(strings), int(state.bonds.max()) ** 2)
    with serial_blas():
        return np.concatenate([_walk(sites, letters[batch]) for batch in batches])


def mps_stabilizers(state: Mps, tolerance: float, scheduler: Scheduler) -> tuple[list[String], int]:
    """Return independent signed strings with ⟨P⟩ > 1 − tolerance, and how many more just miss.

    A stabilizer commutes with every string that has an expectation value. So the candidates are the
    strings that commute with some draws from ⟨P⟩²/2^N, and each is checked by a contraction. One
    that fails is ruled out by a draw from among the strings that anticommute with it.
    """
    rng, width = np.random.default_rng(0), state.num_qubits
    sites, tolerance = [Site(tensor) for tensor in state.tensors], max(tolerance, _RESOLUTION)
    x, z, _ = draw_mps_strings(state, 2 * width + SPARE_DRAWS, rng, scheduler)
    checks, size, loosely = _checks(x, z), int(state.bonds.max()) ** 2, 0
    with serial_blas():
        while basis := null_space(checks, 2 * width):
            x, z = to_bits(basis, 2 * width).reshape(-1, width, 2).transpose(2, 0, 1)
            letters = _letters(x, z)
            values = np.concatenate([_walk(sites, letters[b]) for b in _batches(len(basis), size)])
            errors = 1 - np.abs(values)
            loosely = max(loosely, int(np.sum(errors < 10 * tolerance)))
            if (errors < tolerance).all():
                rows = zip(x, z, (values < 0).tolist(), strict=True)
                found = [hermitian(from_bits(a), from_bits(b), sign) for a, b, sign in rows]
                return found, loosely - len(found)
            # The worst go first: a draw against a near miss could rule out a string that passes.
            failed = letters[errors >= max(tolerance, errors.max() / 100)]
            for batch in _batches(len(failed), size * width):
                drawn = np.zeros_like(failed[batch])
                _walk(sites, drawn, rng, against=failed[batch])
                checks += _checks(*_bits(drawn))
    return [], loosely


def _walk(
    sites: list[Site],
    letters: np.ndarray,
    rng: np.random.Generator | None = None,
    against: np.ndarray | None = None,
) -> np.ndarray:
    """Return ⟨P⟩ for each row of letters. With a generator, the letters are drawn on the way.

    With ``against``, each string is drawn from those that anticommute with that row. The strings
    after a prefix L have the weight ‖L‖² in all, and Tr LGLG if each counts with the sign of its
    commutator, where G is the matrix that the rest of that row leaves on the bond.
    """
    count, every = len(letters), np.arange(len(letters))
    prefixes, values, signs = np.ones((count, 1, 1)), np.ones(count), np.ones(count)
    rests = [] if against is None else _rests(sites, against)
    for position, site in enumerate(sites):
        children, squares = site.extend(prefixes)
        if rng is not None:
            weights = squares
            if against is not None:
                letter, own = np.arange(4)[:, None], against[:, position]
                flips = signs * np.where((letter == 0) | (own == 0) | (letter == own), 1, -1)
                product = hermitian_form(children) @ rests[position]
                signed = np.einsum("lkij,lkji->lk", product, product).real
                weights = np.maximum(squares - flips * signed, 0.0)
            ends = np.cumsum(weights, axis=0)
            letters[:, position] = np.sum(ends[:3] <= rng.random(count) * ends[3], axis=0)
            if against is not None:
                signs = flips[letters[:, position], every]
        norms = np.sqrt(squares[letters[:, position], every])
        prefixes = children[letters[:, position], every] / np.maximum(norms, 1e-150)[:, None, None]
        values *= norms
    return values * prefixes[:, 0, 0]


def _rests(sites: list[Site], letters: np.ndarray) -> list[np.ndarray]:
    """Return, after each site, the matrix that the later letters of each row leave on the bond."""
    rests = [np.ones((len(letters), 1, 1))]
    for position in range(len(sites) - 1, 0, -1):
        children, _ = Site(sites[position].tensor.T.conj()).extend(rests[-1])
        rests.append(children[letters[:, position], np.arange(len(letters))])
    return [hermitian_form(rest) for rest in reversed(rests)]


def _letters(x: np.ndarray, z: np.ndarray) -> np.ndarray:
    return np.where(x, 1 + z, 3 * z).astype(np.int8)


def _bits(letters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return (letters == 1) | (letters == 2), letters >= 2


def _checks(x: np.ndarray, z: np.ndarray) -> list[int]:
    """Return each string as a parity check on another's bits, in the order x₀, z₀, x₁, …."""
    return [from_bits(row) for row in np.stack([z, x], axis=2).reshape(len(x), -1)]


def _batches(count: int, entries_each: int) -> Iterator[slice]:
    size = max(_BATCH_ENTRIES // entries_each, 1)
    return (slice(start, start + size) for start in range(0, count, size))
