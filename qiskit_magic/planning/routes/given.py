"""The route for a state that exists already, which is also where a simulated vector goes next."""

from __future__ import annotations

from typing import Any

from qiskit_magic.execution import Scheduler
from qiskit_magic.planning import costs
from qiskit_magic.planning.costs import Cost
from qiskit_magic.planning.offers import Decline, Form, Offer, Request
from qiskit_magic.planning.routes.route import Route, describe_cores
from qiskit_magic.simulators.frame import reduced
from qiskit_magic.states.matrix import Matrix
from qiskit_magic.states.product import Core, Product, with_idle_qubits
from qiskit_magic.states.protocol import HasFamilies, State, round_off_for
from qiskit_magic.states.subsystems import subsystem_cores
from qiskit_magic.states.vector import Vector


class GivenRoute(Route):
    """Takes the state as the user gave it."""

    @classmethod
    def takes(cls, subject: Any) -> bool:
        """Take any state that can be swept."""
        return isinstance(subject, HasFamilies)

    def __init__(self, subject: State, scheduler: Scheduler) -> None:
        super().__init__(subject, scheduler)
        self.name, width = subject.kind, subject.num_qubits
        entries = 4**width if isinstance(subject, Matrix) else 0
        cost = Cost(costs.READ_MATRIX_ENTRY * entries, 32 * entries)
        self._held = HeldState(Product(width, [Core(range(width), subject)]), cost, scheduler)

    def offer(self, request: Request, rival: float | None) -> Offer | Decline:
        """Offer the state, after the stabilizer search if that pays."""
        return self._held.offer(request)


class HeldState:
    """A state in its own basis: one core, and perhaps idle qubits. It is searched at most once."""

    def __init__(self, whole: Product, cost: Cost, scheduler: Scheduler) -> None:
        self._whole, self._cost, self._scheduler = whole, cost, scheduler
        self._reduced: Product | None = None
        self._wires, self._state = whole.cores[0] if whole.cores else Core((), None)

    def offer(self, request: Request) -> Offer:
        """Offer the state in the form that a request asks for."""
        product = self._searched(request) if isinstance(self._state, Vector) else None
        if product is None:
            product, cost = self._unsearched(request), self._cost
        else:
            cost = self._cost.then(search_cost(len(self._wires), shrinks=self._shrinks))
        return Offer.of(product, describe_cores(product), cost)

    def _searched(self, request: Request) -> Product | None:
        """Return the cores that the stabilizer search leaves, if it is needed or worth its cost."""
        qubits = request.qubits
        if request.form is Form.SMALLEST:
            return self._smallest
        if request.form is not Form.CORES or len(self._wires) <= costs.UNSEARCHED_QUBITS:
            return None
        if qubits is None or len(qubits) == self._whole.num_qubits:
            return self._smallest
        if len(qubits) > costs.UNSEARCHED_KEPT and self._shrinks:
            return subsystem_cores(self._smallest, qubits)
        return None

    def _unsearched(self, request: Request) -> Product:
        whole, qubits = self._whole, request.qubits
        if request.form is Form.OWN_BASIS:
            qubits = qubits or tuple(range(whole.num_qubits))
            wires, state = with_idle_qubits(whole, qubits)
        elif qubits is None or (request.form is Form.CORES and len(qubits) == whole.num_qubits):
            return whole
        else:
            wires, state = self._wires, self._state
        kept = [wires.index(qubit) for qubit in qubits if qubit in wires]
        return Product.of(len(qubits), [state.subsystem(kept)] if kept else [])

    @property  # before Python 3.12, cached_property would make other threads' searches wait
    def _smallest(self) -> Product:
        if self._reduced is None:
            self._reduced = reduced(self._whole, round_off_for(self._state.error), self._scheduler)
        return self._reduced

    @property
    def _shrinks(self) -> bool:
        return [len(core.qubits) for core in self._smallest.cores] != [len(self._wires)]


def search_cost(num_qubits: int, *, shrinks: bool) -> Cost:
    """Return the cost of the stabilizer search on a state vector."""
    families = costs.COMPRESSION_FAMILIES if shrinks else costs.SEARCH_FAMILIES
    return Cost(families * costs.family_seconds(num_qubits), (40 if shrinks else 24) << num_qubits)
