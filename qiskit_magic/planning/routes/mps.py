"""The routes for a matrix product state: one that is given, and one that Aer makes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

from qiskit_magic.circuits.chains import (
    between_neighbours,
    chain_order,
    peel,
    small_gates,
    without_swaps,
)
from qiskit_magic.circuits.matrices import merge
from qiskit_magic.circuits.steps import Step
from qiskit_magic.planning import costs
from qiskit_magic.planning.costs import Cost
from qiskit_magic.planning.offers import Decline, Form, Offer, Outline, Request, rank
from qiskit_magic.planning.routes.route import Route, describe_step, vector_capacity, vector_fits
from qiskit_magic.planning.routes.vector import simulation_cost
from qiskit_magic.simulators.aer_mps import MpsSimulator, is_too_wide
from qiskit_magic.simulators.frame import reduced
from qiskit_magic.simulators.frame_gates import is_clifford, tableau_of
from qiskit_magic.states.mps import HasTensors, Mps
from qiskit_magic.states.product import Core, Product
from qiskit_magic.states.protocol import QUIET, ROUND_OFF
from qiskit_magic.states.tensors import canonical, without_zeros
from qiskit_magic.states.vector import Subsystem, Vector
from qiskit_magic.tables import counted

NAME = "MPS"
_WAYS_OUT = "To measure an approximation, set max_bond."


class GivenMpsRoute(Route):
    """Takes the chain as the user gave it."""

    name = NAME

    @classmethod
    def takes(cls, subject: Any) -> bool:
        """Take any kind of chain."""
        return isinstance(subject, HasTensors)

    def offer(self, request: Request, rival: float | None) -> Offer | Decline:
        """Offer the chain's unentangled pieces."""
        state, truncation = self.subject, 0.0
        if request.max_bond and state.is_pure and state.bonds.max() > request.max_bond:
            tensors, schmidt, truncation = canonical(state.tensors, request.max_bond)
            state = Mps(tensors, schmidt, None, state.error)
        whole = Product(
            state.num_qubits, [Core(range(state.num_qubits), state)], truncation=truncation
        )
        return _offer_pieces(
            whole, request, Cost(costs.MPS_SITE * state.num_qubits), self.is_chosen
        )


class MpsRoute(Route):
    """Simulates a circuit as a chain, less the Cliffords at its end.

    How large the bonds grow is known only by trying. Unless the user has set ``max_bond``, the
    trial ends at a bond or a time past which the job would be hopeless, or slower than its rival.
    """

    name = NAME
    _key: Any = None  # what the simulation below was started for
    _whole: Product | Decline | None = None
    _rival = 0.0  # at the last trial

    def offer(self, request: Request, rival: float | None) -> Offer | Decline:
        """Run the trial, and offer what it found."""
        rival = math.inf if rival is None else rival
        steps = self.subject.steps
        if request.route != NAME and rival < costs.MPS_RIVAL + 4 * costs.MPS_GATE * len(steps):
            return Decline("not tried, as another route is quick")
        is_own_basis = request.form is Form.UNREDUCED and vector_fits(self.subject.width)
        if is_own_basis and request.route != NAME:
            return Decline("this needs the state in its own basis")
        stop = len(steps) if request.stop is None else request.stop
        key = (request.qubits, request.form is Form.OWN_BASIS, request.max_bond)
        deserves_retry = isinstance(self._whole, Decline) and rival > 4 * self._rival
        if key != self._key or stop < self._done or deserves_retry:
            self._start(request, key)
        if self._whole is None or (stop != self._done and isinstance(self._whole, Product)):
            self._key, self._rival = None, rival  # Ctrl-C would leave the simulation torn
            self._whole, self._key = self._advance(request, stop, rival), key
        if isinstance(self._whole, Decline):
            return self._whole
        bonds = self._simulator.bonds
        cost = Cost(self._seconds + costs.READ_STEP * stop, 200 * int(bonds @ bonds))
        return _offer_pieces(self._whole, request, cost, self.is_chosen)

    @cached_property
    def _steps(self) -> list[Step | None]:
        return without_swaps(self.subject.steps)

    @property
    def _seconds(self) -> float:
        done = self._simulator
        return (
            costs.MPS_GATE * done.gates + costs.MPS_TENSOR * done.sites + costs.MPS_BOND * done.work
        )

    def _start(self, request: Request, key: Any) -> None:
        steps = [step for step in self._steps if step is not None]
        self._inside = set(request.qubits or range(self.subject.num_qubits))
        if request.form is Form.OWN_BASIS:
            self._inside.clear()
        needed, _ = peel(steps, self._can_wait)
        wires = {qubit for step in needed for qubit in step.qubits}
        if request.form is Form.OWN_BASIS:
            wires.update(request.qubits or range(self.subject.num_qubits))
        self._order = chain_order(needed, sorted(wires) or [0])
        self._simulator = MpsSimulator(len(self._order), request.max_bond)
        self._key, self._done = key, 0
        self._waiting: list[Step] = []
        self._whole = None

    def _can_wait(self, step: Step) -> bool:
        """Say whether a step can be left out, as a Clifford among the qubits that are measured."""
        return self._inside.issuperset(step.qubits) and is_clifford(step)

    def _advance(self, request: Request, stop: int, rival: float) -> Product | Decline:
        """Return the state after so many steps, as one chain under the Cliffords that wait."""
        steps = [step for step in self._steps[self._done : stop] if step is not None]
        needed, self._waiting = peel(self._waiting + steps, self._can_wait)
        self._done = stop
        if (decline := self._simulate(needed, request, rival)) is not None:
            return decline
        tensors, schmidt, truncation = self._simulator.state()
        num_qubits, order = self.subject.num_qubits, self._order
        if ancillas := [site for site, wire in enumerate(order) if wire >= num_qubits]:
            if (trimmed := without_zeros(tensors, schmidt, ancillas)) is None:
                num_qubits = self.subject.num_wires
            else:
                order = [wire for wire in order if wire < num_qubits]
                tensors, schmidt, _ = trimmed
        is_whole = request.qubits is None and self._waiting
        clifford = tableau_of(self._waiting, num_qubits) if is_whole else None
        cores = [Core(order, Mps(tensors, schmidt))] if order else []
        return Product(num_qubits, cores, clifford, truncation=truncation)

    def _simulate(self, steps: Sequence[Step], request: Request, rival: float) -> Decline | None:
        if vector_fits(width := self.subject.width) and not request.max_bond:
            # Even if its cores cannot be measured, a refusal must come sooner than a vector would.
            rival = min(rival, max(10 * simulation_cost(steps, width, self.scheduler).seconds, 1))
            rival = min(rival, costs.MPS_TRIAL)
        is_rivalled = rival < math.inf and request.route != NAME
        limit = costs.RIVALLED_BOND if is_rivalled else costs.MAX_BOND
        for step in steps:
            if is_too_wide(step, limit):
                return Decline(
                    f"{describe_step(step)} is too wide to apply",
                    f"Decompose instruction {step.source}.",
                )
        site = {wire: position for position, wire in enumerate(self._order)}
        gates = list(merge(small_gates(steps, site)))
        simulator, start = self._simulator, self._seconds
        budget = costs.MPS_SHARE * rival if is_rivalled else costs.MPS_TRIAL
        with self.scheduler.bar("MPS", len(gates), "gates") as bar:
            for applied in simulator.apply(between_neighbours(gates)):
                bar.advance(applied)
                bond, spent = int(simulator.bonds.max()), self._seconds - start
                is_slow = spent > budget and (is_rivalled or bond > costs.CHEAP_BOND)
                if (is_rivalled or not request.max_bond) and (bond > limit or is_slow):
                    verdict = "too slow" if is_rivalled else "too entangled"
                    return Decline(f"{verdict}: the bond reaches {bond}", _WAYS_OUT)
        return None


def _offer_pieces(whole: Product, request: Request, cost: Cost, is_chosen: bool) -> Offer | Decline:
    """Offer the pieces of a chain, each as it is or multiplied out, whichever is the better."""
    qubits, cores = request.qubits, []
    for wires, chain in whole.cores:
        site = {wire: position for position, wire in enumerate(wires)}
        kept = [wire for wire in qubits or wires if wire in site]
        if request.form is Form.OWN_BASIS:
            kept = list(qubits or range(whole.num_qubits))
            cores.append(Core(kept, chain.subsystem([site[wire] for wire in kept])))
        elif kept:
            part = chain.subsystem([site[wire] for wire in kept]) if qubits else chain
            cores += [Core([kept[k] for k in piece.qubits], piece.state) for piece in part.pieces()]
    bond = max((int(core.state.bonds.max()) for core in cores), default=1)
    outlines = [_best_form(core.state, request, len(cores)) for core in cores]
    if request.form is Form.OWN_BASIS and outlines[0].state is not None:
        return Decline(f"{counted(len(cores[0].qubits), 'qubit')} are too many to multiply out")
    cut = f"weight {whole.truncation:.1g} cut off" if whole.truncation else "nothing cut off"
    note = f"bond {bond}, {cut}" + f", in {len(cores):,} pieces" * (len(cores) > 1)
    widths = [outline.stored_qubits for outline in outlines if outline.state is None]
    cost = cost.then(
        Cost(sum(costs.CONTRACT_AMPLITUDE * 2**n for n in widths), 64 << max(widths, default=0))
    )
    if cost.seconds > costs.TRIAL and max(widths, default=0) > costs.SPLIT_QUBITS and not is_chosen:
        return Offer(note, cost, outlines, is_truncated=whole.truncation > 0)
    pairs = zip(cores, outlines, strict=True)
    cores = [
        core if outline.state else Core(core.qubits, core.state.contracted())
        for core, outline in pairs
    ]
    if qubits is None and request.form is not Form.OWN_BASIS:
        product = whole._replace(cores=cores)
        if request.form is Form.SMALLEST and len(widths) == len(cores):
            product = reduced(product, ROUND_OFF, QUIET)._replace(truncation=whole.truncation)
        return Offer.of(product, note, cost)
    product = Product.of(len(qubits or cores[0].qubits), [core.state for core in cores])
    return Offer.of(product._replace(truncation=whole.truncation), note, cost)


def _best_form(piece: HasTensors, request: Request, num_pieces: int) -> Outline:
    """Return the outline of a piece, or of the state vector that it can be multiplied out to."""
    chain = Outline.of(piece)
    stored = piece.num_qubits if piece.is_pure else max(piece.contracted_qubits, piece.num_qubits)
    if stored > costs.UNCHECKED_QUBITS and stored >= vector_capacity():
        return chain
    vector = Outline(Vector if piece.is_pure else Subsystem, piece.num_qubits, stored)
    if request.form is Form.OWN_BASIS:
        return vector
    is_small = piece.num_qubits <= costs.SMALL_CORE and stored <= costs.SPLIT_QUBITS
    if request.route == NAME:
        return vector if is_small and num_pieces > 1 else chain
    if is_small and piece.is_pure:
        return vector
    seconds = costs.CONTRACT_AMPLITUDE * 2**stored
    as_vector = rank(request.price([vector]), seconds)
    if as_vector < (False, costs.TRIAL) or as_vector < rank(request.price([chain])):
        return vector
    return chain
