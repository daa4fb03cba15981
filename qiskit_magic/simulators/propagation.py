"""Takes a Clifford frame through the steps of a circuit, keeping its cores small."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from qiskit_magic.circuits.steps import Step
from qiskit_magic.paulis.normal_form import normal_form
from qiskit_magic.paulis.strings import (
    String,
    anticommute,
    eliminate,
    negate,
    products,
    project_state,
    rotate_state,
)
from qiskit_magic.simulators.aer_vector import simulate
from qiskit_magic.simulators.frame import Frame, LiveCore, Sketch, Update
from qiskit_magic.simulators.frame_gates import (
    CliffordGate,
    FrameGate,
    Phase,
    frame_gates,
    quarter_turns,
)
from qiskit_magic.states.protocol import ROUND_OFF

Permit = Callable[[tuple[int, ...], Step], None]
"""Is told the virtual qubits of the core that a step is about to work on, and may raise."""

_EAGER_QUBITS = 8  # larger cores are only searched before they merge
_STRICT = ROUND_OFF / 10  # so that what is dropped on the way is still round-off at the end
_MAX_EXPANDED = 3  # a phase on more strings is not written as 2^n − 1 rotations
_MAX_WAITING = 32
_ZERO = 1e-9  # well above the round-off in an expectation value


class Propagator:
    """Applies gates to a frame.

    A rotation that would merge cores waits for as long as later ones commute with it, since
    it often meets its inverse, or adds up to a Clifford, as in a Toffoli written out in T gates.
    """

    def __init__(self, frame: Frame, permit: Permit) -> None:
        self.frame, self._permit = frame, permit
        self.position = 0  # among the gates of the step that is being applied
        self._axes: list[String] = []  # of the rotations that wait, which all commute
        self._waiting: list[tuple[float, Step]] = []

    def apply(self, step: Step, start: int = 0) -> None:
        """Apply a step, or what is left of it after ``start`` of its gates."""
        for self.position, (gate, where) in enumerate(frame_gates(step.operation)[start:], start):
            self._apply(
                gate, step.qubits if where is None else [step.qubits[k] for k in where], step
            )
        self.position = 0

    def _apply(self, gate: FrameGate, qubits: Sequence[int], step: Step) -> None:
        frame = self.frame
        if isinstance(gate, CliffordGate):
            frame.tableau.apply(gate.images, qubits)
        elif isinstance(gate, Phase):
            strings = [negate(frame.tableau.pull(*string, qubits)) for string in gate.strings]
            with frame.carrying(self._axes):
                self._phase(strings, gate.angle, step)
        elif gate.operation.name == "preparation":  # untouched qubits are their own virtual ones
            frame.add(LiveCore(tuple(qubits), gate.operation.amplitudes))
        else:
            self.flush()
            strings = [frame.tableau.rows[2 * qubit + side] for qubit in qubits for side in (0, 1)]
            self._act(strings, partial(_whole, gate.operation, frame.scheduler.threads), step)

    def flush(self) -> None:
        """Apply the rotations that wait."""
        with self.frame.carrying(self._axes):
            self._flush()

    def sketch(self, merging: tuple[int, ...], permit: Permit) -> Propagator:
        """Return a copy that only follows the sizes of the cores, with any merge completed."""
        cores = [*self.frame.cores, *[LiveCore(merging, np.empty(0))] * bool(merging)]
        copy = Propagator(Sketch(self.frame.tableau.copy(), self.frame.scheduler, cores), permit)
        copy._axes, copy._waiting = list(self._axes), list(self._waiting)
        return copy

    def _phase(self, strings: list[String], angle: float, step: Step) -> None:
        """Multiply by e^(i·angle) where some commuting strings are all +1."""
        with self.frame.carrying(strings):
            self._overtake(strings)
            self._settle(strings)
        # Conditions that the |0⟩ qubits decide, such as classical controls, drop out. A qubit that
        # a waiting rotation flips decides nothing.
        strings, decided = eliminate(self._stripped(strings + self._axes)[: len(strings)])
        if any(phase for _, _, phase in decided):
            return
        if len(strings) > _MAX_EXPANDED:
            with self.frame.carrying(strings):
                self._flush()
            self._act(strings, partial(_joint_phase, angle), step)
            return
        axes = products(strings)[:0:-1]
        with self.frame.carrying(axes):
            while axes:
                self._rotate(axes.pop(), -2 * angle / 2 ** len(strings), step)

    def _rotate(self, axis: String, angle: float, step: Step) -> None:
        """Rotate about a string that commutes with all that wait."""
        for k, other in enumerate(self._axes):
            if other[:2] == axis[:2]:
                earlier, _ = self._waiting.pop(k)
                angle += earlier if self._axes.pop(k) == axis else -earlier
                break
        if (turns := quarter_turns(angle)) is not None:
            for _ in range(turns):
                self.frame.tableau.turn(negate(axis))
        elif self._merges([axis]):
            self._axes.append(axis)
            self._waiting.append((angle, step))
            if len(self._axes) > _MAX_WAITING:
                self._flush()
        else:
            self._act([axis], partial(_rotation, angle), step)

    def _overtake(self, strings: list[String]) -> None:
        """Make sure that a function of some strings can go before the rotations that wait."""
        if any(anticommute(string, axis) for axis in self._axes for string in strings):
            self._flush()

    def _flush(self) -> None:
        while self._axes:
            angle, step = self._waiting.pop(0)
            self._act([self._axes.pop(0)], partial(_rotation, angle), step)

    def _act(self, strings: list[String], update: Update, step: Step) -> None:
        with self.frame.carrying(strings):
            self._settle(strings)
        strings = self._stripped(strings)
        if any(x | z for x, z, _ in strings):
            self.frame.act(strings, update, lambda qubits: self._permit(qubits, step))

    def _settle(self, strings: list[String]) -> None:
        """Shrink the cores that some strings touch, where that is cheap or saves a merge."""
        cores = self.frame.touched(strings)
        if len(strings) == 1 and not self._merges(strings):
            cores = [c for c in cores if not c.searched and 1 < len(c.qubits) <= _EAGER_QUBITS]
        is_small = sum(len(core.qubits) for core in cores) <= _EAGER_QUBITS
        self.frame.settle(cores, _STRICT if is_small else ROUND_OFF)

    def _merges(self, strings: list[String]) -> bool:
        flips_zero = any(x & ~self.frame.active for x, _, _ in strings)
        return not flips_zero and len(self.frame.touched(strings)) > 1

    def _stripped(self, strings: list[String]) -> list[String]:
        """Return the strings without their Z on each |0⟩ qubit that none of them flips."""
        live = self.frame.active
        for x, _, _ in strings:
            live |= x
        return [(x, z & live, phase) for x, z, phase in strings]


# Each of these changes a core's amplitudes in place, and says whether it may have gained a
# stabilizer.


def _rotation(angle: float, amplitudes: np.ndarray, strings: list[String]) -> bool:
    """Rotate about one string P. A new stabilizer anticommutes with P, and so needs ⟨P⟩ = 0."""
    return rotate_state(amplitudes, strings[0], angle) < _ZERO


def _joint_phase(angle: float, amplitudes: np.ndarray, strings: list[String]) -> bool:
    """Multiply by e^(i·angle) where some commuting strings are all +1."""
    projected = amplitudes.copy()
    for string in strings:
        project_state(projected, string)
    projected *= np.expm1(1j * angle)
    amplitudes += projected
    return True


def _whole(
    operation: Any, threads: int | None, amplitudes: np.ndarray, strings: list[String]
) -> bool:
    """Apply an operation to the qubits whose X and Z are, in turn, the strings."""
    axes, qubits = normal_form(list(zip(strings[::2], strings[1::2], strict=True)))
    for axis in axes:
        rotate_state(amplitudes, axis)
    step, width = Step(operation, tuple(qubits), 0), amplitudes.size.bit_length() - 1
    amplitudes[:] = simulate([step], width, initial=amplitudes, threads=threads)
    for axis in reversed(axes):
        rotate_state(amplitudes, negate(axis))
    return True
