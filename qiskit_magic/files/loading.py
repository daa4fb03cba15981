"""Loads circuits and states from files, which are recognised by their content."""

from __future__ import annotations

import io
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral
from pathlib import Path
from typing import NamedTuple

import numpy as np
from qiskit.circuit import QuantumCircuit

from qiskit_magic.exceptions import MagicError
from qiskit_magic.execution import require_memory
from qiskit_magic.files import archives
from qiskit_magic.files.columns import read_table
from qiskit_magic.files.json_arrays import read_json
from qiskit_magic.files.qasm2 import is_standard, parse_qasm2
from qiskit_magic.files.qc import read_qc
from qiskit_magic.files.quipper import read_quipper
from qiskit_magic.files.shapes import LAYOUTS, laid_out, reversed_qubits
from qiskit_magic.files.source import Source
from qiskit_magic.files.text import EMPTY, decode
from qiskit_magic.options import read_choice

PHASES, QUBIT_ORDERS = ("qiskit", "specification"), ("little", "big")

_NPY, _QPY, _ZIP, _MAT = b"\x93NUMPY", b"QISKIT", b"PK\x03\x04", b"MATLAB "
_WRITERS = {".npy": "numpy.save", ".npz": "numpy.savez", ".qpy": "qiskit.qpy.dump"}
_OPENQASM = re.compile(
    r"""OPENQASM\s+[\d.]+\s*;|\binclude\s*["']|\bq(?:reg|ubit)\s*(?:\[|\w+\s*[\[;])|\$\d+\s*[,;]"""
)
_ENDS_IN_NUMBERS = re.compile(r"\n(?=[^\n]*\d)[-+−\d.,;eEijm\t ()\"]+[\s,;]*\Z")
_FIRST_LINE = re.compile(r"^[ \t]*([^\s#].*)", re.MULTILINE)


class Options(NamedTuple):
    """What settles a file that could be read in several ways; see :func:`load`."""

    key: str | None = None
    layout: str | None = None
    qubit_order: str = "little"
    phases: str | None = None


def load(
    path: str | os.PathLike[str],
    *,
    index: int | None = None,
    key: str | None = None,
    layout: str | None = None,
    qubit_order: str = "little",
    phases: str | None = None,
) -> QuantumCircuit | np.ndarray:
    """Read a circuit or a state from a file.

    A circuit may be OpenQASM 2 or 3, QPY, ``.qc`` or Quipper. A state may be text, CSV, JSON,
    ``.npy``, ``.npz`` or ``.mat``. An option that does not concern the format is ignored.

    Args:
        path: The file. Its content decides the format, and it may be compressed with gzip.
        index: Which circuit to take from a QPY file that holds several.
        key: The name of the array to take from a file that holds several.
        layout: Whether two columns of real numbers are ``"pairs"`` of a real and an imaginary
            part, or a ``"matrix"``. Only two rows leave that in doubt.
        qubit_order: Whether qubit 0 of an array is the lowest bit of the index, ``"little"``, as
            in Qiskit, or the highest, ``"big"``, as in Cirq, PennyLane, Braket and QuTiP.
        phases: Whether OpenQASM 3's ``U``, ``u2`` and ``u3`` have the global phases of
            ``"qiskit"`` or of the ``"specification"``. ``None`` takes Qiskit's.

    Returns:
        A circuit, or an array in Qiskit's order of qubits and of the precision that it was saved
        in. Every measure takes either.

    Raises:
        MagicError: The file cannot be read, is broken (the message has the line), is past a
            limit, or needs one of the options.

    Warns:
        MagicWarning: ``phases`` is ``None``, and the choice changes the circuit.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "pair.qasm")
    ...     _ = path.write_text('include "qelib1.inc"; qreg q[2]; sx q[0]; swap q[0], q[1];')
    ...     [instruction.name for instruction in load(path).data]
    ['sx', 'swap']
    """
    contents = load_all(path, Options(key, layout, qubit_order, phases))
    count = len(contents)
    if index is None:
        if count > 1:
            raise MagicError(
                f"{os.fspath(path)}: The file holds {count} circuits. Choose one with "
                "load(path, index=...), or save each in a file of its own."
            )
        return contents[0]
    if isinstance(index, bool) or not isinstance(index, Integral) or not -count <= index < count:
        raise MagicError(
            f"{os.fspath(path)}: index must be an integer from 0 to {count - 1}, not {index!r}."
        )
    return contents[index]


def load_all(
    path: str | os.PathLike[str], options: Options | None = None
) -> list[QuantumCircuit | np.ndarray]:
    """Return everything in a file: one item, or each circuit of a QPY file. See :func:`load`."""
    if not isinstance(path, str | os.PathLike):
        raise MagicError(f"load takes the path of a file, not {type(path).__name__}.")
    if isinstance(path, str) and path.lstrip().startswith("OPENQASM") and ";" in path:
        raise MagicError("load takes the path of a file, not a program. Save it in a file first.")
    options = options or Options()
    read_choice("qubit_order", options.qubit_order, QUBIT_ORDERS)
    for name, choices in (("layout", LAYOUTS), ("phases", PHASES)):
        if (value := getattr(options, name)) is not None:
            read_choice(name, value, choices)
    with _naming(path):
        content = _read(Path(path).expanduser(), options)
        if isinstance(content, np.ndarray):
            content = reversed_qubits(content) if options.qubit_order == "big" else content
            return [np.asarray(content, order="C")]
        if isinstance(content, QuantumCircuit) and content.num_qubits == 0:
            raise MagicError("The file declares no qubits. Check that it was saved whole.")
        return content if isinstance(content, list) else [content]


def _read(path: Path, options: Options) -> QuantumCircuit | np.ndarray | list[QuantumCircuit]:
    with path.open("rb") as file:
        head, suffix = file.peek(16)[:16], path.suffix.lower()
        if head.startswith(_NPY) and file.seekable():
            array = archives.read_npy(file, path.stat().st_size)
        elif head.startswith(_ZIP):
            array = archives.read_npz(file, options.key)
        elif head.startswith(_MAT) or (suffix == ".mat" and b"\0" in head[:4]):
            array = archives.read_mat(path, options.key)
        elif (data := archives.read_bytes(file)).startswith(_NPY):
            array = archives.read_npy(io.BytesIO(data), len(data))
        elif data.startswith(_QPY):
            return _read_qpy(data)
        elif data.startswith((_ZIP, _MAT)):
            raise MagicError("The file is an archive inside another. Unpack it.")
        elif suffix in _WRITERS:
            raise MagicError(
                f"The file does not start as a {suffix} file does. Save it with {_WRITERS[suffix]}."
            )
        else:
            require_memory(8 * len(data), "The text of the file")
            return _read_text(decode(data), path, options)
    return laid_out(array, options.layout, has_complex_type=True)


def _read_text(text: str, path: Path, options: Options) -> QuantumCircuit | np.ndarray:
    if not text or text.isspace():
        raise MagicError(EMPTY)
    first = found[1] if (found := _FIRST_LINE.search(text)) else ""
    if re.match(r"\.v\s", first):
        return read_qc(text)
    if first.startswith("Inputs:"):
        return read_quipper(text)
    if first.startswith(("[", "{")) and (array := read_json(text, options.key)) is not None:
        return laid_out(array, options.layout, has_complex_type=False)
    is_named = ".qasm" in path.name.lower()
    has_statements = ";" in text and _OPENQASM.search(text)  # the first only saves time
    if (is_named or has_statements) and not _ENDS_IN_NUMBERS.search("\n" + text[-400:]):
        return _read_qasm(Source(text, path), options.phases)
    return laid_out(*read_table(text, options.layout), has_complex_type=False)


def _read_qasm(source: Source, phases: str | None) -> QuantumCircuit:
    if source.version == 2 and is_standard(source):
        return parse_qasm2(source)
    from qiskit_magic.files.qasm3.statements import read_qasm3  # its parser is slow to import

    return read_qasm3(source, phases)


def _read_qpy(data: bytes) -> list[QuantumCircuit]:
    from qiskit import qpy

    try:
        circuits = qpy.load(io.BytesIO(data))
    except Exception as error:
        raise MagicError(
            f"The QPY file is broken, or is from a newer Qiskit ({_one_line(error)})."
        ) from error
    if not circuits:
        raise MagicError("The QPY file holds no circuit.")
    return circuits


@contextmanager
def _naming(path: str | os.PathLike[str]) -> Iterator[None]:
    """Turn every failure into one line that starts with the path."""
    try:
        yield
    except Warning:  # which the user's filter has made an error
        raise
    except BaseException as error:
        # A panic in Qiskit's Rust code is no Exception, and its class cannot be imported.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        if isinstance(error, MagicError):
            cause = _one_line(error)
        elif isinstance(error, OSError) and error.strerror:
            cause = f"{error.strerror}."
        else:
            cause = f"The file cannot be read ({_one_line(error)})."
        raise MagicError(f"{os.fspath(path)}: {cause}") from error


def _one_line(error: BaseException) -> str:
    return " ".join(str(getattr(error, "message", error)).split())[:400] or type(error).__name__
