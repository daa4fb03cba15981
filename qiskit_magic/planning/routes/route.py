"""What a route must do."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any

from qiskit_magic.circuits.flat import FlatCircuit
from qiskit_magic.circuits.steps import Step
from qiskit_magic.execution import Scheduler, available_memory
from qiskit_magic.planning import costs
from qiskit_magic.planning.offers import Decline, Offer, Request
from qiskit_magic.states.product import Product
from qiskit_magic.tables import counted


class Route(ABC):
    """One way to hold one input. It lives as long as its planner, so it can keep its work.

    Attributes:
        name: What a plan calls it.
        has_state: Whether it has simulated the input already.
        is_chosen: Whether the planner has taken an offer that was only a forecast. From then on,
            the route does all of the work, and offers the state itself or declines.
    """

    name: str
    has_state = is_chosen = False

    def __init__(self, subject: Any, scheduler: Scheduler) -> None:
        self.subject, self.scheduler = subject, scheduler

    @classmethod
    def takes(cls, subject: Any) -> bool:
        """Say whether the route is made for this kind of input. Most are made for circuits."""
        return isinstance(subject, FlatCircuit)

    @abstractmethod
    def offer(self, request: Request, rival: float | None) -> Offer | Decline:
        """Offer the state, or say why not. Any trial that this runs must be bounded.

        Args:
            request: What the measure wants.
            rival: The seconds that the whole job takes by the best route so far. That is ``None``
                if no route has offered the state, and infinite if its cores cannot be measured.
        """


def vector_capacity() -> int:
    """Return the width of the widest state vector that there is the memory to hold and search."""
    widest = (available_memory() // costs.WORKING_BYTES).bit_length() - 1
    return max(widest, costs.UNCHECKED_QUBITS)


def vector_fits(num_qubits: int) -> bool:
    """Say whether there is the memory to hold and search a state vector."""
    return num_qubits <= costs.UNCHECKED_QUBITS or num_qubits <= vector_capacity()


def describe_cores(product: Product) -> str:
    """Return a clause on the cores of a state."""
    widths = [len(core.qubits) for core in product.cores]
    if len(widths) > 1:
        return f"{len(widths):,} cores, the widest of {counted(max(widths), 'qubit')}"
    return f"one core of {counted(widths[0], 'qubit')}" if widths else "no core, and so no magic"


def describe_step(step: Step) -> str:
    """Return a phrase that finds a step in the user's circuit."""
    qubits = ", ".join(map(str, step.qubits[:6])) + ", …" * (len(step.qubits) > 6)
    noun = "qubit" if len(step.qubits) == 1 else "qubits"
    return f"instruction {step.source} ({step.operation.name} on {noun} {qubits})"
