"""Random Clifford circuits doped with T gates or with Haar-random two-qubit gates."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

import numpy as np
from qiskit.circuit import QuantumCircuit

from qiskit_magic.circuits.brick_walls import CLIFFORDS, brick_pairs, brick_wall
from qiskit_magic.ensembles.circuits import append_haar_gates, product_stabilizer_circuit
from qiskit_magic.exceptions import MagicError
from qiskit_magic.options import Seed, read_choice, read_count, read_flag, read_seed


@dataclass(frozen=True)
class Doping(ABC):
    """A random product stabilizer state, then cycles of Clifford layers and one layer of magic."""

    kind: ClassVar[str]  # the name in saved files

    num_qubits: int
    _: KW_ONLY
    cycles: int = 1
    clifford_layers: int = 10
    periodic: bool = True
    cliffords: str = "enumerated"

    def __post_init__(self) -> None:
        for name, minimum in (("num_qubits", 1), ("cycles", 1), ("clifford_layers", 0)):
            object.__setattr__(self, name, read_count(name, getattr(self, name), minimum))
        object.__setattr__(self, "periodic", read_flag("periodic", self.periodic))
        read_choice("cliffords", self.cliffords, CLIFFORDS)

    @property
    @abstractmethod
    def gates_per_cycle(self) -> int:
        """The number of non-Clifford gates in a cycle."""

    @property
    def scrambling_ratio(self) -> float:
        """η, the number of two-qubit Cliffords in the circuit for each non-Clifford gate.

        It is infinite with global Cliffords.
        """
        if self.cliffords == "global":
            return math.inf
        even, odd = (
            len(brick_pairs(self.num_qubits, layer, periodic=self.periodic)) for layer in (0, 1)
        )
        layers = self.cycles * self.clifford_layers
        bricks = even * (layers - layers // 2) + odd * (layers // 2)
        return bricks / (self.cycles * self.gates_per_cycle)

    def circuit(self, *, seed: Seed = None) -> QuantumCircuit:
        """Return one random circuit, with η in ``metadata["scrambling_ratio"]``.

        For one seed, the circuit of fewer cycles is the start of the circuit of more.

        Raises:
            MagicError: If the seed is invalid.
        """
        circuit = QuantumCircuit(
            self.num_qubits,
            name=f"{self.kind}_doped",
            metadata={"scrambling_ratio": self.scrambling_ratio},
        )
        for cycle in draw_cycles(self, read_seed(seed)):
            circuit.compose(cycle, inplace=True, copy=False)
        return circuit

    def __str__(self) -> str:
        is_global = self.cliffords == "global"
        layers = "global" if is_global else f"{self.clifford_layers}L"
        notes = ", open" * (not (self.periodic or is_global))
        notes += ", Qiskit's bricks" * (self.cliffords == "qiskit")
        return f"{self.gates_per_cycle}{self.kind.title()}/{layers}, N = {self.num_qubits}{notes}"

    @abstractmethod
    def _inject(self, circuit: QuantumCircuit, cycle: int, rng: np.random.Generator) -> None:
        """Append the non-Clifford layer of a cycle, counted from 0."""


@dataclass(frozen=True, kw_only=True)
class TDoping(Doping):
    """The ensemble of Clifford brick walls doped with T gates.

    A circuit starts from a random product stabilizer state. Each cycle applies l layers of
    random two-qubit Cliffords and then k T gates: the schedule "kT/lL". The wall runs on from
    one cycle to the next. In cycle c = 0, 1, …, gate j acts on qubit ⌊jN/k⌋ + c (mod N), so the
    targets are evenly spaced and staggered.

    Attributes:
        num_qubits: The width N.
        cycles: The number of cycles; 1 is the single-shot protocol.
        clifford_layers: The number l of Clifford layers in a cycle.
        t_per_cycle: The number k of T gates in a cycle; one on every qubit if ``None``.
        periodic: Whether the qubits form a ring.
        cliffords: Where the Cliffords come from, as for :func:`clifford_brick_wall`. With
            ``"global"``, each cycle has one on all qubits, which scrambles fully.

    Raises:
        MagicError: If a count is invalid, or there are more T gates in a cycle than qubits.

    Examples:
        >>> TDoping(20, clifford_layers=1, t_per_cycle=5).scrambling_ratio
        2.0
    """

    kind: ClassVar[str] = "t"

    t_per_cycle: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        count = read_t_count(self.t_per_cycle, self.num_qubits)
        # One spelling of "every qubit", so that equal ensembles compare equal.
        object.__setattr__(self, "t_per_cycle", None if count == self.num_qubits else count)

    @property
    def gates_per_cycle(self) -> int:
        """The number of T gates in a cycle."""
        return self.t_per_cycle or self.num_qubits

    def _inject(self, circuit: QuantumCircuit, cycle: int, rng: np.random.Generator) -> None:
        width, count = self.num_qubits, self.gates_per_cycle
        circuit.t([(gate * width // count + cycle) % width for gate in range(count)])


@dataclass(frozen=True)
class HaarDoping(Doping):
    """The ensemble of Clifford brick walls doped with Haar-random two-qubit gates.

    It is :class:`TDoping` with each layer of T gates replaced by ⌊N/2⌋ independent Haar-random
    gates, on qubits (0, 1), (2, 3), … in every cycle.

    Attributes:
        num_qubits: The width N, at least 2.
        cycles: The number of cycles; 1 is the single-shot protocol.
        clifford_layers: The number of Clifford layers in a cycle.
        periodic: Whether the qubits form a ring.
        cliffords: Where the Cliffords come from, as for :class:`TDoping`.

    Raises:
        MagicError: If a count is invalid.
    """

    kind: ClassVar[str] = "haar"

    def __post_init__(self) -> None:
        read_count("num_qubits", self.num_qubits, minimum=2)
        super().__post_init__()

    @property
    def gates_per_cycle(self) -> int:
        """The number of Haar-random gates in a cycle."""
        return self.num_qubits // 2

    def _inject(self, circuit: QuantumCircuit, cycle: int, rng: np.random.Generator) -> None:
        append_haar_gates(circuit, brick_pairs(self.num_qubits, 0), rng)


def t_doped_circuit(
    num_qubits: int,
    *,
    cycles: int = 1,
    clifford_layers: int = 10,
    t_per_cycle: int | None = None,
    periodic: bool = True,
    cliffords: str = "enumerated",
    seed: Seed = None,
) -> QuantumCircuit:
    """Return one circuit of :class:`TDoping`, with η in ``metadata["scrambling_ratio"]``.

    Args:
        num_qubits: The width.
        cycles: The number of cycles; 1 is the single-shot protocol.
        clifford_layers: The number of brick-wall Clifford layers in a cycle.
        t_per_cycle: The number of T gates that follow them; one on every qubit if ``None``.
        periodic: Whether the qubits form a ring.
        cliffords: Where the Cliffords come from, as for :class:`TDoping`.
        seed: An integer or a ``Generator`` for the draws.

    Raises:
        MagicError: If an argument is invalid, or there are more T gates in a cycle than qubits.

    Examples:
        >>> circuit = t_doped_circuit(6, cycles=2, clifford_layers=3, t_per_cycle=3, seed=1)
        >>> circuit.count_ops()["t"], circuit.metadata
        (6, {'scrambling_ratio': 3.0})
    """
    return TDoping(
        num_qubits,
        cycles=cycles,
        clifford_layers=clifford_layers,
        t_per_cycle=t_per_cycle,
        periodic=periodic,
        cliffords=cliffords,
    ).circuit(seed=seed)


def haar_doped_circuit(
    num_qubits: int,
    *,
    cycles: int = 1,
    clifford_layers: int = 10,
    periodic: bool = True,
    cliffords: str = "enumerated",
    seed: Seed = None,
) -> QuantumCircuit:
    """Return one circuit of :class:`HaarDoping`, with η in ``metadata["scrambling_ratio"]``.

    Args:
        num_qubits: The width, at least 2.
        cycles: The number of cycles; 1 is the single-shot protocol.
        clifford_layers: The number of brick-wall Clifford layers before each Haar layer.
        periodic: Whether the qubits form a ring.
        cliffords: Where the Cliffords come from, as for :class:`TDoping`.
        seed: An integer or a ``Generator`` for the draws.

    Raises:
        MagicError: If an argument is invalid.

    >>> haar_doped_circuit(4, clifford_layers=2, seed=1).metadata["scrambling_ratio"]
    2.0
    """
    doping = HaarDoping(
        num_qubits,
        cycles=cycles,
        clifford_layers=clifford_layers,
        periodic=periodic,
        cliffords=cliffords,
    )
    return doping.circuit(seed=seed)


def draw_cycles(doping: Doping, rng: np.random.Generator) -> Iterator[QuantumCircuit]:
    """Yield the circuit of each cycle in turn. The first one also prepares the initial state."""
    width, layers = doping.num_qubits, doping.clifford_layers
    initial = product_stabilizer_circuit(width, seed=rng)
    for cycle in range(doping.cycles):
        circuit = brick_wall(
            width,
            layers,
            rng,
            periodic=doping.periodic,
            first_layer=cycle * layers,
            cliffords=doping.cliffords,
        )
        doping._inject(circuit, cycle, rng)
        yield circuit if cycle else initial.compose(circuit, copy=False)


def read_t_count(t_per_cycle: object, num_qubits: int) -> int:
    """Return the number of T gates in a cycle, for which ``None`` means one on every qubit."""
    count = num_qubits if t_per_cycle is None else read_count("t_per_cycle", t_per_cycle)
    if count > num_qubits:
        raise MagicError(
            f"t_per_cycle is {count}, but a layer on {num_qubits} qubits holds at most "
            f"{num_qubits} T gates. Use more cycles."
        )
    return count
