"""Runs a circuit on Aer or through the Clifford frame, whichever costs less."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np

from qiskit_magic.circuits.flat import drop_idle_wires
from qiskit_magic.circuits.steps import Step
from qiskit_magic.exceptions import MagicError
from qiskit_magic.execution import Scheduler, available_memory
from qiskit_magic.paulis.tableau import Tableau
from qiskit_magic.simulators.aer_vector import simulate
from qiskit_magic.simulators.frame import ROUND_OFF, Frame
from qiskit_magic.simulators.frame_gates import FrameGate, frame_gates
from qiskit_magic.simulators.propagation import Propagator

_NARROW = 14  # up to here, Aer is never worth avoiding
_UNCHECKED = 23  # a cluster outgrows this (128 MiB) only if the rest of the circuit is sure to fit
_WORKING_BYTES = 48  # for each amplitude: the state, and what the search needs beside it

# Costs in units of one amplitude updated by Aer.
_MOVE_COST = 1 << 16  # the Python around a move on a cluster
_AMPLITUDE_COST = 8  # each amplitude of that cluster, with its share of the searches
_SEARCH_GATES = 200  # the search on Aer's result, in gates
_TRIAL_SHARE = 0.4  # the frame gives way unless it is on course for this share of Aer's cost


class Dense(NamedTuple):
    """A state vector on some wires, in increasing order, with all others in |0⟩."""

    wires: Sequence[int]
    amplitudes: np.ndarray


class _TooLargeError(Exception):
    """A cluster of ``args[0]`` qubits, at the step ``args[1]``, is more than is allowed."""


class Simulation:
    """One pass through a list of steps, which can stop on the way."""

    def __init__(self, steps: Sequence[Step], num_wires: int, scheduler: Scheduler) -> None:
        self._steps, self._scheduler = steps, scheduler
        self._narrow_steps, self._wires = drop_idle_wires(steps)
        self._amplitudes: np.ndarray | None = None
        self._dense_done = self._frame_done = 0  # steps
        self._position = 0  # moves made within the next step
        self._propagator = None
        if self.is_wide:
            self._propagator = Propagator(Frame(num_wires, scheduler), self._permit)
        self._cost = self._moves = 0
        self._cleared = _UNCHECKED

    @property
    def width(self) -> int:
        """The number of wires that the steps touch."""
        return len(self._wires)

    @property
    def is_wide(self) -> bool:
        """Whether a state vector is costly enough to look for a way round it."""
        return self.width > _NARROW

    @property
    def fits(self) -> bool:
        """Whether there is the memory to hold and search the whole state vector."""
        return self.width <= _UNCHECKED or self.width <= self._capacity

    @cached_property
    def _capacity(self) -> int:
        return max((available_memory() // _WORKING_BYTES).bit_length() - 1, _UNCHECKED)

    def after(self, count: int) -> Frame | Dense:
        """Return the state after ``count`` steps, which is no fewer than at the last call.

        Raises:
            MagicError: The non-stabilizer core outgrows memory.
        """
        if self._propagator is not None:
            try:
                return self._frame_after(self._propagator, count)
            except _TooLargeError:
                self._propagator = None
        return self.dense_after(count)

    def dense_after(self, count: int) -> Dense:
        """Return the state after ``count`` steps, from Aer."""
        if self._amplitudes is None or count > self._dense_done:
            steps, threads = self._narrow_steps[self._dense_done : count], self._scheduler.threads
            self._amplitudes = simulate(
                steps, len(self._wires), initial=self._amplitudes, threads=threads
            )
            self._dense_done = count
        return Dense(self._wires, self._amplitudes)

    def _frame_after(self, propagator: Propagator, count: int) -> Frame:
        with self._scheduler.bar("Clifford frame", count - self._frame_done, "gates") as progress:
            while self._frame_done < count:
                step = self._steps[self._frame_done]
                for move, qubits in _placed(step):
                    propagator.apply(move, qubits, step)
                    self._position += 1
                self._frame_done, self._position = self._frame_done + 1, 0
                progress.advance()
        propagator.flush()
        frame = propagator.frame
        frame.settle(frame.clusters, ROUND_OFF)
        for cluster in frame.clusters:
            _ = cluster.part  # frozen, so that later steps work on a copy
        return Frame(Tableau(list(frame.tableau.rows)), self._scheduler, frame.clusters)

    def _permit(self, qubits: tuple[int, ...], step: Step) -> None:
        """Let a step work on a cluster, or give way to Aer, or refuse the circuit."""
        size = len(qubits)
        if self.fits:
            if self._frame_is_slower(size):
                raise _TooLargeError(size, step)
        elif size > self._cleared:
            try:
                self._require_fit(qubits, step)
                self._look_ahead(qubits)
            except _TooLargeError as error:
                raise _refusal(size, step, *error.args) from None
            self._cleared = size

    def _frame_is_slower(self, size: int) -> bool:
        """Count one more move on a cluster, and suppose that such moves go on at the same rate."""
        self._cost += _MOVE_COST + (_AMPLITUDE_COST << size)
        self._moves += 1
        ahead = self._moves * (len(self._steps) / (self._frame_done + 1) - 1)
        total = self._cost + ahead * (_AMPLITUDE_COST << size)
        return total > _TRIAL_SHARE * (len(self._steps) + _SEARCH_GATES << len(self._wires))

    def _require_fit(self, qubits: tuple[int, ...], step: Step) -> None:
        if len(qubits) > self._capacity:
            raise _TooLargeError(len(qubits), step)

    def _look_ahead(self, merging: tuple[int, ...]) -> None:
        """Run the rest of the circuit without amplitudes, and raise if a cluster would not fit."""
        assert self._propagator is not None
        sketch = self._propagator.sketch(merging, self._require_fit)
        ahead = (
            (*move, step) for step in self._steps[self._frame_done :] for move in _placed(step)
        )
        for move, qubits, step in islice(ahead, self._position, None):
            sketch.apply(move, qubits, step)
        sketch.flush()


def _placed(step: Step) -> Iterator[tuple[FrameGate, Sequence[int]]]:
    for move, where in frame_gates(step.operation):
        yield move, step.qubits if where is None else [step.qubits[k] for k in where]


def _refusal(size: int, step: Step, later_size: int, later_step: Step) -> MagicError:
    growth = f"it reaches {size} qubits at {_describe(step)}"
    if later_size > size:
        growth += f", and is on course for {later_size} at {_describe(later_step)}"
    return MagicError(
        f"The circuit's non-stabilizer core is too wide for a state vector: {growth}, which is "
        f"more than {available_memory() / 2**30:.1f} GiB of free memory can handle. Measure a "
        "shorter or narrower circuit, or one with fewer non-Clifford gates."
    )


def _describe(step: Step) -> str:
    qubits = ", ".join(map(str, step.qubits[:6])) + ", …" * (len(step.qubits) > 6)
    noun = "qubit" if len(step.qubits) == 1 else "qubits"
    return f"instruction {step.source} ({step.operation.name} on {noun} {qubits})"
