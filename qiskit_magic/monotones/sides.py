"""The two sides of a proof: stabilizer states, and a witness.

Each holds a function that builds it, since most users want only the bound.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from qiskit_magic.execution import Scheduler

GAP = 1e-7
"""Two bounds on one core have met once they are within this fraction of each other."""


class Primal(NamedTuple):
    """Stabilizer states that attain a bound.

    Attributes:
        cost: An upper bound on the extent, on the robustness, or on one over the fidelity.
        size: The number of states.
        build: Returns their groups and their coefficients.
    """

    cost: float
    size: int
    build: Callable[[], tuple[np.ndarray, ...]]

    @classmethod
    def of(cls, cost: float, groups: np.ndarray, coefficients: np.ndarray) -> Primal:
        """Return the side for states that exist already."""
        return cls(float(cost), len(groups), partial(tuple, (groups, coefficients)))


class Dual(NamedTuple):
    """A witness: an operator W with |Tr Wσ| ≤ 1 for every stabilizer state σ.

    Attributes:
        cost: The lower bound that follows, on the same quantity as for :class:`Primal`.
        build: Returns Tr WP for every string.
    """

    cost: float
    build: Callable[[], np.ndarray]

    @classmethod
    def of(cls, cost: float, spectrum: np.ndarray) -> Dual:
        """Return the side for an operator that exists already."""
        return cls(float(cost), partial(np.asarray, spectrum))


Solver = Callable[[Any, Scheduler, float], Iterator[Primal | Dual]]
"""Takes a core and a deadline, and yields bounds until they meet. Not each one is better."""
