"""Time the mana and the entropy of a random state of qutrits, beside SciPy's transforms.

The yardstick is one transform for each of the 3^N families, with nothing around it. It is timed
with ``fftn`` over N axes, which is the right transform, and with ``fft``, which is not.

python benchmarks/qutrits.py
"""

from __future__ import annotations

import tracemalloc
from functools import partial

from common import timed
from qiskit.quantum_info import random_statevector
from scipy import fft

from qiskit_magic import mana, qutrit_entropy


def main() -> None:
    """Print a row for each measure and width."""
    print("measure         qutrits  1 thread (s)  2 threads (s)  fftn/ours  fft/ours  peak/state")
    for count in (8, 10):
        state = random_statevector((3,) * count, seed=0).data
        yardsticks = [
            state.size * timed(partial(transform, array), 100)[0]
            for transform, array in ((fft.fftn, state.reshape((3,) * count)), (fft.fft, state))
        ]
        for measure in (mana, qutrit_entropy):
            measure([1, 0, 0])  # compile
            one, two = (
                timed(partial(measure, state, threads=k, progress=False))[0] for k in (1, 2)
            )
            tracemalloc.start()
            measure(state, threads=2, progress=False)
            peak = tracemalloc.get_traced_memory()[1] / state.nbytes
            tracemalloc.stop()
            print(f"{measure.__name__:16}{count:<9}{one:<14.2f}{two:<15.2f}", end="")
            print(f"{yardsticks[0] / one:<11.1f}{yardsticks[1] / one:<10.1f}{peak:.0f}")


if __name__ == "__main__":
    main()
