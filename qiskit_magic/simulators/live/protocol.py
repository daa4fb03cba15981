"""What a simulator must do to follow one branch of a dynamic circuit."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from typing import Any, ClassVar

from qiskit_magic.circuits.steps import Step
from qiskit_magic.states.protocol import ROUND_OFF, State

SAME_STATE = 10 * ROUND_OFF
"""The distance within which two branches are in one state."""


class OutgrownError(Exception):
    """A state has become too large for its simulator. The argument says how, as a clause."""


class LiveState(ABC):
    """The state of one branch, which starts as |0…0⟩.

    Attributes:
        floor: The probability of an outcome that cannot be told from none.
        truncation: The share of the weight that the user's ``max_bond`` has cut off.
    """

    floor: ClassVar[float] = ROUND_OFF**2
    truncation: float = 0.0

    @abstractmethod
    def advance(self, steps: Sequence[Step]) -> None:
        """Apply some steps."""

    @abstractmethod
    def probabilities(self, qubit: int) -> tuple[float, float]:
        """Return the probabilities of 0 and of 1. A small one is not found by subtraction."""

    @abstractmethod
    def project(self, qubit: int, outcome: int) -> None:
        """Keep one outcome, whose probability has just been asked for and is above the floor."""

    @abstractmethod
    def copy(self) -> LiveState:
        """Return a state that goes on independently."""

    @abstractmethod
    def signature(self) -> Hashable:
        """Return a quick summary. States with different ones are not compared."""

    @abstractmethod
    def absorb(self, other: Any, share: float) -> bool:
        """Stand for another state as well, with ``share`` of the weight, if that is exact."""

    @abstractmethod
    def cores(self) -> list[State]:
        """Return unentangled states that hold all of the magic."""

    @property
    @abstractmethod
    def nbytes(self) -> int:
        """The memory that a copy may come to need."""
