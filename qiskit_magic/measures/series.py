"""The result of ``magic_scan``."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from qiskit_magic.exceptions import MagicError
from qiskit_magic.measures.columns import by_order
from qiskit_magic.measures.results import BitsResult, ValueResult
from qiskit_magic.plottable import Plottable
from qiskit_magic.tables import entropy_cell

_SHOWN = 40  # rows
_FAILURE_WIDTH = 70


@dataclass(frozen=True, eq=False)
class MagicScan(Plottable, BitsResult):
    """One measure of many states. It stands for the array ``value`` in arithmetic and in NumPy.

    Attributes:
        value: A read-only array with a row for each state, and a column for each order α if there
            are several. It is NaN for a state that failed, or whose two bounds have not met.
        std_error: The standard errors, in the same shape; 0 where the value is exact.
        labels: The name of each state: its key, the number that it came from, or its position.
        results: What the measure returned for each state, or ``None`` if it failed.
        failures: The reason for each state that failed, under its label.
        quantity: The name of what was measured.
        unit: ``"bits"``, ``"qubits"`` or the like, or nothing if it has none or that is not known.
        alpha: The order or orders, or ``None`` if the measure did not say.
    """

    value: np.ndarray
    std_error: np.ndarray
    labels: tuple[Any, ...]
    results: tuple[Any, ...] = field(repr=False, compare=False)
    failures: Mapping[Any, str]
    quantity: str
    unit: str
    alpha: Any

    _drawn_by = "plot_magic_scan"

    def __len__(self) -> int:
        return len(self.labels)

    def __iter__(self) -> Iterator[Any]:
        return iter(self.value)  # scan[4] is not offered, as it could mean a label or a position

    def __float__(self) -> float:
        raise MagicError("A scan holds a value for each state. Take one from its .value.")

    @property
    def nats(self) -> Any:
        """The values in nats, as an array with a ``std_error``.

        Raises:
            MagicError: The values are not known to be in bits.
        """
        if self.unit != "bits":
            raise MagicError(
                f"The {self.quantity} is not known to be in bits. If it is, multiply it by ln 2."
            )
        return super().nats

    @property
    def method(self) -> str:
        """What ran: ``"exact"``, or the sampler if one ran on any state."""
        pairs = zip(self.results, self.std_error, strict=True)
        sampled = (result for result, error in pairs if np.any(error > 0))
        return next((getattr(result, "method", "sampled") for result in sampled), "exact")

    def to_dict(self) -> dict[str, Any]:
        """Return a column for the labels and for each field, as ``pandas.DataFrame`` takes them."""
        columns: dict[str, Any] = {"label": list(self.labels)}
        for name in ("value", "std_error"):
            columns |= by_order(name, getattr(self, name), self._columns)
        rows = [r.to_dict() if isinstance(r, ValueResult) else {} for r in self.results]
        for name in dict.fromkeys(name for row in rows for name in row):
            columns.setdefault(name, [row.get(name) for row in rows])
        return columns | {"failure": [self.failures.get(label) for label in self.labels]}

    @property
    def _quantity(self) -> tuple[str, str]:
        return self.quantity, self.unit

    @property
    def _columns(self) -> Any:
        """What tells the values of one state apart: their orders, or else their positions."""
        if self.value.ndim == 1:
            return None
        width = self.value.shape[1]
        return self.alpha if np.shape(self.alpha) == (width,) else np.arange(width)

    @property
    def _column_names(self) -> list[str]:
        if (columns := self._columns) is None:
            return [self.quantity]
        return [f"{'α =' if columns is self.alpha else 'entry'} {k:.10g}" for k in columns]

    def _table(self) -> list[list[str]]:
        headings = [name + f" ({self.unit})" * bool(self.unit) for name in self._column_names]
        rows = [["state", *headings, "failure" * bool(self.failures)]]
        rows += [self._row(k) for k in range(min(len(self), _SHOWN))]
        if len(self) > _SHOWN:
            rows.append([f"{len(self) - _SHOWN:,} more", *[""] * (len(headings) + 1)])
        return rows

    def _row(self, k: int) -> list[str]:
        label, summary = self.labels[k], getattr(self.results[k], "summary", "-")
        pairs = zip(np.ravel(self.value[k]), np.ravel(self.std_error[k]), strict=True)
        cells = [summary if np.isnan(value) else entropy_cell(value, e) for value, e in pairs]
        failure = self.failures.get(label, "").partition("\n")[0]
        if len(failure) > _FAILURE_WIDTH:
            failure = f"{failure[: _FAILURE_WIDTH - 1]}…"
        return [label_text(label), *cells, failure]


def label_text(label: Any) -> str:
    """Write a label, and a float without its round-off."""
    return f"{label:.10g}" if isinstance(label, float) else str(label)
