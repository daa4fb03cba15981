"""Magic in a transpiler pipeline: an analysis pass, a callback and a stage plugin.

Names load at first use, because every ``transpile`` imports this package for the plugin.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

if _TYPE_CHECKING:
    from qiskit_magic.transpiler.analysis import MagicAnalysis
    from qiskit_magic.transpiler.tracker import MagicTracker, TrackedPass

__all__ = ["MagicAnalysis", "MagicTracker", "TrackedPass"]

_MODULES = {"MagicAnalysis": "analysis", "MagicTracker": "tracker", "TrackedPass": "tracker"}


def __getattr__(name: str) -> object:
    if name in _MODULES:
        return getattr(_import_module(f"{__name__}.{_MODULES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
