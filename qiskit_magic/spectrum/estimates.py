"""What an estimator is asked for, and what it returns."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

MIN_DRAWS = 30
"""With fewer independent draws, an error bar is itself too uncertain to trust."""


class Goal(NamedTuple):
    """A fixed budget of ``samples``, or else the standard error to reach."""

    precision: float
    samples: int | None = None

    def needed(self, errors: np.ndarray, draws: int) -> int:
        """Return the draws that would reach the precision, if errors fall as 1/√draws."""
        if self.samples is not None or errors.max() <= self.precision:
            return draws
        # The margin saves a last small round, and a stop on an error that is low by luck.
        return math.ceil(1.2 * draws * min(errors.max() / self.precision, 1e6) ** 2)


class Estimate(NamedTuple):
    """M_α for each order, with its standard error and what is known against it."""

    values: np.ndarray
    errors: np.ndarray
    num_families: int
    doubts: tuple[str, ...] = ()
    fluctuation_ratio: np.ndarray | None = None
    acceptance_ratio: float | None = None
