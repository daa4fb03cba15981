"""The error and the warning that the package raises on purpose."""

from qiskit.exceptions import QiskitError, QiskitWarning


class MagicError(QiskitError):
    """The input, an option or the size of a job cannot give a trustworthy number."""

    def __str__(self) -> str:
        return self.message  # QiskitError would put it in quotes


class MagicWarning(QiskitWarning):
    """A result was returned, but part of it is missing or deserves doubt."""
