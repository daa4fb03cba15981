"""The frozen results of the estimators."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields
from html import escape
from typing import Any

import numpy as np
from qiskit.quantum_info import PauliList

from qiskit_magic.exceptions import MagicError

_SHOWN = 8  # generators that a result prints


class Readable:
    """A result that prints as a title and rows, in a terminal and in Jupyter."""

    def _rows(self) -> list[tuple[str, str]]:
        raise NotImplementedError

    def __str__(self) -> str:
        rows = self._rows()
        width = max(len(name) for name, _ in rows)
        return "\n".join(f"{name:<{width}}  {text}" for name, text in rows)

    def _repr_html_(self) -> str:
        cell = '<{0} style="text-align:left">{1}</{0}>'.format
        rows = (cell("th", escape(name)) + cell("td", escape(text)) for name, text in self._rows())
        return "<table>" + "".join(f"<tr>{row}</tr>" for row in rows) + "</table>"

    def __eq__(self: Any, other: Any) -> bool:
        if type(other) is not type(self):
            return NotImplemented
        pairs = ((getattr(self, f.name), getattr(other, f.name)) for f in fields(self))
        return all(np.array_equal(a, b) if isinstance(a, np.ndarray) else a == b for a, b in pairs)


def with_error(value: float, error: float) -> str:
    """Write a value to the digits that its standard error supports."""
    if error == 0:
        return f"{value:.10g}"
    digits = min(max(1 - math.floor(math.log10(error)), 0), 12) if math.isfinite(error) else 3
    return f"{value:.{digits}f} ± {error:.{digits}f}"


@dataclass(frozen=True, eq=False)
class EntropyResult(Readable):
    """A stabilizer Rényi entropy. ``float(result)`` is its value.

    Attributes:
        value: M_α in bits: a float, or a read-only array if ``alpha`` was a sequence.
        std_error: Its standard error, in the same shape. It is 0 for an exact result, and
            infinite for a Metropolis chain that cannot move.
        alpha: The order or orders.
        method: What ran: ``"exact"``, ``"guided"``, ``"uniform"`` or ``"metropolis"``.
        num_qubits: The width of the state, or of the subsystem.
        num_families: The families of Pauli strings that were summed or sampled, over all the
            cores that reduction left. For ``"metropolis"``, the steps after the burn-in.
        fluctuation_ratio: For ``"uniform"`` on one core, the paper's r = Std(m_x)/E[m_x].
        acceptance_ratio: For ``"metropolis"`` on one core, the share of moves accepted.
    """

    value: Any
    std_error: Any
    alpha: Any
    method: str
    num_qubits: int
    num_families: int
    fluctuation_ratio: Any = None
    acceptance_ratio: float | None = None

    def __float__(self) -> float:
        if np.size(self.value) != 1:
            raise MagicError("This result holds several orders α. Take one from its .value.")
        return float(np.ravel(self.value)[0])

    def _rows(self) -> list[tuple[str, str]]:
        columns = map(np.ravel, (self.alpha, self.value, self.std_error))
        rows = [
            (f"M_{a:.10g}", f"{with_error(v, e)} bits") for a, v, e in zip(*columns, strict=True)
        ]
        rows += [("qubits", str(self.num_qubits)), ("method", self.method)]
        if self.method != "exact":
            unit = "steps" if self.method == "metropolis" else "families"
            rows.append((unit, f"{self.num_families:,}"))
        for name in ("fluctuation_ratio", "acceptance_ratio"):
            if (ratio := getattr(self, name)) is not None:
                rows.append(
                    (name.replace("_", " "), ", ".join(f"{r:.3g}" for r in np.ravel(ratio)))
                )
        return rows


@dataclass(frozen=True, eq=False)
class NullityResult(Readable):
    """A stabilizer nullity. ``int(result)`` is its value.

    Attributes:
        value: ν, which is ``num_qubits`` less the number of generators.
        generators: Independent signed strings, each with ⟨P⟩ > 1 − tolerance.
        method: What ran: ``"search"`` or ``"sweep"``.
        num_qubits: The width of the state.
    """

    value: int
    generators: PauliList
    method: str
    num_qubits: int

    def __int__(self) -> int:
        return self.value

    def __float__(self) -> float:
        return float(self.value)

    def _rows(self) -> list[tuple[str, str]]:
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
