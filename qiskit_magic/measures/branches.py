"""The result of ``trajectory_magic``."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from qiskit_magic.measures.profile import MagicProfile
from qiskit_magic.measures.results import ENTROPY, BitsResult
from qiskit_magic.tables import entropy_cell, with_error

_SHOWN, _SHOWN_BITS = 16, 48


class Branch(NamedTuple):
    """One way in which a dynamic circuit can end.

    Attributes:
        outcome: The classical bits, with bit 0 on the right as in Qiskit's counts. An ``x`` marks
            the bit of a final measurement, or one that differs between merged branches.
        probability: Its probability, given the postselection. If sampled, its share of the sample.
        entropy: M_α of its final state: a float, or an array for a sequence of orders.
        nullity: ν of its final state.
    """

    outcome: str
    probability: float
    entropy: Any
    nullity: int


@dataclass(frozen=True, eq=False)
class TrajectoryResult(BitsResult):
    """The magic of a dynamic circuit, averaged over its outcomes. ``float(result)`` is its value.

    Attributes:
        value: The mean M_α in bits: a float, or a read-only array if ``alpha`` was a sequence.
        std_error: Its standard error, from sampling outcomes and from any sampled entropy.
        nullity: The mean ν.
        nullity_error: Its standard error.
        alpha: The order or orders.
        method: How the entropies were found: ``"exact"``, or the sampler if one ran.
        shots: The number of trajectories sampled, or ``None`` if every branch was followed.
        probability: The probability of the postselected outcomes; 1 without postselection.
        probability_error: Its standard error.
        num_qubits: The width of the circuit; for a transpiled one, that of the original.
        route: How the state was held: in a ``"state vector"``, ``"Clifford frame"`` or ``"MPS"``.
        branches: The branches, the likeliest first.
        profile: The means along the circuit, if they were asked for.
        truncation: The most weight that ``max_bond`` cut off any branch.
    """

    value: Any
    std_error: Any
    nullity: float
    nullity_error: float
    alpha: Any
    method: str
    shots: int | None
    probability: float
    probability_error: float
    num_qubits: int
    route: str
    branches: tuple[Branch, ...] = field(repr=False, compare=False)
    profile: MagicProfile | None = field(default=None, repr=False)
    truncation: float = 0.0

    @property
    def _quantity(self) -> tuple[str, str]:
        return f"mean {ENTROPY}", "bits"

    def _table(self) -> list[list[str]]:
        orders = [f"M_{alpha:.10g}" for alpha in np.ravel(self.alpha)]
        rows = [["outcome", "probability", *orders, "nullity"]]
        for outcome, probability, entropy, nullity in self.branches[:_SHOWN]:
            bits = outcome if len(outcome) <= _SHOWN_BITS else f"…{outcome[1 - _SHOWN_BITS :]}"
            digits = 10 if self.method == "exact" else 4
            cells = [f"{round(value, 12):.{digits}g}" for value in np.ravel(entropy)]
            rows.append([bits or "-", f"{probability:.6g}", *cells, str(nullity)])
        blanks = [""] * (len(orders) + 1)
        if rest := self.branches[_SHOWN:]:
            rows.append([f"{len(rest):,} more", f"{sum(b.probability for b in rest):.6g}", *blanks])
        name = "mean" if self.shots is None else f"mean of {self.shots:,} shots"
        means = map(entropy_cell, np.ravel(self.value), np.ravel(self.std_error))
        rows.append([name, "", *means, entropy_cell(self.nullity, self.nullity_error)])
        if self.probability != 1:
            chance = f"{self.probability:.6g}"
            if self.probability_error:
                chance = with_error(self.probability, self.probability_error)
                if self.probability < 1e-4:
                    chance = f"{self.probability:.3g} ± {self.probability_error:.2g}"
            rows.append(["postselected", chance, *blanks])
        return rows
