"""The entropy and the nullity along a circuit."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit

from qiskit_magic.circuits.flat import FlatCircuit, read_circuit
from qiskit_magic.circuits.steps import Step
from qiskit_magic.exceptions import MagicError
from qiskit_magic.execution import Scheduler
from qiskit_magic.measures.entropy import StabilizerRenyiEntropy, read_estimator
from qiskit_magic.measures.nullity import warn_of_misses
from qiskit_magic.measures.results import EntropyResult, Result
from qiskit_magic.options import (
    TOLERANCE,
    Alpha,
    Seed,
    read_alphas,
    read_choice,
    read_flag,
    read_seed,
    read_tolerance,
    shaped,
)
from qiskit_magic.planning.entropy import request_entropy
from qiskit_magic.planning.evolution import states_along
from qiskit_magic.planning.offers import Form
from qiskit_magic.planning.planner import Planner, warn_of_truncation
from qiskit_magic.planning.pure import stabilizers_of
from qiskit_magic.states.protocol import State
from qiskit_magic.tables import entropy_cell

__all__ = ["MagicProfile", "magic_profile"]


@dataclass(frozen=True, eq=False)
class MagicProfile(Result):
    """The magic at each point of a circuit. The arrays are read-only, and end at the final state.

    Attributes:
        entropy: M_α in bits at each point, with a last axis for α if that was a sequence.
        std_error: Its standard error, in the same shape; 0 where it is exact.
        nullity: ν at each point.
        alpha: The order or orders.
        method: ``"exact"``, or the sampler if one ran at any point.
        num_qubits: The width of the circuit; for a transpiled one, that of the original.
        by: What the points are: ``"layer"`` or ``"barrier"``.
        truncation: The share of the weight that ``max_bond`` had cut off by the last point.
    """

    entropy: np.ndarray
    std_error: np.ndarray
    nullity: np.ndarray
    alpha: Any
    method: str
    num_qubits: int
    by: str
    truncation: float = 0.0

    def __len__(self) -> int:
        return len(self.nullity)

    def _table(self) -> list[list[str]]:
        """Return a row for each stretch of points that print the same."""
        rows = [[self.by, *(f"M_{alpha:.10g}" for alpha in np.ravel(self.alpha)), "nullity"]]
        for cells, stretch in groupby(range(len(self)), self._cells):
            first, *rest = (point + 1 for point in stretch)
            rows.append([f"{first}-{rest[-1]}" if rest else str(first), *cells])
        return rows

    def _cells(self, point: int) -> list[str]:
        values, errors = np.ravel(self.entropy[point]), np.ravel(self.std_error[point])
        return [*map(entropy_cell, values, errors), str(self.nullity[point])]


def magic_profile(
    circuit: QuantumCircuit,
    *,
    by: str = "layer",
    alpha: Alpha = 2,
    tolerance: float = TOLERANCE,
    reduce: bool = True,
    seed: Seed = None,
    threads: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
    **options: Any,
) -> MagicProfile:
    """Measure the entropy and the nullity along a circuit, from one pass through it.

    A layer of Clifford gates costs no measurement, nor does an independent core of a wide circuit
    that a layer leaves alone.

    Args:
        circuit: The circuit, which starts from |0…0⟩.
        by: ``"layer"`` gives a point after each of the ``circuit.depth()`` layers. ``"barrier"``
            gives one at each barrier, and one at the end if gates follow the last.
        alpha: The order, or a sequence of them.
        tolerance: As for :class:`StabilizerNullity`.
        reduce: Whether to shrink each state to its non-stabilizer cores first.
        seed: An integer or a ``Generator``, for sampling.
        threads: The most threads to use; all cores if ``None``.
        executor: A ``concurrent.futures.Executor`` or Dask ``Client`` to use in their place.
        progress: Whether to show a bar; ``None`` shows one on long work only.
        **options: The other options of :class:`StabilizerRenyiEntropy`. ``method``, ``precision``
            and ``samples`` apply to each core on its own.

    Raises:
        MagicError: The circuit or an option is invalid, or the state at some point is past a limit.

    Warns:
        MagicWarning: A sampled point's error bar cannot be trusted.

    >>> circuit = QuantumCircuit(2)
    >>> _ = circuit.h(0), circuit.t(0), circuit.cx(0, 1), circuit.tdg(1)
    >>> print(magic_profile(circuit))
    layer  M_2           nullity
    1      0             0
    2-3    0.4150374993  1
    4      0             0
    """
    by, reduce = read_choice("by", by, ("layer", "barrier")), read_flag("reduce", reduce)
    alphas, scheduler = read_alphas(alpha), Scheduler(threads, executor, progress)
    # A bar that was asked for counts the points. The work within one shows only if it is long.
    where: dict[str, Any] = {"threads": threads, "executor": executor}
    where["progress"] = None if progress else progress
    estimator = read_estimator(alpha=alphas, reduce=False, seed=read_seed(seed), **where, **options)
    cores = _Cores(estimator, read_tolerance(tolerance), Scheduler(**where))
    if not isinstance(circuit, QuantumCircuit):
        raise MagicError(
            f"A profile follows the gates of a QuantumCircuit, and this is of type "
            f"{type(circuit).__name__}. Pass the circuit that prepares the state."
        )
    flat = read_circuit(circuit)
    groups = _layers(circuit, flat) if by == "layer" else _stretches(flat)

    entropy, variance = np.zeros((2, len(groups), *alphas.shape))
    nullity, method = np.zeros(len(groups), int), "exact"
    request = request_entropy(estimator._settings, Form.CORES if reduce else Form.UNREDUCED, None)
    truncation = 0.0
    states, measured = states_along(flat, groups, request, cores.scheduler), []
    with scheduler.bar("Profile", len(groups), f"{by}s") as bar:
        for point in range(len(groups)):
            try:
                if (state := next(states)) is not None:
                    measured, truncation = cores.measure(state.states), state.truncation
            except MagicError as error:
                raise MagicError(f"At {by} {point + 1} of {len(groups)}: {error}") from error
            for result, core_nullity in measured:
                entropy[point] += result.value
                variance[point] += result.std_error**2
                nullity[point] += core_nullity
                method = method if result.method == "exact" else result.method
            bar.advance()

    if truncation:
        warn_of_truncation(truncation, request.max_bond)
    warn_of_misses(cores.most_misses, tolerance)
    std_error = np.sqrt(variance)
    for array in (entropy, std_error, nullity, alphas):
        array.flags.writeable = False
    order = shaped(alphas, alphas)
    return MagicProfile(entropy, std_error, nullity, order, method, flat.num_qubits, by, truncation)


class _Cores:
    """Measures the cores of one state after another, and recognises those that are still there."""

    def __init__(
        self, entropy: StabilizerRenyiEntropy, tolerance: float, scheduler: Scheduler
    ) -> None:
        self.scheduler, self.most_misses = scheduler, 0
        self._entropy, self._tolerance = entropy, tolerance
        self._known: dict[State, tuple[EntropyResult, int]] = {}  # states compare by identity

    def measure(self, cores: Sequence[State]) -> list[tuple[EntropyResult, int]]:
        self._known = {core: self._known.get(core) or self._measure(core) for core in cores}
        return [self._known[core] for core in cores]

    def _measure(self, core: Any) -> tuple[EntropyResult, int]:
        found, misses = stabilizers_of(core, self._tolerance, self.scheduler)
        self.most_misses = max(self.most_misses, misses)
        planner = Planner(core, self.scheduler, is_announced=True)
        return self._entropy.estimate(planner), core.num_qubits - len(found)


def _layers(circuit: QuantumCircuit, flat: FlatCircuit) -> list[list[Step]]:
    """Group the steps as ``circuit.depth()`` does, where a barrier aligns wires but is no layer."""
    acting = {step.source for step in flat.steps}  # Aer's set_statevector is a directive too
    depths = dict.fromkeys([*circuit.qubits, *circuit.clbits], 0)
    layer_of = []
    for source, instruction in enumerate(circuit.data):
        wires = (*instruction.qubits, *instruction.clbits)
        layer = max((depths[wire] for wire in wires), default=0)
        layer += source in acting or not instruction.is_directive()
        depths.update(dict.fromkeys(wires, layer))
        layer_of.append(layer)
    layers: list[list[Step]] = [[] for _ in range(max(depths.values()))]
    for step in flat.steps:
        layers[layer_of[step.source] - 1].append(step)
    return layers


def _stretches(flat: FlatCircuit) -> list[Sequence[Step]]:
    """Cut the steps at each barrier."""
    cuts = [0, *flat.barriers]
    if cuts[-1] < len(flat.steps):
        cuts.append(len(flat.steps))
    return [flat.steps[start:stop] for start, stop in pairwise(cuts)]
