"""The route that runs a circuit through the Clifford frame."""

from __future__ import annotations

from functools import cached_property

from qiskit_magic.circuits.flat import read_circuit
from qiskit_magic.circuits.steps import Step
from qiskit_magic.paulis.tableau import Tableau
from qiskit_magic.planning import costs
from qiskit_magic.planning.costs import Cost
from qiskit_magic.planning.forecast import forecast, forecast_seconds
from qiskit_magic.planning.offers import Decline, Form, Offer, Request
from qiskit_magic.planning.routes.given import HeldState
from qiskit_magic.planning.routes.route import (
    Route,
    describe_cores,
    describe_step,
    vector_capacity,
    vector_fits,
)
from qiskit_magic.planning.routes.vector import simulation_cost
from qiskit_magic.simulators.aer_vector import simulate
from qiskit_magic.simulators.frame import Frame
from qiskit_magic.simulators.frame_gates import is_clifford
from qiskit_magic.simulators.propagation import Propagator
from qiskit_magic.states.ancillas import without_ancillas
from qiskit_magic.states.product import Core, Product, with_idle_qubits
from qiskit_magic.states.protocol import ROUND_OFF
from qiskit_magic.states.subsystems import subsystem_cores, subsystem_matrix
from qiskit_magic.states.vector import Vector, tensor_product

_MAX_EXPANDED = 26  # qubits that are multiplied out into a state vector


class _StopTrialError(Exception):
    """Ends the trial from within a step. Its argument is the ``Decline``, or None for a pause."""


class FrameRoute(Route):
    """Holds amplitudes only for the qubits that non-Clifford gates have reached.

    How wide the cores grow is known only by trying. Once they are costly, the trial pauses and the
    rest is forecast. The route gives up once a state vector would be quicker or, if none fits, once
    a core is on course to outgrow memory.
    """

    name = "Clifford frame"
    _propagator: Propagator | None = None
    _whole: Product | Decline | None = None
    _done = _updates = _widest = 0  # steps applied, gates on cores, and qubits in a core
    _arithmetic = 0.0  # the seconds that those gates spent on amplitudes
    _is_torn = False  # by a pause within a step, so that it must start again

    def offer(self, request: Request, rival: float | None) -> Offer | Decline:
        """Run the trial, and offer what it found."""
        circuit, qubits, form = self.subject, request.qubits, request.form
        if circuit.width <= costs.NARROW:
            return Decline("the circuit is too narrow to gain from it")
        # Routing can touch far more ancillas than the user has qubits.
        expands = circuit.num_qubits < circuit.width and circuit.num_qubits <= _MAX_EXPANDED
        is_few = form is Form.OWN_BASIS and qubits is not None and len(qubits) <= costs.FRAME_KEPT
        in_own_basis = form is Form.OWN_BASIS or (
            form is Form.UNREDUCED and (expands or self._fits)
        )
        if in_own_basis and not (expands or is_few) and (self._fits or qubits is None):
            return Decline(
                "this needs the state in its own basis",
                "Use a method that works on the non-stabilizer cores, or fewer qubits.",
            )
        whole = self._after(len(circuit.steps) if request.stop is None else request.stop)
        if isinstance(whole, Decline):
            return whole
        seconds = (costs.READ_STEP + costs.FRAME_STEP) * self._done + self._seconds
        cost = Cost(seconds, costs.WORKING_BYTES << self._widest)
        if whole is None:
            return self._forecast(request, cost)
        product: Product | None = whole
        if (
            in_own_basis
            and not is_few
            and whole.num_qubits <= min(circuit.width - 1, _MAX_EXPANDED)
        ):
            return HeldState(self._expanded(whole), cost, self.scheduler).offer(request)
        if in_own_basis:
            matrix = None if qubits is None else subsystem_matrix(whole, qubits)
            product = None if matrix is None else Product.of(matrix.num_qubits, [matrix])
        elif qubits is not None and len(qubits) < whole.num_qubits:
            product = subsystem_cores(whole, qubits)
        if product is None:
            return Decline(
                f"this subsystem is too large to read off {describe_cores(whole)}",
                "Keep fewer qubits, or all of them.",
            )
        return Offer.of(product, describe_cores(product), cost)

    @cached_property
    def _fits(self) -> bool:
        return vector_fits(self.subject.width)

    @property
    def _seconds(self) -> float:
        return costs.FRAME_UPDATE * self._updates + self._arithmetic

    def _after(self, stop: int) -> Product | Decline | None:
        """Return the state after so many steps, or None at a pause. Giving up is for good."""
        if self._is_torn and not self.is_chosen:
            return None
        if self._whole is None or (isinstance(self._whole, Product) and stop != self._done):
            propagator, self._propagator = self._propagator, None  # Ctrl-C would leave it torn
            if propagator is None or stop < self._done:
                frame = Frame(Tableau.identity(self.subject.num_wires), self.scheduler)
                propagator, self._done = Propagator(frame, self._permit), 0
                self._updates, self._arithmetic = 0, 0.0
            self._whole, self._running, self._is_torn = None, propagator, False
            try:
                self._whole, self._propagator = self._run(propagator, stop), propagator
            except _StopTrialError as stopped:
                self._whole = stopped.args[0]
                self._is_torn = self._whole is None
            finally:
                del self._running
        return self._whole

    def _run(self, propagator: Propagator, stop: int) -> Product | None:
        steps = self.subject.steps[self._done : stop]
        seconds = [costs.FRAME_STEP] * len(steps)  # a trial spends little on amplitudes
        if self.is_chosen:
            seconds = forecast_seconds(propagator, steps, vector_capacity())
        with self.scheduler.bar("Clifford frame", sum(seconds)) as bar:
            for step, amount in zip(steps, seconds, strict=False):
                if self._arithmetic > costs.FRAME_TRIAL and not self.is_chosen:
                    return None
                propagator.apply(step)
                self._done += 1
                bar.advance(amount)
            bar.lend(sum(seconds[len(steps) :]))
            propagator.flush()
            propagator.frame.settle(propagator.frame.cores, ROUND_OFF)
        self.has_state = True
        return without_ancillas(propagator.frame.product(), self.subject.num_qubits)

    def _forecast(self, request: Request, spent: Cost) -> Offer | Decline:
        """Offer the cores that the rest of the circuit is likely to give."""
        circuit = self.subject
        ahead = circuit.steps[0 if self._is_torn else self._done : request.stop]
        if (likely := forecast(circuit, request, vector_capacity(), self.scheduler)) is None:
            step = circuit.steps[min(self._done, len(circuit.steps) - 1)]
            return _too_wide(self._widest, step, "and later gates widen it further")
        note, cores = likely
        widest = max((core.stored_qubits for core in cores), default=0)
        widest = max(widest, self._widest)
        updates = sum(not is_clifford(step) for step in ahead)
        seconds = updates * (costs.FRAME_UPDATE + costs.FRAME_AMPLITUDE * 2**widest / 2)
        if self._fits:  # it would give way in time
            seconds = min(seconds, simulation_cost(circuit.steps, circuit.width, self.scheduler)[0])
        return Offer(note, spent.then(Cost(seconds, costs.WORKING_BYTES << widest)), cores)

    def _permit(self, qubits: tuple[int, ...], step: Step) -> None:
        """Count a gate on a core, and stop the trial if it has become too slow or too large."""
        size, total = len(qubits), len(self.subject.steps)
        arithmetic = costs.FRAME_AMPLITUDE * 2.0 ** min(size, 64)
        self._arithmetic += arithmetic
        self._updates += 1
        if self._fits:
            # Suppose that such gates go on at the same rate.
            expected = self._seconds + self._updates * (total / (self._done + 1) - 1) * arithmetic
            rival = costs.FRAME_RIVAL_AMPLITUDE * (total + costs.FRAME_RIVAL_STEPS)
            if expected > costs.FRAME_SHARE * rival * 2.0**self.subject.width:
                reason = f"too slow, once a core has {size} qubits at {describe_step(step)}"
                raise _StopTrialError(Decline(reason))
        elif size > max(self._widest, costs.UNCHECKED_QUBITS):
            self._look_ahead(qubits, step)
        self._widest = max(self._widest, size)
        if self._arithmetic > costs.TRIAL and not self.is_chosen:
            raise _StopTrialError(None)  # one step can release many rotations that were waiting

    def _look_ahead(self, merging: tuple[int, ...], step: Step) -> None:
        """Run the rest of the circuit without amplitudes, and stop if a core would not fit."""
        capacity = vector_capacity()

        def require_fit(qubits: tuple[int, ...], later: Step) -> None:
            if len(qubits) > capacity:
                course = f"and is on course for {len(qubits)} at {describe_step(later)}"
                is_later = len(qubits) > len(merging)
                raise _StopTrialError(_too_wide(len(merging), step, course * is_later))

        require_fit(merging, step)
        sketch, start = self._running.sketch(merging, require_fit), self._running.position
        for later in self.subject.steps[self._done :]:
            sketch.apply(later, start)
            start = 0
        sketch.flush()

    def _expanded(self, product: Product) -> Product:
        """Return the state as one vector in its own basis."""
        width, order = product.num_qubits, [q for core in product.cores for q in core.qubits]
        cores = Vector(tensor_product([state.amplitudes for state in product.states]))
        start = with_idle_qubits(Product(width, [Core(range(len(order)), cores)]), range(width))
        steps = read_circuit(product.tableau.clifford(order + product.zeros).to_circuit()).steps
        threads = self.scheduler.threads
        amplitudes = simulate(steps, width, initial=start.state.amplitudes, threads=threads)
        return Product.of(width, [Vector(amplitudes)])


def _too_wide(size: int, step: Step, course: str) -> Decline:
    growth = ", ".join(filter(None, [f"it has {size} qubits at {describe_step(step)}", course]))
    return Decline(
        f"a core grows too wide for memory; {growth}",
        f"Measure a few qubits with qargs, or the circuit before instruction {step.source}.",
    )
