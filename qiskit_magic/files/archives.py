"""Binary files of arrays, and compressed files. Nothing is unpickled, or unpacked past a limit."""

from __future__ import annotations

import gzip
import io
import math
import os
import zipfile
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from qiskit_magic.exceptions import MagicError
from qiskit_magic.execution import require_memory
from qiskit_magic.files.shapes import choose, from_parts
from qiskit_magic.limits import MAX_FILE_BYTES

_CHUNK = 1 << 20
_NUMERIC = ("double", "single", "sparse", "int", "uint")


def read_bytes(file: io.BufferedReader) -> bytes:
    """Return a file's content, or that of the gzip file that it is."""
    _require_size(os.fstat(file.fileno()).st_size)
    data = b"".join(_chunks(file))  # a pipe has no size, so it is counted too
    if not data.startswith(b"\x1f\x8b"):
        return data
    deque(_chunks(gzip.GzipFile(fileobj=io.BytesIO(data))), maxlen=0)  # counts, and keeps nothing
    return gzip.decompress(data)


def read_npy(file: IO[bytes], size: int) -> np.ndarray:
    """Return the array in a ``.npy`` stream of some bytes, whose header is checked first."""
    shape, dtype = _npy_header(file)
    if dtype.hasobject:
        raise MagicError(
            "The file holds pickled Python objects, which are never loaded. Save an array of "
            "numbers, as in numpy.save(path, state.data)."
        )
    if (needed := math.prod(shape) * dtype.itemsize) > size - file.tell():
        raise MagicError("The .npy file is broken or cut short. Save it again.")
    require_memory(needed, "The array")
    file.seek(0)
    return npy.read_array(file, allow_pickle=False)


def read_npz(file: IO[bytes], key: str | None) -> np.ndarray:
    """Return one of the arrays in a ``.npz`` file."""
    try:
        archive = zipfile.ZipFile(file)
    except zipfile.BadZipFile as error:
        raise MagicError("The archive is broken or cut short. Save it again.") from error
    members = {m.filename[:-4]: m for m in archive.infolist() if m.filename.endswith(".npy")}
    if not members:
        raise MagicError(
            "The file is an archive with no NumPy array. Unpack it or, if it is a spreadsheet, "
            "save it as CSV."
        )
    headers = {name: _npy_header(archive.open(member)) for name, member in members.items()}
    shapes = {name: shape for name, (shape, dtype) in headers.items() if dtype.kind in "iufc"}

    def read(name: str) -> np.ndarray:
        return read_npy(archive.open(members[name]), members[name].file_size)

    pickled = [name for name, (_, dtype) in headers.items() if dtype.hasobject]
    if key in pickled or (pickled and not shapes):
        return read(key if key in pickled else pickled[0])  # which refuses it
    return choose(shapes, read, key)


def read_mat(path: Path, key: str | None) -> np.ndarray:
    """Return one of the arrays in a MATLAB file."""
    from scipy.io import matlab

    try:
        if matlab.matfile_version(os.fspath(path), appendmat=False)[0] == 2:
            return _read_hdf5(path, key)
        listing = matlab.whosmat(os.fspath(path), appendmat=False)
    except (matlab.MatReadError, ValueError, TypeError, IndexError) as error:
        raise MagicError(f"The MATLAB file is broken or cut short ({error}).") from error
    shapes = {name: shape for name, shape, kind in listing if kind.startswith(_NUMERIC)}

    def read(name: str) -> np.ndarray:
        require_memory(48 * math.prod(shapes[name]), "The array")
        array = matlab.loadmat(os.fspath(path), appendmat=False, variable_names=[name])[name]
        return array.toarray() if hasattr(array, "toarray") else array

    return choose(shapes, read, key)


def _read_hdf5(path: Path, key: str | None) -> np.ndarray:
    try:
        import h5py
    except ImportError as error:
        raise MagicError(
            "A MATLAB file of version 7.3 needs h5py: pip install 'qiskit-magic[hdf5]'. Or save "
            "it with -v7."
        ) from error

    def read(name: str) -> np.ndarray:
        require_memory(16 * file[name].size, "The array")
        array = file[name][()].T  # MATLAB lists a matrix by columns
        return from_parts(array["real"], array["imag"]) if array.dtype.names else array

    def is_numeric(item: Any) -> bool:
        kind = np.bytes_(item.attrs.get("MATLAB_class", "")).decode()
        return isinstance(item, h5py.Dataset) and kind.startswith(_NUMERIC)

    with h5py.File(path) as file:
        return choose({n: item.shape for n, item in file.items() if is_numeric(item)}, read, key)


def _npy_header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    try:
        is_first = npy.read_magic(file) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0)(
            file
        )
    except ValueError as error:
        raise MagicError(f"The .npy file is broken or cut short ({error}).") from error
    return shape, dtype


def _chunks(stream: io.BufferedIOBase) -> Iterator[bytes]:
    size = 0
    while chunk := stream.read(_CHUNK):
        _require_size(size := size + len(chunk))
        yield chunk


def _require_size(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise MagicError(
            f"The file is over the limit of {MAX_FILE_BYTES >> 20} MiB, packed or not. Save a "
            "state that large with numpy.save."
        )
