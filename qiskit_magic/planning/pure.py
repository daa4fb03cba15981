"""The methods and the prices of the measures that need less of a plan than the entropy does."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np

from qiskit_magic.execution import Scheduler
from qiskit_magic.options import Goal
from qiskit_magic.paulis.strings import String
from qiskit_magic.planning import costs
from qiskit_magic.planning.costs import Cost
from qiskit_magic.planning.methods.sweep import too_wide
from qiskit_magic.planning.offers import Decline, Outline, Pricing, Work
from qiskit_magic.planning.routes.given import search_cost
from qiskit_magic.spectrum.draws import draw_strings
from qiskit_magic.spectrum.mps.strings import SPARE_DRAWS, draw_mps_strings, mps_stabilizers
from qiskit_magic.spectrum.search import stabilizers_and_misses
from qiskit_magic.states.mps import Mps, MpsSubsystem
from qiskit_magic.tables import as_duration

_MPS_SLACK = 0.01  # the most that the qubits times the tolerance may be


def stabilizers_of(core: Any, tolerance: float, scheduler: Scheduler) -> tuple[list[String], int]:
    """Return the strings that pass the tolerance on a core, and how many more just miss it."""
    search = mps_stabilizers if isinstance(core, Mps) else stabilizers_and_misses
    return search(core, tolerance, scheduler)


def strings_of(core: Any, shots: int, rng: np.random.Generator, scheduler: Scheduler) -> Any:
    """Return the X bits, the Z bits and the signed values of strings drawn from a core."""
    draw = draw_mps_strings if isinstance(core, Mps) else draw_strings
    return draw(core, shots, rng, scheduler)


def price_search(tolerance: float, cores: Sequence[Outline]) -> Work | Decline:
    """Return the work of finding the strings that pass the nullity's tolerance."""
    total = Cost()
    for core in cores:
        if core.kind is not Mps:
            total = total.then(search_cost(core.num_qubits, shrinks=False))
        elif tolerance * core.num_qubits > _MPS_SLACK:
            return Decline(
                f"a tolerance of {tolerance:g} is too loose to single out the stabilizers of a "
                f"matrix product state of {core.num_qubits:,} qubits",
                f"Use one under {_MPS_SLACK / core.num_qubits:.0e}.",
            )
        else:
            elimination = Cost(costs.ELIMINATION * core.num_qubits**2, 16 * core.num_qubits**2)
            total = total.then(_draws_cost(core, 2 * core.num_qubits + SPARE_DRAWS)).then(
                elimination
            )
    return Work("The nullity by the stabilizer search", total)


def price_draws(shots: int, cores: Sequence[Outline]) -> Work:
    """Return the work of drawing strings."""
    return Work(
        "Drawing strings", reduce(Cost.then, (_draws_cost(c, shots) for c in cores), Cost())
    )


def _draws_cost(core: Outline, shots: int) -> Cost:
    if core.kind is not Mps:
        families = min(shots, 2**core.num_qubits)
        return Cost(2 * families * costs.family_seconds(core.num_qubits), 32 << core.num_qubits)
    bonds = core.state.bonds.astype(float)
    each = costs.PREFIX / 8 + costs.PREFIX_ENTRY * bonds**2 + costs.PREFIX_BOND * bonds**3
    return Cost(float(np.sum(costs.MPS_SITE / 4 + shots * each)), 1 << 25)


def on_vectors(price: Pricing, measure: str, cores: Sequence[Outline]) -> Work | Decline:
    """Return a price for a measure that needs each core as a state vector."""
    if wide := [core.num_qubits for core in cores if core.kind is Mps]:
        return Decline(
            f"{measure} needs each core as a state vector, and one of {max(wide):,} qubits is held "
            "only as a matrix product state",
            "The entropy, the nullity and sample_paulis work on that.",
        )
    return price(cores)


def price_count(limit: int, scheduler: Scheduler, cores: Sequence[Outline]) -> Work | Decline:
    """Return the work of counting the stabilizers among all the strings of one core."""
    width, advice = cores[0].num_qubits, "Use method='auto', which needs no sweep."
    seconds = 2**width * costs.family_seconds(width) / costs.speed_up(scheduler.num_threads())
    if width > limit:
        return _with_advice(too_wide(width, seconds, limit), advice)
    return Work("The nullity by a sweep", Cost(seconds, 32 << width), quicker=advice)


def price_bell(
    method: str, goal: Goal, limit: int, scheduler: Scheduler, cores: Sequence[Outline]
) -> Work | Decline:
    """Return the work of Bell magic, whose method is "exact" or "guided" for each core."""
    quick = min(costs.QUICK_BELL_QUBITS, limit) if method == "auto" else 0
    advice = "Sample with method='guided'." if method == "exact" else ""
    methods, total = [], Cost()
    for core in cores:
        size, width = 1 << core.num_qubits, core.num_qubits
        is_swept = method == "exact" or width <= max(quick, costs.SMALL_CORE)
        families = size if is_swept else goal.samples or 2 * costs.GUIDED_SAMPLES / goal.precision
        seconds = min(families, size) * costs.BELL_FAMILIES * costs.family_seconds(width)
        seconds /= costs.speed_up(scheduler.num_threads())
        if method == "exact" and width > limit:
            return _with_advice(too_wide(width, seconds, limit), advice)
        methods.append("exact" if is_swept else "guided")
        total = total.then(Cost(seconds, 8 * size * size if is_swept else 60 * size))
    return Work("Bell magic", total, methods, advice, "guided" not in methods)


def price_gradient(width: int, limit: int, scheduler: Scheduler) -> Work | Decline:
    """Return the work of the entropy's gradient, on one state vector."""
    if width > 64:
        return Decline(
            f"the gradient needs the whole state vector, and {width:,} qubits are too many",
            "Take differences of the entropy, whose run(pubs) measures many values in one call.",
        )
    seconds = costs.GRADIENT_STRING * 4.0**width * costs.cache_penalty(width)
    seconds /= costs.speed_up(scheduler.num_threads())
    if width > limit:
        return too_wide(width, seconds, limit)
    return Work("The gradient", Cost(seconds, 160 << width))


def price_schmidt(cores: Sequence[Outline]) -> Work | Decline:
    """Return the work of finding the eigenvalues of each core, and of sweeping their roots."""
    total = Cost()
    for core in (core for core in cores if not core.kind.is_pure):
        if isinstance(core.state, MpsSubsystem):
            pieces = np.count_nonzero(np.diff(core.state.is_kept)) + 2
            ranks = np.minimum(
                core.state.bonds.astype(float) ** pieces, 2.0 ** min(core.num_qubits, 64)
            )
            rank, products = ranks.max(), 0.0 if core.state.is_an_end else float(np.sum(ranks**3))
            total = total.then(Cost(costs.SVD_PRODUCT * products, int(64 * min(rank, 2**16) ** 2)))
            continue
        stored = core.stored_qubits or 2 * core.num_qubits
        narrow = min(core.num_qubits, stored - core.num_qubits)
        total = total.then(Cost(costs.SVD_PRODUCT * 2.0 ** (stored + narrow), 48 << stored))
    return Work("The Schmidt weights", total)


def price_qutrits(width: int, vectors: int, limit: int, scheduler: Scheduler) -> Work | Decline:
    """Return the work of a sweep of qutrits, whose state is a mixture of so many vectors."""
    seconds = costs.QUTRIT_POINT * 9.0**width * (1 + vectors) / 2
    seconds /= costs.speed_up(scheduler.num_threads())
    if width > limit:
        return Decline(
            f"a sweep of {width} qutrits would take about {as_duration(seconds)}, and max_qutrits "
            f"is {limit}",
            f"Keep fewer with qargs, or raise max_qutrits to {width}.",
        )
    return Work("The sweep of the qutrits", Cost(seconds))


def _with_advice(decline: Decline, advice: str) -> Decline:
    return decline._replace(instead=f"{advice} {decline.instead}")
