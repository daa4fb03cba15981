"""Tables of several columns, for a terminal and for Jupyter."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape

from qiskit_magic.measures.results import with_error


class Tabular:
    """Something that prints as a row of headings and rows of text."""

    def _table(self) -> list[list[str]]:
        raise NotImplementedError

    def __str__(self) -> str:
        rows = self._table()
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return "\n".join(aligned(row, widths) for row in rows)

    def _repr_html_(self) -> str:
        cell = '<{0} style="text-align:left">{1}</{0}>'.format
        rows = (
            "".join(cell("td" if number else "th", escape(text)) for text in row)
            for number, row in enumerate(self._table())
        )
        return "<table>" + "".join(f"<tr>{row}</tr>" for row in rows) + "</table>"


def aligned(cells: Sequence[str], widths: Sequence[int]) -> str:
    """Write one row of a table whose columns have these widths."""
    return "  ".join(map(str.ljust, cells, widths)).rstrip()


def entropy_cell(value: float, error: float) -> str:
    """Write an entropy with its error, and one that is only round-off as 0."""
    return with_error(round(value, 12), error)
