"""What the planner asks of routes and methods, and what they answer.

A *route* turns the input into a product of cores. A *method* turns a core into a number. Each
answers with a cost, or declines with a reason.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from enum import Enum, auto
from typing import Any, NamedTuple

from qiskit_magic.planning import costs
from qiskit_magic.planning.costs import Cost
from qiskit_magic.states.product import Product
from qiskit_magic.states.protocol import HasAmplitudes, State


class Decline(NamedTuple):
    """Why a route or a method cannot serve, as a clause, and what would work, as a sentence."""

    reason: str
    instead: str = ""


class Outline(NamedTuple):
    """What a method needs to know to price a core, which may not have been simulated yet.

    Attributes:
        kind: The class of the state.
        num_qubits: Its width.
        stored_qubits: The width of the state vector behind it, or 0 if it has none.
        state: The state, if it exists already.
        is_rounded: Whether its amplitudes are in single precision.
    """

    kind: type[State]
    num_qubits: int
    stored_qubits: int
    state: Any = None
    is_rounded: bool = False

    @classmethod
    def of(cls, state: State) -> Outline:
        """Return the outline of a core that exists."""
        if not isinstance(state, HasAmplitudes):
            return cls(type(state), state.num_qubits, 0, state)
        stored = state.amplitudes.size.bit_length() - 1
        return cls(type(state), state.num_qubits, stored, state, state.amplitudes.itemsize < 16)


class Work(NamedTuple):
    """How some cores would be measured.

    Attributes:
        title: What is measured and how, such as "M_2 by an exact sweep".
        cost: The cost of that alone.
        methods: The method for each core, for the measure that asked.
        quicker: A sentence on a quicker way, for a long job.
        is_exact: Whether nothing is sampled or cut off.
        seconds: The time of each of those methods.
    """

    title: str
    cost: Cost = Cost()
    methods: Sequence[Any] = ()
    quicker: str = ""
    is_exact: bool = True
    seconds: Sequence[float] = ()


def rank(work: Work | Decline, seconds: float = 0.0) -> tuple[bool, float]:
    """Return a key that puts a quick exact answer first, and then the least time in all."""
    if isinstance(work, Decline):
        return True, math.inf
    seconds += work.cost.seconds
    return not (work.is_exact and seconds <= costs.QUICK_EXACT), seconds


Pricing = Callable[[Sequence[Outline]], Work | Decline]


class Form(Enum):
    """The form in which a measure needs the state."""

    CORES = auto()
    """Any cores that equal the state up to a Clifford."""

    SMALLEST = auto()
    """The whole state, with its Clifford, and with cores that have no stabilizers left."""

    UNREDUCED = auto()
    """One core in the state's own basis, less idle qubits, if that fits. Otherwise, any cores."""

    OWN_BASIS = auto()
    """One core that is exactly the qubits asked for, in their own basis and order."""


class Request(NamedTuple):
    """What a measure wants.

    Attributes:
        price: Says how the measure would treat some cores.
        form: The form of the state.
        qubits: The subsystem, or ``None`` for the whole state.
        pure_for: The name of the measure, if that is defined for pure states only.
        stop: The number of a circuit's steps to apply, or ``None`` for all. It may only grow from
            one request to the next.
        route: The name of the route that the user's method needs, if it needs one.
        max_bond: The bond to which the user allows an MPS to be cut.
        may_round: Whether a state vector that is too wide for double precision may be simulated in
            single. That is one core, which has not been searched, and which the measure may change
            by a Clifford.
    """

    price: Pricing
    form: Form = Form.CORES
    qubits: tuple[int, ...] | None = None
    pure_for: str = ""
    stop: int | None = None
    route: str = ""
    max_bond: int | None = None
    may_round: bool = False


class Offer(NamedTuple):
    """A route's offer to deliver the state.

    Attributes:
        note: A clause on what it found or expects.
        cost: The cost of the state, with any work that the route has done already.
        cores: The cores, or a forecast of them.
        product: The state, or ``None`` if that takes more than a trial.
        is_truncated: Whether ``max_bond`` has changed the state.
    """

    note: str
    cost: Cost
    cores: Sequence[Outline]
    product: Product | None = None
    is_truncated: bool = False

    @classmethod
    def of(cls, product: Product, note: str, cost: Cost) -> Offer:
        """Return the offer of a state that exists."""
        cores = [Outline.of(core.state) for core in product.cores]
        return cls(note, cost, cores, product, product.truncation > 0)
