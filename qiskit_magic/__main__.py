"""Runs the command, as ``python -m qiskit_magic``."""

import sys

from qiskit_magic.cli import main

if __name__ == "__main__":
    sys.exit(main())
