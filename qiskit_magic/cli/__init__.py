"""The ``qiskit-magic`` command."""

from __future__ import annotations

import atexit
import gc
import os
import sys
from collections.abc import Sequence

from qiskit_magic.cli.arguments import build_parser, require_commas

__all__ = ["main"]

_INTERRUPTED, _PIPE_CLOSED = 130, 141  # what a shell reports for SIGINT and SIGPIPE


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command on ``argv``, or on the process's arguments, and return its exit status.

    Raises:
        SystemExit: After ``--help`` or ``--version``, or with status 2 after a bad option.
    """
    if argv is None:
        _spare_the_collector()
    parser = build_parser()
    try:
        arguments = parser.parse_intermixed_args(argv)
        require_commas(parser, arguments)
        from qiskit_magic.cli.batch import run  # slow to import, and --help has no need of it

        return run(arguments, parser)
    except KeyboardInterrupt:
        return _INTERRUPTED
    except OSError as error:  # of the output itself: a file's own errors never get this far
        # Python flushes once more as it exits, and would complain again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            return _PIPE_CLOSED
        print(f"{parser.prog}: Cannot write the results: {error.strerror}.", file=sys.stderr)
        return 1


def _spare_the_collector() -> None:
    """Keep it from walking all that Qiskit and numba import, which is a third of a short run."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
