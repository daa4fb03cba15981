"""What both versions of OpenQASM share: comments, the header and included files."""

from __future__ import annotations

import re
from bisect import bisect_right
from functools import partial
from pathlib import Path

from qiskit_magic.exceptions import MagicError
from qiskit_magic.files.exports import mended
from qiskit_magic.files.text import EMPTY, UNKNOWN_FORMAT, LineError, decode, line_error
from qiskit_magic.limits import MAX_FILE_BYTES, MAX_INCLUDE_DEPTH, MAX_QASM3_BYTES

STANDARD_INCLUDES = ("qelib1.inc", "stdgates.inc", "hqslib1.inc", "hqslib1_dev.inc")
"""The libraries of gates that are known without their files."""

_SKIPPED = re.compile(  # the lookahead only saves time
    r"""(?=["/@#ip)cn])(?:
        (?P<kept>"[^"\n]*"|include\s*'[^'\n]*')
      | (?P<modifier>(?:\b(?:inv|ctrl|negctrl)|\))[ \t]*@)
      | (?<!\w)\#?pragma(?=\s)(?!\s*\[)(?P<pragma>[^\n]*)
      | @\w[^\n]* | //[^\n]* | /\*.*?(?:\*/|(?P<unclosed>\Z))
    )""",
    re.DOTALL | re.VERBOSE,
)
_UNDECODED = re.compile("[\udc80-\udcff]")
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f]")
_HEADER = re.compile(r"\s*OPENQASM\s+(\d+)")
_ONLY_IN_3 = re.compile(
    r"stdgates\.inc|(?:^|;)[ \t]*(?:qubit|bit|input|const)\b|\$\d", re.MULTILINE
)
_INCLUDE = re.compile(r"""\binclude\s*["']([^"'\n]*)["']\s*;""")

PRAGMA = "__pragma"
"""A pragma becomes a call of this name, whose argument is its place in ``Source.pragmas``."""


def require_qasm3_size(text: str) -> None:
    """Refuse a program that is too long for the parser of OpenQASM 3."""
    if len(text) > MAX_QASM3_BYTES:
        raise MagicError(
            f"The file is over the limit of {MAX_QASM3_BYTES >> 20} MiB for OpenQASM 3. "
            "Save the circuit as QPY or OpenQASM 2."
        )


def _has_extras(text: str) -> bool:
    """Say whether a program may hold comments, annotations or pragmas."""
    return any(mark in text for mark in ("//", "/*", "@", "pragma"))


class Source:
    """A program without its comments and annotations, and with its own includes written in.

    Attributes:
        text: The program.
        libraries: The standard files that it includes.
        pragmas: The text of each pragma that Braket would act on. Others are dropped.
        version: 2 or 3, from the header or, as that is optional, from the statements.
    """

    def __init__(self, text: str, path: Path) -> None:
        self.libraries: set[str] = set()
        self.pragmas: list[str] = []
        self._parts: list[str] = []
        self._origins: list[tuple[int, str | None, int]] = []  # a part's line, file, and line there
        self._seen, self._lines, self._bytes = {path.resolve()}, 1, len(text)
        if (header := _HEADER.match(text)) and header[1] == "3" and not _has_extras(text):
            require_qasm3_size(text)  # at once, since nothing will be taken out of it
        self._add(text, None, [path.parent])
        self.text = mended("".join(self._parts))
        if not self.text or self.text.isspace():
            raise MagicError(EMPTY)
        header = _HEADER.match(self.text)
        if not header and ";" not in self.text:
            raise MagicError(UNKNOWN_FORMAT)
        if header and header[1] not in ("2", "3"):
            raise MagicError(f"The file declares OpenQASM {header[1]}; 2 and 3 can be read.")
        self.version = int(header[1]) if header else 3 if _ONLY_IN_3.search(self.text) else 2

    def error(self, where: int | re.Match[str], cause: str) -> LineError:
        """Return an error for a line of ``text`` or a match in it, in terms of the user's files."""
        line = where if isinstance(where, int) else where.string.count("\n", 0, where.start()) + 1
        part = bisect_right(self._origins, line, key=lambda origin: origin[0]) - 1
        start, file, first = self._origins[part]
        return LineError(first + line - start, cause, file)

    def _add(self, text: str, file: str | None, folders: list[Path]) -> None:
        text = _SKIPPED.sub(partial(self._replacement, file), text)
        if found := _CONTROL.search(text):
            raise line_error(found, "Binary data. The file is not OpenQASM.", file)
        if found := _UNDECODED.search(text):
            cause = "A character outside a comment is not UTF-8. Save it as UTF-8."
            raise line_error(found, cause, file)
        position, line = 0, 1
        for found in _INCLUDE.finditer(text):
            if found[1] in STANDARD_INCLUDES:
                self.libraries.add(found[1])
                continue
            self._write(text[position : found.start()] + "\n", file, line)
            line, position = line + text.count("\n", position, found.end()), found.end()
            path = self._find(found, file, folders)
            self._add(decode(path.read_bytes()) + "\n", found[1], [*folders, path.parent])
        self._write(text[position:], file, line)

    def _write(self, text: str, file: str | None, line: int) -> None:
        self._parts.append(text)
        self._origins.append((self._lines, file, line))
        self._lines += text.count("\n")

    def _find(self, found: re.Match[str], file: str | None, folders: list[Path]) -> Path:
        paths = [(folder / found[1]).resolve() for folder in (folders[0], folders[-1])]
        if (path := next(filter(Path.is_file, paths), None)) is None:
            raise line_error(found, f"'{found[1]}' is missing. Put it beside the file.", file)
        self._bytes += path.stat().st_size
        if path in self._seen:
            cause = "is included twice, or includes itself. Include it once."
        elif len(folders) > MAX_INCLUDE_DEPTH:
            cause = f"is included through more than {MAX_INCLUDE_DEPTH} files. Merge some of them."
        elif self._bytes > MAX_FILE_BYTES:
            cause = f"takes the program over the limit of {MAX_FILE_BYTES >> 20} MiB."
        else:
            self._seen.add(path)
            return path
        raise line_error(found, f"'{found[1]}' {cause}", file)

    def _replacement(self, file: str | None, found: re.Match[str]) -> str:
        if found["unclosed"] is not None:
            raise line_error(found, "The comment is never closed. End it with */.", file)
        if re.match(r"\s*braket\s+(?!verbatim|result)", found["pragma"] or ""):
            self.pragmas.append(found["pragma"].partition("//")[0].strip())
            return f"{PRAGMA}({len(self.pragmas) - 1});"
        return found["kept"] or f"{found['modifier'] or ''} " + "\n" * found[0].count("\n")
