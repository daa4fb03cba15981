"""The entropy and the nullity of one state after another, as a profile or a trajectory needs."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from hashlib import blake2b
from typing import Any
from uuid import UUID, uuid4
from weakref import WeakKeyDictionary

import numpy as np

from qiskit_magic.exceptions import warn
from qiskit_magic.measures.nullity import warn_of_misses
from qiskit_magic.planning.entropy import measure_entropy, request_entropy
from qiskit_magic.planning.methods.method import Settings
from qiskit_magic.planning.offers import Form
from qiskit_magic.planning.planner import Planner, warn_of_truncation
from qiskit_magic.planning.pure import stabilizers_of
from qiskit_magic.states.protocol import State
from qiskit_magic.states.vector import Vector

_REMEMBERED = 4096  # cores that no state holds any more


@dataclass(frozen=True, eq=False)
class Reading:
    """The entropies of a state, and after them its nullity. Readings can be scaled and added.

    Attributes:
        values: The numbers.
        noise: The standard errors that each sampled core contributes. Branches can share a core,
            and its error then does not average out.
    """

    values: np.ndarray
    noise: Mapping[UUID, np.ndarray] = field(default_factory=dict)

    def __add__(self, other: Reading) -> Reading:
        noise = dict(self.noise)
        for core, errors in other.noise.items():
            noise[core] = noise.get(core, 0) + errors
        return Reading(self.values + other.values, noise)

    def __mul__(self, factor: float) -> Reading:
        return Reading(factor * self.values, {k: factor * e for k, e in self.noise.items()})

    @property
    def variances(self) -> np.ndarray:
        """The squared standard errors."""
        return sum((errors**2 for errors in self.noise.values()), np.zeros(len(self.values)))


@dataclass
class Remarks:
    """What the user should hear once all is measured. A warning would not leave a worker.

    Attributes:
        method: ``"exact"``, or the sampler if one ran.
        doubts: Why an error bar cannot be trusted.
        misses: The most strings that just missed the nullity's tolerance in one core.
        truncation: The most weight that ``max_bond`` cut off.
        seconds: The planned time of all the entropies.
    """

    method: str = "exact"
    doubts: tuple[str, ...] = ()
    misses: int = 0
    truncation: float = 0.0
    seconds: float = 0.0

    def include(self, other: Remarks) -> None:
        """Take in those from another part of the work."""
        self.method = self.method if other.method == "exact" else other.method
        self.doubts = (*dict.fromkeys(self.doubts + other.doubts),)
        self.misses = max(self.misses, other.misses)
        self.truncation = max(self.truncation, other.truncation)
        self.seconds += other.seconds

    def warn(self, tolerance: float, max_bond: int | None) -> None:
        """Issue the warnings."""
        for doubt in self.doubts:
            warn(f"The error bar cannot be trusted: {doubt}.")
        if self.truncation:
            warn_of_truncation(self.truncation, max_bond)
        warn_of_misses(self.misses, tolerance)


class CoreMeter:
    """Measures the cores of pure states, and recognises those that it has met."""

    def __init__(
        self, settings: Settings, form: Form, tolerance: float, rng: np.random.Generator
    ) -> None:
        self.remarks = Remarks()
        self._settings, self._tolerance, self._rng = settings, tolerance, rng
        self._request = request_entropy(settings, form, None)
        self._held: WeakKeyDictionary[State, Reading] = WeakKeyDictionary()
        self._met: dict[bytes, Reading] = {}

    def read(self, cores: Iterable[State]) -> Reading:
        """Return the sum over some cores."""
        nothing = Reading(np.zeros(self._settings.orders.alphas.size + 1))
        return sum(map(self._recall, cores), nothing)

    def _recall(self, core: State) -> Reading:
        if core not in self._held:
            if isinstance(core, Vector):
                if (key := blake2b(core.amplitudes.data).digest()) not in self._met:
                    self._met = {} if len(self._met) == _REMEMBERED else self._met
                    self._met[key] = self._measure(core)
                self._held[core] = self._met[key]
            else:
                self._held[core] = self._measure(core)
        return self._held[core]

    def _measure(self, core: Any) -> Reading:
        scheduler = self._settings.scheduler
        found, misses = stabilizers_of(core, self._tolerance, scheduler)
        product, work, plan = Planner(core, scheduler, is_announced=True).prepare(self._request)
        method, estimate = measure_entropy(product, work, self._settings, self._rng)
        self.remarks.include(Remarks(method, estimate.doubts, misses, 0.0, plan.seconds))
        noise = {} if method == "exact" else {uuid4(): np.append(estimate.errors, 0.0)}
        return Reading(np.append(estimate.values, core.num_qubits - len(found)), noise)
