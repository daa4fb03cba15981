"""The file of an ensemble run: a line of JSON for the settings, then one for each point.

A line counts once its newline is written, and is never changed after that. So a kill can leave
nothing worse than a torn last line, which is ignored. docs/reference/files.md defines the format;
every later release must still read versions 1 and 2.
"""

from __future__ import annotations

import json
import math
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, BinaryIO

from qiskit_magic.ensembles.doping import HaarDoping, TDoping
from qiskit_magic.ensembles.experiment import Experiment, Point
from qiskit_magic.ensembles.locking import in_use, sole_writer
from qiskit_magic.exceptions import MagicError
from qiskit_magic.options import read_count

_FORMAT = "qiskit-magic-ensemble"
_VERSIONS = (1, 2)  # the second adds the setting "cliffords", and is written only if that is used
_V1_CLIFFORDS = "enumerated"
_OPENING = json.dumps({"format": _FORMAT})[:-1].encode()  # how every file that we write starts
_MAX_HEADER = 1 << 16  # bytes; a large file of another kind is refused without being read
_DOPINGS = {doping.kind: doping for doping in (TDoping, HaarDoping)}


@dataclass(frozen=True)
class SavedRun:
    """What a file holds."""

    experiment: Experiment
    fingerprint: str
    points: list[Point]


class RunFile:
    """An open file, and the run that was in it: ``None`` if none had started."""

    def __init__(self, path: Path, file: BinaryIO, *, is_locked: bool) -> None:
        self._path, self._file, self._is_locked = path, file, is_locked
        self._end = self._torn = 0  # where the last whole line ends, and the bytes after it
        self.saved = self._read()

    def start(self, experiment: Experiment, fingerprint: str) -> None:
        """Make the file ready to take the points of ``experiment``.

        Raises:
            MagicError: If it holds another experiment, or other circuits. Nothing is written then.
        """
        settings = _settings(experiment)
        if self.saved is None:
            header = {"format": _FORMAT, "version": 2}
            if settings["cliffords"] == _V1_CLIFFORDS:
                del settings["cliffords"]
                header["version"] = 1
            self._write([{**header, "settings": settings, "fingerprint": fingerprint}])
            return
        saved = _settings(self.saved.experiment)
        differences = [
            f"{name} is {saved[name]!r} there and {value!r} here"
            for name, value in settings.items()
            if saved.get(name, value) != value
        ]
        if differences:
            raise MagicError(
                f"{self._path} holds a run with other settings, and was left as it is: "
                f"{'; '.join(differences)}. Use the same settings, or another path."
            )
        if fingerprint != self.saved.fingerprint:
            raise MagicError(
                f"{self._path} cannot be continued: its seed draws other circuits with the "
                "installed NumPy, SciPy, Qiskit and qiskit-magic. Read it with load_ensemble, and "
                "give a new run another path."
            )

    def append(self, points: Iterable[Point]) -> None:
        """Put points on the disk."""
        self._write(map(_record, points))

    def _write(self, records: Iterable[dict[str, Any]]) -> None:
        lines = "".join(json.dumps(record, allow_nan=False) + "\n" for record in records).encode()
        descriptor, written = self._file.fileno(), 0  # a buffer would fail again on closing
        try:
            # Where locks do not work, another writer shows in the size. The first to see it stops.
            if os.fstat(descriptor).st_size != self._end + self._torn:
                raise in_use(self._path)
            if self._torn:
                self._drop_torn_line()
            while written < len(lines):
                written += os.write(descriptor, lines[written:])
            os.fsync(descriptor)
        except OSError as error:
            raise MagicError(
                f"Cannot write to {self._path}: {error.strerror}. What it holds is safe, and a "
                "rerun will continue from there."
            ) from error
        self._end += len(lines)

    def _drop_torn_line(self) -> None:
        if self._is_locked:
            os.ftruncate(self._file.fileno(), self._end)
        else:  # cutting could take another writer's lines along, and JSON may start with spaces
            with self._path.open("r+b") as file:
                file.seek(self._end)
                file.write(b" " * self._torn)
            self._end += self._torn
        self._torn = 0

    def _read(self) -> SavedRun | None:
        self._file.seek(0)
        line = self._file.readline(_MAX_HEADER)
        torn = not line.endswith(b"\n") and len(line) < _MAX_HEADER
        if torn and _OPENING.startswith(line.lstrip(b" ")[: len(_OPENING)]):
            self._torn = len(line)
            return None
        header = self._read_header(line)
        number, points = 1, []
        try:
            implied = {"cliffords": _V1_CLIFFORDS} if header["version"] == 1 else {}
            experiment, digest = _experiment(implied | header["settings"]), header["fingerprint"]
            self._end = len(line)
            for line in self._file:
                if not line.endswith(b"\n"):
                    self._torn = len(line)
                    break
                number += 1
                points.append(_point(json.loads(line), experiment))
                self._end += len(line)
        except (ValueError, TypeError, KeyError, MagicError) as error:
            advice = (
                "Delete that line, and a rerun will fill the gap" if number > 1 else "Restore it"
            )
            raise MagicError(
                f"Line {number} of {self._path} is damaged ({error!r}). {advice}."
            ) from error
        return SavedRun(experiment, digest, points)

    def _read_header(self, line: bytes) -> dict[str, Any]:
        try:
            header = json.loads(line) if line.endswith(b"\n") else None
        except ValueError:
            header = None
        if not isinstance(header, dict) or header.get("format") != _FORMAT:
            raise MagicError(
                f"{self._path} is not the file of an ensemble run, and was left as it is. "
                "Give another path."
            )
        if header.get("version") not in _VERSIONS:
            raise MagicError(
                f"{self._path} has format version {header.get('version')!r}, and this release "
                f"reads versions up to {_VERSIONS[-1]}. Upgrade qiskit-magic."
            )
        return header


@contextmanager
def open_run(path: object, *, write: bool) -> Iterator[RunFile]:
    """Return a context that holds the file. For writing it is created if need be, and locked.

    Raises:
        MagicError: If the file cannot be opened, is in use, is damaged or is of another kind.
    """
    if not isinstance(path, str | os.PathLike):
        raise MagicError(f"path must be a string or a Path, not {path!r}.")
    location = Path(path).expanduser()
    try:
        if write:
            location.parent.mkdir(parents=True, exist_ok=True)
        file = location.open("a+b") if write else location.open("rb")
    except OSError as error:
        raise MagicError(f"Cannot open {location}: {error.strerror}.") from error
    with file, sole_writer(file.fileno(), location) if write else nullcontext(False) as is_locked:
        yield RunFile(location, file, is_locked=is_locked)


def _settings(experiment: Experiment) -> dict[str, Any]:
    settings = asdict(experiment)
    doping = settings.pop("doping")
    return {"doping": experiment.doping.kind, **doping, **settings}


def _experiment(settings: dict[str, Any]) -> Experiment:
    rest = dict(settings)
    kind, seed = rest.pop("doping"), read_count("seed", rest.pop("seed"), minimum=0)
    method, precision, samples = rest.pop("method"), rest.pop("precision"), rest.pop("samples")
    experiment = Experiment(_DOPINGS[kind](**rest), seed, method, precision, samples)
    if missing := _settings(experiment).keys() - settings.keys():
        raise KeyError(*missing)  # a default must not stand in for what was run
    return experiment


def _record(point: Point) -> dict[str, Any]:
    error = point.std_error if math.isfinite(point.std_error) else None  # JSON has no infinity
    return {**point._asdict(), "std_error": error}


def _point(record: dict[str, Any], experiment: Experiment) -> Point:
    point = Point(
        read_count("realization", record["realization"], minimum=0),
        read_count("cycle", record["cycle"]),
        record["entropy"],
        math.inf if record["std_error"] is None else record["std_error"],
        record["method"],
        tuple(map(str, record["doubts"])),
    )
    if point.cycle > experiment.doping.cycles:
        raise ValueError(f"the run has no cycle {point.cycle}")
    if not (math.isfinite(point.entropy) and point.std_error >= 0):
        raise ValueError("the entropy or its error is out of range")
    return point
