"""A state made ready for questions, whatever form it came in."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import accumulate
from typing import Any

import numpy as np
from qiskit.quantum_info import PauliList, Statevector

from qiskit_magic.circuits.flat import FlatCircuit
from qiskit_magic.circuits.steps import Step
from qiskit_magic.exceptions import MagicError
from qiskit_magic.execution import Scheduler, require_memory
from qiskit_magic.paulis.strings import String, scatter
from qiskit_magic.reduction.results import Compression, Factors
from qiskit_magic.reduction.routes import Dense, Simulation
from qiskit_magic.reduction.sources import ArraySource, CircuitSource, vector_of, widened
from qiskit_magic.reduction.subsystems import subsystem_factors, subsystem_matrix
from qiskit_magic.simulators.frame import ROUND_OFF, Cluster, Frame
from qiskit_magic.simulators.frame_gates import is_clifford
from qiskit_magic.spectrum.search import find_stabilizers
from qiskit_magic.spectrum.splitting import join
from qiskit_magic.states.arrays import DOUBLE_EPSILON, Vector
from qiskit_magic.states.reading import read_qargs, read_state
from qiskit_magic.states.vector import Mixed, Part, Pure, subsystem

__all__ = ["Compression", "Factors", "Prepared", "evolve", "is_clifford", "prepare"]

_SINGLE_ROUND_OFF = 1e-6
_SWEEP_QUBITS = 9  # up to here, a sweep costs less than the search
_SWEEP_KEPT = 7  # and so does the sweep of a subsystem of up to this many qubits
_QUICK_CORE = 12  # a core of up to this many qubits is measured in a blink
_READ_KEPT = 5  # the strings of this many qubits are read off a frame sooner than Aer could run


def prepare(state: Any, scheduler: Scheduler) -> Prepared:
    """Validate a state. A circuit is simulated at the first question, and only then.

    Args:
        state: Anything that ``read_state`` takes, or a ``Prepared``, which is returned itself.
        scheduler: The threads for Aer, and whether to show a bar.

    >>> state = prepare(np.array([1, 0, 0, np.exp(0.3j)]) / np.sqrt(2), Scheduler())
    >>> state.stabilizers(1e-7), state.nullity(1e-7)
    (PauliList(['ZZ']), 1)
    """
    if isinstance(state, Prepared):
        return state
    state = read_state(state)
    if isinstance(state, FlatCircuit):
        return Prepared(CircuitSource(state, scheduler), scheduler)
    distance = ROUND_OFF if state.epsilon <= DOUBLE_EPSILON else _SINGLE_ROUND_OFF
    if isinstance(state, Vector):
        return Prepared(ArraySource(state.amplitudes), scheduler, distance)
    if (amplitudes := vector_of(state.matrix, distance)) is not None:
        return Prepared(ArraySource(amplitudes), scheduler, distance)
    return _PreparedMixed(Mixed(state.matrix), distance)


def evolve(
    program: FlatCircuit, groups: Iterable[Sequence[Step]], scheduler: Scheduler
) -> Iterator[Prepared | None]:
    """Yield the state after each group of steps, from one pass through them all.

    A group of Clifford gates gives ``None``: the entropy and nullity of the whole state are those
    from before it, or zero. While a circuit is in the frame, a cluster that a group leaves alone
    is the same object in ``factors().parts`` before and after.

    Once a cluster is costly to measure, the pass is rehearsed if a later one could outgrow memory,
    so that the refusal does not wait for all the measurements before it.
    """
    groups = list(groups)
    steps = tuple(step for group in groups for step in group)
    program = FlatCircuit(program.num_qubits, program.num_wires, steps)
    simulation = Simulation(steps, program.num_wires, scheduler)
    stops = [
        None if all(map(is_clifford, group)) else count
        for group, count in zip(groups, accumulate(map(len, groups)), strict=True)
    ]
    is_safe = simulation.fits
    for stop in stops:
        if stop is None:
            yield None
            continue
        state = simulation.after(stop)
        if not is_safe and _is_costly(state):
            rehearsal, is_safe = Simulation(steps, program.num_wires, scheduler), True
            for count in filter(None, stops):
                rehearsal.after(count)
            del rehearsal
        yield Prepared(CircuitSource(program, scheduler, stop, state), scheduler)


def _is_costly(state: Dense | Frame) -> bool:
    return isinstance(state, Frame) and any(len(c.qubits) > _QUICK_CORE for c in state.clusters)


class Prepared:
    """A state that answers questions, and remembers the work that they took."""

    def __init__(
        self, source: ArraySource | CircuitSource, scheduler: Scheduler, distance: float = ROUND_OFF
    ) -> None:
        self._source, self._scheduler, self._distance = source, scheduler, distance
        self._frame: Frame | None = None
        self._near: dict[float, list[String]] = {}

    @property
    def num_qubits(self) -> int:
        """The number of qubits, with a transpiled circuit's ancillas unless they end in |0⟩."""
        return self._source.num_qubits

    @property
    def round_off(self) -> float:
        """The change in the state that counts as none: 1e-12, or 1e-6 in single precision."""
        return self._distance

    def factors(self, qargs: Any = None, *, reduce: bool = True) -> Factors:
        """Return the state, or a subsystem, as a product of parts up to a Clifford.

        Args:
            qargs: The qubits of the subsystem to keep; all if ``None``.
            reduce: Whether to compress and split a state that fits in memory. If not, it is one
                part in its own basis, less any qubits that a circuit leaves idle.

        Raises:
            MagicError: ``qargs`` is invalid, or the core or the subsystem is too large.
        """
        qubits = read_qargs(qargs, self.num_qubits)
        if qubits is not None and (cone := self._source.cone(qubits)) is not None:
            with suppress(MagicError):  # the gates that it leaves out may shrink the core
                return Prepared(cone, self._scheduler).factors(qubits, reduce=reduce)
        if qubits is None or (reduce and len(qubits) == self.num_qubits):
            dense = self._unreduced() if reduce else self._source.dense
            if dense is None:
                return Factors(self.num_qubits, [c.part for c in self._reduced().clusters])
            return Factors(self.num_qubits, [Pure(dense.amplitudes)] if dense.wires else [])
        if reduce and self._is_worth_reducing(qubits):
            with suppress(MagicError):  # the state vector may still do
                return subsystem_factors(self._reduced(), qubits)
        if (dense := self._source.dense) is None:
            return subsystem_factors(self._reduced(), qubits)
        kept = [dense.wires.index(qubit) for qubit in qubits if qubit in dense.wires]
        return Factors(len(qubits), [subsystem(dense.amplitudes, kept)] if kept else [])

    def dense(self, qargs: Any = None) -> Part:
        """Return the state of exactly these qubits, in this order and in its own basis.

        Raises:
            MagicError: ``qargs`` is invalid, or the state is too wide.
        """
        qubits = read_qargs(qargs, self.num_qubits)
        if qubits is not None and len(qubits) < self.num_qubits:
            with suppress(MagicError):  # the whole state vector may still do
                if (cone := self._source.cone(qubits)) is not None:
                    return Prepared(cone, self._scheduler).dense(qubits)
                if len(qubits) <= _READ_KEPT and isinstance(self._source.cheapest, Frame):
                    return subsystem_matrix(self._reduced(), qubits)
        if (dense := self._source.dense) is None:
            if qubits is None:
                raise MagicError(
                    f"The state vector of {self.num_qubits} qubits does not fit in memory. Use a "
                    "method that works on the non-stabilizer core, or fewer qubits."
                )
            return subsystem_matrix(self._reduced(), qubits)
        if qubits is None:
            return Pure(widened(dense, range(self.num_qubits)))
        wires = sorted({*dense.wires, *qubits})
        return subsystem(widened(dense, wires), [wires.index(qubit) for qubit in qubits])

    def nullity(self, tolerance: float) -> int:
        """Return the number of qubits less the number of :meth:`stabilizers`."""
        return self._reduced().active.bit_count() - len(self._near_stabilizers(tolerance))

    def stabilizers(self, tolerance: float) -> PauliList:
        """Return as many independent signed strings with ⟨P⟩ > 1 − tolerance ≥ 3/4 as there are.

        Raises:
            MagicError: The state is mixed, its core is too large, or the tolerance is too loose.
        """
        near, frame = self._near_stabilizers(tolerance), self._reduced()
        frame.tableau.require_room(self.num_qubits)
        return frame.tableau.push_strings([(0, 1 << qubit, 0) for qubit in frame.zeros] + near)

    def compress(self) -> Compression:
        """Return a Clifford and a core that rebuild the state to round-off.

        Raises:
            MagicError: The state is mixed, or its core is too large for one vector.
        """
        frame = self._reduced()
        qubits = [qubit for cluster in frame.clusters for qubit in cluster.qubits]
        require_memory(
            24 << min(len(qubits), 64),
            f"The core of {len(qubits)} qubits, as one state vector,",
            "The entropy and the nullity do not need it in one piece.",
        )
        core = join([cluster.amplitudes for cluster in frame.clusters])
        core = Statevector(core, dims=(2,) * len(qubits))
        return Compression(frame.tableau.clifford(qubits + frame.zeros), core)

    def lift(
        self, draws: Sequence[tuple[np.ndarray, np.ndarray]], shots: int, rng: np.random.Generator
    ) -> tuple[PauliList, np.ndarray]:
        """Turn strings drawn on the parts of a pure state into strings on its own qubits.

        Args:
            draws: For each of ``factors().parts``, integer arrays with the x and z of each shot.
            shots: The number of shots.
            rng: Draws I or Z for each |0⟩ qubit.

        Returns:
            The strings, with no signs, and for each the ±1 by which its ⟨P⟩ differs from the
            product of the parts' signed values.
        """
        dense = self._unreduced()
        frame = self._reduced() if dense is None else self._framed(dense)
        x, z = np.zeros((2, shots, self.num_qubits), bool)
        z[:, frame.zeros] = rng.integers(2, size=(shots, len(frame.zeros)), dtype=bool)
        for cluster, pair in zip(frame.clusters, draws, strict=True):
            for target, drawn in zip((x, z), pair, strict=True):
                positions = np.arange(len(cluster.qubits))
                target[:, cluster.qubits] = np.asarray(drawn, np.int64)[:, None] >> positions & 1
        paulis, negative = frame.tableau.push(x, z)
        return paulis, 1.0 - 2.0 * negative

    def _unreduced(self) -> Dense | None:
        """Return the state vector, if it is too small to be worth reducing."""
        state = self._source.cheapest
        return state if isinstance(state, Dense) and len(state.wires) <= _SWEEP_QUBITS else None

    def _is_worth_reducing(self, qubits: Sequence[int]) -> bool:
        state = self._source.cheapest
        if isinstance(state, Frame):
            return True
        if len(state.wires) <= _SWEEP_QUBITS or len(qubits) <= _SWEEP_KEPT:
            return False
        return [len(cluster.qubits) for cluster in self._reduced().clusters] != [len(state.wires)]

    def _framed(self, dense: Dense) -> Frame:
        clusters = [Cluster(tuple(dense.wires), dense.amplitudes)] if dense.wires else []
        return Frame(self.num_qubits, self._scheduler, clusters)

    def _reduced(self) -> Frame:
        """Return the frame in which no cluster has a stabilizer, to round-off."""
        if self._frame is None:
            state = self._source.cheapest
            frame = state if isinstance(state, Frame) else self._framed(state)
            frame.settle(frame.clusters, self._distance)
            self._frame = frame
        return self._frame

    def _near_stabilizers(self, tolerance: float) -> list[String]:
        """Return the virtual strings that pass at this tolerance, though not at round-off."""
        if tolerance not in self._near:
            self._near[tolerance] = [
                scatter(string, cluster.qubits)
                for cluster in self._reduced().clusters
                for string in find_stabilizers(cluster.part, tolerance, self._scheduler)
            ]
        return self._near[tolerance]


class _PreparedMixed(Prepared):
    """A density matrix that is not pure, which is never reduced."""

    def __init__(self, state: Mixed, distance: float) -> None:
        self._state, self._distance, self._near = state, distance, {}

    @property
    def num_qubits(self) -> int:
        return self._state.num_qubits

    def factors(self, qargs: Any = None, *, reduce: bool = True) -> Factors:
        part = self.dense(qargs)
        return Factors(part.num_qubits, [part])

    def dense(self, qargs: Any = None) -> Part:
        qubits = read_qargs(qargs, self.num_qubits)
        return self._state if qubits is None else self._state.subsystem(qubits)

    def _unreduced(self) -> None:
        return None

    def _reduced(self) -> Frame:
        raise MagicError(
            f"The state is mixed (1 − Tr ρ² = {1 - self._state.purity:.3g}), and this is defined "
            "for pure states only. Pass a Statevector or a circuit, or measure the entropy."
        )
