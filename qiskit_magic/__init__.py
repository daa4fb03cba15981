"""Measure the magic (nonstabilizerness) of Qiskit states and circuits."""

from qiskit_magic.exceptions import MagicError, MagicWarning

__all__ = ["MagicError", "MagicWarning"]
