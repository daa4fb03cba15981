"""The planner, through which every measure gets its state."""

from __future__ import annotations

from typing import Any, NamedTuple

from qiskit_magic.circuits.flat import FlatCircuit
from qiskit_magic.circuits.light_cones import light_cone
from qiskit_magic.circuits.programs import Program
from qiskit_magic.exceptions import MagicError, warn
from qiskit_magic.execution import Progress, Scheduler, require_memory
from qiskit_magic.options import read_qargs
from qiskit_magic.planning import costs
from qiskit_magic.planning.certain import only_branch
from qiskit_magic.planning.offers import Decline, Offer, Request, Work, rank
from qiskit_magic.planning.plan import Plan
from qiskit_magic.planning.routes import ROUTES
from qiskit_magic.planning.routes.route import Route
from qiskit_magic.states.product import Product
from qiskit_magic.states.protocol import State, round_off_for
from qiskit_magic.states.reading import read_state
from qiskit_magic.tables import as_duration, counted
from qiskit_magic.terminal import tell


class Prepared(NamedTuple):
    """A state that is ready to be measured, and how that is to be done."""

    product: Product
    work: Work
    plan: Plan


class _Choice(NamedTuple):
    """A route's offer, and what measuring its cores would take."""

    route: Route
    offer: Offer
    work: Work | Decline

    @property
    def rank(self) -> tuple[bool, float]:
        is_slow, seconds = rank(self.work, self.offer.cost.seconds)
        return is_slow or self.offer.is_truncated, seconds


class Planner:
    """Finds the cheapest way to answer questions about one input, and keeps the work that it did.

    Attributes:
        subject: The validated state or circuit.
        scheduler: Where the work runs.
        is_announced: Whether the caller's user has been told of the long wait, if there is one.

    Raises:
        MagicError: The input is no state.
    """

    def __init__(self, state: Any, scheduler: Scheduler, *, is_announced: bool = False) -> None:
        subject = read_state(state)
        self.subject = only_branch(subject, scheduler) if isinstance(subject, Program) else subject
        self.scheduler, self.is_announced = scheduler, is_announced
        self._routes = self._routes_for(self.subject)

    @property
    def error(self) -> float:
        """The size of the errors in the user's numbers, which is 0 for a circuit."""
        return self.subject.error if isinstance(self.subject, State) else 0.0

    @property
    def round_off(self) -> float:
        """The change in the state that counts as none."""
        return round_off_for(self.error)

    @property
    def num_qubits(self) -> int:
        """The width. A transpiled circuit is run, as its ancillas count unless they end in |0⟩."""
        subject = self.subject
        if isinstance(subject, State) or subject.num_qubits == subject.num_wires:
            return subject.num_qubits
        return self.prepare(Request(lambda _: Work("Its width"))).product.num_qubits

    def read_qargs(self, qargs: Any) -> tuple[int, ...] | None:
        """Validate the qubits of a subsystem."""
        qubits = read_qargs(qargs)
        if qubits is not None and max(qubits) >= self.subject.num_qubits:
            read_qargs(qubits, self.num_qubits)
        return qubits

    def explain(self, request: Request) -> Plan:
        """Return the plan for a request, having run only the trials that it takes to make one."""
        return self._plan(*self._choose(request, self._route_lists(request)))

    def prepare(self, request: Request, repeats: int = 1, bar: Progress | None = None) -> Prepared:
        """Return the state that a request asks for.

        Args:
            request: What the measure wants.
            repeats: How many jobs like this the caller is about to run, for the notice of a long
                wait. With 0, there is no notice.
            bar: The bar of the whole job. It is shared out by the planned seconds, first to the
                route, and then to the work that the caller does next.

        Raises:
            MagicError: No route and method can serve, for the reasons that it lists.
        """
        route_lists = self._route_lists(request)
        while True:
            choice, notes = self._choose(request, route_lists)
            plan = self._plan(choice, notes)
            if choice is None or isinstance(choice.work, Decline):
                raise MagicError(_refusal(plan, has_state=choice is not None))
            if not self.is_announced:
                self.is_announced = announce(choice.work, repeats * plan.seconds, self.scheduler)
            if bar is not None:
                seconds = choice.work.cost.seconds
                if choice.offer.product is None:
                    bar.lend(choice.offer.cost.seconds, later=seconds)
                else:
                    bar.lend(seconds, later=0)
            if choice.offer.product is not None:
                self._warn_of_cut(choice.offer.product.truncation, request)
                return Prepared(choice.offer.product, choice.work, plan)
            choice.route.is_chosen = True  # and choose again, since the real cores may differ

    def _warn_of_cut(self, truncation: float, request: Request) -> None:
        if truncation and request.stop is None:  # a profile speaks once, of its worst point
            warn_of_truncation(truncation, request.max_bond)

    def _routes_for(self, subject: State | FlatCircuit) -> list[Route]:
        return [kind(subject, self.scheduler) for kind in ROUTES if kind.takes(subject)]

    def _choose(
        self, request: Request, route_lists: list[list[Route]]
    ) -> tuple[_Choice | None, dict[str, Decline | str]]:
        """Return the best choice, if any route offers the state, and each route's answer."""
        notes: dict[str, Decline | str] = {}
        if request.pure_for and (mixed := self._purify(request.pure_for)) is not None:
            return None, {self._routes[0].name: mixed}
        best = None
        for routes in route_lists:
            best, notes = None, {}
            for route in [route for route in routes if route.name == request.route] or routes:
                answer = route.offer(request, None if best is None else best.rank[1])
                choice = _priced(route, answer, request, notes)
                if choice is not None and (best is None or choice.rank < best.rank):
                    best = choice
            if best is not None:
                break
        return best, notes

    def _route_lists(self, request: Request) -> list[list[Route]]:
        """Try a subsystem's light cone first. The gates that it leaves out may shrink the cores."""
        circuit = self.subject
        if request.qubits is None or isinstance(circuit, State) or circuit.width <= costs.NARROW:
            return [self._routes]
        wires = circuit.num_wires
        cone = FlatCircuit(wires, wires, light_cone(circuit.steps, request.qubits))
        if cone.width == circuit.width or any(route.has_state for route in self._routes):
            return [self._routes]
        return [self._routes_for(cone), self._routes]

    def _purify(self, measure: str) -> Decline | None:
        """Go on with the pure state that a mixed one is to a solver's error, or say why not."""
        if not isinstance(state := self.subject, State) or state.is_pure:
            return None
        impurity = abs(1 - state.purity(self.scheduler))
        if (pure := state.nearest_pure()) is None:
            return Decline(
                f"the state is mixed (1 − Tr ρ² = {impurity:.3g}), and {measure} is defined for "
                "pure states only",
                "Pass a Statevector or a circuit. For a mixed state, use magic_witness, or "
                "robustness_of_magic on a few qubits.",
            )
        warn(
            f"The density matrix is mixed by only 1 − Tr ρ² = {impurity:.1g}, which was taken for "
            f"the error of a numerical solver. This is {measure} of its leading eigenvector."
        )
        self.subject, self._routes[:] = pure, self._routes_for(pure)
        return None

    def _plan(self, choice: _Choice | None, notes: dict[str, Decline | str]) -> Plan:
        subject = counted(self.subject.num_qubits, "qubit")
        if isinstance(self.subject, FlatCircuit):
            subject += f", {counted(len(self.subject.steps), 'gate')}"
        rows = [(name, a if isinstance(a, str) else f"no: {a.reason}") for name, a in notes.items()]
        if choice is None:
            ways = [a.instead for a in notes.values() if isinstance(a, Decline) and a.instead]
            return Plan(subject, (*rows,), None, " ".join(dict.fromkeys(ways)))
        if isinstance(work := choice.work, Decline):
            return Plan(subject, (*rows,), None, f"{_sentence(work.reason)} {work.instead}".strip())
        cost = choice.offer.cost.then(work.cost)
        seconds = costs.CALL + cost.seconds
        return Plan(subject, (*rows,), choice.route.name, work.title, seconds, cost.memory)


def planner_for(state: Any, scheduler: Scheduler) -> Planner:
    """Return the planner for an input. One that is passed in place of it brings its work along."""
    return state if isinstance(state, Planner) else Planner(state, scheduler)


def warn_of_truncation(truncation: float, max_bond: int | None) -> None:
    """Say that a result is that of a truncated state."""
    warn(
        f"max_bond={max_bond} cut off {truncation:.2g} of the state's weight. The result is that "
        "of the cut state, and its error bar does not cover the cut. Compare a larger max_bond."
    )


def announce(work: Work, seconds: float, scheduler: Scheduler) -> bool:
    """Return whether a job is long, and if so tell a person who is watching."""
    is_long = seconds > costs.LONG_JOB
    if is_long and scheduler.progress is not False:
        tell(f"{work.title} will take about {as_duration(seconds)}. {work.quicker}".rstrip())
    return is_long


def admit(work: Work | Decline, scheduler: Scheduler) -> None:
    """Refuse work that needs no route if it was declined, or announce it if it is long."""
    if isinstance(work, Decline):
        raise MagicError(f"{_sentence(work.reason)} {work.instead}")
    require_memory(work.cost.memory, work.title)
    announce(work, work.cost.seconds, scheduler)


def _priced(
    route: Route, answer: Offer | Decline, request: Request, notes: dict[str, Decline | str]
) -> _Choice | None:
    if isinstance(answer, Decline):
        notes[route.name] = answer
        return None
    notes[route.name] = answer.note
    return _Choice(route, answer, request.price(answer.cores))


def _refusal(plan: Plan, *, has_state: bool) -> str:
    """Return the cause first, then what each route said, if there was a choice of them."""
    notes = [(name, note.removeprefix("no: ")) for name, note in plan.routes]
    if len(notes) == 1:
        return plan.work if has_state else f"{_sentence(notes[0][1])} {plan.work}"
    lines = [f"  {name}: {note}." for name, note in notes]
    if has_state:
        return "\n".join([plan.work, f"The routes for this circuit ({plan.subject}):", *lines])
    return "\n".join([f"No route can hold this circuit ({plan.subject}):", *lines, plan.work])


def _sentence(clause: str) -> str:
    return f"{clause[0].upper()}{clause[1:]}."
