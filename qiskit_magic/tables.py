"""Tables and numbers as text, for a terminal and for Jupyter."""

from __future__ import annotations

import math
from collections.abc import Sequence
from html import escape


class Tabular:
    """Something that prints as rows of text."""

    _has_headings = True  # in the first row; if not, the first column names the rows

    def _table(self) -> Sequence[Sequence[str]]:
        raise NotImplementedError

    def __str__(self) -> str:
        rows = self._table()
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return "\n".join(aligned(row, widths) for row in rows)

    def _repr_html_(self) -> str:
        cell = '<{0} style="text-align:left">{1}</{0}>'.format
        rows = (
            "".join(
                cell("td" if (i if self._has_headings else j) else "th", escape(text))
                for j, text in enumerate(row)
            )
            for i, row in enumerate(self._table())
        )
        return "<table>" + "".join(f"<tr>{row}</tr>" for row in rows) + "</table>"


def aligned(cells: Sequence[str], widths: Sequence[int]) -> str:
    """Write one row of a table whose columns have these widths."""
    return "  ".join(map(str.ljust, cells, widths)).rstrip()


def with_error(value: float, error: float) -> str:
    """Write a value to the digits that its standard error supports."""
    if error == 0:
        return f"{value:.10g}"
    digits = min(max(1 - math.floor(math.log10(error)), 0), 12) if math.isfinite(error) else 3
    return f"{value:.{digits}f} ± {error:.{digits}f}"


def entropy_cell(value: float, error: float) -> str:
    """Write an entropy with its error, and one that is only round-off as 0."""
    return with_error(round(value, 12), error)


def as_duration(seconds: float) -> str:
    """Write a rough time, in the unit that suits it."""
    for unit, size in (("years", 31_557_600), ("days", 86_400), ("hours", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{_rough(seconds / size)} {unit}"
    return f"{_rough(seconds)} s" if seconds >= 0.1 else f"{_rough(1000 * seconds)} ms"


def as_bytes(size: float) -> str:
    """Write a rough amount of memory."""
    if size >= 2**29:
        return f"{_rough(size / 2**30)} GiB"
    return f"{_rough(max(size / 2**20, 1))} MiB"


def counted(count: int, noun: str) -> str:
    """Write "1 qubit" or "1,000 qubits"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _rough(number: float) -> str:
    rounded = float(f"{number:.2g}")
    return f"{rounded:,.0f}" if 10 <= rounded < 1e9 else f"{rounded:g}"
