"""Loads circuits and states from files, which are recognised by their content."""

from __future__ import annotations

import gzip
import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral
from pathlib import Path

import numpy as np
from qiskit.circuit import QuantumCircuit

from qiskit_magic.exceptions import MagicError
from qiskit_magic.execution import require_memory
from qiskit_magic.files.qasm2 import parse_qasm2
from qiskit_magic.files.text import decode_qasm, qasm_version
from qiskit_magic.limits import MAX_FILE_BYTES

_NPY, _QPY, _GZIP, _ZIP = b"\x93NUMPY", b"QISKIT", b"\x1f\x8b", b"PK\x03\x04"


def load(path: str | os.PathLike[str], *, index: int | None = None) -> QuantumCircuit | np.ndarray:
    """Read a circuit from OpenQASM 2, OpenQASM 3 or QPY, or an array from a ``.npy`` file.

    Args:
        path: The file. Its content decides the format. A circuit may be compressed with gzip.
        index: Which circuit to take from a QPY file that holds several.

    Returns:
        A circuit, or an array of the precision that it was saved in. Every measure takes either.

    Raises:
        MagicError: The file cannot be read, is broken (the message has the line), is past a
            limit, or holds several circuits while ``index`` is not given.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "pair.qasm")
    ...     _ = path.write_text('include "qelib1.inc"; qreg q[2]; sx q[0]; swap q[0], q[1];')
    ...     [instruction.name for instruction in load(path).data]
    ['sx', 'swap']
    """
    contents = load_all(path)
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


def load_all(path: str | os.PathLike[str]) -> list[QuantumCircuit | np.ndarray]:
    """Return everything in a file: one item, or each circuit of a QPY file. See :func:`load`."""
    if not isinstance(path, str | os.PathLike):
        raise MagicError(f"load takes the path of a file, not {type(path).__name__}.")
    if isinstance(path, str) and path.lstrip().startswith("OPENQASM") and ";" in path:
        raise MagicError("load takes the path of a file, not a program. Save it in a file first.")
    with _naming(path):
        return _read(Path(path).expanduser())


def _read(path: Path) -> list[QuantumCircuit | np.ndarray]:
    with path.open("rb") as file:
        head = file.peek(len(_NPY))
        if head.startswith(_NPY):
            return [_read_npy(path)]
        too_big = os.fstat(file.fileno()).st_size > MAX_FILE_BYTES
        stream = gzip.GzipFile(fileobj=file) if head.startswith(_GZIP) else file
        data = b"" if too_big else stream.read(MAX_FILE_BYTES + 1)
    if too_big or len(data) > MAX_FILE_BYTES:
        raise MagicError(f"The file is over the limit of {MAX_FILE_BYTES >> 20} MiB for a circuit.")
    if data.startswith(_QPY):
        return _read_qpy(data)
    if data.startswith((_ZIP, _NPY)):
        raise MagicError("The file is an archive. Unpack it, or save one array with numpy.save.")
    if (suffix := path.suffix.lower()) in (".npy", ".qpy"):
        writer = "numpy.save" if suffix == ".npy" else "qiskit.qpy.dump"
        raise MagicError(f"The file does not start as a {suffix} file does. Save it with {writer}.")
    text = decode_qasm(data)
    if qasm_version(text) == 2:
        circuit = parse_qasm2(text, path.parent)
    else:
        from qiskit_magic.files.qasm3 import parse_qasm3  # its parser is slow to import

        circuit = parse_qasm3(text)
    if circuit.num_qubits == 0:
        raise MagicError("The file declares no qubits. Check that it was saved whole.")
    return [circuit]


def _read_npy(path: Path) -> np.ndarray:
    try:
        # Mapping checks the header against the size of the file before anything is allocated.
        mapped = np.load(path, mmap_mode="r", allow_pickle=False)
    except ValueError as error:
        if "Python objects" in str(error):
            raise MagicError(
                "The file holds pickled Python objects, which are never loaded. Save an array of "
                "numbers, as in numpy.save(path, state.data)."
            ) from error
        raise MagicError(f"The .npy file is broken or cut short ({error}).") from error
    require_memory(mapped.nbytes, "The array")
    return np.array(mapped, order="C")


def _read_qpy(data: bytes) -> list[QuantumCircuit | np.ndarray]:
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
