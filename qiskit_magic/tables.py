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
