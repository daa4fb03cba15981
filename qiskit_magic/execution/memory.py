"""What memory is free, and the refusal of work that needs more."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path

import psutil

from qiskit_magic.exceptions import MagicError

SMALL_BYTES = 1 << 26  # allocations under this are not worth a look at the free memory
_CGROUP_FILES = (
    ("memory.max", "memory.stat", "anon"),
    ("memory/memory.limit_in_bytes", "memory/memory.stat", "total_rss"),
)


def available_memory() -> int:
    """Return the bytes that can still be allocated, within a container's limit if there is one."""
    available = psutil.virtual_memory().available
    root = Path("/sys/fs/cgroup")
    for limit, statistics, key in _CGROUP_FILES:
        with suppress(OSError, ValueError, KeyError):
            used = dict(line.split() for line in (root / statistics).read_text().splitlines())
            available = min(available, int((root / limit).read_text()) - int(used[key]))
    return available


def require_memory(num_bytes: int, purpose: str, advice: str = "Use fewer qubits.") -> None:
    """Refuse work that needs more memory than is free, before any of it is allocated."""
    if num_bytes > SMALL_BYTES and num_bytes > (available := available_memory()):
        size = f"{num_bytes / 2**30:.1f} GiB" if num_bytes < 2**60 else "over an exbibyte"
        raise MagicError(
            f"{purpose} needs {size} of memory, and {available / 2**30:.1f} GiB is free. {advice}"
        )
