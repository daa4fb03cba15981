"""Keeps BLAS from starting threads of its own inside ours."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

_lock = threading.Lock()
_limiters: list[Any] = []  # one for each caller inside the context; the first holds the old limits


@contextmanager
def serial_blas() -> Iterator[None]:
    """Return a context in which BLAS uses one thread. Threads may enter and leave in any order."""
    with _lock:
        _limiters.append(None if _limiters else _controller().limit(limits=1, user_api="blas"))
    try:
        yield
    finally:
        with _lock:
            if (limiter := _limiters.pop()) is not None:
                limiter.restore_original_limits()


@cache
def _controller() -> Any:
    import scipy.linalg  # noqa: F401  # numba calls SciPy's BLAS, which must be loaded to be found
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
