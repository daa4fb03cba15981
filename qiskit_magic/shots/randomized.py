"""The moments of a state, from one copy that is measured in random Pauli bases.

A basis reveals 2^N strings, and one of weight w turns up in a share 3^(−w) of the bases. Only even
powers of their means are needed, so the analysis need not know which basis was which.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from qiskit_magic.kernels.transform import walsh_hadamard
from qiskit_magic.shots.moments import Moments

MAX_QUBITS = 20
"""Each basis takes a transform of length 2^N, and by then far more shots than any device gives."""

MIN_REPEATS = 4
"""The shots in one basis that a fourth power needs."""

_MIN_CARRIERS = 8


def default_bases(num_qubits: int, shots: int) -> int:
    """Return the number of bases that balances the noise within them against that between them."""
    repeats = max(16, 3 * 10 ** (num_qubits / 4))
    bases = min(max(shots / repeats, 50), 5 * math.sqrt(shots), shots / MIN_REPEATS)
    return max(int(bases), 1)


def randomized_moments(runs: Sequence[Sequence[np.ndarray]], num_qubits: int) -> Moments:
    """Estimate A₁ and A₂ from runs, each of which has the rows of bytes for each of its bases.

    Two runs may have drawn the same bases, so the k-th of each counts as one batch.
    """
    size, batches = 1 << num_qubits, min(map(len, runs))
    weights = 3.0 ** np.bitwise_count(np.arange(size)) / size
    sums, totals = np.zeros((batches, 2)), np.zeros((batches, 1))
    for run in runs:
        for number, shots in enumerate(run):
            outcomes, k = shots @ 256 ** np.arange(shots.shape[1])[::-1], float(len(shots))
            walsh_hadamard(signs := np.bincount(outcomes, minlength=size).astype(float))
            squares = signs**2
            # Means over distinct shots. Plain powers of the mean would be biased upwards.
            second = (squares - k) / (k * (k - 1))
            fourth = squares * (squares - 6 * k + 8) + 3 * k * (k - 2)
            fourth /= k * (k - 1) * (k - 2) * (k - 3)
            sums[number % batches] += k * weights @ second, k * weights @ fourth
            totals[number % batches] += k
    rows = sums / totals
    moments = Moments.of_batches(num_qubits, 2, rows, 1 / totals.sum())
    is_sparse = np.abs(rows[:, 1]).sum() ** 2 < _MIN_CARRIERS * np.sum(rows[:, 1] ** 2)
    return moments._replace(doubts=("a few bases carry the sum; use more bases",) * int(is_sparse))
