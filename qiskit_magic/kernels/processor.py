"""What the kernels need to know of the processor. It affects speed and round-off only."""

from __future__ import annotations

from typing import Any

import numba
import numpy as np
from llvmlite import binding


def host_features() -> str:
    """Return LLVM's list of this processor's features, which it cannot make on every system."""
    try:
        return binding.get_host_cpu_features().flatten()
    except RuntimeError:
        return ""


IS_WIDE = "+avx512f" in host_features().split(",") and not numba.config.CPU_NAME
"""Whether there are 32 registers of 64 bytes. Any other processor is taken to have 16 of 32."""

MAX_LANES = 16
"""The most numbers in a vector, on any processor and in either precision."""


def lanes_of(dtype: Any) -> int:
    """Return how many real numbers of an array's precision a vector holds."""
    return (512 if IS_WIDE else 256) // np.finfo(dtype).bits
