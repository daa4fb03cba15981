"""A pass-manager callback that follows the magic from pass to pass."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass
from typing import Any

from qiskit.circuit import QuantumCircuit
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import AnalysisPass

from qiskit_magic.exceptions import MagicError, warn
from qiskit_magic.options import TOLERANCE, read_alphas
from qiskit_magic.plottable import Plottable
from qiskit_magic.tables import Tabular, entropy_cell
from qiskit_magic.transpiler.figures import Figures, Meter

_INPUT = "input"
_ROUND_OFF = 1e-8  # bits
_SIGMAS = 4  # standard errors by which two sampled entropies must differ


@dataclass(frozen=True)
class TrackedPass:
    """The circuit after one pass. A figure that could not be found is ``None``.

    Attributes:
        run: Which of the circuits that the tracker has followed this is, from 0.
        name: The name of the pass, or ``"input"``.
        entropy: M_α in bits.
        std_error: Its standard error.
        nullity: The stabilizer nullity.
        non_clifford_count: The number of non-Clifford gates.
        magic_changed: Whether the entropy or the nullity differs from the run's last measured
            row, by more than round-off and four standard errors.
        failure: Why a figure is missing, or ``None``.
    """

    run: int
    name: str
    entropy: float | None
    std_error: float | None
    nullity: int | None
    non_clifford_count: int | None
    magic_changed: bool
    failure: str | None


class MagicTracker(Plottable, Tabular):
    """Measures a circuit after each pass that changes it. Pass it as ``callback``, then print it.

    Each circuit that it follows is a *run*. For a list of circuits, set ``num_processes=1``: what
    another process measures never comes back.

    Args:
        circuit: The input of the first run. A callback comes only after a pass, so without this
            the input is seen only if the pipeline starts with an analysis pass.
        alpha: One order.
        tolerance: As for :class:`~qiskit_magic.StabilizerNullity`.
        **options: The other options of :class:`~qiskit_magic.StabilizerRenyiEntropy`.

    Raises:
        MagicError: ``circuit`` is not one circuit, or an option is invalid.

    >>> from qiskit.transpiler import PassManager
    >>> from qiskit.transpiler.passes import RemoveDiagonalGatesBeforeMeasure
    >>> circuit = QuantumCircuit(1, 1)
    >>> _ = circuit.h(0), circuit.t(0), circuit.measure(0, 0)
    >>> tracker = MagicTracker(circuit)
    >>> _ = PassManager([RemoveDiagonalGatesBeforeMeasure()]).run(circuit, callback=tracker)
    >>> print(tracker)
    pass                              M_2           nullity  non-Clifford gates  note
    input                             0.4150374993  1        1
    RemoveDiagonalGatesBeforeMeasure  0             0        0                   magic changed
    """

    _drawn_by = "plot_magic_tracker"

    def __init__(
        self,
        circuit: QuantumCircuit | None = None,
        *,
        alpha: float = 2,
        tolerance: float = TOLERANCE,
        **options: Any,
    ) -> None:
        if not (circuit is None or isinstance(circuit, QuantumCircuit)):
            raise MagicError(
                f"circuit must be one QuantumCircuit or None, not of type {type(circuit).__name__}."
            )
        if (alphas := read_alphas(alpha)).ndim:
            raise MagicError(f"A tracker follows one order alpha, not {alpha!r}. Use one for each.")
        self._alpha = alphas.item()
        self._meter = Meter(tolerance, {**options, "alpha": self._alpha})
        self._process = os.getpid()
        self._runs: list[list[TrackedPass]] = [[]]
        self._circuit: QuantumCircuit | None = None  # as it was at the last row
        self._has_run = False
        if circuit is not None:
            self._add(_INPUT, circuit_to_dag(circuit))

    @property
    def alpha(self) -> float:
        """The order of the entropy."""
        return self._alpha

    @property
    def rows(self) -> tuple[TrackedPass, ...]:
        """The rows so far, of every circuit that it has followed."""
        return tuple(row for run in self._runs for row in run)

    def __repr__(self) -> str:
        return f"MagicTracker(alpha={self._alpha}, …) with {len(self.rows)} rows"

    def __call__(self, *, pass_: Any, dag: DAGCircuit, count: int, **_: Any) -> None:
        """Add a row, if the pass changed the circuit.

        Warns:
            MagicWarning: The circuit cannot be measured, or the tracker is in another process.
        """
        is_first = count == 0 or not self._has_run
        if is_first:
            self._start_run()
        if not isinstance(pass_, AnalysisPass):
            self._add(pass_.name(), dag)
        elif is_first:
            self._add(_INPUT, dag)

    def _start_run(self) -> None:
        if self._has_run:
            self._runs.append([])
            self._circuit = None
        self._has_run = True
        if os.getpid() != self._process:
            warn(
                "This MagicTracker is a copy in another process, and the original will not get its "
                "rows. Run the pass manager with num_processes=1."
            )

    def _add(self, name: str, dag: DAGCircuit) -> None:
        circuit = dag_to_circuit(dag)  # a copy, since passes work in place
        if self._circuit is not None and circuit == self._circuit:
            return
        figures, rows = self._meter.measure(circuit), self._runs[-1]
        self._circuit = circuit
        earlier = next((row for row in reversed(rows) if row.failure is None), None)
        is_first_failure = figures.magic_failure and not any(row.failure for row in rows)
        rows.append(
            TrackedPass(
                len(self._runs) - 1,
                name,
                figures.stabilizer_renyi_entropy,
                figures.stabilizer_renyi_entropy_std_error,
                figures.stabilizer_nullity,
                figures.non_clifford_count,
                earlier is not None and figures.magic_failure is None and _differ(earlier, figures),
                figures.magic_failure,
            )
        )
        if is_first_failure:
            warn(f"Cannot measure the magic at {name!r}. {figures.magic_failure}")

    def _table(self) -> list[list[str]]:
        table = [["run", "pass", f"M_{self._alpha:.10g}", "nullity", "non-Clifford gates", "note"]]
        for run in self._runs:
            for row in run:
                counts = (row.nullity, row.non_clifford_count)
                table.append(
                    [
                        str(row.run),
                        row.name,
                        "-"
                        if row.entropy is None
                        else entropy_cell(row.entropy, row.std_error or 0),
                        *("-" if count is None else str(count) for count in counts),
                        _note(row, is_first=row is run[0]),
                    ]
                )
        return table if len(self._runs) > 1 else [cells[1:] for cells in table]


def _note(row: TrackedPass, *, is_first: bool) -> str:
    if row.failure is not None:
        return "not measured"
    if is_first and row.name != _INPUT:
        return "input not seen"
    return "magic changed" if row.magic_changed else ""


def _differ(row: Any, figures: Figures) -> bool:
    noise = math.hypot(row.std_error, figures.stabilizer_renyi_entropy_std_error)
    shift = abs(figures.stabilizer_renyi_entropy - row.entropy)
    return row.nullity != figures.stabilizer_nullity or shift > _ROUND_OFF + _SIGMAS * noise
