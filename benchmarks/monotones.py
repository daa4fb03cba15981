"""Time the stabilizer fidelity, the extent and the robustness of Haar-random states.

python benchmarks/monotones.py          # under a minute
python benchmarks/monotones.py --long   # the widest and a product state too, in 15 minutes
"""

from __future__ import annotations

import argparse
from functools import partial, reduce

import numpy as np
from common import haar, timed

from qiskit_magic import robustness_of_magic, stabilizer_extent, stabilizer_fidelity

QUICK = [
    (stabilizer_fidelity, 7, 1),
    (stabilizer_fidelity, 8, 1),
    (stabilizer_extent, 6, 2),
    (stabilizer_extent, 7, 2),
    (robustness_of_magic, 4, 2),
    (robustness_of_magic, 5, 2),
]
LONG = [(stabilizer_fidelity, 9, 2), (robustness_of_magic, 6, 2)]


def main() -> None:
    """Print a row for each measure and width."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--long", action="store_true")
    is_long = parser.parse_args().long
    for measure, _, _ in QUICK:
        measure(haar(4))  # compile and import
    print("measure              qubits  threads  seconds  value        gap")
    for measure, width, threads in QUICK + LONG * is_long:
        seconds, result = timed(partial(measure, haar(width), threads=threads, progress=False))
        gap = 1 - result.lower / result.upper
        row = f"{measure.__name__:21}{width:<8}{threads:<9}{seconds:<9.2f}{result:<13.8f}{gap:.0e}"
        print(row, flush=True)
    if is_long:
        product = reduce(np.kron, [haar(1, seed=seed) for seed in range(5)])
        seconds, _ = timed(partial(robustness_of_magic, product, threads=2, progress=False))
        print(f"The robustness of a product of 5 random qubits takes {seconds:.0f} s.")


if __name__ == "__main__":
    main()
