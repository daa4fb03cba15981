"""The file that ``--plot`` writes."""

from __future__ import annotations

import io
import math
import os
from contextlib import suppress
from pathlib import Path

from qiskit_magic.cli.measurement import Report
from qiskit_magic.cli.output import label
from qiskit_magic.exceptions import MagicError
from qiskit_magic.measures.profile import MagicProfile

_SUFFIXES = (".png", ".pdf", ".svg")
_LEGEND_INCHES = 0.6


class Picture:
    """A panel for each profile. It is checked before the work, and written only after it.

    Raises:
        MagicError: The path is an input, is no picture or cannot be written, or Matplotlib is
            missing.
    """

    def __init__(self, path: str, inputs: list[str]) -> None:
        from qiskit_magic.visualization._canvas import require_matplotlib

        self._path = Path(os.path.expanduser(path))
        self._panels: list[tuple[str, MagicProfile]] = []
        if self._path.suffix.lower() not in _SUFFIXES:
            raise MagicError(f"--plot takes a .png, .pdf or .svg file to write, not {path!r}.")
        for file in inputs:
            with suppress(OSError):
                if self._path.samefile(os.path.expanduser(file)):
                    raise MagicError(f"--plot would overwrite the input {file}. Name another file.")
        require_matplotlib()
        try:
            _try_writing(self._path)
        except OSError as error:
            raise MagicError(f"--plot cannot write {path}: {error.strerror}.") from error

    def add(self, report: Report) -> None:
        """Give a report's profile a panel."""
        assert report.profile is not None
        self._panels.append((label(report.file, report.index), report.profile))

    def save(self) -> None:
        """Write the file.

        Raises:
            MagicError: There is nothing to draw, or the file cannot be written after all.
        """
        from matplotlib.figure import Figure  # not pyplot, which may look for a display

        from qiskit_magic.visualization._canvas import PANEL_INCHES
        from qiskit_magic.visualization.circuits import plot_magic_profile

        if not self._panels:
            raise MagicError("Not written, because no circuit was measured.")
        columns = math.ceil(math.sqrt(len(self._panels)))
        rows = math.ceil(len(self._panels) / columns)
        width, height = PANEL_INCHES
        figure = Figure((width * columns, (height + _LEGEND_INCHES) * rows), layout="constrained")
        for number, (name, profile) in enumerate(self._panels, start=1):
            ax = figure.add_subplot(rows, columns, number)
            plot_magic_profile(profile, ax=ax)
            title = name.encode(errors="replace").decode()
            ax.set_title(title if len(title) <= 50 else f"…{title[-49:]}", parse_math=False)
        drawn = io.BytesIO()  # so that a failure to draw leaves an older picture whole
        figure.savefig(drawn, format=self._path.suffix[1:].lower(), dpi=200)
        try:
            self._path.write_bytes(drawn.getvalue())
        except OSError as error:
            raise MagicError(f"{error.strerror}.") from error


def _try_writing(path: Path) -> None:
    """Open a file for writing, and leave everything as it was."""
    existed = path.exists()
    path.open("ab").close()
    if not existed:
        path.resolve().unlink()
