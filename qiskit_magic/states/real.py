"""Recognises a state vector that is real up to a global phase, which halves the work on it."""

from __future__ import annotations

import numpy as np

_CHUNK = 8192


def looks_real(amplitudes: np.ndarray) -> bool:
    """Say whether a few thousand of the amplitudes share one phase, up to signs."""
    sample = amplitudes[:: amplitudes.size >> 12 | 1]
    return bool(abs(np.sum(sample**2)) >= 0.999 * np.sum(np.abs(sample) ** 2))


def real_phase(amplitudes: np.ndarray, tolerance: float) -> complex | None:
    """Return the phase that leaves an imaginary part of norm under ``tolerance``, if one does."""
    if not looks_real(amplitudes):
        return None
    square = np.einsum("i,i", amplitudes, amplitudes)
    if abs(square) < 0.999:
        return None
    phase, left = complex(np.sqrt(abs(square) / square)), tolerance**2
    for start in range(0, len(amplitudes), _CHUNK):
        imaginary = (phase * amplitudes[start : start + _CHUNK]).imag
        if (left := left - imaginary @ imaginary) < 0:
            return None
    return phase
