"""Bell magic."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

from qiskit_magic.exceptions import warn
from qiskit_magic.execution import Scheduler
from qiskit_magic.measures.values import Value
from qiskit_magic.options import (
    Seed,
    read_choice,
    read_count,
    read_flag,
    read_goal,
    read_seed,
)
from qiskit_magic.planning.offers import Request
from qiskit_magic.planning.planner import planner_for
from qiskit_magic.planning.pure import on_vectors, price_bell
from qiskit_magic.spectrum.bell import MIN_SAMPLES, exact_bell, sampled_bell

_MAX_EXACT_QUBITS = 16  # the table of 4^N numbers outgrows memory, and is then built many times


class BellMagicResult(Value):
    """A Bell magic: a ``float`` that also carries its error bar. Arithmetic gives plain floats.

    Attributes:
        value: The same number, as a plain ``float``.
        std_error: Its standard error, which is 0 for an exact result.
        method: What ran: ``"exact"``, or ``"guided"`` if any core was sampled.
        num_families: The families of Pauli strings that were summed or sampled, over all cores.
    """

    num_families: int

    def __new__(
        cls, value: float, std_error: float = 0.0, method: str = "exact", num_families: int = 0
    ) -> BellMagicResult:
        """Attach the fields to the number."""
        self = super().__new__(cls, value, std_error, method)
        vars(self).update(num_families=num_families)
        return self

    def __repr__(self) -> str:
        return f"BellMagicResult({self.value}, std_error={self.std_error}, method={self.method!r})"


def bell_magic(
    state: Any,
    *,
    additive: bool = True,
    method: str = "auto",
    precision: float | None = None,
    samples: int | None = None,
    max_exact_qubits: int = _MAX_EXACT_QUBITS,
    seed: Seed = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> BellMagicResult:
    """Return the Bell magic of a pure state, as a float with a ``std_error``.

    Bell measurements on two pairs of copies differ by a Pauli string. B is twice the probability
    that two such strings anticommute. The additive form, −log₂(1 − B), is in bits and adds over
    products: each T state gives 1. Both are zero exactly for stabilizer states, and Cliffords
    leave them as they are. Neither is offered as a bound on a gate count.

    An exact core of n qubits costs O(n 4^n) while 8·4^n bytes fit in a quarter of the free memory,
    and more passes after that. A sampled family costs O(n 2^n).

    Args:
        state: A pure state, in any form that :class:`StabilizerRenyiEntropy` takes.
        additive: Whether to return −log₂(1 − B), or B itself, which is soon too near 1 to read.
        method: ``"exact"``, or ``"guided"`` to sample the cores of more than 8 qubits. ``"auto"``
            samples those of more than 14. Sampling gives way to a sweep that costs no more.
        precision: The standard error to reach in the additive form: 0.01 bits if ``None``. That
            of B is smaller.
        samples: A fixed budget of families in all, in place of a precision.
        max_exact_qubits: The widest core that may be swept.
        seed: An integer gives the same draws at every call, whatever the threads.
        threads: The most threads to use; all cores if ``None``.
        progress: Whether to show a bar; ``None`` shows one on long work only.

    Raises:
        MagicError: The state is invalid, mixed or past a limit, or an option is invalid.

    Warns:
        MagicWarning: The error bar cannot be trusted, or the precision is out of reach.

    >>> import numpy as np
    >>> t = np.array([1, np.exp(0.25j * np.pi)]) / np.sqrt(2)
    >>> result = bell_magic(np.kron(t, t))
    >>> round(result, 6), result.std_error, result.method
    (2.0, 0.0, 'exact')
    """
    additive = read_flag("additive", additive)
    method = read_choice("method", method, ("auto", "exact", "guided"))
    goal = read_goal(precision, samples, MIN_SAMPLES)
    limit = read_count("max_exact_qubits", max_exact_qubits)
    rng, scheduler = read_seed(seed), Scheduler(threads, progress=progress)
    price = partial(on_vectors, partial(price_bell, method, goal, limit, scheduler), "Bell magic")
    product, work, _ = planner_for(state, scheduler).prepare(Request(price, pure_for="Bell magic"))
    swept, sampled = (
        [core for core, chosen in zip(product.states, work.methods, strict=True) if chosen == name]
        for name in ("exact", "guided")
    )
    estimates = [
        sampled_bell(core, share, rng, scheduler, may_sweep=core.num_qubits <= limit)
        for core, share in zip(sampled, goal.shares(len(sampled), MIN_SAMPLES), strict=True)
    ]
    estimates += [exact_bell(core, scheduler) for core in swept]
    for doubt in dict.fromkeys(doubt for estimate in estimates for doubt in estimate.doubts):
        warn(doubt)

    value = math.fsum(estimate.value for estimate in estimates)
    error = math.hypot(*(estimate.error for estimate in estimates))
    method = "exact" if all(estimate.is_exact for estimate in estimates) else "guided"
    if not additive:
        slope = math.log(2) * 2.0**-value
        value, error = -math.expm1(-math.log(2) * value), error * slope if slope else 0.0
    return BellMagicResult(value, error, method, sum(e.num_families for e in estimates))
