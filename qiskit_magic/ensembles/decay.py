"""The rate at which the gap to the Haar value closes, with a bootstrap error."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from qiskit_magic.exceptions import MagicError
from qiskit_magic.options import read_count

_LATE_GAP = 2.0  # bits; a default fit starts below this
_MIN_REALIZATIONS = 5  # with fewer, resampling says next to nothing about the error
_RARE = 0.01  # the share of resamples that may lose sight of a gap


@dataclass(frozen=True)
class DecayFit:
    """The line ln ΔM₂ ≈ −s N_T + b.

    Attributes:
        rate: s, in nats for each non-Clifford gate.
        std_error: The bootstrap standard error of s. It does not cover the choice of cycles.
        intercept: b.
        cycles: The first and last cycle in the fit, counted from 1.
    """

    rate: float
    std_error: float
    intercept: float
    cycles: tuple[int, int]


def fit_decay(
    num_gates: np.ndarray,
    gaps: np.ndarray,
    cycles: tuple[int, int] | None,
    resamples: int,
    rng: np.random.Generator,
) -> DecayFit:
    """Fit the mean of ``gaps``, indexed ``[realization, cycle]``, against ``num_gates``."""
    count = len(gaps)
    if count < _MIN_REALIZATIONS:
        raise MagicError(
            f"A fit needs at least {_MIN_REALIZATIONS} realizations to resample, not {count}."
        )
    mean = gaps.mean(axis=0)
    resampled = np.array(
        [gaps[rng.integers(count, size=count)].mean(axis=0) for _ in range(resamples)]
    )
    floor = np.quantile(resampled, _RARE, axis=0)
    first, last = _late_cycles(mean, floor) if cycles is None else _read_cycles(cycles, floor)
    window = slice(first - 1, last)
    slope, intercept = np.polyfit(num_gates[window], _straighten(mean[window]), 1)
    resampled = resampled[(resampled[:, window] > 0).all(axis=1), window]
    slopes = np.polyfit(num_gates[window], _straighten(resampled).T, 1)[0]
    return DecayFit(-float(slope), float(slopes.std(ddof=1)), float(intercept), (first, last))


def fitted_gap(fit: DecayFit, num_gates: np.ndarray) -> np.ndarray:
    """Return the gap that a fit gives after ``num_gates`` gates."""
    return np.log1p(math.log(2) * np.exp(fit.intercept - fit.rate * num_gates)) / math.log(2)


def _straighten(gap: np.ndarray) -> np.ndarray:
    """Return ln((2^gap − 1)/ln 2), which full scrambling makes linear in the number of cycles."""
    return np.log(np.expm1(math.log(2) * gap) / math.log(2))


def _late_cycles(mean: np.ndarray, floor: np.ndarray) -> tuple[int, int]:
    """Return the first run of cycles whose gap is small, but clear of the noise."""
    late = np.flatnonzero(mean < _LATE_GAP)
    start = stop = int(late[0]) if len(late) else len(mean)
    while stop < len(mean) and floor[stop] > max(mean[stop] / 4, 0):
        stop += 1
    if stop - start >= 2:
        return start + 1, stop
    advice = (
        "Run more cycles"
        if stop == len(mean)
        else f"Cycle {stop + 1} is in the noise: use more realizations or fewer gates in a cycle"
    )
    raise MagicError(
        f"A fit needs two cycles with a gap under {_LATE_GAP:g} bits and clear of the noise, and "
        f"this run has {stop - start}. {advice}, or choose earlier ones with cycles=(first, last)."
    )


def _read_cycles(cycles: object, floor: np.ndarray) -> tuple[int, int]:
    if not isinstance(cycles, tuple | list) or len(cycles) != 2:
        raise MagicError(f"cycles must be a pair (first, last) or None, not {cycles!r}.")
    first = read_count("The first cycle", cycles[0])
    last = read_count("The last cycle", cycles[1], minimum=first + 1)
    if last > len(floor):
        raise MagicError(f"The fit cannot end at cycle {last}: the run has {len(floor)}.")
    for cycle in range(first, last + 1):
        if floor[cycle - 1] <= 0:
            raise MagicError(
                f"The gap after cycle {cycle} is in the noise, so its logarithm means nothing. "
                "Fit earlier cycles, or use more realizations."
            )
    return first, last
