"""A guide: what a pass of the beam from one end of a chain tells a pass from the other.

The prefixes of the one are the *suffixes* of the other. A prefix L and a suffix R make a string
with ⟨P⟩ = Tr L R, so a sample of suffixes forecasts how much each prefix will add to Σ ⟨P⟩^(2α).
That only sets the chances of thinning, so a rough one costs precision and causes no bias.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qiskit_magic.kernels.prefixes import power_sums
from qiskit_magic.spectrum.mps.sites import Bond, Prefixes, hermitian_form, real_form

GUIDE_SIZE = 640  # suffixes at each bond
_ROWS = 6  # of R that are kept, and as many columns
_TINY = 1e-15  # smaller entries are dropped, as their products would underflow in single precision


class Suffixes(NamedTuple):
    """A sample of the suffixes after one bond.

    Attributes:
        entries: Which entries of the flattened R are kept.
        values: Those entries, as [suffix, entry].
        weights: The weight of each suffix.
        log_moments: For each row, kept or not, the logarithm of the moment of its diagonal entry.
    """

    entries: np.ndarray
    values: np.ndarray
    weights: np.ndarray
    log_moments: np.ndarray

    def gains(self, beam: Prefixes, alpha: float) -> np.ndarray:
        """Return each prefix's Σ weight × |Tr L R|^(2α) over the mean, with 2α made whole.

        The part of L outside the entries that are kept is taken to do as well as the mean.
        """
        left = _single(beam.children[beam.rows[:, None], self.entries] * beam.scales[:, None])
        gains, power = np.empty(len(left)), min(max(round(2 * alpha), 1), 16)
        for start in range(0, len(left), 256):  # in pieces that stay in the cache
            piece = slice(start, start + 256)
            power_sums(self.values @ left[piece].T, power, self.weights, gains[piece])
        if not (mean := beam.weights @ gains):
            return np.ones(len(gains))
        outside = np.maximum(1 - np.einsum("ij,ij->i", left, left), 0.0)
        return gains / mean + outside ** (power / 2)


Guide = list[Suffixes]


def as_suffixes(sample: Prefixes, bond: Bond, alpha: float, opposite: Suffixes | None) -> Suffixes:
    """Turn prefixes into suffixes, keeping the rows that matter to both ends of the chain."""
    matrices, power = sample.matrices(), max(alpha, 1.0)
    values, basis = np.linalg.eigh(bond.root)
    inverse = (basis / np.maximum(values, 1e-9)) @ basis.conj().T  # R = root⁻¹ L root⁻¹
    sizes = np.maximum(np.linalg.norm(bond.root, axis=1), 1e-9) ** 2
    moments = sample.weights @ np.square(np.einsum("kii->ki", matrices)) ** power
    logs, typical = np.log(moments + 1e-300), 2 * power * np.log(sizes)
    importance = logs + (0 if opposite is None else opposite.log_moments - typical)
    top = np.argsort(-importance)[:_ROWS]
    kept = real_form(inverse[top] @ hermitian_form(matrices) @ inverse[:, top]).reshape(
        -1, top.size**2
    )
    entries = (top[:, None] * len(sizes) + top).ravel()
    return Suffixes(entries, _single(kept / (np.abs(kept).max() or 1.0)), sample.weights, logs)


def _single(values: np.ndarray) -> np.ndarray:
    return np.where(np.abs(values) > _TINY, values, 0.0).astype(np.float32)
