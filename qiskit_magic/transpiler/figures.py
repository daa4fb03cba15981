"""The figures that the passes and the tracker record about a circuit."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from qiskit.circuit import QuantumCircuit

from qiskit_magic.circuits.programs import read_program
from qiskit_magic.exceptions import MagicError
from qiskit_magic.execution import Scheduler
from qiskit_magic.measures.bounds import bound_from
from qiskit_magic.measures.entropy import read_estimator
from qiskit_magic.measures.nullity import nullity_of, request_search
from qiskit_magic.options import TOLERANCE, read_tolerance
from qiskit_magic.planning.certain import only_branch
from qiskit_magic.planning.planner import Planner
from qiskit_magic.simulators.frame_gates import is_clifford


@dataclass
class Figures:
    """Plain Python values, under their keys in the property set. What is not known is ``None``."""

    stabilizer_renyi_entropy: Any = None
    stabilizer_renyi_entropy_std_error: Any = None
    stabilizer_nullity: int | None = None
    t_count_lower_bound: int | None = None
    t_count: int | None = None
    non_clifford_count: int | None = None
    magic_failure: str | None = None


class Meter:
    """Both estimators, which share one simulation of each circuit.

    It needs no layout: moving qubits, or adding some in |0⟩, changes none of the figures.

    Raises:
        MagicError: An option is invalid.
    """

    def __init__(self, tolerance: float, options: dict[str, Any]) -> None:
        where = {name: options.get(name) for name in ("threads", "executor", "progress")}
        self._entropy = read_estimator(**options)
        self._tolerance = read_tolerance(tolerance)
        self._may_truncate = options.get("max_bond") is not None
        self._scheduler = Scheduler(**where)

    def measure(self, circuit: QuantumCircuit) -> Figures:
        """Return as many figures as can be found, and the reason if any is missing."""
        figures = Figures()
        try:
            self._fill(figures, circuit)
        except MagicError as error:
            figures.magic_failure = str(error)
        except MemoryError:
            figures.magic_failure = "The memory ran out. Use fewer qubits, threads or processes."
        return figures

    def _fill(self, figures: Figures, circuit: QuantumCircuit) -> None:
        flat = only_branch(read_program(circuit), self._scheduler)
        figures.t_count = sum(step.operation.name in ("t", "tdg") for step in flat.steps)
        figures.non_clifford_count = sum(not is_clifford(step) for step in flat.steps)
        planner = Planner(flat, self._scheduler)
        # The entropy comes first if it may be that of a truncated state, which has no other figure.
        entropy = self._entropy.estimate(planner) if self._may_truncate else None
        if entropy is None or not entropy.truncation:
            product = planner.prepare(request_search(self._tolerance)).product
            figures.stabilizer_nullity = nullity_of(product, self._tolerance, self._scheduler)
        entropy = entropy or self._entropy.estimate(planner)
        figures.stabilizer_renyi_entropy = np.asarray(entropy.value).tolist()
        figures.stabilizer_renyi_entropy_std_error = np.asarray(entropy.std_error).tolist()
        if (nullity := figures.stabilizer_nullity) is None:
            figures.magic_failure = "max_bond cut the state, so only its entropy was estimated."
            return
        if self._tolerance < TOLERANCE:  # round-off must not raise the bound
            nullity = nullity_of(product, TOLERANCE, self._scheduler)
        figures.t_count_lower_bound = bound_from(nullity, entropy)
