"""The Clifford frame: a product of cores under a Clifford, in a form that gates can change.

The state is C (|core₁⟩ ⊗ |core₂⟩ ⊗ … ⊗ |0…0⟩). A Clifford gate changes only C. Any other gate is
taken back through C, and acts on the cores. The qubits before C are called *virtual*.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qiskit_magic.execution import Scheduler, require_memory
from qiskit_magic.paulis.strings import (
    String,
    axis_between,
    gather,
    hermitian,
    multiply,
    negate,
    project_state,
    scatter,
    turn,
)
from qiskit_magic.paulis.tableau import Tableau
from qiskit_magic.spectrum.search import find_stabilizers
from qiskit_magic.spectrum.splitting import split
from qiskit_magic.states.product import Core, Product
from qiskit_magic.states.vector import Vector, normalise, tensor_product

_HASTY_QUBITS = 14  # a larger core is halved at its first stabilizer, and searched afresh

Update = Callable[[np.ndarray, list[String]], bool]
"""Changes amplitudes in place, given strings on them, and says if a stabilizer may have arisen."""


@dataclass(frozen=True, eq=False)
class LiveCore:
    """A core whose amplitudes can still change.

    Attributes:
        qubits: The virtual qubit of each bit of an index.
        amplitudes: The state. The frame updates it in place until ``vector`` has been read.
        searched: The distance within which it is known to have no stabilizers, or 0.
        settled: The distance within which it is also known not to split, or 0.
    """

    qubits: tuple[int, ...]
    amplitudes: np.ndarray
    searched: float = 0.0
    settled: float = 0.0

    @cached_property
    def mask(self) -> int:
        """The qubits, as bits."""
        return sum(1 << qubit for qubit in self.qubits)

    @cached_property
    def vector(self) -> Vector:
        """The state, frozen for good."""
        object.__setattr__(self, "amplitudes", (vector := Vector(self.amplitudes)).amplitudes)
        return vector


class Frame:
    """A Clifford, and the cores that it acts on. Every other virtual qubit is in |0⟩.

    Attributes:
        tableau: The Clifford.
        active: The virtual qubits in cores, as bits.
    """

    def __init__(
        self, tableau: Tableau, scheduler: Scheduler, cores: Iterable[LiveCore] = ()
    ) -> None:
        self.tableau, self.scheduler = tableau, scheduler
        self.active = 0
        self._owners: dict[int, LiveCore] = {}
        self._carried: list[list[String]] = []
        for core in cores:
            self.add(core)

    @property
    def cores(self) -> list[LiveCore]:
        """The cores, in the order of their lowest qubits."""
        return self.touched([(self.active, 0, 0)])

    def product(self) -> Product:
        """Return the state as it is now. A core that later gates leave alone keeps its identity."""
        cores = [Core(core.qubits, core.vector) for core in self.cores]
        return Product(self.tableau.num_qubits, cores, self.tableau.copy())

    def add(self, core: LiveCore) -> None:
        """Put a core in the place of whatever its qubits held."""
        self.active |= core.mask
        self._owners.update(dict.fromkeys(core.qubits, core))

    def touched(self, strings: Iterable[String]) -> list[LiveCore]:
        """Return the cores that some virtual strings act on."""
        mask = 0
        for x, z, _ in strings:
            mask |= (x | z) & self.active
        cores = []
        while mask:
            cores.append(self._owners[(mask & -mask).bit_length() - 1])
            mask &= ~cores[-1].mask
        return cores

    @contextmanager
    def carrying(self, strings: list[String]) -> Iterator[None]:
        """Return a context in which a list of virtual strings follows every change of basis."""
        self._carried.append(strings)
        try:
            yield
        finally:
            self._carried.pop()

    def act(
        self, strings: list[String], update: Update, permit: Callable[[tuple[int, ...]], None]
    ) -> None:
        """Bring some virtual strings into one core, and apply a function of them there.

        Args:
            strings: Hermitian strings, not all trivial on the state.
            update: The function.
            permit: Is told the qubits of the core before it is built, and may raise.
        """
        with self.carrying(strings):
            for k in range(len(strings)):
                if strings[k][0] & ~self.active:
                    self._activate(strings[k], alone=len(strings) == 1)
        cores = self.touched(strings)
        qubits = tuple(qubit for core in cores for qubit in core.qubits)
        permit(qubits)
        self._update(cores, qubits, [gather(string, qubits) for string in strings], update)

    def project(self, qubit: int, outcome: int, permit: Callable[[tuple[int, ...]], None]) -> None:
        """Keep one possible outcome of measuring a physical qubit, whose Z is a virtual string.

        If that string flips a qubit in |0⟩, the projection is a Clifford. Otherwise the cores that
        it touches merge, and lose a qubit.
        """
        x, z, phase = self.tableau.rows[2 * qubit + 1]
        phase ^= 2 * outcome
        if flipped := x & ~self.active:
            axis = axis_between((x, z, phase), (0, pivot := flipped & -flipped, 0))
            self.tableau.collapse(qubit, axis, pivot)
            for strings in self._carried:
                turn(strings, axis)
        elif x | z & self.active:
            string = x, z & self.active, phase
            self.act([string], _projection, permit)
            [core] = self.touched([string])
            qubits, amplitudes = self._release(core, [gather(string, core.qubits)])
            if qubits:
                self.add(LiveCore(qubits, amplitudes))

    def settle(self, cores: Iterable[LiveCore], distance: float) -> None:
        """Split some cores as far as they go, and hand back a |0⟩ for each stabilizer.

        Args:
            cores: The cores.
            distance: How far dropping a qubit, or splitting off a piece, may move the state.
        """
        queue = [core for core in cores if core.settled < distance]
        while queue:
            for piece in _split(queue.pop(), distance):
                hasty, found = len(piece.qubits) > _HASTY_QUBITS, []
                if piece.searched < distance:
                    tolerance = distance**2 / 2
                    found = find_stabilizers(piece.vector, tolerance, self.scheduler, hasty=hasty)
                if not found:
                    self.add(LiveCore(piece.qubits, piece.amplitudes, distance, distance))
                    continue
                qubits, amplitudes = self._release(piece, found)
                if qubits:
                    queue.append(LiveCore(qubits, amplitudes, searched=0.0 if hasty else distance))

    def _update(
        self, cores: list[LiveCore], qubits: tuple[int, ...], local: list[String], update: Update
    ) -> None:
        amplitudes = cores[0].amplitudes
        if len(cores) > 1 or not amplitudes.flags.writeable:
            amplitudes = tensor_product([core.amplitudes for core in cores])
        suspect = update(amplitudes, local)
        searched = 0.0 if suspect else min(core.searched for core in cores)
        self.add(LiveCore(qubits, amplitudes, searched))

    def _turn(self, axis: String) -> None:
        """Change the virtual basis by a quarter turn; the caller sees to the amplitudes."""
        self.tableau.turn(axis)
        for strings in self._carried:
            turn(strings, axis)

    def _activate(self, string: String, *, alone: bool) -> None:
        """Make a core of one |0⟩ qubit that a string flips, and free the others that it flips.

        A Clifford controlled on that qubit leaves the state as it is, and cancels the rest of the
        string. It takes a string ``alone`` to ±Y, so that a rotation about it stays real.
        """
        x, z, _ = string
        bit = 1 << (x & ~self.active).bit_length() - 1
        kept = -1 if alone else ~self.active
        rest = hermitian(x & kept & ~bit, z & kept & (self.active | x) & ~bit)
        if rest[0] | rest[1]:
            self._turn(multiply((0, bit, 0), rest))
            self._turn(negate(rest))
        if bool(rest[0] | rest[1]) == bool(z & bit):
            self._turn((0, bit, 2))
        self.add(LiveCore((bit.bit_length() - 1,), np.array([1, 0j])))

    def _release(
        self, core: LiveCore, stabilizers: list[String]
    ) -> tuple[tuple[int, ...], np.ndarray]:
        """Turn each stabilizer into the Z of one qubit, which is then in |0⟩, and drop that."""
        qubits, amplitudes = list(core.qubits), core.amplitudes
        require_memory(amplitudes.nbytes * 3 // 4, f"Compressing {len(qubits)} qubits")
        strings = [scatter(string, qubits) for string in stabilizers]
        with self.carrying(strings):
            while strings:
                x, z, phase = strings.pop()
                string = x, z & self.active, phase
                qubit = (x or string[1]).bit_length() - 1
                flip, diagonal = (1 << qubit, 0, 0), (0, 1 << qubit, 0)
                halves = amplitudes.reshape(-1, 2, 1 << qubits.index(qubit))
                # Each turn is (1 + target · stabilizer)/√2, so its effect on the state is plain.
                if x or string == diagonal:
                    amplitudes = halves[:, 0].flatten()
                else:
                    amplitudes = (halves[:, 0] + halves[:, 1]).ravel()
                    self._turn(axis_between(string, flip))
                    string = flip
                if string != diagonal:
                    self._turn(axis_between(string, diagonal))
                qubits.remove(qubit)
                del self._owners[qubit]
                self.active ^= 1 << qubit
        return tuple(qubits), normalise(amplitudes)


class Sketch(Frame):
    """A frame with no amplitudes, which finds how large cores grow if none ever shrinks."""

    def settle(self, cores: Iterable[LiveCore], distance: float) -> None:
        """Do nothing: without amplitudes there is nothing to search."""

    def _update(
        self, cores: list[LiveCore], qubits: tuple[int, ...], local: list[String], update: Update
    ) -> None:
        self.add(LiveCore(qubits, np.empty(0)))


def reduced(product: Product, distance: float, scheduler: Scheduler) -> Product:
    """Return the same product of state vectors, with cores that cannot be split or shrunk.

    Args:
        product: The state.
        distance: How far dropping a qubit, or splitting a core, may move it.
        scheduler: Says whether to show a bar.
    """
    cores = [LiveCore(tuple(qubits), state.amplitudes) for qubits, state in product.cores]
    frame = Frame(product.tableau.copy(), scheduler, cores)
    frame.settle(cores, distance)
    return frame.product()


def _projection(amplitudes: np.ndarray, strings: list[String]) -> bool:
    project_state(amplitudes, strings[0])
    return True


def _split(core: LiveCore, distance: float) -> list[LiveCore]:
    if len(core.qubits) == 1:
        return [core]
    return [
        LiveCore(tuple(core.qubits[k] for k in positions), amplitudes, core.searched)
        for positions, amplitudes in split(core.vector.amplitudes, distance)
    ]
