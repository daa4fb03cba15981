"""The route that runs a circuit on Aer's state vector."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from qiskit_magic.circuits.flat import drop_idle_wires
from qiskit_magic.circuits.steps import Step
from qiskit_magic.execution import Scheduler
from qiskit_magic.planning import costs
from qiskit_magic.planning.costs import Cost
from qiskit_magic.planning.forecast import forecast
from qiskit_magic.planning.offers import Decline, Form, Offer, Outline, Request
from qiskit_magic.planning.routes.given import HeldState, search_cost
from qiskit_magic.planning.routes.route import Route, vector_fits
from qiskit_magic.simulators.aer_vector import simulate
from qiskit_magic.states.ancillas import without_ancillas
from qiskit_magic.states.product import Core, Product
from qiskit_magic.states.vector import Subsystem, Vector
from qiskit_magic.tables import counted


class VectorRoute(Route):
    """Simulates every qubit that a gate touches."""

    name = "state vector"
    _amplitudes: np.ndarray | None = None
    _done = 0  # steps
    _held: HeldState

    def offer(self, request: Request, rival: float | None) -> Offer | Decline:
        """Run a quick simulation now, and forecast the cores of a slow one."""
        circuit = self.subject
        width = circuit.width
        if request.form is Form.OWN_BASIS and request.qubits is None:
            width = max(width, circuit.num_qubits)
        if (width > circuit.width or not self.has_state) and not vector_fits(width):
            return Decline(
                f"the state vector of {width:,} qubits needs 2^{width} amplitudes, which do not "
                "fit in memory"
            )
        if rival is not None:
            return Decline("it would find the same cores, at a higher cost")
        stop = len(circuit.steps) if request.stop is None else request.stop
        cost = self._cost(stop)
        is_quick = cost.seconds <= costs.TRIAL or (self.has_state and stop == self._done)
        if self.is_chosen or (is_quick and width <= max(circuit.width, costs.NARROW)):
            return self._run(request, stop)
        note, cores = f"one core of {counted(width, 'qubit')}", [Outline(Vector, width, width)]
        if request.form in (Form.CORES, Form.SMALLEST):
            note, cores = forecast(circuit, request, width, self.scheduler) or (note, cores)
            cost = cost.then(search_cost(width, shrinks=len(cores) != 1))
        elif request.qubits is not None and len(request.qubits) < width:
            cores = [Outline(Subsystem, len(request.qubits), width)]
        return Offer(note, cost, cores)

    def _cost(self, stop: int) -> Cost:
        steps = self.subject.steps[self._start(stop) : stop]
        return simulation_cost(steps, self.subject.width, self.scheduler)

    def _start(self, stop: int) -> int:
        return self._done if stop > self._done else 0

    def _run(self, request: Request, stop: int) -> Offer:
        if not self.has_state or stop != self._done:
            (steps, wires), cost = self._narrowed, self._cost(stop)
            start, threads = self._start(stop), self.scheduler.threads
            progress = self.scheduler.progress
            initial = self._amplitudes if start else None
            self._amplitudes = simulate(
                steps[start:stop], len(wires), initial=initial, threads=threads, progress=progress
            )
            whole = Product(self.subject.num_wires, [Core(wires, Vector(self._amplitudes))])
            whole = without_ancillas(whole, self.subject.num_qubits)
            whole = whole._replace(cores=[core for core in whole.cores if core.qubits])
            self._held = HeldState(whole, cost, self.scheduler)
            self._done, self.has_state = stop, True
        return self._held.offer(request)

    @cached_property
    def _narrowed(self) -> tuple[tuple[Step, ...], tuple[int, ...]]:
        return drop_idle_wires(self.subject.steps)


def simulation_cost(steps: Sequence[Step], width: int, scheduler: Scheduler) -> Cost:
    """Return the cost of some steps on Aer. Gates on one qubit are merged into the others."""
    passes = sum(len(step.qubits) > 1 for step in steps) + min(len(steps), width) / 2
    threads = scheduler.num_threads() if width > costs.NARROW else 1
    arithmetic = costs.AER_AMPLITUDE * passes * 2**width / costs.speed_up(threads)
    return Cost((costs.READ_STEP + costs.AER_STEP) * len(steps) + arithmetic, 16 << width)
