"""What the measures that are built on the entropy have in common."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from qiskit_magic.exceptions import warn
from qiskit_magic.execution import Scheduler
from qiskit_magic.measures.entropy import orders_for
from qiskit_magic.measures.values import Value, Values
from qiskit_magic.options import Seed, read_count, read_goal, read_seed, shaped
from qiskit_magic.planning.entropy import (
    EXACT_OR_BEAM,
    MIN_SAMPLES,
    add_up,
    measure_cores,
    read_method,
    request_entropy,
)
from qiskit_magic.planning.methods.method import Settings
from qiskit_magic.planning.offers import Form
from qiskit_magic.planning.planner import Prepared, planner_for
from qiskit_magic.planning.pure import on_vectors
from qiskit_magic.spectrum.estimates import Estimate

SAMPLE = "Sample with method='auto'."


class Entropies:
    """One input and the validated options, for a measure that takes one or more of its entropies.

    A ``method`` of ``None`` is exact, except on a matrix product state that has no exact way.
    """

    def __init__(
        self,
        state: Any,
        alphas: np.ndarray,
        scheduler: Scheduler,
        max_exact_qubits: int,
        method: str | None = "exact",
        precision: float | None = None,
        samples: int | None = None,
        seed: Seed = None,
    ) -> None:
        if method is None:
            method, goal = EXACT_OR_BEAM, read_goal(precision, samples, MIN_SAMPLES["beam"])
        else:
            method, goal = read_method(method, precision, samples)
        limit, self._seed = read_count("max_exact_qubits", max_exact_qubits), seed
        if seed is not None:
            self._seed = read_seed(seed)  # one stream, so that the errors are independent
        self.planner, self._alphas, self._method = planner_for(state, scheduler), alphas, "exact"
        self.settings = Settings(orders_for(self.planner, alphas), scheduler, method, goal, limit)

    def prepare(
        self, qargs: Any = None, *, pure_for: str = "", advice: str = SAMPLE, vectors: bool = False
    ) -> Prepared:
        """Return the cores of the state or of a subsystem, as state vectors if that is asked."""
        advice = advice if self.settings.method in ("exact", EXACT_OR_BEAM) else ""
        request = request_entropy(self.settings, Form.CORES, self.planner.read_qargs(qargs), advice)
        price = partial(on_vectors, request.price, pure_for) if vectors else request.price
        return self.planner.prepare(request._replace(price=price, pure_for=pure_for))

    def cores(self, prepared: Prepared) -> list[Estimate]:
        """Return M_α of each core that :meth:`prepare` gave."""
        estimates = measure_cores(prepared.product, prepared.work, self.settings, self._seed)
        self._total(estimates, prepared)
        return estimates

    def entropy(self, prepared: Prepared) -> Estimate:
        """Return M_α of what :meth:`prepare` gave."""
        estimates = measure_cores(prepared.product, prepared.work, self.settings, self._seed)
        return self._total(estimates, prepared)

    def _total(self, estimates: list[Estimate], prepared: Prepared) -> Estimate:
        method, estimate = add_up(estimates, prepared.product, self.settings)
        self._method = self._method if method == "exact" else method
        for doubt in estimate.doubts:
            warn(f"The error bar cannot be trusted: {doubt}.")
        return estimate

    def result(self, values: np.ndarray, errors: np.ndarray) -> Any:
        """Return a float or an array. It has its error if it was sampled, or a method was named."""
        if self.settings.method == EXACT_OR_BEAM and self._method == "exact":
            return shaped(values, self._alphas)
        if self._alphas.ndim:
            return Values(values, errors, self._method)
        return Value(values.item(), errors.item(), self._method)
