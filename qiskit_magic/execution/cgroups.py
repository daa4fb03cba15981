"""The limits that Linux control groups put on this process, as under Docker, SLURM or systemd.

psutil does not read them, and joblib and Dask read only the root group. A limit can stand on the
process's own group or on any of its parents.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

_PROC = Path("/proc/self")
_UNREADABLE = (OSError, ValueError, KeyError, IndexError)  # a limit of "max" is one of these
# A file with a limit, and the key in memory.stat of the use that cannot be reclaimed.
_MEMORY_FILES = (
    ("memory.max", "anon"),
    ("memory.high", "anon"),
    ("memory.limit_in_bytes", "total_rss"),
)


def free_memory() -> float:
    """Return the bytes left under the tightest limit, or infinity if there is none."""
    free = math.inf
    for group in _groups("memory"):
        for limit, key in _MEMORY_FILES:
            with suppress(*_UNREADABLE):
                allowed = int((group / limit).read_text())
                lines = (group / "memory.stat").read_text().splitlines()
                free = min(free, allowed - int(dict(line.split() for line in lines)[key]))
    return free


def cpu_quota() -> float:
    """Return how many processors' worth of time is allowed, or infinity if there is no quota."""
    allowed = math.inf
    for group in _groups("cpu"):
        for files in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(*_UNREADABLE):
                quota, period = (int(w) for f in files for w in (group / f).read_text().split())
                if quota > 0:
                    allowed = min(allowed, quota / period)
    return allowed


def _groups(controller: str) -> Iterator[Path]:
    """Yield the folders of this process's groups and of their parents, in versions 1 and 2."""
    with suppress(*_UNREADABLE):
        memberships = [line.split(":", 2) for line in (_PROC / "cgroup").read_text().splitlines()]
        paths = {name: path for _, names, path in memberships for name in names.split(",")}
        for line in (_PROC / "mountinfo").read_text().splitlines():
            mount, _, source = line.partition(" - ")
            kind, options = source.split()[0], source.split()[-1].split(",")
            if kind == "cgroup2" or (kind == "cgroup" and controller in options):
                root, folder = mount.split()[3:5]
                own = PurePosixPath(paths.get("" if kind == "cgroup2" else controller, root))
                # A container mounts its own group as the root.
                parts = own.relative_to(root).parts if own.is_relative_to(root) else ()
                yield from (Path(folder, *parts[:depth]) for depth in range(len(parts) + 1))
