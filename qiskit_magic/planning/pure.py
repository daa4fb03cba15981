"""The prices of the other measures of a pure state: the nullity and Bell magic."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

from qiskit_magic.execution import Scheduler
from qiskit_magic.options import Goal
from qiskit_magic.planning import costs
from qiskit_magic.planning.costs import Cost
from qiskit_magic.planning.methods.sweep import too_wide
from qiskit_magic.planning.offers import Decline, Outline, Work
from qiskit_magic.planning.routes.given import search_cost


def price_search(cores: Sequence[Outline]) -> Work:
    """Return the work of finding the strings that pass the nullity's tolerance."""
    searches = (search_cost(core.num_qubits, shrinks=False) for core in cores)
    return Work("The nullity by the stabilizer search", reduce(Cost.then, searches, Cost()))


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
    return Work("Bell magic", total, methods, advice)


def _with_advice(decline: Decline, advice: str) -> Decline:
    return decline._replace(instead=f"{advice} {decline.instead}")
