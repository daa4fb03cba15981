"""The stabilizer nullity."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from qiskit.primitives import BasePrimitiveJob
from qiskit.quantum_info import PauliList

from qiskit_magic.exceptions import MagicError
from qiskit_magic.execution import Scheduler
from qiskit_magic.measures.options import TOLERANCE, read_tolerance
from qiskit_magic.measures.pubs import run_pubs
from qiskit_magic.measures.results import NullityResult
from qiskit_magic.measures.strategy import MAX_EXACT_QUBITS, require_sweepable
from qiskit_magic.options import read_choice, read_count
from qiskit_magic.paulis.strings import to_bits
from qiskit_magic.reduction.prepared import Prepared, prepare
from qiskit_magic.spectrum.count import sweep_stabilizers
from qiskit_magic.states.reading import read_qargs
from qiskit_magic.states.vector import Pure


class StabilizerNullity:
    """Measures the stabilizer nullity ν = N − log₂ (number of strings with P|ψ⟩ = ±|ψ⟩).

    It is the number of qubits that no Clifford can return to |0⟩, for a pure state.

    Args:
        tolerance: A string is a stabilizer if its expectation value is within this of ±1. A
            rotation by θ moves one by θ²/2, so the default sees angles from 0.0005.
        method: ``"auto"`` or ``"search"`` finds and verifies the generators in O(N) transforms,
            deterministically. ``"sweep"`` is the paper's count over all 4^N strings.
        max_exact_qubits: The widest state that ``"sweep"`` accepts.
        threads: The most threads to use; all cores if ``None``.
        executor: A ``concurrent.futures.Executor`` or Dask ``Client`` for ``"sweep"``.
        progress: Whether to show a bar; ``None`` shows one on long work only.

    Raises:
        MagicError: An option is invalid.

    >>> from qiskit import QuantumCircuit
    >>> circuit = QuantumCircuit(2)
    >>> _ = circuit.h(0), circuit.t(0), circuit.cx(0, 1), circuit.x(1)
    >>> print(StabilizerNullity().estimate(circuit))
    nullity     1
    qubits      2
    method      search
    generators  -ZZ
    """

    def __init__(
        self,
        *,
        tolerance: float = TOLERANCE,
        method: str = "auto",
        max_exact_qubits: int = MAX_EXACT_QUBITS,
        threads: int | None = None,
        executor: Any = None,
        progress: bool | None = None,
    ) -> None:
        self._tolerance = read_tolerance(tolerance)
        method = read_choice("method", method, ("auto", "search", "sweep"))
        self._method = "search" if method == "auto" else method
        self._max_exact_qubits = read_count("max_exact_qubits", max_exact_qubits)
        self._scheduler = Scheduler(threads, executor, progress)

    def __repr__(self) -> str:
        return f"StabilizerNullity(tolerance={self._tolerance}, method={self._method!r}, …)"

    def estimate(self, state: Any, *, qargs: Sequence[int] | None = None) -> NullityResult:
        """Measure one pure state, in any form that :class:`StabilizerRenyiEntropy` takes.

        Raises:
            MagicError: The state is invalid, mixed or past a limit, or ``qargs`` is anything but
                all of its qubits in order.
        """
        prepared = self._prepare(state, qargs)
        if self._method == "sweep":
            generators = self._sweep(prepared)
        else:
            generators = prepared.stabilizers(self._tolerance)
        width = prepared.num_qubits
        return NullityResult(width - len(generators), generators, self._method, width)

    def run(self, pubs: Iterable[Any]) -> BasePrimitiveJob:
        """Measure many states, as :meth:`StabilizerRenyiEntropy.run` does. ``evs`` are integers."""

        def measure(state: Any) -> tuple[int, float, str]:
            return self._value(state), 0.0, self._method

        return run_pubs(pubs, measure, self._scheduler, (), int, 0.0)

    def _value(self, state: Any, qargs: Sequence[int] | None = None) -> int:
        """Return ν alone: on a wide circuit, the generators take far longer than their number."""
        if self._method == "sweep":
            return self.estimate(state, qargs=qargs).value
        return self._prepare(state, qargs).nullity(self._tolerance)

    def _prepare(self, state: Any, qargs: Sequence[int] | None) -> Prepared:
        prepared = prepare(state, self._scheduler)
        width = prepared.num_qubits
        if qargs is not None and read_qargs(qargs, width) != tuple(range(width)):
            raise MagicError(
                "The nullity is defined for pure states, and a subsystem is mixed in general. "
                "Leave qargs out, or measure the subsystem's entropy."
            )
        return prepared

    def _sweep(self, prepared: Prepared) -> PauliList:
        width = prepared.num_qubits
        require_sweepable(width, self._max_exact_qubits, "Use method='auto'")
        state = prepared.dense()
        if not isinstance(state, Pure):
            raise MagicError(
                "The state is mixed, and the nullity is defined for pure states only. "
                "Pass a Statevector or a circuit, or measure the entropy."
            )
        strings = sweep_stabilizers(state, self._tolerance, self._scheduler)
        phases = np.array([2 * (state.expectation(x, z) < 0) for x, z in strings], int)
        x, z = (to_bits([string[k] for string in strings], width) for k in (0, 1))
        return PauliList.from_symplectic(z, x, phases)


def stabilizer_nullity(
    state: Any,
    *,
    qargs: Sequence[int] | None = None,
    tolerance: float = TOLERANCE,
    threads: int | None = None,
    progress: bool | None = None,
) -> int:
    """Return the nullity ν of a pure state. :class:`StabilizerNullity` describes the arguments.

    Raises:
        MagicError: The state is invalid, mixed or past a limit.

    >>> stabilizer_nullity(np.array([1, 1, 1, 1, 1, 1, 1, -1]) / np.sqrt(8))  # CCZ|+++⟩
    3
    """
    estimator = StabilizerNullity(tolerance=tolerance, threads=threads, progress=progress)
    return estimator._value(state, qargs)
