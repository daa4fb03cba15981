"""One branch in the Clifford frame, where a measurement is the projection on a Pauli string."""

from __future__ import annotations

import copy
from collections.abc import Hashable, Sequence

import numpy as np

from qiskit_magic.circuits.steps import Step
from qiskit_magic.execution import Scheduler
from qiskit_magic.paulis.normal_form import normal_form
from qiskit_magic.paulis.strings import (
    IDENTITY,
    String,
    bits,
    gather,
    hermitian,
    multiply,
    project_state,
    rotate_state,
)
from qiskit_magic.paulis.tableau import Tableau
from qiskit_magic.simulators.frame import Frame, LiveCore
from qiskit_magic.simulators.frame_gates import plain_cliffords
from qiskit_magic.simulators.live.protocol import LiveState, OutgrownError
from qiskit_magic.simulators.live.vector import same_vectors
from qiskit_magic.simulators.propagation import Propagator
from qiskit_magic.states.protocol import ROUND_OFF, State
from qiskit_magic.states.vector import squared_norm, tensor_product


class LiveFrame(Propagator, LiveState):
    """A frame whose cores may have up to ``max_qubits`` each."""

    def __init__(self, num_wires: int, max_qubits: int, scheduler: Scheduler) -> None:
        def permit(qubits: tuple[int, ...], step: Step | None = None) -> None:
            if len(qubits) > max_qubits:
                raise OutgrownError(f"a core reaches {len(qubits)} qubits")

        super().__init__(Frame(Tableau.identity(num_wires), scheduler), permit)
        self._require_room = permit

    @property
    def nbytes(self) -> int:
        """The size of the cores and of the tableau."""
        width = self.frame.tableau.num_qubits
        return sum(core.amplitudes.nbytes for core in self.frame.cores) + width * (width + 300)

    def advance(self, steps: Sequence[Step]) -> None:
        """Apply some steps."""
        apply, plain = self.frame.tableau.apply, plain_cliffords()
        for step in steps:
            if (images := plain.get(id(step.operation))) is None:
                self.apply(step)
            else:
                apply(images, step.qubits)

    def probabilities(self, qubit: int) -> tuple[float, float]:
        """Return the chances that the string which stands for the qubit's Z is +1 and −1."""
        frame = self.frame
        strings = [frame.tableau.rows[2 * qubit + 1]]
        if self._axes or not strings[0][0] & ~frame.active:
            with frame.carrying(self._axes), frame.carrying(strings):
                self._overtake(strings)
                if not strings[0][0] & ~frame.active:
                    self._settle(strings)
        x, z, phase = strings[0]
        if x & ~frame.active:
            return 0.5, 0.5
        even, odd = (1.0, 0.0) if phase == hermitian(x, z)[2] else (0.0, 1.0)
        for core in frame.touched(strings):
            plus, minus = _chances(core, hermitian(x & core.mask, z & core.mask))
            even, odd = even * plus + odd * minus, even * minus + odd * plus
        return even, odd

    def project(self, qubit: int, outcome: int) -> None:
        """Project on that string. It commutes with the rotations that still wait."""
        with self.frame.carrying(self._axes):
            self.frame.project(qubit, outcome, self._require_room)

    def copy(self) -> LiveFrame:
        """Return a frame that shares the cores, which are frozen first."""
        twin, frame = copy.copy(self), self.frame
        cores = [core for core in frame.cores if core.vector is not None]
        twin.frame = Frame(frame.tableau.copy(), frame.scheduler, cores)
        twin._axes, twin._waiting = list(self._axes), list(self._waiting)
        return twin

    def signature(self) -> Hashable:
        """Return the sizes of the cores, and the signs of the qubits' own X and Z if certain."""
        sizes, active = sorted(core.num_qubits for core in self.cores()), self.frame.active
        signs = (4 if x or z & active else phase for x, z, phase in self.frame.tableau.rows)
        return *sizes, bytes(signs)

    def absorb(self, other: LiveFrame, share: float) -> bool:
        """Say whether the other has the same stabilizers, and then the same cores."""
        ours, theirs = self.frame, other.frame
        zeros = ((1 << ours.tableau.num_qubits) - 1) & ~ours.active
        for qubit in bits(zeros):
            x, z, phase = _translated((0, 1 << qubit, 0), ours, theirs)
            if x or z & theirs.active or phase:
                return False
        return all(_has_core(theirs, core, ours) for core in ours.cores)

    def cores(self) -> list[State]:
        """Return cores with no stabilizers. One that later steps leave alone keeps its identity."""
        self.flush()
        self.frame.settle(self.frame.cores, ROUND_OFF)
        return [core.vector for core in self.frame.cores]


def _chances(core: LiveCore, string: String) -> tuple[float, float]:
    """Return the chances that a string on one core is +1 and −1."""
    kept = core.amplitudes.copy()
    project_state(kept, gather(string, core.qubits))
    plus = squared_norm(kept)
    kept -= core.amplitudes
    return plus, squared_norm(kept)


def _translated(string: String, ours: Frame, theirs: Frame) -> String:
    """Return the virtual string of another frame that stands for the same physical one."""
    x, z, phase = string
    rows, others = ours.tableau.rows, theirs.tableau.rows
    here = there = IDENTITY
    for k, (row_x, row_z, _) in enumerate(rows):
        if ((x & row_z) ^ (z & row_x)).bit_count() & 1:  # then its partner is a factor
            here, there = multiply(here, rows[k ^ 1]), multiply(there, others[k ^ 1])
    return there[0], there[1], (there[2] + phase - here[2]) & 3


def _has_core(theirs: Frame, core: LiveCore, ours: Frame) -> bool:
    """Say whether a frame with our stabilizers holds one of our cores, in any basis."""
    own = (string for q in core.qubits for string in ((1 << q, 0, 0), (0, 1 << q, 0)))
    strings = [_translated(string, ours, theirs) for string in own]
    cores = theirs.touched(strings)
    if len(qubits := [q for other in cores for q in other.qubits]) != len(core.qubits):
        return False
    strings = [gather(string, qubits) for string in strings]
    axes, places = normal_form(list(zip(strings[::2], strings[1::2], strict=True)))
    amplitudes = tensor_product([other.amplitudes for other in cores])
    for axis in axes:
        rotate_state(amplitudes, axis)
    order = [len(places) - 1 - place for place in reversed(places)]
    ordered = np.transpose(amplitudes.reshape((2,) * len(places)), order).ravel()
    return same_vectors(core.amplitudes, ordered)
