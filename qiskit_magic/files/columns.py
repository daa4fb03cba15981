"""Columns of numbers in text, as programs and spreadsheets write them."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from qiskit_magic.exceptions import MagicError
from qiskit_magic.files.numbers import closed_up, read_number
from qiskit_magic.files.shapes import part_named
from qiskit_magic.files.text import EMPTY, UNKNOWN_FORMAT, LineError, numbered_lines

_BRACKETED_PAIR = re.compile(r"\( *([^(),\s]+) *, *([+-]?)([^(),\s]+) *\)")  # C++, Fortran, Octave
_LIST_MARKS = re.compile(r"^(?:array|Complex\w+|Float\d+)\(?\[|\]\)?|\[")
_DECIMAL_COMMA = re.compile(r"\d,(?:[2-9]|\d\d)")  # no amplitude is such an integer
_OTHER_QUANTITY = re.compile(r"\b(phase|arg|angle|prob|magnitude|modulus|abs)", re.I)
_ONE_LIST = re.compile(r"\s*[\w(]*\[[^\[\];]*\]\)?\s*")  # which may run over several lines
_COMMENT = r"^\s*(?:%|```)|#|//"

Row = tuple[int, list[str]]  # a line's number, and its cells


def read_table(text: str, layout: str | None) -> tuple[np.ndarray, str | None]:
    """Return the numbers below any title, and the layout, which a header may settle."""
    if "\0" in text.partition("\n")[0]:  # binary data, which is not worth splitting into cells
        raise MagicError(UNKNOWN_FORMAT)
    if not (lines := list(_cleaned_lines(text))):
        raise MagicError(EMPTY)
    header, body = _split_off_header(list(_cells(lines)))
    rows, labels = [_numbers(line, cells) for line, cells in body], [(n, c[0]) for n, c in body]
    if _ONE_LIST.fullmatch(text) and not _is_table(rows):
        return _array([[value] for row in rows for value in row]), layout
    if _is_count_of_columns(rows):
        rows, labels = rows[1:], labels[1:]
    for row, (line, _) in zip(rows, labels, strict=True):
        if len(row) != len(rows[0]):
            cause = f"The row has {len(row)} numbers, and the first has {len(rows[0])}."
            raise LineError(line, f"{cause} Save one column, two columns or a square matrix.")
    table = _array(rows)
    if table.shape[1] > 1 and _is_index([label for _, label in labels], table.shape, header):
        table, header = table[:, 1:], header[-table.shape[1] + 1 :]
    return _by_header(table, header, layout)


def _split_off_header(rows: list[Row]) -> tuple[list[str], list[Row]]:
    """Return the last row of words above the numbers, and the rows below it."""
    header: list[str] = []
    start = 0
    for line, cells in rows:
        kept = _useful_columns(header, cells)
        if all(_cell(cells[k]) is not None for k in kept):
            break
        is_like_a_row = len(cells) == len(rows[-1][1]) and any("." in c and _cell(c) for c in cells)
        if is_like_a_row and (len(rows) - start).bit_count() == 1:
            _numbers(line, cells)  # which refuses it: this is no title, but a faulty first row
        header, start = cells, start + 1
    else:
        raise MagicError(UNKNOWN_FORMAT)
    if len(kept) == len(cells):
        return header, rows[start:]
    body = [
        (line, [cells[k] for k in kept if k < len(cells)] or [""]) for line, cells in rows[start:]
    ]
    return [header[k] for k in kept], body


def _useful_columns(header: list[str], cells: list[str]) -> Sequence[int]:
    """Leave out columns of remarks, if a header names the real and the imaginary part."""
    parts = [part_named(name) for name in header]
    if len(cells) != len(parts) or not parts.count("real") == parts.count("imag") == 1:
        return range(len(cells))
    return [k for k, cell in enumerate(cells) if parts[k] or _cell(cell) is not None]


def _cell(cell: str) -> complex | None:
    return None if cell.lower() == "im" else read_number(cell.strip("|>⟩"))


def _numbers(line: int, cells: list[str]) -> list[complex]:
    values = [_cell(cell) for cell in cells]
    if None in values:
        cell = cells[values.index(None)]
        cause = f"'{cell[:40]}' is not a number" if cell else "A cell is empty"
        raise LineError(line, f"{cause}. Leave only numbers below the header, zeros included.")
    return [value for value in values if value is not None]


def _is_table(rows: list[list[complex]]) -> bool:
    """Say whether the lines of one list are a square or real pairs, and not only wrapped."""
    widths, is_real = set(map(len, rows)), not any(value.imag for row in rows for value in row)
    return widths == {len(rows)} or (widths == {2} and is_real and len(rows) > 1)


def _array(rows: list[list[complex]]) -> np.ndarray:
    table = np.array(rows)
    return table if table.imag.any() else table.real.copy()


def _cleaned_lines(text: str) -> Iterator[tuple[int, str]]:
    lines: Iterable[tuple[int, str]] = numbered_lines(text, _COMMENT)
    if re.search(r"\[\s*\[", text):  # the brackets make the rows, and not the lines
        if re.search(r"\[\s*\[\s*\[", text := "\n".join(line for _, line in lines)):
            raise MagicError("The lists are not valid JSON. Save them with json.dump.")
        rows = re.findall(r"\[([^\[\]]*)\]", text)
        lines = enumerate((" ".join(row.split()) for row in rows), start=1)
    for number, line in lines:
        if "(" in line and not re.search(r"[ijI]m?\)", line):
            line = _BRACKETED_PAIR.sub(lambda m: f"{m[1]}{m[2] or '+'}{m[3]}j", line)
        if re.search(r'[^\s,;"\[\]]', line):
            yield number, _LIST_MARKS.sub(" ", closed_up(line)).rstrip()


def _cells(lines: list[tuple[int, str]]) -> Iterator[tuple[int, list[str]]]:
    """Split the lines as the last one shows, without the columns that are empty at either side."""
    tail = "\n".join(line for _, line in lines[len(lines) // 2 :])
    last = lines[-1][1].strip().rstrip(";")
    delimiter = next((mark for mark in ";\t" if mark in last or lines[-1][1].startswith(mark)), ",")
    if delimiter == "," and '"' not in last:
        has_decimal_commas = "." not in tail and _DECIMAL_COMMA.search(
            "\n".join(t for _, t in lines)
        )
        if "," not in last or (has_decimal_commas and ", " not in last):
            delimiter = " "
    margin = (len(lines[-1][1]) - len(lines[-1][1].lstrip(delimiter))) * (delimiter != " ")
    for number, line in lines:
        line = line.replace("\t", " ").strip() if delimiter == " " else line
        try:
            [cells] = csv.reader([line.rstrip(";, ")], delimiter=delimiter, skipinitialspace=True)
        except csv.Error as error:
            raise LineError(number, f"The row cannot be split into cells: {error}.") from error
        cells = [cell.strip() for cell in cells]
        yield number, cells if any(cells[:margin]) else cells[margin:]


def _is_count_of_columns(rows: list[list[complex]]) -> bool:
    """Say whether the first row is 0, 1, 2, …, which pandas writes if columns have no names."""
    count = len(rows) - 1
    may_be_qutrits = len(rows[0]) == 1 and len(rows) in (3, 9)
    return (
        count > 1
        and count.bit_count() == 1
        and not may_be_qutrits
        and rows[0] == list(range(len(rows[0])))
    )


def _is_index(cells: list[str], shape: tuple[int, ...], header: list[str]) -> bool:
    """Say whether a column only numbers the rows, from 0, from 1 or in binary."""
    if shape == (2, 2) and (not header or part_named(header[0])):
        return False
    digits, count = [cell.strip("|>⟩'").lstrip("0") or "0" for cell in cells], len(cells)
    spellings = ((0, "d"), (1, "d"), (0, "b"))
    is_count = any(
        digits == [f"{k + start:{base}}" for k in range(count)] for start, base in spellings
    )
    return count > 1 and is_count


def _by_header(table: np.ndarray, header: list[str], layout: str | None) -> tuple[np.ndarray, Any]:
    if len(header) != table.shape[1] or len(header) > 2:
        return table, layout
    if len(header) == 2 and any(map(_OTHER_QUANTITY.search, header)):
        raise MagicError(
            f"The columns are '{header[0]}' and '{header[1]}'. Save the real and imaginary parts."
        )
    parts = [part_named(name) for name in header]
    if parts in (["real", "imag"], ["imag", "real"]):
        return table[:, :: 1 if parts[0] == "real" else -1], layout or "pairs"
    return table, layout
