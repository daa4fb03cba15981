"""A state held as C (|cluster₁⟩ ⊗ |cluster₂⟩ ⊗ … ⊗ |0…0⟩), with C a Clifford."""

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
    scatter,
    turn,
)
from qiskit_magic.paulis.tableau import Tableau, generators
from qiskit_magic.spectrum.search import find_stabilizers
from qiskit_magic.spectrum.splitting import join, normalise, split
from qiskit_magic.states.vector import Pure

ROUND_OFF = 1e-12
"""How far dropping a qubit, or splitting a cluster, may move a double-precision state."""

_HASTY_QUBITS = 14  # a larger cluster is halved at its first stabilizer, and searched afresh

Action = Callable[[np.ndarray, list[String]], bool]
"""Changes amplitudes in place, given strings on them, and says if a stabilizer may have arisen."""


@dataclass(frozen=True, eq=False)
class Cluster:
    """Virtual qubits that share a state vector.

    Attributes:
        qubits: The virtual qubit of each bit of an index.
        amplitudes: The state. The frame updates it in place until ``part`` has been read.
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
    def part(self) -> Pure:
        """The state, frozen for good."""
        object.__setattr__(self, "amplitudes", (part := Pure(self.amplitudes)).amplitudes)
        return part

    def renumbered(self, qubits: tuple[int, ...]) -> Cluster:
        """Return the cluster on other qubits, with the very same ``part``."""
        cluster = Cluster(qubits, self.part.amplitudes, self.searched, self.settled)
        vars(cluster)["part"] = self.part
        return cluster


class Frame:
    """A Clifford, and the clusters that it acts on. Every other virtual qubit is in |0⟩.

    Attributes:
        tableau: The Clifford.
        active: The virtual qubits in clusters, as bits.
    """

    def __init__(
        self,
        tableau: Tableau | int,
        scheduler: Scheduler,
        clusters: Iterable[Cluster] = (),
    ) -> None:
        if isinstance(tableau, int):
            require_memory(tableau**2 // 2, f"The Clifford frame of {tableau:,} qubits")
            tableau = Tableau(generators(tableau))
        self.tableau, self.scheduler = tableau, scheduler
        self.active = 0
        self._owners: dict[int, Cluster] = {}
        self._carried: list[list[String]] = []
        for cluster in clusters:
            self.add(cluster)

    @property
    def clusters(self) -> list[Cluster]:
        """The clusters, in the order of their lowest qubits."""
        return self.touched([(self.active, 0, 0)])

    @property
    def zeros(self) -> list[int]:
        """The virtual qubits in |0⟩."""
        return [qubit for qubit in range(self.tableau.num_qubits) if qubit not in self._owners]

    def add(self, cluster: Cluster) -> None:
        """Put a cluster in the place of whatever its qubits held."""
        self.active |= cluster.mask
        self._owners.update(dict.fromkeys(cluster.qubits, cluster))

    def touched(self, strings: Iterable[String]) -> list[Cluster]:
        """Return the clusters that some virtual strings act on."""
        mask = 0
        for x, z, _ in strings:
            mask |= (x | z) & self.active
        clusters = []
        while mask:
            clusters.append(self._owners[(mask & -mask).bit_length() - 1])
            mask &= ~clusters[-1].mask
        return clusters

    @contextmanager
    def carrying(self, strings: list[String]) -> Iterator[None]:
        """Return a context in which a list of virtual strings follows every change of basis."""
        self._carried.append(strings)
        try:
            yield
        finally:
            self._carried.pop()

    def act(
        self, strings: list[String], action: Action, permit: Callable[[tuple[int, ...]], None]
    ) -> None:
        """Bring some virtual strings into one cluster, and apply a function of them there.

        Args:
            strings: Hermitian strings, not all trivial on the state.
            action: The function.
            permit: Is told the qubits of the cluster before it is built, and may raise.
        """
        with self.carrying(strings):
            for k in range(len(strings)):
                if strings[k][0] & ~self.active:
                    self._activate(strings[k], alone=len(strings) == 1)
        clusters = self.touched(strings)
        qubits = tuple(qubit for cluster in clusters for qubit in cluster.qubits)
        permit(qubits)
        self._update(clusters, qubits, [gather(string, qubits) for string in strings], action)

    def settle(self, clusters: Iterable[Cluster], distance: float) -> None:
        """Split some clusters as far as they go, and hand back a |0⟩ for each stabilizer.

        Args:
            clusters: The clusters.
            distance: How far dropping a qubit, or splitting off a block, may move the state.
        """
        queue = [cluster for cluster in clusters if cluster.settled < distance]
        while queue:
            for block in _split(queue.pop(), distance):
                hasty, found = len(block.qubits) > _HASTY_QUBITS, []
                if block.searched < distance:
                    tolerance = distance**2 / 2
                    found = find_stabilizers(block.part, tolerance, self.scheduler, hasty=hasty)
                if not found:
                    self.add(Cluster(block.qubits, block.amplitudes, distance, distance))
                    continue
                qubits, amplitudes = self._release(block, found)
                if qubits:
                    queue.append(Cluster(qubits, amplitudes, searched=0.0 if hasty else distance))

    def _update(
        self, clusters: list[Cluster], qubits: tuple[int, ...], local: list[String], action: Action
    ) -> None:
        amplitudes = clusters[0].amplitudes
        if len(clusters) > 1 or not amplitudes.flags.writeable:
            amplitudes = join([cluster.amplitudes for cluster in clusters])
        suspect = action(amplitudes, local)
        searched = 0.0 if suspect else min(cluster.searched for cluster in clusters)
        self.add(Cluster(qubits, amplitudes, searched))

    def _turn(self, axis: String) -> None:
        """Change the virtual basis by a quarter turn; the caller sees to the amplitudes."""
        self.tableau.turn(axis)
        for strings in self._carried:
            turn(strings, axis)

    def _activate(self, string: String, *, alone: bool) -> None:
        """Make a cluster of one |0⟩ qubit that a string flips, and free the others that it flips.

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
        self.add(Cluster((bit.bit_length() - 1,), np.array([1, 0j])))

    def _release(
        self, cluster: Cluster, stabilizers: list[String]
    ) -> tuple[tuple[int, ...], np.ndarray]:
        """Turn each stabilizer into the Z of one qubit, which is then in |0⟩, and drop that."""
        qubits, amplitudes = list(cluster.qubits), cluster.amplitudes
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
    """A frame with no amplitudes, which finds how large clusters grow if none ever shrinks."""

    def settle(self, clusters: Iterable[Cluster], distance: float) -> None:
        """Do nothing: without amplitudes there is nothing to search."""

    def _update(
        self, clusters: list[Cluster], qubits: tuple[int, ...], local: list[String], action: Action
    ) -> None:
        self.add(Cluster(qubits, np.empty(0)))


def _split(cluster: Cluster, distance: float) -> list[Cluster]:
    if len(cluster.qubits) == 1:
        return [cluster]
    return [
        Cluster(tuple(cluster.qubits[k] for k in positions), amplitudes, cluster.searched)
        for positions, amplitudes in split(cluster.part.amplitudes, distance)
    ]
