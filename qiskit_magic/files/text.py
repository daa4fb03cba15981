"""From the bytes of an OpenQASM file, as any editor saved it, to plain source."""

from __future__ import annotations

import codecs
import re

from qiskit_magic.exceptions import MagicError
from qiskit_magic.limits import MAX_QUBITS

TOO_MANY_BITS = f"The file declares over {MAX_QUBITS:,} qubits or bits, which is the limit."

_MARKS = (  # UTF-32 comes first, since its little-endian mark starts with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRING_OR_COMMENT = re.compile(r'"[^"\n]*"|//[^\n]*|/\*.*?(?:\*/|\Z)', re.DOTALL)
_ODD_SPACE = re.compile("[\f\v\xa0\u2000-\u200b\u202f\u3000\ufeff]")
_UNDECODED = re.compile("[\udc80-\udcff]")
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f]")
_HEADER = re.compile(r"\s*OPENQASM\s+(\d+)")
_WITHOUT_HEADER = re.compile(r"(?:^|;)\s*(?:include|qreg|qubit|gate)\b|\$\d", re.MULTILINE)
_ONLY_IN_3 = re.compile(r"stdgates\.inc|^\s*(?:qubit|bit|input|const)\b|\$\d", re.MULTILINE)


def decode_qasm(data: bytes) -> str:
    """Return the source without its comments, and with every line where it was.

    A legacy code page is never guessed. It does not matter in a comment, and is refused elsewhere.
    """
    try:
        text = data.decode(_encoding(data), errors="surrogateescape")
    except UnicodeDecodeError as error:
        raise MagicError(f"The file is not valid {error.encoding}. Save it as UTF-8.") from error
    text = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    text = _ODD_SPACE.sub(" ", _STRING_OR_COMMENT.sub(_blank_comment, text))
    if found := _CONTROL.search(text):
        raise line_error(found, "Binary data. The file is not OpenQASM, QPY or .npy.")
    if found := _UNDECODED.search(text):
        raise line_error(found, "A character outside a comment is not UTF-8. Save it as UTF-8.")
    return text


def qasm_version(text: str) -> int:
    """Return 2 or 3, from the header or, as that is optional, from the statements."""
    if not text.strip():
        raise MagicError("The file is empty, or holds only comments.")
    header = _HEADER.match(text)
    if header is None:
        if not _WITHOUT_HEADER.search(text):
            raise MagicError(
                "The file is not OpenQASM, QPY or .npy. Save a circuit with qiskit.qasm2.dump or "
                "qiskit.qpy.dump, or a state with numpy.save."
            )
        return 3 if _ONLY_IN_3.search(text) else 2
    if header[1] not in ("2", "3"):
        raise MagicError(f"The file declares OpenQASM {header[1]}; versions 2 and 3 can be read.")
    return int(header[1])


def line_error(found: re.Match[str], cause: str) -> MagicError:
    """Return an error that names the line of a match."""
    line = found.string.count("\n", 0, found.start()) + 1
    return MagicError(f"line {line}: {cause}")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Source starts with ASCII, so UTF-16 without a mark shows in where the zeros are.
    zeros = tuple(byte == 0 for byte in data[:4])
    if zeros == (False, True, False, True):
        return "utf-16-le"
    return "utf-16-be" if zeros == (True, False, True, False) else "utf-8"


def _blank_comment(found: re.Match[str]) -> str:
    token = found[0]
    if token.startswith("/*") and not token.endswith("*/"):
        raise line_error(found, "The comment is never closed. End it with */.")
    return token if token.startswith('"') else " " + "\n" * token.count("\n")
