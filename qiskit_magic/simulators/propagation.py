"""Takes a Clifford frame through the moves of a circuit, keeping its clusters small."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from qiskit_magic.circuits.steps import Step
from qiskit_magic.paulis.strings import String, anticommute, eliminate, negate, products
from qiskit_magic.paulis.tableau import Tableau
from qiskit_magic.reduction import actions
from qiskit_magic.simulators.frame import ROUND_OFF, Action, Cluster, Frame, Sketch
from qiskit_magic.simulators.frame_gates import CliffordGate, FrameGate, Phase, quarter_turns

Permit = Callable[[tuple[int, ...], Step], None]
"""Is told the virtual qubits of the cluster that a step is about to work on, and may raise."""

_EAGER_QUBITS = 8  # larger clusters are only searched before they merge
_STRICT = ROUND_OFF / 10  # so that what is dropped on the way is still round-off at the end
_MAX_EXPANDED = 3  # a phase on more strings is not written as 2^n − 1 rotations
_MAX_WAITING = 32


class Propagator:
    """Applies moves to a frame.

    A rotation that would merge clusters waits for as long as later ones commute with it, since
    it often meets its inverse, or adds up to a Clifford, as in a Toffoli written out in T gates.
    """

    def __init__(self, frame: Frame, permit: Permit) -> None:
        self.frame, self._permit = frame, permit
        self._axes: list[String] = []  # of the rotations that wait, which all commute
        self._waiting: list[tuple[float, Step]] = []

    def apply(self, move: FrameGate, qubits: Sequence[int], step: Step) -> None:
        """Make one move of a step, on some physical qubits."""
        frame = self.frame
        if isinstance(move, CliffordGate):
            frame.tableau.apply(move.images, qubits)
        elif isinstance(move, Phase):
            strings = [negate(frame.tableau.pull(*string, qubits)) for string in move.strings]
            with frame.carrying(self._axes):
                self._phase(strings, move.angle, step)
        elif move.operation.name == "preparation":  # untouched qubits are their own virtual ones
            frame.add(Cluster(tuple(qubits), move.operation.amplitudes))
        else:
            self.flush()
            strings = [frame.tableau.rows[2 * qubit + side] for qubit in qubits for side in (0, 1)]
            self._act(
                strings, partial(actions.whole, move.operation, frame.scheduler.threads), step
            )

    def flush(self) -> None:
        """Apply the rotations that wait."""
        with self.frame.carrying(self._axes):
            self._flush()

    def sketch(self, merging: tuple[int, ...], permit: Permit) -> Propagator:
        """Return a copy that only follows the sizes of the clusters, with one merge completed."""
        clusters = [*self.frame.clusters, Cluster(merging, np.empty(0))]
        tableau = Tableau(list(self.frame.tableau.rows))
        copy = Propagator(Sketch(tableau, self.frame.scheduler, clusters), permit)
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
            self._act(strings, partial(actions.joint_phase, angle), step)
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
            self._act([axis], partial(actions.rotation, angle), step)

    def _overtake(self, strings: list[String]) -> None:
        """Make sure that a function of some strings can go before the rotations that wait."""
        if any(anticommute(string, axis) for axis in self._axes for string in strings):
            self._flush()

    def _flush(self) -> None:
        while self._axes:
            angle, step = self._waiting.pop(0)
            self._act([self._axes.pop(0)], partial(actions.rotation, angle), step)

    def _act(self, strings: list[String], action: Action, step: Step) -> None:
        with self.frame.carrying(strings):
            self._settle(strings)
        strings = self._stripped(strings)
        if any(x | z for x, z, _ in strings):
            self.frame.act(strings, action, lambda qubits: self._permit(qubits, step))

    def _settle(self, strings: list[String]) -> None:
        """Shrink the clusters that some strings touch, where that is cheap or saves a merge."""
        clusters = self.frame.touched(strings)
        if len(strings) == 1 and not self._merges(strings):
            clusters = [
                c for c in clusters if not c.searched and 1 < len(c.qubits) <= _EAGER_QUBITS
            ]
        is_small = sum(len(cluster.qubits) for cluster in clusters) <= _EAGER_QUBITS
        self.frame.settle(clusters, _STRICT if is_small else ROUND_OFF)

    def _merges(self, strings: list[String]) -> bool:
        flips_zero = any(x & ~self.frame.active for x, _, _ in strings)
        return not flips_zero and len(self.frame.touched(strings)) > 1

    def _stripped(self, strings: list[String]) -> list[String]:
        """Return the strings without their Z on each |0⟩ qubit that none of them flips."""
        live = self.frame.active
        for x, _, _ in strings:
            live |= x
        return [(x, z & live, phase) for x, z, phase in strings]
