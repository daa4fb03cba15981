"""Times the readers, each in a process of its own: python benchmarks/files.py."""

from __future__ import annotations

import gzip
import resource
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from common import timed

from qiskit_magic import MagicError, load

GATES = 100_000


def gates() -> str:
    """Return random statements, a third of them with an angle."""
    rng = np.random.default_rng(1)
    forms = ("h q[{0}];", "cx q[{0}], q[{1}];", "rz({2}) q[{0}];")
    pairs = ((k, (k + 1) % 100) for k in rng.integers(100, size=GATES))
    return "\n".join(forms[k % 3].format(*pair, rng.normal()) for k, pair in enumerate(pairs))


def attempt(path: Path) -> str:
    """Return "read" or "refused"."""
    try:
        load(path)
    except MagicError:
        return "refused"
    return "read"


def report(path: Path) -> str:
    """Return the outcome, the time with the parser's import, and the peak of memory."""
    seconds, outcome = timed(partial(attempt, path))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**10
    return f"{outcome} | {seconds:.1f} s | {peak:.0f} MiB"


def main() -> None:
    """Print a line for each file."""
    files = {
        "100,000 gates in OpenQASM 2": f'include "qelib1.inc"; qreg q[100];\n{gates()}'.encode(),
        "The same in OpenQASM 3": f'include "stdgates.inc"; qubit[100] q;\n{gates()}'.encode(),
        "An endless loop": b"OPENQASM 3; qubit q; int k; while (k >= 0) k += 1;",
        "A gzip file of 4 GiB of spaces": gzip.compress(b" " * 2**20) * 4096,
    }
    with tempfile.TemporaryDirectory() as folder:
        for name, content in files.items():
            (path := Path(folder, "file")).write_bytes(content)
            with ProcessPoolExecutor(1) as executor:
                print(f"{name} | {executor.submit(report, path).result()}", flush=True)


if __name__ == "__main__":
    main()
