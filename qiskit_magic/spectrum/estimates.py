"""What a method returns."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

MIN_DRAWS = 30
"""With fewer independent draws, an error bar is itself too uncertain to trust."""


class Estimate(NamedTuple):
    """M_α for each order, with its standard error and what is known against it."""

    values: np.ndarray
    errors: np.ndarray
    num_families: int
    purity: float
    doubts: tuple[str, ...] = ()
    fluctuation_ratio: np.ndarray | None = None
    acceptance_ratio: float | None = None
    method: str = ""  # if it is not the one that was planned
