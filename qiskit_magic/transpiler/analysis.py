"""The passes that measure a circuit and record its figures."""

from __future__ import annotations

from dataclasses import asdict, fields
from typing import Any

from qiskit.converters import dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.passmanager import PassManagerState
from qiskit.transpiler import AnalysisPass, TransformationPass

from qiskit_magic.exceptions import MagicError, warn
from qiskit_magic.options import TOLERANCE, read_flag
from qiskit_magic.transpiler.figures import Figures, Meter


class MagicAnalysis(AnalysisPass):
    """Measures the state that a circuit prepares from |0…0⟩, at any point of a pipeline.

    Each run sets all of these keys in the property set, with ``None`` for what it cannot find:

    - ``stabilizer_renyi_entropy`` and ``stabilizer_renyi_entropy_std_error``: M_α in bits and its
      standard error; lists, if ``alpha`` is a sequence.
    - ``stabilizer_nullity``.
    - ``t_count_lower_bound``: the T gates that the state needs at least, from the nullity and
      the orders α ≥ 2 that were measured.
    - ``t_count`` and ``non_clifford_count``: the circuit's own ``t`` and ``tdg`` gates, and all of
      its non-Clifford gates. The bound applies to ``t_count`` when the two are equal.
    - ``magic_failure``: why a figure is missing, or ``None``.

    Args:
        strict: Whether a circuit that cannot be measured (unbound parameters, mid-circuit
            measurement, too wide a core) raises a ``MagicError``. If not, the pass warns.
        tolerance: As for :class:`~qiskit_magic.StabilizerNullity`.
        **options: The options of :class:`~qiskit_magic.StabilizerRenyiEntropy`, such as ``alpha``.

    Raises:
        MagicError: An option is invalid.

    >>> from qiskit import QuantumCircuit
    >>> from qiskit.transpiler import PassManager
    >>> circuit = QuantumCircuit(1)
    >>> _ = circuit.t(0), circuit.h(0), circuit.t(0)
    >>> manager = PassManager([MagicAnalysis()])
    >>> _ = manager.run(circuit)
    >>> manager.property_set["t_count"], manager.property_set["t_count_lower_bound"]
    (2, 1)
    """

    def __init__(
        self, *, strict: bool = False, tolerance: float = TOLERANCE, **options: Any
    ) -> None:
        super().__init__()
        self._strict = read_flag("strict", strict)
        self._meter = Meter(tolerance, options)

    def run(self, dag: DAGCircuit) -> None:
        """Fill the property set.

        Raises:
            MagicError: The pass is strict, and the circuit cannot be measured.

        Warns:
            MagicWarning: It is not strict, and the circuit cannot be measured.
        """
        self.property_set.update(asdict(Figures()))  # no older figure outlives an interruption
        figures = self._meter.measure(dag_to_circuit(dag, copy_operations=False))
        self.property_set.update(asdict(figures))
        if figures.magic_failure is not None:
            message = f"Cannot measure the magic of {dag.name!r}. {figures.magic_failure}"
            if self._strict:
                raise MagicError(message)
            warn(message)

    def update_status(self, state: PassManagerState, run_state: Any) -> PassManagerState:
        """Never count as done, since a pass with other options may overwrite the figures."""
        state = super().update_status(state, run_state)
        state.workflow_status.completed_passes.discard(self)
        return state


class RecordMagic(TransformationPass):
    """Copies the figures into ``metadata["magic"]``, which survives lists and multiprocessing."""

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Give the circuit new metadata, as the old may be the very dictionary of the user's."""
        figures = {field.name: self.property_set[field.name] for field in fields(Figures)}
        dag.metadata = {**(dag.metadata or {}), "magic": figures}
        return dag
