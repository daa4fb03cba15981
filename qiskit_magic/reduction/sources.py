"""Where a pure state comes from: an array that is already there, or a circuit not yet run."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from itertools import islice

import numpy as np

from qiskit_magic.circuits.flat import FlatCircuit, light_cone, read_circuit
from qiskit_magic.execution import Scheduler, require_memory
from qiskit_magic.reduction.ancillas import ancillas_are_zero, trim_dense, trim_frame
from qiskit_magic.reduction.routes import Dense, Simulation
from qiskit_magic.simulators.aer_vector import simulate
from qiskit_magic.simulators.frame import Frame
from qiskit_magic.spectrum.splitting import join, normalise
from qiskit_magic.states.arrays import squared_norm

_MAX_EXPANDED = 26  # qubits of a frame that are multiplied out into a state vector


class ArraySource:
    """A state vector."""

    def __init__(self, amplitudes: np.ndarray) -> None:
        self.num_qubits = amplitudes.size.bit_length() - 1
        self.cheapest = self.dense = Dense(range(self.num_qubits), amplitudes)

    def cone(self, qubits: Sequence[int]) -> None:
        """Return nothing, as an array has no gates to leave out."""


class CircuitSource:
    """The state after the first steps of a program, or after all. Each route runs at most once."""

    def __init__(
        self,
        program: FlatCircuit,
        scheduler: Scheduler,
        stop: int | None = None,
        state: Dense | Frame | None = None,
    ) -> None:
        self._program, self._scheduler, self._state = program, scheduler, state
        self._stop = len(program.steps) if stop is None else stop

    @cached_property
    def num_qubits(self) -> int:
        """The user's qubits, and the ancillas too unless they all end in |0⟩."""
        own, wires = self._program.num_qubits, self._program.num_wires
        return own if own == wires or ancillas_are_zero(self._run(), own) else wires

    @cached_property
    def cheapest(self) -> Dense | Frame:
        """The state by the faster route."""
        state = self._run()
        if isinstance(state, Frame):
            return trim_frame(state, self.num_qubits)
        return trim_dense(state, self.num_qubits)

    @cached_property
    def dense(self) -> Dense | None:
        """The state vector, unless it is too wide."""
        num_qubits = self.num_qubits  # runs a circuit that has ancillas
        if isinstance(self._state, Dense):
            return trim_dense(self._state, num_qubits)
        if num_qubits < self._simulation.width and num_qubits <= _MAX_EXPANDED:
            return _expanded(self.cheapest)  # which leaves out the ancillas
        if not self._simulation.fits:
            return None
        state = self._simulation.dense_after(self._stop)
        self._state = self._state or state
        return trim_dense(state, num_qubits)

    def cone(self, qubits: Sequence[int]) -> CircuitSource | None:
        """Return a narrower circuit that leaves some qubits in the same state, if that helps."""
        if self._state is not None or not self._simulation.is_wide:
            return None
        wires, steps = self._program.num_wires, self._program.steps[: self._stop]
        cone = CircuitSource(FlatCircuit(wires, wires, light_cone(steps, qubits)), self._scheduler)
        return cone if cone._simulation.width < self._simulation.width else None

    @cached_property
    def _simulation(self) -> Simulation:
        steps = tuple(islice(self._program.steps, self._stop))
        return Simulation(steps, self._program.num_wires, self._scheduler)

    def _run(self) -> Dense | Frame:
        if self._state is None:
            try:
                self._state = self._simulation.after(self._stop)
            except BaseException:
                vars(self).pop("_simulation", None)  # it stopped in the middle of a step
                raise
        return self._state


def _expanded(state: Dense | Frame) -> Dense:
    """Return the state as one vector."""
    if isinstance(state, Dense):
        return state
    width, clusters = state.tableau.num_qubits, state.clusters
    core = Dense(range(state.active.bit_count()), join([c.amplitudes for c in clusters]))
    clifford = state.tableau.clifford([q for c in clusters for q in c.qubits] + state.zeros)
    steps, initial = read_circuit(clifford.to_circuit()).steps, widened(core, range(width))
    amplitudes = simulate(steps, width, initial=initial, threads=state.scheduler.threads)
    return Dense(range(width), amplitudes)


def vector_of(matrix: np.ndarray, distance: float) -> np.ndarray | None:
    """Return ψ if a density matrix is within ``distance`` of |ψ⟩⟨ψ|, and ``None`` if not."""
    vector = normalise(matrix[:, matrix.diagonal().real.argmax()].copy())
    error = 0.0
    for start in range(0, len(matrix), 64):
        rows = slice(start, start + 64)
        error += squared_norm((matrix[rows] - np.outer(vector[rows], vector.conj())).ravel())
        if error > distance**2:
            return None
    return vector


def widened(state: Dense, wires: Sequence[int]) -> np.ndarray:
    """Return the amplitudes on more wires, in increasing order; the new ones are in |0⟩."""
    if len(wires) == len(state.wires):
        return state.amplitudes
    require_memory(16 << min(len(wires), 64), f"The state vector of {len(wires)} qubits")
    tensor = np.zeros((2,) * len(wires), complex)
    index = tuple(slice(None) if wire in state.wires else 0 for wire in reversed(wires))
    tensor[index] = state.amplitudes.reshape((2,) * len(state.wires))
    return tensor.reshape(-1)
