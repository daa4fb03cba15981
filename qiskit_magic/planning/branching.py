"""Chooses the route for a circuit that branches.

How wide a core or a bond grows depends on the outcomes, and is known only by trying. So the routes
are tried in turn, each within a bound, the cheap ones first. A second try draws the same outcomes.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple, TypeVar

from qiskit_magic.circuits.chains import chain_order
from qiskit_magic.circuits.programs import Program
from qiskit_magic.exceptions import MagicError
from qiskit_magic.execution import Scheduler
from qiskit_magic.planning import costs
from qiskit_magic.planning.routes import FrameRoute, MpsRoute, VectorRoute
from qiskit_magic.planning.routes.route import vector_capacity, vector_fits
from qiskit_magic.planning.routes.vector import simulation_cost
from qiskit_magic.simulators.live.frame import LiveFrame
from qiskit_magic.simulators.live.mps import LiveMps
from qiskit_magic.simulators.live.protocol import LiveState, OutgrownError
from qiskit_magic.simulators.live.vector import LiveVector

Answer = TypeVar("Answer")


class Attempt(NamedTuple):
    """A route within a bound.

    Attributes:
        route: The name of the route.
        start: Returns |0…0⟩ on it.
        seconds: The rough time of one trajectory.
        memory: The bytes of one branch, if they are known to be many.
    """

    route: str
    start: Callable[[], LiveState]
    seconds: float
    memory: int = 0


def attempts(program: Program, scheduler: Scheduler, max_bond: int | None = None) -> list[Attempt]:
    """Return the ways to run a program, in the order in which to try them."""
    return list(_attempts(program, scheduler, max_bond))


def _attempts(program: Program, scheduler: Scheduler, max_bond: int | None) -> Iterator[Attempt]:
    wires, steps, width = program.wires, program.steps, len(program.wires)
    measurements = len(program.measurements)

    def vector() -> Attempt:
        gates = simulation_cost(steps, width, Scheduler(1)).seconds
        each = costs.AER_CALL + 2 * costs.AER_AMPLITUDE * 2**width
        start = partial(LiveVector, wires, scheduler.threads)
        return Attempt(VectorRoute.name, start, gates + (measurements + 1) * each, 32 << width)

    def frame(max_qubits: int) -> Attempt:
        each = costs.FRAME_PROJECTION * (program.num_wires + costs.FRAME_PROJECTION_QUBITS)
        start = partial(LiveFrame, program.num_wires, max_qubits, scheduler)
        return Attempt(FrameRoute.name, start, costs.FRAME_STEP * len(steps) + measurements * each)

    def chain(limit: int, cut: int | None) -> Attempt:
        seconds = costs.MPS_GATE * len(steps) + (measurements + 2) * costs.MPS_PROJECTION * width
        return Attempt(MpsRoute.name, partial(_start_chain, program, limit, cut), seconds)

    if width > costs.NARROW:
        yield frame(min(width - 2, costs.QUICK_CORE))
    if width > costs.SPLIT_QUBITS:
        yield chain(costs.CHEAP_BOND, None)
    if vector_fits(width):
        yield vector()
    else:
        yield frame(min(vector_capacity() - 2, costs.BRANCHING_CORE))
        yield chain(4 * max_bond if max_bond else costs.MAX_BOND, max_bond)


def _start_chain(program: Program, limit: int, max_bond: int | None) -> LiveMps:
    return LiveMps(chain_order(program.steps, program.wires), limit, max_bond)


def first_that_holds(
    ways: Sequence[Attempt], work: Callable[[Attempt], Answer], first: int = 0
) -> tuple[int, Answer]:
    """Do some work by each attempt from ``first`` on, and return the first that succeeds.

    Raises:
        MagicError: The state outgrows them all.
    """
    reasons = {}
    for number in range(first, len(ways)):
        try:
            return number, work(ways[number])
        except OutgrownError as error:
            reasons[ways[number].route] = error.args[0]
    lines = "".join(f"  {route}: {reason}.\n" for route, reason in reasons.items())
    raise MagicError(
        f"No route can hold this dynamic circuit, which is too wide for a state vector:\n{lines}"
        "Use fewer qubits or layers. To measure an approximation, give trajectory_magic a max_bond."
    )
