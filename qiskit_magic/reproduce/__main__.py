"""Runs the command."""

import sys

from qiskit_magic.reproduce.command import main

if __name__ == "__main__":
    sys.exit(main())
