"""What the functions that always sweep have in common."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from qiskit_magic.exceptions import MagicError
from qiskit_magic.execution import Scheduler
from qiskit_magic.measures.strategy import require_sweepable, sweep_width
from qiskit_magic.options import read_count
from qiskit_magic.reduction.prepared import Prepared
from qiskit_magic.spectrum.orders import Orders
from qiskit_magic.spectrum.sweep import exact_entropy
from qiskit_magic.states.vector import Part, Pure


class Sweeper:
    """The validated options of an exact measure, and the way out to offer past its limit."""

    def __init__(
        self, max_exact_qubits: int, threads: int | None, progress: bool | None, advice: str
    ) -> None:
        self.scheduler = Scheduler(threads, progress=progress)
        self._limit, self._advice = read_count("max_exact_qubits", max_exact_qubits), advice

    def require(self, parts: Sequence[Part]) -> None:
        """Refuse the job if any part is too wide, before the first is swept."""
        for part in parts:
            require_sweepable(sweep_width(part), self._limit, self._advice)

    def entropy(self, parts: Sequence[Part], orders: Orders) -> np.ndarray:
        """Return M_α of the product of the parts."""
        self.require(parts)
        values = (exact_entropy(part, orders, self.scheduler).values for part in parts)
        return sum(values, np.zeros(orders.alphas.size))


def pure_parts(prepared: Prepared, measure: str) -> list[Pure]:
    """Return the cores of a state, for a measure that is defined for pure states only."""
    parts = prepared.factors().parts
    cores = [part for part in parts if isinstance(part, Pure)]
    if len(cores) < len(parts):
        raise MagicError(
            f"The state is mixed, and {measure} is defined here for pure states only. Pass a "
            "Statevector or a circuit, or use magic_witness."
        )
    return cores
