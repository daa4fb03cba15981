"""numba's disk cache, made safe to lose and safe to share.

numba has no public way to change how a cache fails, so this is the one place that uses its
internal classes. ``test_cache.py`` fails if they change.
"""

from __future__ import annotations

import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from llvmlite import binding
from numba.core.caching import FunctionCache

from qiskit_magic.kernels.processor import host_features
from qiskit_magic.terminal import tell


class _ForgivingCache(FunctionCache):
    """Takes an entry that cannot be read for a missing one, and ignores a failure to save."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            compiled = super().load_overload(signature, context)
        except Exception:  # unpickling a damaged file can raise anything
            compiled = None
            with suppress(OSError):
                self.flush()  # a damaged index would also stop the new entry from being saved
        # Two processes that save different signatures at once can pick the same file name.
        if compiled is not None and tuple(compiled.signature.args) == tuple(signature):
            return compiled
        _announce_compiling()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, compiled)


def cached(dispatcher: Any, function: Callable[..., Any]) -> Any:
    """Give a compiled function a cache on disk, if any folder allows one."""
    function.__qualname__ += f"_{_fingerprint():08x}"  # which names the files
    with suppress(RuntimeError, OSError):
        dispatcher._cache = _ForgivingCache(function)
    return dispatcher


@cache
def _fingerprint() -> int:
    """Return a digest of every kernel's source, and of the processor.

    numba misses an edit to a callee in another file. It also numbers the entries of all processors
    in one series, so that two nodes which save at once can end up running each other's code.
    """
    chosen = numba.config.CPU_NAME, numba.config.CPU_FEATURES
    processor = (binding.get_process_triple(), binding.get_host_cpu_name(), host_features(), chosen)
    source = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    return zlib.crc32(source + repr((processor, numba.__version__)).encode())


@cache
def _announce_compiling() -> None:
    tell("Compiling for this processor. That takes some seconds, and later runs reuse the result.")
