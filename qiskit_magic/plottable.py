"""``result.plot()``. This is the one place where a lower layer calls on a higher one."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any, ClassVar

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Plottable:
    """Something that a function of ``qiskit_magic.visualization`` draws."""

    _drawn_by: ClassVar[str]

    def plot(self, **options: Any) -> Figure:
        """Draw this and return the figure. It needs the ``plot`` extra.

        Args:
            **options: Those of the matching function in ``qiskit_magic.visualization``, such as
                ``ax``.
        """
        return getattr(import_module("qiskit_magic.visualization"), self._drawn_by)(self, **options)
