"""The plan for the stabilizer fidelity, the extent and the robustness."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from qiskit_magic.exceptions import MagicError
from qiskit_magic.monotones.brackets import EXTENT, Monotone
from qiskit_magic.monotones.reduction import Reduced, reduce_chain, reduce_matrix, reduce_subsystem
from qiskit_magic.planning import costs
from qiskit_magic.planning.costs import Cost
from qiskit_magic.planning.offers import Decline, Form, Outline, Request, Work
from qiskit_magic.planning.planner import Planner, admit
from qiskit_magic.planning.pure import price_search, stabilizers_of
from qiskit_magic.simulators.frame import reduced
from qiskit_magic.states.mps import Mps
from qiskit_magic.states.product import Product
from qiskit_magic.states.protocol import State
from qiskit_magic.tables import as_duration

_BOUNDS = "For quick bounds, use method='bounds', or set a time_limit."


class Reach(NamedTuple):
    """How far to go.

    Attributes:
        qubits: The widest core to solve exactly.
        accepts_bounds: Whether a wider one gets bounds in place of a refusal.
    """

    qubits: int
    accepts_bounds: bool


def prepare_monotone(
    planner: Planner, monotone: Monotone, qubits: tuple[int, ...] | None, reach: Reach
) -> tuple[Reduced, bool]:
    """Return the cores of a state or a subsystem, and whether to solve them exactly.

    Raises:
        MagicError: They cannot be found, or are past the reach.
    """
    state = _reduce(planner, monotone, qubits, reach)
    widths = [len(core.qubits) for core in state.product.cores]
    width = max(widths, default=0) if monotone.multiplies(state.product.cores) else sum(widths)
    if width > reach.qubits and not reach.accepts_bounds:
        admit(_too_wide(monotone, width, reach), planner.scheduler)
    elif not reach.accepts_bounds:
        seconds = _seconds(monotone, width) / costs.speed_up(planner.scheduler.num_threads())
        title, quicker = f"For a random state, {monotone.title}", "Ctrl-C gives the bounds so far."
        admit(Work(title, Cost(seconds), quicker=quicker), planner.scheduler)
    return state, width <= reach.qubits


def _seconds(monotone: Monotone, width: int) -> float:
    """Return a random state's time, which grows about as the number of stabilizer states does."""
    reach, seconds = costs.MONOTONE[monotone.name]
    return seconds * 2.0 ** min((width**2 - reach**2) / 2, 200)


def _too_wide(monotone: Monotone, width: int, reach: Reach) -> Decline:
    seconds = _seconds(monotone, width)
    is_hopeless = width > costs.TIMED_QUBITS[monotone.name] + 1
    time = f"about {as_duration(seconds)}" if seconds < 3e10 else "over a thousand years"
    wait = f" A state with structure can be far quicker; to try, raise max_exact_qubits to {width}."
    return Decline(
        f"the magic is on {width:,} qubits, where {monotone.title} of a random state takes {time}, "
        f"and max_exact_qubits is {reach.qubits}",
        _BOUNDS + wait * (not is_hopeless),
    )


def _price(
    monotone: Monotone, reach: Reach, tolerance: float, cores: Sequence[Outline]
) -> Work | Decline:
    """Refuse a large simulation that is forecast to be in vain. Real cores are priced later."""
    widest = max((core.num_qubits for core in cores if core.state is None), default=0)
    if widest > max(costs.SPLIT_QUBITS, reach.qubits) and not reach.accepts_bounds:
        return _too_wide(monotone, widest, reach)
    work = price_search(tolerance, cores)
    if isinstance(work, Decline) or all(core.kind is not Mps for core in cores):
        return work
    return work._replace(
        is_exact=False
    )  # only a chain of small nullity will do, so vectors go first


def _reduce(
    planner: Planner, monotone: Monotone, qubits: tuple[int, ...] | None, reach: Reach
) -> Reduced:
    subject, scheduler = planner.subject, planner.scheduler
    is_mixed = isinstance(subject, State) and not subject.is_pure and monotone is not EXTENT
    if is_mixed or (qubits is not None and len(qubits) <= costs.MATRIX_KEPT):
        request = Request(lambda _: Work("The density matrix", Cost()), Form.OWN_BASIS, qubits)
        [state] = planner.prepare(request).product.states
        if not state.is_pure:
            return reduce_matrix(state, planner.round_off, scheduler)
        return Reduced(reduced(Product.of(state.num_qubits, [state]), planner.round_off, scheduler))
    whole = _pure_cores(planner, monotone, reach._replace(accepts_bounds=True) if qubits else reach)
    if qubits is None:
        return Reduced(whole)
    if (part := reduce_subsystem(whole, qubits, planner.round_off)) is None:
        raise MagicError(
            f"The magic of these {len(qubits):,} qubits is spread too widely for {monotone.title}, "
            f"or for bounds on it. Keep at most {costs.MATRIX_KEPT} qubits, or use magic_witness."
        )
    return part


def _pure_cores(planner: Planner, monotone: Monotone, reach: Reach) -> Product:
    """Return the cores of a pure state, each as a state vector."""
    tolerance = planner.round_off**2
    price = partial(_price, monotone, reach, tolerance)
    product = planner.prepare(Request(price, Form.SMALLEST, pure_for=monotone.title)).product
    if not (chains := [core for core in product.cores if isinstance(core.state, Mps)]):
        return product
    for chain in chains:
        stabilizers, _ = stabilizers_of(chain.state, tolerance, planner.scheduler)
        if (nullity := len(chain.qubits) - len(stabilizers)) > costs.CHAIN_NULLITY:
            raise MagicError(
                f"The magic is on {nullity:,} qubits of a matrix product state, and "
                f"{monotone.title} and its bounds reach {costs.CHAIN_NULLITY} there. Measure the "
                "entropy, or a few qubits with qargs."
            )
        product = reduce_chain(product, chain, stabilizers)
    return reduced(product, planner.round_off, planner.scheduler)
