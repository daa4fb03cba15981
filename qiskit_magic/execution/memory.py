"""What memory is free, and the refusal of work that needs more."""

from __future__ import annotations

import math

import psutil

from qiskit_magic.exceptions import MagicError
from qiskit_magic.execution import cgroups

SMALL_BYTES = 1 << 26  # allocations under this are not worth a look at the free memory
_RESERVE = 1 << 28  # address space that new threads and libraries claim, though they hardly use it


def available_memory() -> int:
    """Return the bytes that can still be allocated, within any control group and ``ulimit``."""
    free = min(psutil.virtual_memory().available, cgroups.free_memory(), _free_address_space())
    return max(int(free), 0)


def require_memory(num_bytes: int, purpose: str, advice: str = "Use fewer qubits.") -> None:
    """Refuse work that needs more memory than is free, before any of it is allocated."""
    if num_bytes > SMALL_BYTES and num_bytes > (available := available_memory()):
        size = f"{num_bytes / 2**30:.1f} GiB" if num_bytes < 2**60 else "over an exbibyte"
        raise MagicError(
            f"{purpose} needs {size} of memory, and {available / 2**30:.1f} GiB is free. {advice}"
        )


def _free_address_space() -> float:
    """Return what ``ulimit -v`` and ``ulimit -d`` leave, on the systems that enforce them."""
    free = math.inf
    if hasattr(psutil, "RLIMIT_AS"):
        process = psutil.Process()
        used = process.memory_info()
        for resource, size in ((psutil.RLIMIT_AS, used.vms), (psutil.RLIMIT_DATA, used.data)):
            if (limit := process.rlimit(resource)[0]) != psutil.RLIM_INFINITY:
                free = min(free, limit - size - _RESERVE)
    return free
