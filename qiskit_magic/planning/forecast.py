"""Forecasts the widths of a circuit's cores and their cost, without simulating its amplitudes."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from qiskit_magic.circuits.flat import FlatCircuit
from qiskit_magic.circuits.steps import Step
from qiskit_magic.execution import Scheduler
from qiskit_magic.paulis.tableau import Tableau
from qiskit_magic.planning import costs
from qiskit_magic.planning.offers import Outline, Request, Work
from qiskit_magic.simulators.frame import Sketch
from qiskit_magic.simulators.frame_gates import CliffordGate, Phase, frame_gates
from qiskit_magic.simulators.propagation import Propagator
from qiskit_magic.states.vector import Subsystem, Vector
from qiskit_magic.tables import counted

_HOPELESS = 48  # qubits in a core
_DIGITS = 7  # to which two gates must agree for one to count as the other's inverse


def forecast(
    circuit: FlatCircuit, request: Request, capacity: int, scheduler: Scheduler
) -> tuple[str, list[Outline]] | None:
    """Return a clause on the likely cores and their outlines, or None if they cannot be held.

    If the cores look too wide to hold or to measure, but gates that undo each other could shrink
    them enough, the forecast is the hopeful one: only simulating can tell.
    """
    steps, num_wires = circuit.steps[: request.stop], circuit.num_wires

    def serves(widths: list[int]) -> bool:
        if max(widths, default=0) > capacity:
            return False
        return isinstance(request.price(_outlines(widths, request.qubits)), Work)

    widths, doubt = forecast_widths(steps, num_wires, scheduler), ""
    if not serves(widths):
        fewest = forecast_widths(lasting_steps(steps), num_wires, scheduler)
        if serves(fewest):
            widths, doubt = fewest, ", if the gates that have inverses undo each other"
        elif max(fewest, default=0) > capacity:
            return None
        elif max(widths) > capacity:
            widths = fewest
    widest = counted(max(widths, default=0), "qubit")
    return f"the widest core should have {widest}{doubt}", _outlines(widths, request.qubits)


def _outlines(widths: list[int], qubits: tuple[int, ...] | None) -> list[Outline]:
    """Return cores of these widths, or a subsystem that is all within the widest."""
    if qubits is None or len(qubits) >= max(widths, default=0):
        return [Outline(Vector, width, width) for width in widths]
    return [Outline(Subsystem, len(qubits), max(widths))]


def forecast_widths(steps: Sequence[Step], num_wires: int, scheduler: Scheduler) -> list[int]:
    """Return the widths that the cores reach if none ever shrinks, or until one is hopeless."""
    width = len({qubit for step in steps for qubit in step.qubits})
    frame, sizes = Sketch(Tableau.identity(num_wires), scheduler), [0]
    sketch = Propagator(frame, lambda qubits, _: sizes.append(len(qubits)))
    for step in steps:
        sketch.apply(step)
        if sizes[-1] >= min(width, _HOPELESS):
            break
    sketch.flush()
    return [len(core.qubits) for core in frame.cores]


def forecast_seconds(propagator: Propagator, steps: Sequence[Step], capacity: int) -> list[float]:
    """Return the time of each step in a frame, and last that of finishing, if no core shrinks."""
    seconds: list[float] = []

    def count(qubits: tuple[int, ...], _: Step) -> None:
        seconds[-1] += costs.FRAME_UPDATE + costs.FRAME_AMPLITUDE * 2 ** min(len(qubits), capacity)

    sketch = propagator.sketch((), count)
    for step in steps:
        seconds.append(costs.FRAME_STEP)
        sketch.apply(step)
    seconds.append(0.0)
    sketch.flush()
    widths = (min(len(core.qubits), capacity) for core in sketch.frame.cores)
    seconds[-1] += costs.SEARCH_FAMILIES * sum(map(costs.family_seconds, widths))
    return seconds


def lasting_steps(steps: Sequence[Step]) -> list[Step]:
    """Return the Cliffords, and the other steps whose inverse is nowhere in the circuit.

    A core shrinks when later gates undo earlier ones, as in a mirror circuit or in uncomputation.
    What these steps build is almost certain to stay.
    """
    marks = [_marks(step) for step in steps]
    undoers = Counter(mark for pairs in marks for mark in {inverse for _, inverse in pairs})
    return [
        step
        for step, pairs in zip(steps, marks, strict=True)
        # A step does not undo itself, though its parts may be each other's inverses.
        if all(undoers[own] == any(own == inverse for _, inverse in pairs) for own, _ in pairs)
    ]


def _marks(step: Step) -> list[tuple[Any, Any]]:
    """Return a mark for each non-Clifford part of a step, and the mark of its inverse.

    Routing moves a gate on one or two qubits, so only a wider one is marked with its place.
    """
    marks: list[tuple[Any, Any]] = []
    for gate, _ in frame_gates(step.operation):
        if isinstance(gate, Phase):  # transpiling an inverse adds multiples of π to its angles
            own, inverse = (round(math.sin(2 * s * gate.angle), _DIGITS) for s in (1, -1))
            marks.append((own, inverse))
        elif not isinstance(gate, CliffordGate):
            # The inverse of a matrix has the conjugate trace. Any other gate might be undone.
            is_matrix = gate.operation.name == "unitary"
            trace = np.trace(gate.operation.to_matrix()).round(_DIGITS) if is_matrix else 0j
            marks.append((trace, trace.conjugate()))
    place = frozenset(step.qubits) if len(step.qubits) > 2 else None
    return [((own, place), (inverse, place)) for own, inverse in marks]
