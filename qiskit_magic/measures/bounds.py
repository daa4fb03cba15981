"""A lower bound on the number of T gates that a state takes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from qiskit_magic.execution import Scheduler
from qiskit_magic.measures.certificates import MonotoneResult
from qiskit_magic.measures.entropy import StabilizerRenyiEntropy
from qiskit_magic.measures.monotones import measure_monotone
from qiskit_magic.measures.nullity import nullity_of, request_search
from qiskit_magic.measures.results import EntropyResult
from qiskit_magic.monotones.brackets import MONOTONES
from qiskit_magic.options import MAX_EXACT_QUBITS, TOLERANCE, Seed, read_choices
from qiskit_magic.planning.planner import planner_for

_ROUND_OFF = 1e-4  # T gates; enough for single precision that was since converted to double
_ROUND_OFF_PER_QUBIT = 1e-6
_SIGMAS = 6  # standard errors taken off a sampled entropy
_SAMPLING_MARGIN = 0.1  # and T gates taken off, for an error bar that is small by luck
_TRUSTED_ERROR = 0.05  # bits
_TRUSTED_FAMILIES = 100
_QUICK_FAMILIES, _QUICK_ERROR = 50, 0.001  # with which the sampler settles a random-looking state

T_ROBUSTNESS = (1.0, 1.4142136, 1.7475469, 2.2189515, 2.8627418, 3.6870523)
"""The robustness of up to five T states, rounded up. Products of these bound that of more."""


def t_count_lower_bound(
    state: Any,
    *,
    measures: str | Sequence[str] = ("nullity", "entropy"),
    time_limit: float | None = None,
    max_exact_qubits: int = MAX_EXACT_QUBITS,
    seed: Seed = 0,
    threads: int | None = None,
    progress: bool | None = None,
) -> int:
    """Return a number of T gates below which a pure state cannot be prepared exactly.

    One T gate adds at most 1 to the nullity ν and log₂(4/3) bits to M₂, so it takes at least

        max(ν, ⌈M₂ / log₂(4/3)⌉).

    The extent, the fidelity and the robustness each give another bound, which is often higher. It
    is the fewest T states that have as much of that measure.

    All this holds for circuits of Clifford, T and T† gates on |0…0⟩, also with ancillas, Pauli
    measurements and feed-forward, as long as every run gives the state. It does not hold for
    approximate or post-selected preparation, and the true count may be far higher, or infinite.

    The cost is that of the nullity and of M₂. A margin for round-off is taken off M₂ before it is
    rounded up. A core too wide for a quick sweep is sampled, and loses six standard errors more.

    Args:
        state: A pure state, in any form that :class:`StabilizerRenyiEntropy` takes.
        measures: Those to take the best bound from: any of ``"nullity"``, ``"entropy"``,
            ``"fidelity"``, ``"extent"`` and ``"robustness"``. Past their exact reach, the last
            three use their quick bounds.
        time_limit: The most seconds to spend on each of those three.
        max_exact_qubits: The widest core that may be swept.
        seed: For a sampled core. It is fixed by default, so that the bound repeats.
        threads: The most threads to use; all cores if ``None``.
        progress: Whether to show a bar; ``None`` shows one on long work only.

    Raises:
        MagicError: The state is invalid, mixed or past a limit, or an option is invalid.

    >>> t_count_lower_bound(np.array([1, 1, 1, 1, 1, 1, 1, -1]) / np.sqrt(8))  # CCZ|+++⟩
    4
    """
    estimator = StabilizerRenyiEntropy(
        max_exact_qubits=max_exact_qubits, seed=seed, threads=threads, progress=progress
    )
    measures = read_choices("measures", measures, ("nullity", "entropy", *MONOTONES))
    planner = planner_for(state, scheduler := Scheduler(threads, progress=progress))
    product = planner.prepare(request_search(TOLERANCE, "the bound on the T count")).product
    noise, nullity = 4 * planner.error, None
    if "nullity" in measures:
        nullity = nullity_of(product, max(TOLERANCE, noise**2), scheduler)
    entropy = estimator.estimate(planner) if "entropy" in measures else None
    bounds = [bound_from(nullity, entropy, margin=16 * noise)]
    for monotone in (MONOTONES[name] for name in measures if name in MONOTONES):
        result = measure_monotone(monotone, planner, None, scheduler, "auto", time_limit)
        bounds.append(_t_states(result, margin=16 * noise))
    return max(bounds)


def _t_states(result: MonotoneResult, margin: float) -> int:
    """Return the fewest T states whose fidelity, extent or robustness could be that of a result."""
    margin += _ROUND_OFF + _ROUND_OFF_PER_QUBIT * result.num_qubits
    low, high = result.log2_bounds
    if result.measure != "robustness":
        bits = low if result.measure == "extent" else -high
        return math.ceil(bits / math.log2(1 / math.cos(math.pi / 8) ** 2) - margin)
    blocks, rest = divmod(max(low - margin, 0.0), math.log2(T_ROBUSTNESS[-1]))
    return 5 * int(blocks) + sum(math.log2(value) < rest for value in T_ROBUSTNESS)


def bound_from(nullity: int | None, entropy: EntropyResult | None, *, margin: float = 0.0) -> int:
    """Return the bound that follows from what was already measured on a whole, pure state.

    Only orders α ≥ 2 are monotones, so the others are left out. So is a sampled entropy whose
    error bar may hide a bias: any but a guided one of fair size and precision.

    Args:
        nullity: ν, or ``None`` if it is not known.
        entropy: M_α for one order or several, or ``None``.
        margin: More T gates to take off the entropy's bound, for an imprecise input.
    """
    bounds = [nullity or 0]
    if entropy is None:
        return bounds[0]
    margin += _ROUND_OFF + _ROUND_OFF_PER_QUBIT * entropy.num_qubits
    if entropy.method != "exact":
        least = _QUICK_FAMILIES if np.max(entropy.std_error) <= _QUICK_ERROR else _TRUSTED_FAMILIES
        if entropy.method != "guided" or entropy.num_families < least:
            return bounds[0]
        margin += _SAMPLING_MARGIN
    columns = (np.ravel(c).tolist() for c in (entropy.alpha, entropy.value, entropy.std_error))
    for alpha, value, error in zip(*columns, strict=True):
        if alpha >= 2 and error <= _TRUSTED_ERROR:
            per_gate = (1 - math.log2(1 + 2.0 ** (1 - alpha))) / (alpha - 1)
            # A high order magnifies an error in the amplitudes in proportion.
            bounds.append(math.ceil((value - _SIGMAS * error) / per_gate - margin * (alpha - 1)))
    return max(bounds)
