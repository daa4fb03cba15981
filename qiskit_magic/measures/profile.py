"""The entropy and the nullity along a circuit."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit

from qiskit_magic.circuits.layers import POINTS, with_points
from qiskit_magic.circuits.nodes import Mark
from qiskit_magic.circuits.programs import Program, require_circuit
from qiskit_magic.exceptions import MagicError, warn
from qiskit_magic.execution import Progress, Scheduler
from qiskit_magic.measures.columns import by_order
from qiskit_magic.measures.cores import CoreMeter
from qiskit_magic.measures.entropy import StabilizerRenyiEntropy, read_estimator
from qiskit_magic.measures.mixed import witness_of
from qiskit_magic.measures.results import EntropyResult, Result
from qiskit_magic.measures.values import in_nats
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
from qiskit_magic.planning.certain import only_branch
from qiskit_magic.planning.entropy import request_entropy
from qiskit_magic.planning.evolution import states_along
from qiskit_magic.planning.methods.method import Settings
from qiskit_magic.planning.offers import Form
from qiskit_magic.plottable import Plottable
from qiskit_magic.simulators.devices import read_noisy
from qiskit_magic.simulators.mixtures import mixture
from qiskit_magic.states.matrix import Matrix
from qiskit_magic.states.protocol import ROUND_OFF, frozen
from qiskit_magic.tables import entropy_cell

__all__ = ["MagicProfile", "magic_profile"]


@dataclass(frozen=True, eq=False)
class MagicProfile(Plottable, Result):
    """The magic at each point of a circuit. The arrays are read-only, and end at the final state.

    Attributes:
        entropy: M_α in bits at each point, with a last axis for α if that was a sequence.
        std_error: Its standard error, in the same shape; 0 where it is exact.
        nullity: ν at each point, or its mean over trajectories. It is ``None`` under noise.
        alpha: The order or orders.
        method: ``"exact"``, or the sampler if one ran at any point.
        num_qubits: The width of the circuit; for a transpiled one, that of the original.
        by: What the points are: ``"layer"`` or ``"barrier"``.
        truncation: The share of the weight that ``max_bond`` had cut off by the last point.
        purity: Under noise, Tr ρ² at each point. Otherwise ``None``.
        witness: Under noise, :func:`magic_witness` in the shape of ``entropy``, if every α ≥ 1/2.
    """

    entropy: np.ndarray
    std_error: np.ndarray
    nullity: Any
    alpha: Any
    method: str
    num_qubits: int
    by: str
    truncation: float = 0.0
    purity: Any = None
    witness: Any = None

    _drawn_by = "plot_magic_profile"

    def __len__(self) -> int:
        return len(self.entropy)

    @property
    def nats(self) -> Any:
        """The entropy at each point in nats, as an array with a ``std_error``."""
        return in_nats(self.entropy, self.std_error, self.method)

    def to_dict(self) -> dict[str, Any]:
        """Return a column for the points, counted from 1, and one for each figure, for pandas."""
        columns = {self.by: np.arange(1, len(self) + 1)}
        for name in ("entropy", "std_error", "nullity", "purity", "witness"):
            if (array := getattr(self, name)) is not None:
                columns |= by_order(name, array, self.alpha if array.ndim > 1 else None)
        return columns

    def _table(self) -> list[list[str]]:
        """Return a row for each stretch of points that print the same."""
        orders = [f"{alpha:.10g}" for alpha in np.ravel(self.alpha)]
        headings = [self.by, *(f"M_{alpha}" for alpha in orders)]
        headings += ["purity" if self.nullity is None else "nullity"]
        rows = [headings + [f"W_{alpha}" for alpha in orders if self.witness is not None]]
        for cells, stretch in groupby(range(len(self)), self._cells):
            first, *rest = (point + 1 for point in stretch)
            rows.append([f"{first}-{rest[-1]}" if rest else str(first), *cells])
        return rows

    def _cells(self, point: int) -> list[str]:
        values, errors = np.ravel(self.entropy[point]), np.ravel(self.std_error[point])
        other = self.purity if self.nullity is None else self.nullity
        witness = () if self.witness is None else np.ravel(self.witness[point])
        cells = [*map(entropy_cell, values, errors), f"{other[point]:.6g}"]
        return cells + [entropy_cell(value, 0) for value in witness]


def magic_profile(
    circuit: QuantumCircuit,
    *,
    by: str = "layer",
    noise: Any = None,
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
        noise: A noise model or a backend, as for :func:`noisy_state`. With noise, here or in the
            circuit, each point has the purity and the witness in place of the nullity.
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
    by, reduce = read_choice("by", by, POINTS), read_flag("reduce", reduce)
    alphas, scheduler = read_alphas(alpha), Scheduler(threads, executor, progress)
    where = {"threads": threads, "executor": executor, "progress": progress}
    estimator = read_estimator(alpha=alphas, reduce=False, **where, **options)
    settings, rng = estimator._settings, read_seed(seed)
    meter = CoreMeter(settings, Form.UNREDUCED, read_tolerance(tolerance), rng)
    require_circuit(circuit, "A profile")
    circuit, program = read_noisy(circuit, noise)
    program = with_points(circuit, program, by)
    points, order = sum(type(node) is Mark for node in program.nodes), frozen(alphas.flatten())
    with scheduler.bar("Profile", points, f"{by}s") as bar:
        if noise is not None or program.is_noisy:
            columns = _under_noise(program, estimator, points, bar)
        else:
            form = Form.CORES if reduce else Form.UNREDUCED
            columns = _pure(program, settings, form, meter, by, bar)
    meter.remarks.warn(tolerance, settings.max_bond)
    for name, array in columns.items():
        columns[name] = frozen(array.reshape(points, *alphas.shape * (array.ndim - 1)))
    columns.setdefault("nullity", None)
    return MagicProfile(
        alpha=shaped(order, alphas),
        method=meter.remarks.method,
        num_qubits=program.num_qubits,
        by=by,
        truncation=meter.remarks.truncation,
        **columns,
    )


def _pure(
    program: Program, settings: Settings, form: Form, meter: CoreMeter, by: str, bar: Progress
) -> dict[str, Any]:
    flat = only_branch(program, settings.scheduler)
    groups = [flat.steps[start:stop] for start, stop in pairwise([0, *flat.barriers])]
    states = states_along(flat, groups, request_entropy(settings, form, None), settings.scheduler)
    reading = meter.read([])
    values, variances = np.zeros((2, len(groups), len(reading.values)))
    for point in range(len(groups)):
        try:
            if (state := next(states)) is not None:
                reading, meter.remarks.truncation = meter.read(state.states), state.truncation
        except MagicError as error:
            raise MagicError(f"At {by} {point + 1} of {len(groups)}: {error}") from error
        values[point], variances[point] = reading.values, reading.variances
        bar.advance()
    nullity = values[:, -1].astype(int)
    return {"entropy": values[:, :-1], "std_error": variances[:, :-1] ** 0.5, "nullity": nullity}


def _under_noise(
    program: Program, estimator: StabilizerRenyiEntropy, points: int, bar: Progress
) -> dict[str, Any]:
    results: list[EntropyResult] = []
    # A qubit that nothing acts on changes none of the figures.
    qubits = [wire for wire in program.wires if wire < program.num_qubits] or [0]

    def observe(state: Matrix) -> None:
        if len(results) + 1 == points:
            state = state.subsystem(range(len(qubits)))
        elif not results and state.num_qubits > len(qubits):
            warn(
                "Routing moves the qubits through some of the device's ancillas. Those are part of "
                "the state at each point but the last, where they are traced out."
            )
        results.append(estimator.estimate(state))
        bar.advance()

    alphas = estimator._settings.orders.alphas
    mixture(program, qubits, estimator._settings.scheduler, observe)
    entropy = np.reshape([result.value for result in results], (points, len(alphas)))
    purity = np.array([result.purity for result in results])
    columns = {"entropy": entropy, "std_error": 0 * entropy, "purity": purity}
    if alphas.min() >= 0.5:
        columns["witness"] = witness_of(entropy, -np.log2(purity)[:, None], ROUND_OFF)
    return columns
