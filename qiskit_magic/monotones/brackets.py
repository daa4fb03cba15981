"""Bounds on a product of cores, from the bounds on each.

A product of decompositions is a decomposition, so upper bounds always multiply. A product of
witnesses is a witness only where a theorem says so: for the fidelity and the extent of pure cores
of up to three qubits (Bravyi and others, arXiv:1808.00128), and for bounds from moments.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from qiskit_magic.execution import Scheduler, require_memory
from qiskit_magic.monotones.extent import exact_extent, greedy_extent
from qiskit_magic.monotones.fidelity import exact_fidelity, greedy_fidelity, state_as_witness
from qiskit_magic.monotones.robustness import (
    covered_robustness,
    exact_robustness,
    signs_as_witness,
)
from qiskit_magic.monotones.sides import GAP, Primal, Solver
from qiskit_magic.spectrum.orders import Orders
from qiskit_magic.spectrum.sweep import sweep
from qiskit_magic.states.matrix import Matrix
from qiskit_magic.states.product import Core
from qiskit_magic.states.vector import Vector, tensor_product

_ALIGNED_QUBITS = 3
_SWEPT_QUBITS = 16  # a wider core is left out of the bounds from moments


class Monotone(NamedTuple):
    """One of the three measures. Its *cost* is the measure, or one over it for the fidelity.

    Attributes:
        name: Its short name.
        title: Its name in a sentence.
        exact: Solves one core.
        rough: Gives an upper bound on the cost of a core of any width.
        quick_qubits: The widest core that is solved in a fraction of a second.
    """

    name: str
    title: str
    exact: Solver
    rough: Callable[[Any], Primal]
    quick_qubits: int

    def multiplies(self, cores: Sequence[Core]) -> bool:
        """Say whether the measure of a product of these cores is the product of theirs."""
        is_aligned = all(s.is_pure and len(qubits) <= _ALIGNED_QUBITS for qubits, s in cores)
        return len(cores) <= 1 or (is_aligned and self is not ROBUSTNESS)


FIDELITY = Monotone("fidelity", "the stabilizer fidelity", exact_fidelity, greedy_fidelity, 7)
EXTENT = Monotone("extent", "the stabilizer extent", exact_extent, greedy_extent, 5)
ROBUSTNESS = Monotone(
    "robustness", "the robustness of magic", exact_robustness, covered_robustness, 4
)
MONOTONES = {monotone.name: monotone for monotone in (FIDELITY, EXTENT, ROBUSTNESS)}

Factors = Sequence[tuple[Sequence[int], Any]]
"""One side of a proof, as a product over some sets of qubits."""


def bits_of(factors: Factors) -> float:
    """Return log₂ of the cost of a product."""
    return math.fsum(math.log2(side.cost) for _, side in factors)


class Bracket(NamedTuple):
    """The best states and the best witness so far. With no factors, the witness is the identity."""

    primal: Factors
    dual: Factors = ()

    @property
    def has_met(self) -> bool:
        """Whether the two bounds agree."""
        return bits_of(self.primal) - bits_of(self.dual) <= GAP * max(len(self.primal), 1)

    def including(self, factors: Factors) -> Bracket:
        """Return the bracket with one side replaced, if these factors are better."""
        if not factors or min(side.cost for _, side in factors) <= 0:
            return self
        if isinstance(factors[0][1], Primal):
            is_better = bits_of(factors) < bits_of(self.primal)
            return self._replace(primal=factors) if is_better else self
        return self._replace(dual=factors) if bits_of(factors) > bits_of(self.dual) else self


def brackets(
    monotone: Monotone, cores: Sequence[Core], is_exact: bool, scheduler: Scheduler, deadline: float
) -> Generator[Bracket, None, None]:
    """Yield ever tighter bounds on a product: quick ones, and then with ``is_exact`` the answer."""
    multiplies = monotone.multiplies(cores)
    blocks = cores if multiplies else _packed(cores, monotone.quick_qubits)
    known: dict[bytes, Bracket] = {}
    primal, dual = [], []
    with scheduler.bar("Cores", len(blocks), "cores") as bar:
        for qubits, state in blocks:
            is_small = len(qubits) <= monotone.quick_qubits
            key = (_entries(state) if is_small else np.array(qubits)).tobytes()
            if key not in known:
                known[key] = _quick(monotone, state, is_small, deadline)
            primal += [(qubits, side) for _, side in known[key].primal]
            dual += [(qubits, side) for _, side in known[key].dual]
            bar.advance()
    if not multiplies:  # the rest can be thrown away, so any one block bounds the whole
        dual = sorted(dual, key=lambda factor: factor[1].cost)[-1:]
    yield (bracket := Bracket(primal, dual))
    if not bracket.has_met:
        for factors in _from_moments(monotone, cores, scheduler, deadline):
            yield (bracket := bracket.including(factors))
    if is_exact and not bracket.has_met and (len(cores) == 1 or not multiplies):
        qubits, state = _joined(cores)
        for side in monotone.exact(state, scheduler, deadline):
            yield (bracket := bracket.including([(qubits, side)]))


def _entries(state: Vector | Matrix) -> np.ndarray:
    return state.matrix if isinstance(state, Matrix) else state.amplitudes


def _quick(monotone: Monotone, state: Any, is_small: bool, deadline: float) -> Bracket:
    bracket = Bracket([((), monotone.rough(state))])
    if is_small and time.monotonic() < deadline:
        for side in monotone.exact(state, Scheduler(1, progress=False), deadline):
            bracket = bracket.including([((), side)])
    return bracket


def _joined(cores: Sequence[Core]) -> Core:
    if len(cores) == 1:
        return cores[0]
    qubits = [qubit for core in cores for qubit in core.qubits]
    require_memory(16 << len(qubits), f"The cores of {len(qubits)} qubits, as one state vector,")
    return Core(qubits, Vector(tensor_product([core.state.amplitudes for core in cores])))


def _packed(cores: Sequence[Core], limit: int) -> list[Core]:
    """Join small cores into blocks of up to ``limit`` qubits, which can only tighten the bounds."""
    blocks: list[list[Core]] = []
    for core in sorted(cores, key=lambda core: len(core.qubits)):
        if not blocks or sum(len(other.qubits) for other in [*blocks[-1], core]) > limit:
            blocks.append([])
        blocks[-1].append(core)
    return [_joined(block) for block in blocks]


def _from_moments(
    monotone: Monotone, cores: Sequence[Core], scheduler: Scheduler, deadline: float
) -> Iterator[Factors]:
    """Yield the witnesses that follow from A_α = Σ|⟨P⟩|^(2α)/d, which multiplies over cores.

    By Hölder's inequality on the d strings of σ, Tr ρσ is at most A_α^(1/2α). The stabilizer norm
    A_½ is a lower bound on the robustness.
    """
    orders = Orders(np.array([0.5, 2, 3, 4, 6]))
    moments = [
        (core, sweep(core.state, orders, scheduler) / 2 ** len(core.qubits))
        for core in cores
        if len(core.qubits) <= _SWEPT_QUBITS and time.monotonic() < deadline
    ]
    if monotone is ROBUSTNESS:
        norms = [(core, float(sums[0])) for core, sums in moments]
        yield [
            (qubits, signs_as_witness(state, norm)) for (qubits, state), norm in norms if norm > 1
        ]
        return
    for k, alpha in list(enumerate(orders.alphas.tolist()))[1:]:
        ceilings = [(core, float(sums[k]) ** (0.5 / alpha)) for core, sums in moments]
        yield [(qubits, state_as_witness(state, ceiling)) for (qubits, state), ceiling in ceilings]
