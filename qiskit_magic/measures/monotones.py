"""The stabilizer fidelity, the stabilizer extent and the robustness of magic."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from contextlib import closing
from typing import Any

import numpy as np

from qiskit_magic.exceptions import warn
from qiskit_magic.execution import Scheduler
from qiskit_magic.measures.certificates import MonotoneResult
from qiskit_magic.monotones.brackets import (
    EXTENT,
    FIDELITY,
    ROBUSTNESS,
    Monotone,
    bits_of,
    brackets,
)
from qiskit_magic.monotones.proofs import Proof
from qiskit_magic.options import read_choice, read_count, read_positive
from qiskit_magic.planning import costs
from qiskit_magic.planning.monotones import Reach, prepare_monotone
from qiskit_magic.planning.planner import planner_for
from qiskit_magic.states.vector import Vector


def stabilizer_fidelity(
    state: Any,
    *,
    qargs: Sequence[int] | None = None,
    method: str = "exact",
    time_limit: float | None = None,
    max_exact_qubits: int | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> MonotoneResult:
    """Return how near a state is to a stabilizer state, and which one is nearest.

        F = max Tr ρσ, over the pure stabilizer states σ.

    It is 1 for a stabilizer state, and falls as magic grows. Noise lowers it too, so for a mixed
    state it is no measure of magic. The search is exact for up to 9 qubits with magic. It is also
    exact for any number of unentangled pure cores of up to 3 qubits each.

    Ctrl-C ends the search, and returns the bounds so far with a warning.

    Args:
        state: Any state that :class:`StabilizerRenyiEntropy` takes.
        qargs: The qubits of the subsystem to keep; all if ``None``.
        method: ``"exact"`` refuses a state past the reach. ``"bounds"`` gives quick bounds at any
            width, and ``"auto"`` is exact within the reach and gives those bounds past it.
        time_limit: The seconds after which to return the bounds so far. With it, no state is
            refused for its width. Simulating a circuit and compiling are not cut short.
        max_exact_qubits: The reach, in qubits with magic, in place of the default.
        threads: The most threads to use; all cores if ``None``.
        progress: Whether to show a bar; ``None`` shows one on long work only.

    Raises:
        MagicError: The input or an option is invalid, or the state is past the reach.

    Warns:
        MagicWarning: The work ended before the bounds met, though no bounds were asked for.

    >>> result = stabilizer_fidelity(np.array([1, 1, 1, 1j]) / 2)  # CS|++⟩
    >>> round(float(result), 9), len(result.states)
    (0.625, 1)
    """
    scheduler = Scheduler(threads, progress=progress)
    return measure_monotone(FIDELITY, state, qargs, scheduler, method, time_limit, max_exact_qubits)


def stabilizer_extent(
    state: Any,
    *,
    method: str = "exact",
    time_limit: float | None = None,
    max_exact_qubits: int | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> MonotoneResult:
    """Return the cost of simulating a pure state as a sum of stabilizer states, and that sum.

        ξ = min (Σ|c_k|)², where |ψ⟩ = Σ c_k |φ_k⟩ and each φ_k is a stabilizer state.

    It is 1 for a stabilizer state. It is exact for up to 7 qubits with magic, and for any number of
    unentangled cores of up to 3 qubits each. :func:`stabilizer_fidelity` describes the arguments.

    Raises:
        MagicError: The input or an option is invalid, or the state is mixed or past the reach.

    >>> round(float(stabilizer_extent(np.array([1, 1, 1, 1, 1, 1, 1, -1]) / np.sqrt(8))), 6)
    1.777778
    """
    scheduler = Scheduler(threads, progress=progress)
    return measure_monotone(EXTENT, state, None, scheduler, method, time_limit, max_exact_qubits)


def robustness_of_magic(
    state: Any,
    qargs: Sequence[int] | None = None,
    *,
    method: str = "exact",
    time_limit: float | None = None,
    max_exact_qubits: int | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> MonotoneResult:
    """Return how far a state is from every mixture of stabilizer states, and a decomposition.

        R = min Σ|x_k|, where ρ = Σ x_k σ_k and each σ_k is a stabilizer state.

    It is exactly 1 for such a mixture, so ``result.lower > 1`` proves that a noisy state has magic.
    It is exact for up to 6 qubits with magic. :func:`stabilizer_fidelity` describes the arguments.

    Raises:
        MagicError: The input or an option is invalid, or the state is past the reach.

    >>> t = np.array([1, np.exp(0.25j * np.pi)]) / np.sqrt(2)
    >>> for noise in (0.0, 0.2, 0.3):
    ...     rho = (1 - noise) * np.outer(t, t.conj()) + noise * np.eye(2) / 2
    ...     print(f"{robustness_of_magic(rho):.6f}")
    1.414214
    1.131371
    1.000000
    """
    scheduler = Scheduler(threads, progress=progress)
    return measure_monotone(
        ROBUSTNESS, state, qargs, scheduler, method, time_limit, max_exact_qubits
    )


def measure_monotone(
    monotone: Monotone,
    state: Any,
    qargs: Any,
    scheduler: Scheduler,
    method: str = "exact",
    time_limit: float | None = None,
    max_exact_qubits: int | None = None,
) -> MonotoneResult:
    """Return one of the three measures."""
    seconds = math.inf if time_limit is None else read_positive("time_limit", time_limit)
    deadline, reach = (
        time.monotonic() + seconds,
        _reach(monotone, method, seconds, max_exact_qubits),
    )
    planner = planner_for(state, scheduler)
    reduced, is_exact = prepare_monotone(planner, monotone, planner.read_qargs(qargs), reach)
    product, cause = reduced.product, "The solver stalled" * (is_exact and time_limit is None)
    with closing(brackets(monotone, product.cores, is_exact, scheduler, deadline)) as found:
        bracket = next(found)
        try:
            for bracket in found:  # noqa: B007  # the last one is the answer
                pass
        except KeyboardInterrupt:
            cause = "The work was interrupted"
    high = max(bits_of(bracket.primal), 0.0)
    low = min(bits_of(bracket.dual), high)
    if monotone is FIDELITY:
        low, high = -high - len(reduced.mixed), -low - len(reduced.mixed)
    if cause and not bracket.has_met:
        warn(f"{cause} before the bounds on {monotone.title} met. Use .lower and .upper.")
    proof = Proof(monotone, reduced, bracket, _anchor(planner.subject))
    core_qubits = product.active.bit_count()
    return MonotoneResult(
        monotone.name, (low, high), bracket.has_met, product.num_qubits, core_qubits, proof
    )


def _reach(monotone: Monotone, method: str, seconds: float, qubits: int | None) -> Reach:
    method = read_choice("method", method, ("exact", "auto", "bounds"))
    if qubits is not None:
        qubits = read_count("max_exact_qubits", qubits)
    elif seconds < math.inf:
        qubits = costs.TIMED_QUBITS[monotone.name]
    else:
        qubits = costs.MONOTONE[monotone.name][0]
    return Reach(0 if method == "bounds" else qubits, method != "exact" or seconds < math.inf)


def _anchor(subject: Any) -> tuple[int, complex] | None:
    """Return the largest amplitude of a state vector, which fixes its global phase."""
    if not isinstance(subject, Vector):
        return None
    index = int(np.abs(subject.amplitudes).argmax())
    return index, complex(subject.amplitudes[index])
