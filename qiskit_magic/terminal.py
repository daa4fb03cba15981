"""Whether a person is watching, and what is said only then."""

from __future__ import annotations

import multiprocessing
import sys
from contextlib import suppress


def is_watched() -> bool:
    """Say whether standard error is a terminal or a notebook, and not a log, a pipe or nothing."""
    if multiprocessing.parent_process() is not None:  # a worker shares its parent's terminal
        return False
    if type(sys.stderr).__module__.startswith(("ipykernel.", "google.colab.", "marimo.")):
        return True
    with suppress(AttributeError, ValueError):  # there is no stream, or it is closed
        return bool(sys.stderr.isatty())
    return False


def tell(message: str) -> None:
    """Print one line for a person who is watching, and nothing into a log."""
    if is_watched():
        encoding = getattr(sys.stderr, "encoding", None) or "utf-8"
        line = f"qiskit-magic: {message}".encode(encoding, "replace").decode(encoding)
        print(line, file=sys.stderr, flush=True)
