"""Measures for density matrices and subsystems: the witness and the mutual magic."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from qiskit_magic.exceptions import MagicError
from qiskit_magic.execution import Scheduler
from qiskit_magic.measures.derived import Entropies
from qiskit_magic.options import MAX_EXACT_QUBITS, Alpha, Seed, read_alphas
from qiskit_magic.planning.entropy import MIN_SAMPLES

_ADVICE = "Keep fewer qubits, or sample with method='auto'."
_WITNESS_ROUND_OFF = 100  # in units of the smallest |⟨P⟩| that the input resolves


def magic_witness(
    state: Any,
    *,
    alpha: Alpha = 2,
    qargs: Sequence[int] | None = None,
    method: str | None = None,
    precision: float | None = None,
    samples: int | None = None,
    seed: Seed = None,
    max_exact_qubits: int = MAX_EXACT_QUBITS,
    threads: int | None = None,
    progress: bool | None = None,
) -> Any:
    """Return the magic witness in bits: a float, or an array for a sequence of orders.

        W_α = M_α − 2 S₂,  where S₂ = −log₂ Tr ρ² and α ≥ 1/2.

    A positive value certifies that the state is no mixture of stabilizer states. Zero or less
    proves nothing about a mixed state. W_α never grows with α, so α = 1/2 detects the most. A
    positive value within round-off (1e-10, or 1e-4 for a single-precision array) is given as 0.

    With ``method=None`` it is exact, except on a matrix product state with no exact way, which is
    sampled. With any sampling or named method, it has ``std_error`` and ``method``.
    A sampled value certifies magic only if it is several standard errors above zero.

    The cost is that of M_α, which is O(N 4^N) for a density matrix.
    :class:`StabilizerRenyiEntropy` describes the arguments; ``qargs`` are the qubits to keep.

    Raises:
        MagicError: The input is invalid, an order is under 1/2, or the job is past a limit.

    >>> import numpy as np
    >>> t = np.array([1, np.exp(0.25j * np.pi)]) / np.sqrt(2)
    >>> noisy = 0.8 * np.outer(t, t.conj()) + 0.1 * np.eye(2)
    >>> magic_witness(noisy, alpha=[0.5, 2]).round(4)
    array([ 0.1836, -0.1277])
    """
    alphas = read_alphas(alpha)
    if alphas.min() < 0.5:
        raise MagicError(
            f"The witness needs alpha ≥ 0.5, not {alpha!r}: below that, a mixture of stabilizer "
            "states can score above zero. alpha=0.5 detects the most."
        )
    scheduler = Scheduler(threads, progress=progress)
    measure = Entropies(
        state, alphas, scheduler, max_exact_qubits, method, precision, samples, seed
    )
    job = measure.prepare(qargs, advice=_ADVICE)
    cores = measure.entropy(job._replace(product=job.product._replace(mixed_qubits=0)))
    renyi = job.product.mixed_qubits - math.log2(cores.purity)
    return measure.result(witness_of(cores.values, renyi, measure.planner.round_off), cores.errors)


def witness_of(entropies: np.ndarray, renyi: Any, round_off: float) -> np.ndarray:
    """Return M_α − 2 S₂, with 0 for a positive value that is only round-off."""
    values = entropies - 2 * renyi
    return np.where((values > 0) & (values < _WITNESS_ROUND_OFF * round_off), 0.0, values)


def mutual_magic(
    state: Any,
    qargs_a: Sequence[int],
    qargs_b: Sequence[int],
    *,
    alpha: Alpha = 2,
    method: str | None = None,
    precision: float | None = None,
    samples: int | None = None,
    seed: Seed = None,
    max_exact_qubits: int = MAX_EXACT_QUBITS,
    threads: int | None = None,
    progress: bool | None = None,
) -> Any:
    """Return the mutual magic of two subsystems in bits: a float, or an array of orders.

        M_α(ρ_AB) − M_α(ρ_A) − M_α(ρ_B).

    It is zero for a product of A and B, and Cliffords within A or within B leave it as it is. It
    can be negative, and some authors use the opposite sign. It certifies no magic, because a
    mixture of stabilizer states can have M_α > 0.

    With ``method=None`` it is exact, except on a matrix product state with no exact way, which is
    sampled. With any sampling or named method, it has ``std_error`` and ``method``.
    The three entropies share the goal.

    The cost is that of the three entropies. A circuit is simulated once.
    :class:`StabilizerRenyiEntropy` describes the other arguments.

    Raises:
        MagicError: The input is invalid, a subsystem is empty, the two share a qubit, or the job
            is past a limit.

    >>> import numpy as np
    >>> state = np.array([1, 0, 0, np.exp(0.25j * np.pi)]) / np.sqrt(2)
    >>> round(mutual_magic(state, [0], [1]), 6)  # log₂(4/3), and none of it is local
    0.415037
    """
    alphas = read_alphas(alpha)
    scheduler = Scheduler(threads, progress=progress)
    measure = Entropies(
        state, alphas, scheduler, max_exact_qubits, method, precision, samples, seed
    )
    a, b = map(measure.planner.read_qargs, (qargs_a, qargs_b))
    if a is None or b is None:
        raise MagicError("qargs_a and qargs_b must each list some qubits, and cannot be None.")
    if common := set(a).intersection(b):
        raise MagicError(
            f"qargs_a and qargs_b overlap in qubit {min(common)}. Give two disjoint subsystems."
        )
    share = measure.settings.goal.shares(3, MIN_SAMPLES.get(measure.settings.method, 1))[0]
    measure.settings = measure.settings._replace(goal=share)
    both, first, second = (
        measure.entropy(measure.prepare(sorted(qubits), advice=_ADVICE)) for qubits in (a + b, a, b)
    )
    errors = np.sqrt(both.errors**2 + first.errors**2 + second.errors**2)
    return measure.result(both.values - first.values - second.values, errors)
