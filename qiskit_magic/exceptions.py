"""The error and the warning that the package raises on purpose."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from qiskit.exceptions import QiskitError, QiskitWarning

_suffix = ContextVar("suffix", default="")  # not a prefix, as users filter warnings by their start


class MagicError(QiskitError):
    """The input, an option or the size of a job cannot give a trustworthy number."""

    def __str__(self) -> str:
        return self.message  # QiskitError would put it in quotes


class MagicWarning(QiskitWarning):
    """A result was returned, but part of it is missing or deserves doubt."""


def warn(message: str) -> None:
    """Issue a ``MagicWarning`` that points at the first caller outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message + _suffix.get(), MagicWarning, stacklevel=level)


@contextmanager
def naming(item: str) -> Iterator[None]:
    """Give each error and warning the name of the item, among several, that it is about."""
    token = _suffix.set(f" ({item}){_suffix.get()}")
    try:
        yield
    except MagicError as error:
        raise MagicError(f"{item}: {error}") from error
    finally:
        _suffix.reset(token)
