"""Chooses a method for each core of a state, and adds their entropies up."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from qiskit_magic.options import Goal, Seed, read_choice, read_goal, read_seed
from qiskit_magic.planning import costs
from qiskit_magic.planning.costs import Cost
from qiskit_magic.planning.methods import METHODS
from qiskit_magic.planning.methods.method import Method, Settings
from qiskit_magic.planning.offers import Decline, Form, Outline, Request, Work
from qiskit_magic.planning.routes.mps import MpsRoute
from qiskit_magic.spectrum.estimates import Estimate
from qiskit_magic.states.product import Product
from qiskit_magic.tables import as_duration

MIN_SAMPLES = {"auto": METHODS[0].min_samples, "exact": 1} | {
    m.name: m.min_samples for m in METHODS
}
"""The values of the option ``method``, each with its smallest budget."""

EXACT_OR_BEAM = "exact or beam"
"""Stands for a method: exact, except on a matrix product state that has no exact way."""

_SMALL_ALPHA = 0.5


def read_method(method: str, precision: float | None, samples: int | None) -> tuple[str, Goal]:
    """Validate the method, and the goal that it is to reach."""
    method = read_choice("method", method, MIN_SAMPLES)
    return method, read_goal(precision, samples, MIN_SAMPLES[method])


def request_entropy(
    settings: Settings, form: Form, qubits: tuple[int, ...] | None, advice: str = ""
) -> Request:
    """Return the request of a measure that needs the entropy of each core."""
    route = MpsRoute.name if settings.method == "beam" else ""
    price = partial(price_entropy, settings, advice=advice)
    may_round = settings.dtype == np.float32 and settings.method in ("auto", "guided")
    return Request(
        price, form, qubits, route=route, max_bond=settings.max_bond, may_round=may_round
    )


def price_entropy(settings: Settings, cores: Sequence[Outline], advice: str = "") -> Work | Decline:
    """Return how the cores would be measured.

    Args:
        settings: The options.
        cores: The cores.
        advice: A sentence on a quicker way, for a measure that cannot offer sampling itself.
    """
    work = _price(settings, cores)
    if isinstance(work, Work) and work.cost.seconds < costs.LONG_JOB / 100:
        return work
    if not advice and settings.method != "auto":
        default = _price(settings._replace(method="auto"), cores)
        if isinstance(default, Work) and (
            isinstance(work, Decline) or default.cost.seconds < work.cost.seconds / 2
        ):
            advice = (
                f"StabilizerRenyiEntropy(method='auto') gives {default.title} in about "
                f"{as_duration(default.cost.seconds)}."
            )
    if isinstance(work, Decline):
        return work._replace(instead=f"{advice} {work.instead}".strip())
    return work._replace(quicker=advice or "A coarser precision is quicker." * (not work.is_exact))


def _price(settings: Settings, cores: Sequence[Outline]) -> Work | Decline:
    choices = [_choose(settings, core, len(cores)) for core in cores]
    if (sampled := sum(method.name != "exact" for method, _ in choices)) > 1:
        share = settings._replace(goal=settings.goal.shares(sampled, 0)[0])
        choices = [
            (m, m.offer(core, share._replace(method=m.name)))
            for (m, _), core in zip(choices, cores, strict=True)
        ]
    total, seconds = Cost(), []
    for _, answer in choices:
        if isinstance(answer, Decline):
            return answer
        total = total.then(answer)
        seconds.append(answer.seconds)
    methods = [method for method, _ in choices]
    ways = " and ".join({method.title: None for method in methods}) or "no further work"
    title = f"{settings.orders.title} by {ways}"
    if sampled:
        precision, samples = settings.goal
        title += f", from {samples:,} samples" if samples else f", to ±{precision:g}"
    return Work(title, total, methods, is_exact=not sampled, seconds=seconds)


def _choose(settings: Settings, core: Outline, num_cores: int) -> tuple[Method, Cost | Decline]:
    """Return the first method that is allowed and offers, or else the one whose reason to give."""
    asked = settings.method
    if asked != "auto" and num_cores > 1 and core.num_qubits <= costs.SMALL_CORE:
        asked = "exact"
    declined = []
    for method in METHODS:
        is_asked = method.name in (asked, "exact") or (asked, method.name) == (
            EXACT_OR_BEAM,
            "beam",
        )
        if is_asked or (asked == "auto" and method.is_default):
            if isinstance(answer := method.offer(core, settings), Cost):
                return method, answer
            declined.append((method, answer))
    return next((pair for pair in declined if pair[1].instead), declined[0])


def measure_cores(
    product: Product, work: Work, settings: Settings, seed: Seed = None
) -> list[Estimate]:
    """Return the estimate for each core. The sampled ones share the goal, and name their method."""
    sampled = [method for method in work.methods if method.name != "exact"]
    if sampled:
        seed = read_seed(seed)
        goals = iter(settings.goal.shares(len(sampled), max(m.min_samples for m in sampled)))
    estimates = []
    with settings.scheduler.bar(settings.orders.title, work.cost.seconds) as bar:
        for method, seconds, state in zip(work.methods, work.seconds, product.states, strict=True):
            bar.lend(seconds)
            if method.name == "exact":
                estimates.append(method.run(state, settings, seed))
            else:
                estimate = method.run(state, settings._replace(goal=next(goals)), seed)
                estimates.append(estimate._replace(method=method.name))
    return estimates


def measure_entropy(
    product: Product, work: Work, settings: Settings, seed: Seed = None
) -> tuple[str, Estimate]:
    """Return the method that ran, and M_α of the product."""
    return add_up(measure_cores(product, work, settings, seed), product, settings)


def add_up(estimates: list[Estimate], product: Product, settings: Settings) -> tuple[str, Estimate]:
    """Return the method that ran, and the sum of the cores' estimates."""
    sampled = [estimate for estimate in estimates if estimate.method]
    ratios = sampled[0][5:7] if len(sampled) == 1 else (None, None)
    name = sampled[0].method if sampled else "exact"
    if name == "exact" and len(estimates) == 1 and not product.mixed_qubits:
        return name, estimates[0]  # small calls would notice the sums
    doubts = [doubt for estimate in estimates for doubt in estimate.doubts]
    if name != "exact" and settings.orders.alphas.min() < _SMALL_ALPHA:
        doubts.append(f"α < {_SMALL_ALPHA} weighs rare, tiny values; use method='exact'")

    values, variances = np.zeros((2, settings.orders.alphas.size))
    families, purity = 0, 0.5**product.mixed_qubits
    for estimate in estimates:  # each core has its own draws, so the variances add
        values += estimate.values
        variances += estimate.errors**2
        families, purity = families + estimate.num_families, purity * estimate.purity
    reasons = (*dict.fromkeys(doubts),)
    return name, Estimate(values, variances**0.5, families, purity, reasons, *ratios)
