"""The stabilizer nullity."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
from qiskit.primitives import BasePrimitiveJob
from qiskit.quantum_info import PauliList

from qiskit_magic.exceptions import MagicError, warn
from qiskit_magic.execution import Scheduler
from qiskit_magic.measures.pubs import run_pubs
from qiskit_magic.measures.results import NullityResult
from qiskit_magic.options import (
    MAX_EXACT_QUBITS,
    TOLERANCE,
    read_choice,
    read_count,
    read_tolerance,
)
from qiskit_magic.paulis.strings import String, scatter, to_bits
from qiskit_magic.planning.offers import Form, Request
from qiskit_magic.planning.plan import Plan
from qiskit_magic.planning.planner import Planner, Prepared, planner_for
from qiskit_magic.planning.pure import price_count, price_search, stabilizers_of
from qiskit_magic.spectrum.count import sweep_stabilizers
from qiskit_magic.spectrum.search import stabilizers_and_misses
from qiskit_magic.states.product import Product
from qiskit_magic.states.vector import Vector
from qiskit_magic.tables import counted

_NO_SUBSYSTEMS = (
    "The nullity is defined for pure states, and a subsystem is mixed in general. Leave qargs out, "
    "or measure the subsystem's entropy."
)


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

        Warns:
            MagicWarning: A string just misses the tolerance.
        """
        with self._prepare(state, qargs) as (product, _, plan):
            if self._method == "sweep":
                generators = self._sweep(product.states[0])
            else:
                strings = find_generators(product, self._tolerance, self._scheduler)
                product.tableau.require_room(product.num_qubits)
                zeros = [(0, 1 << qubit, 0) for qubit in product.zeros]
                generators = product.tableau.push_strings(zeros + strings)
        width = product.num_qubits
        return NullityResult(width - len(generators), generators, self._method, width, plan)

    def explain(self, state: Any, qargs: Sequence[int] | None = None) -> Plan:
        """Say how :meth:`estimate` would measure a state, as the entropy's ``explain`` does."""
        planner = planner_for(state, self._scheduler)
        if not _is_whole(planner, qargs):
            return Plan("A subsystem", (), None, _NO_SUBSYSTEMS)
        return planner.explain(self._request())

    def run(self, pubs: Iterable[Any]) -> BasePrimitiveJob:
        """Measure many states, as :meth:`StabilizerRenyiEntropy.run` does. ``evs`` are integers."""

        def measure(state: Any, repeats: int) -> tuple[str, tuple[int, float]]:
            return self._method, (self._value(state, None, repeats), 0.0)

        return run_pubs(pubs, measure, self._scheduler, {"evs": int, "stds": float}, 0.0)

    def _value(self, state: Any, qargs: Sequence[int] | None, repeats: int = 1) -> int:
        """Return ν alone: on a wide circuit, the generators take far longer than their number."""
        with self._prepare(state, qargs, repeats) as (product, _, _):
            if self._method == "sweep":
                return product.num_qubits - len(self._sweep(product.states[0]))
            return nullity_of(product, self._tolerance, self._scheduler)

    def _request(self) -> Request:
        if self._method == "search":
            return request_search(self._tolerance)
        price = partial(price_count, self._max_exact_qubits, self._scheduler)
        return Request(price, Form.OWN_BASIS, pure_for="the nullity")

    @contextmanager
    def _prepare(self, state: Any, qargs: Any, repeats: int = 1) -> Iterator[Prepared]:
        """Hold the state, under one bar for the whole job."""
        planner = planner_for(state, self._scheduler)
        if not _is_whole(planner, qargs):
            raise MagicError(_NO_SUBSYSTEMS)
        with self._scheduler.bar("Nullity") as bar:
            yield planner.prepare(self._request(), repeats, bar)

    def _sweep(self, state: Vector) -> PauliList:
        width, tolerance = state.num_qubits, self._tolerance
        warn_of_misses(stabilizers_and_misses(state, tolerance, self._scheduler)[1], tolerance)
        strings = sweep_stabilizers(state, self._tolerance, self._scheduler)
        phases = np.array([2 * (state.expectation(x, z) < 0) for x, z in strings], int)
        x, z = (to_bits([string[k] for string in strings], width) for k in (0, 1))
        return PauliList.from_symplectic(z, x, phases)


def request_search(tolerance: float, measure: str = "the nullity") -> Request:
    """Return the request of a measure that looks for the stabilizers of each core."""
    return Request(partial(price_search, tolerance), Form.SMALLEST, pure_for=measure)


def _is_whole(planner: Planner, qargs: Any) -> bool:
    return qargs is None or planner.read_qargs(qargs) == tuple(range(planner.num_qubits))


def find_generators(product: Product, tolerance: float, scheduler: Scheduler) -> list[String]:
    """Return the strings on the cores that pass the tolerance, and warn of any that just miss."""
    strings, misses = [], 0
    for qubits, state in product.cores:
        found, missed = stabilizers_of(state, tolerance, scheduler)
        strings += [scatter(string, qubits) for string in found]
        misses += missed
    warn_of_misses(misses, tolerance)
    return strings


def nullity_of(product: Product, tolerance: float, scheduler: Scheduler) -> int:
    """Return the nullity of a pure product."""
    return product.active.bit_count() - len(find_generators(product, tolerance, scheduler))


def warn_of_misses(count: int, tolerance: float) -> None:
    """Say that the nullity hangs on its tolerance, if any strings just missed it."""
    if count:
        warn(
            f"The nullity is sensitive to its tolerance: {counted(count, 'string')} just missed "
            f"{tolerance:g}. With tolerance={min(10 * tolerance, 0.25):g} it is {count} lower."
        )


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
