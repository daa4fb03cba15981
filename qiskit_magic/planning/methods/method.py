"""What a method must do, and the options that it is given."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from qiskit_magic.execution import Scheduler
from qiskit_magic.options import BURN_IN, MAX_EXACT_QUBITS, PRECISION, Goal
from qiskit_magic.planning.costs import Cost
from qiskit_magic.planning.offers import Decline, Outline
from qiskit_magic.spectrum.estimates import Estimate
from qiskit_magic.spectrum.orders import Orders


class Settings(NamedTuple):
    """The validated options of an entropy. :class:`StabilizerRenyiEntropy` describes them."""

    orders: Orders
    scheduler: Scheduler
    method: str = "exact"
    goal: Goal = Goal(float(PRECISION))
    max_exact_qubits: int = MAX_EXACT_QUBITS
    preconditioning_depth: int | None = None
    burn_in: int = BURN_IN
    max_bond: int | None = None
    dtype: np.dtype = np.dtype(float)


class Method(NamedTuple):
    """One way to find the entropy of a core.

    Attributes:
        name: The value of the option ``method`` that asks for it, which a result reports too.
        title: What a plan calls it.
        offer: Returns the cost on a core, or why it cannot serve.
        run: Measures a core. A sampler is given a generator, and an exact method the user's seed.
        min_samples: The smallest budget that gives an error bar.
        is_default: Whether ``"auto"`` may choose it.
    """

    name: str
    title: str
    offer: Callable[[Outline, Settings], Cost | Decline]
    run: Callable[[Any, Settings, Any], Estimate]
    min_samples: int = 1
    is_default: bool = True
