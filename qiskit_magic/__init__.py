"""Measure the magic (nonstabilizerness) of Qiskit states and circuits."""

import lazy_loader as _lazy_loader

__version__ = "0.2.0"

# __init__.pyi lists the public names. Each loads at its first use, because every ``transpile``
# imports this package for its stage plugin.
__getattr__, __dir__, _names = _lazy_loader.attach_stub(__name__, __file__)
__all__ = [name for name in _names if name not in ("ensembles", "transpiler", "visualization")]
