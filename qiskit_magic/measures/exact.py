"""What the functions that are always exact have in common."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from qiskit_magic.execution import Scheduler
from qiskit_magic.measures.entropy import orders_for
from qiskit_magic.options import read_count
from qiskit_magic.planning.entropy import measure_entropy, price_entropy
from qiskit_magic.planning.methods.method import Settings
from qiskit_magic.planning.offers import Request
from qiskit_magic.planning.planner import Prepared, planner_for
from qiskit_magic.spectrum.estimates import Estimate


class ExactMeasure:
    """One input, its validated options, and the way out to offer if it is too wide."""

    def __init__(
        self,
        state: Any,
        alphas: np.ndarray,
        max_exact_qubits: int,
        scheduler: Scheduler,
        advice: str,
    ) -> None:
        limit = read_count("max_exact_qubits", max_exact_qubits)
        self.planner = planner_for(state, scheduler)
        self.settings = Settings(
            orders_for(self.planner, alphas), scheduler, max_exact_qubits=limit
        )
        self._advice = advice

    def prepare(self, qargs: Any = None, *, pure_for: str = "") -> Prepared:
        """Return the cores of the state or of a subsystem, or refuse them."""
        price = partial(price_entropy, self.settings, advice=self._advice)
        qubits = self.planner.read_qargs(qargs)
        return self.planner.prepare(Request(price, qubits=qubits, pure_for=pure_for))

    def entropy(self, job: Prepared) -> Estimate:
        """Return M_α of what :meth:`prepare` gave."""
        return measure_entropy(job.product, job.work, self.settings)[1]
