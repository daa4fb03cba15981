"""The frozen results of the estimators."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, fields
from numbers import Number
from typing import Any

import numpy as np
from qiskit.quantum_info import PauliList

from qiskit_magic.exceptions import MagicError
from qiskit_magic.measures.arithmetic import Arithmetic
from qiskit_magic.measures.columns import row_of
from qiskit_magic.measures.values import in_nats
from qiskit_magic.planning.plan import Plan
from qiskit_magic.tables import Tabular, with_error

ENTROPY, NULLITY = "stabilizer Rényi entropy", "stabilizer nullity"  # in headings and on axes

_SHOWN = 8  # generators that a result prints


class Result(Tabular):
    """A dataclass that prints as a table, and compares its arrays by value."""

    def __eq__(self: Any, other: Any) -> bool:
        if type(other) is not type(self):
            return NotImplemented
        names = [entry.name for entry in fields(self) if entry.compare]
        pairs = ((getattr(self, name), getattr(other, name)) for name in names)
        return all(
            np.array_equal(a, b, equal_nan=True) if isinstance(a, np.ndarray) else a == b
            for a, b in pairs
        )


class ValueResult(Arithmetic, Result):
    """A result that stands for its ``value`` wherever a number is wanted.

    It equals a number if its value does, and another result if all of their fields agree.
    """

    @property
    def _quantity(self) -> tuple[str, str]:
        """The name of the value, and its unit."""
        raise NotImplementedError

    def __eq__(self, other: Any) -> Any:
        if isinstance(other, Number | np.ndarray):
            return self.value == other
        return super().__eq__(other)

    def __ne__(self, other: Any) -> Any:
        if isinstance(other, Number | np.ndarray):
            return self.value != other
        return super().__ne__(other)

    def __float__(self) -> float:
        if np.size(self.value) != 1:
            raise MagicError("This result holds several orders α. Take one from its .value.")
        return float(np.ravel(self.value)[0])

    def __format__(self, spec: str) -> str:
        return format(float(self), spec) if spec else str(self)

    def to_dict(self) -> dict[str, Any]:
        """Return the fields that are numbers or words, as a row for ``pandas.DataFrame``.

        With several orders α, each gets keys of its own, such as ``value_2``.
        """
        return row_of(self)


class BitsResult(ValueResult):
    """A result whose value is in bits."""

    @property
    def _quantity(self) -> tuple[str, str]:
        return ENTROPY, "bits"

    @property
    def nats(self) -> Any:
        """The value in nats, which is ln 2 times that in bits. It has a ``std_error`` too."""
        error, method = getattr(self, "std_error", 0.0), getattr(self, "method", "sampled")
        return in_nats(self.value, error, method)


@dataclass(frozen=True, eq=False)
class EntropyResult(BitsResult):
    """A stabilizer Rényi entropy. In arithmetic and comparisons it stands for its value.

    Attributes:
        value: M_α in bits: a float, or a read-only array if ``alpha`` was a sequence.
        std_error: Its standard error, in the same shape. It is 0 for an exact result, and
            infinite for a Metropolis chain that cannot move.
        alpha: The order or orders.
        method: What ran: ``"exact"``, ``"guided"``, ``"beam"``, ``"uniform"`` or ``"metropolis"``.
        num_qubits: The width of the state, or of the subsystem.
        num_families: The families of Pauli strings that were summed or sampled, over all the
            cores that reduction left. For ``"metropolis"``, the steps after the burn-in, and for
            ``"beam"``, the prefixes of all its passes.
        fluctuation_ratio: For ``"uniform"`` on one core, the paper's r = Std(m_x)/E[m_x].
        acceptance_ratio: For ``"metropolis"`` on one core, the share of moves accepted.
        purity: Tr ρ². Below 1 the state is mixed, and its entropy certifies no magic.
        truncation: The share of the state's weight that ``max_bond`` cut off.
        plan: How it was measured.
    """

    value: Any
    std_error: Any
    alpha: Any
    method: str
    num_qubits: int
    num_families: int
    fluctuation_ratio: Any = None
    acceptance_ratio: float | None = None
    purity: float = 1.0
    truncation: float = 0.0
    plan: Plan | None = field(default=None, repr=False, compare=False)

    _has_headings = False

    def _table(self) -> list[tuple[str, str]]:
        columns = map(np.ravel, (self.alpha, self.value, self.std_error))
        rows = [
            (f"M_{a:.10g}", f"{with_error(v, e)} bits") for a, v, e in zip(*columns, strict=True)
        ]
        rows += [("qubits", str(self.num_qubits)), ("method", self.method)]
        if self.method != "exact":
            unit = {"metropolis": "steps", "beam": "prefixes"}.get(self.method, "families")
            rows.append((unit, f"{self.num_families:,}"))
        for name in ("fluctuation_ratio", "acceptance_ratio"):
            if (ratio := getattr(self, name)) is not None:
                rows.append(
                    (name.replace("_", " "), ", ".join(f"{r:.3g}" for r in np.ravel(ratio)))
                )
        if self.truncation:
            rows.append(("truncation", f"{self.truncation:.2g} of the weight"))
        if self.purity < 1:
            rows.append(("purity", mixed_note(self.purity)))
        return rows


def mixed_note(purity: float) -> str:
    """Return the purity of a mixed state, and what follows from it."""
    digits = max(4, 2 - math.floor(math.log10(1 - purity)))
    return f"{purity:.{digits}g} (mixed: the entropy certifies no magic, but magic_witness can)"


@dataclass(frozen=True, eq=False)
class NullityResult(ValueResult):
    """A stabilizer nullity. In arithmetic and comparisons it stands for its value.

    Attributes:
        value: ν, which is ``num_qubits`` less the number of generators.
        generators: Independent signed strings, each with ⟨P⟩ > 1 − tolerance.
        method: What ran: ``"search"`` or ``"sweep"``.
        num_qubits: The width of the state.
        plan: How it was measured.
    """

    value: int
    generators: PauliList
    method: str
    num_qubits: int
    plan: Plan | None = field(default=None, repr=False, compare=False)

    _has_headings = False

    @property
    def _quantity(self) -> tuple[str, str]:
        return NULLITY, "qubits"

    def __int__(self) -> int:
        return self.value

    __index__ = __int__

    def __format__(self, spec: str) -> str:
        return format(self.value, spec) if spec else str(self)

    def _table(self) -> list[tuple[str, str]]:
        labels = [pauli.to_label() for pauli in self.generators[:_SHOWN]]
        if len(self.generators) > _SHOWN or (labels and self.num_qubits > 40):
            text = f"{len(self.generators)} strings"
        else:
            text = ", ".join(label if label[0] == "-" else f"+{label}" for label in labels)
        return [
            ("nullity", str(self.value)),
            ("qubits", str(self.num_qubits)),
            ("method", self.method),
            ("generators", text or "none"),
        ]
