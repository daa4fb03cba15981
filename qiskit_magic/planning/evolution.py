"""The states along a circuit, from one pass through it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import accumulate

from qiskit_magic.circuits.flat import FlatCircuit
from qiskit_magic.circuits.steps import Step
from qiskit_magic.execution import Scheduler
from qiskit_magic.planning import costs
from qiskit_magic.planning.offers import Request
from qiskit_magic.planning.planner import Planner, announce
from qiskit_magic.planning.routes.route import vector_fits
from qiskit_magic.simulators.frame_gates import is_clifford
from qiskit_magic.states.product import Product


def states_along(
    circuit: FlatCircuit, groups: Sequence[Sequence[Step]], request: Request, scheduler: Scheduler
) -> Iterator[Product | None]:
    """Yield the state after each group of a circuit's steps.

    A group of Clifford gates gives ``None``: the entropy and the nullity are those from before it,
    or zero. In the Clifford frame, a core that a group leaves alone stays the same object.

    Once a point is costly to measure, the rest of a circuit that might outgrow memory is rehearsed,
    so that a refusal does not wait for all the measurements before it.
    """
    steps = tuple(step for group in groups for step in group)
    circuit = FlatCircuit(circuit.num_qubits, circuit.num_wires, steps)
    stops = [
        None if all(map(is_clifford, group)) else count
        for group, count in zip(groups, accumulate(map(len, groups)), strict=True)
    ]
    planner, is_safe, is_told = Planner(circuit, scheduler), vector_fits(circuit.width), False
    for point, stop in enumerate(stops):
        if stop is None:
            yield None
            continue
        product, work, _ = planner.prepare(request._replace(stop=stop), repeats=0)
        if work.cost.seconds > costs.QUICK_POINT:
            ahead = [later for later in stops[point:] if later is not None]
            if not is_safe:
                rehearsal, is_safe = Planner(circuit, scheduler), True
                for later in ahead:
                    rehearsal.prepare(request._replace(stop=later), repeats=0)
                del rehearsal
            is_told = is_told or announce(work, len(ahead) * work.cost.seconds, scheduler)
        yield product
