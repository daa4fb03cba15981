"""The route that runs a circuit on Aer in single precision, if that alone makes it fit."""

from __future__ import annotations

from typing import Any

from qiskit_magic.circuits.flat import FlatCircuit, drop_idle_wires
from qiskit_magic.execution import available_memory
from qiskit_magic.planning import costs
from qiskit_magic.planning.costs import Cost
from qiskit_magic.planning.offers import Decline, Offer, Outline, Request
from qiskit_magic.planning.routes.route import Route, vector_fits
from qiskit_magic.planning.routes.vector import simulation_cost
from qiskit_magic.simulators.aer_single import simulate_single
from qiskit_magic.states.ancillas import without_ancillas
from qiskit_magic.states.product import Core, Product
from qiskit_magic.states.protocol import SINGLE_EPSILON
from qiskit_magic.states.vector import Vector
from qiskit_magic.tables import counted


class RoundedRoute(Route):
    """Delivers one core, with no stabilizer search, for guided sampling to work on in place."""

    name = "single precision"
    _product: Product | None = None

    @classmethod
    def takes(cls, subject: Any) -> bool:
        """Take a circuit whose state vector fits in single precision, and not in double."""
        if not isinstance(subject, FlatCircuit) or vector_fits(subject.width):
            return False
        return costs.ROUNDED_BYTES << subject.width <= available_memory()

    def offer(self, request: Request, rival: float | None) -> Offer | Decline:
        """Forecast the one core, and simulate it once that is chosen."""
        circuit, width = self.subject, self.subject.width
        if request.qubits is not None or request.stop is not None or request.pure_for:
            return Decline("it serves only for the entropy of the whole final state")
        if any(step.operation.name in ("preparation", "evolution") for step in circuit.steps):
            return Decline(
                "a state preparation or an exact evolution needs copies of the state",
                "Decompose it into gates, and allow single precision.",
            )
        if not request.may_round:
            return Decline(
                "it was not asked for",
                "StabilizerRenyiEntropy(dtype='float32'), or --single, can sample its entropy.",
            )
        seconds = costs.SINGLE_SHARE * simulation_cost(circuit.steps, width, self.scheduler).seconds
        note, cost = f"one core of {counted(width, 'qubit')}", Cost(seconds, 8 << width)
        if not self.is_chosen:
            return Offer(note, cost, [Outline(Vector, width, width, is_rounded=True)])
        if self._product is None:
            steps, wires = drop_idle_wires(circuit.steps)
            amplitudes = simulate_single(steps, width, self.scheduler)
            core = Core(wires, Vector(amplitudes, SINGLE_EPSILON))
            self._product = without_ancillas(Product(circuit.num_wires, [core]), circuit.num_qubits)
        return Offer.of(self._product, note, cost)
