"""Keeps a second writer out of a file, be it another process or another thread.

The lock is ``flock``'s. It belongs to one open file, whereas a process loses a ``lockf`` lock as
soon as it closes any descriptor of the file, as a reader would.
"""

from __future__ import annotations

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from qiskit_magic.exceptions import MagicError

_writers: dict[tuple[int, int], int] = {}  # this process's descriptors, by device and inode


@contextmanager
def sole_writer(descriptor: int, path: Path) -> Iterator[bool]:
    """Return a context that holds the lock, and says whether the file system really has locks.

    Raises:
        MagicError: Someone else holds it.
    """
    status = os.fstat(descriptor)
    identity = status.st_dev, status.st_ino
    if _writers.setdefault(identity, descriptor) != descriptor:
        raise in_use(path, "Another run in this process")
    try:
        yield _lock(descriptor, path)
    finally:
        _writers.pop(identity, None)


def in_use(path: Path, writer: str = "Another process") -> MagicError:
    """Return the error for a file that has another writer."""
    return MagicError(f"{writer} is writing to {path}. Wait for it, or give another path.")


def _lock(descriptor: int, path: Path) -> bool:
    if sys.platform == "win32":
        return False
    import fcntl

    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in (errno.EACCES, errno.EAGAIN):
            raise in_use(path) from error
        return False
    return True


def _leave_locks_to_parent() -> None:
    """Drop a forked worker's share of each lock, which would otherwise outlive the run."""
    for descriptor in _writers.values():
        with open(os.devnull, "rb") as nothing:
            os.dup2(nothing.fileno(), descriptor)  # the file object will still close this number
    _writers.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_leave_locks_to_parent)
