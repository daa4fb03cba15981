"""From the bytes of a text file, as any editor saved it, to plain text."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterator
from contextlib import contextmanager

from qiskit_magic.exceptions import MagicError
from qiskit_magic.limits import MAX_QUBITS

TOO_MANY_BITS = f"The file declares over {MAX_QUBITS:,} qubits or bits, which is the limit."
EMPTY = "The file is empty, or holds only comments."
UNKNOWN_FORMAT = (
    "The file is not OpenQASM, QPY, .qc or Quipper, and holds no array of numbers. Save a circuit "
    "with qiskit.qasm2.dump or qiskit.qpy.dump, or a state with numpy.save."
)

_MARKS = (  # UTF-32 comes first, since its little-endian mark starts with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ODD_SPACE = re.compile("[\f\v\xa0\u2000-\u200b\u202f\u3000\ufeff]")


class LineError(MagicError):
    """An error whose message starts with its line."""

    def __init__(self, line: int, cause: str, file: str | None = None) -> None:
        super().__init__(f"line {line}{f' of {file}' if file else ''}: {cause}")


def decode(data: bytes) -> str:
    """Return text with plain spaces and line ends.

    A legacy code page is never guessed. Its bytes become surrogates, which do no harm in a comment
    or a title, and which no reader accepts elsewhere.
    """
    try:
        text = data.decode(_encoding(data), errors="surrogateescape")
    except UnicodeDecodeError as error:
        raise MagicError(f"The file is not valid {error.encoding}. Save it as UTF-8.") from error
    return _ODD_SPACE.sub(" ", text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a"))


def line_error(found: re.Match[str], cause: str, file: str | None = None) -> LineError:
    """Return an error that names the line of a match."""
    return LineError(found.string.count("\n", 0, found.start()) + 1, cause, file)


def numbered_lines(text: str, comment: str) -> Iterator[tuple[int, str]]:
    """Yield each line that holds more than a comment, without that, and with its number."""
    start = re.compile(comment)
    for number, found in enumerate(re.finditer("^.*", text, re.MULTILINE), start=1):
        if (line := start.split(found[0], 1)[0].rstrip()).lstrip():
            yield number, line


@contextmanager
def at_line(line: int) -> Iterator[None]:
    """Give a line to any error that has none."""
    try:
        yield
    except LineError:
        raise
    except MagicError as error:
        raise LineError(line, error.message) from error


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Such files start with ASCII, so UTF-16 without a mark shows in where the zeros are.
    zeros = tuple(byte == 0 for byte in data[:4])
    if zeros == (False, True, False, True):
        return "utf-16-le"
    return "utf-16-be" if zeros == (True, False, True, False) else "utf-8"
