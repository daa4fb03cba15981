"""Times exact sweeps beside the transform floor and brute force: python benchmarks/sweep.py.

The floor is 2^N transforms by fht-cpu. Brute force is Qiskit's expectation_value on 500 random
strings, scaled up to all 4^N. Each time is the shortest of a few.
"""

from __future__ import annotations

from functools import partial

import numba
import numpy as np
from common import haar, one_transform, timed
from qiskit.quantum_info import Statevector, random_pauli_list

from qiskit_magic import StabilizerRenyiEntropy, stabilizer_renyi_entropy
from qiskit_magic.ensembles import haar_brick_wall, ising_ground_state
from qiskit_magic.kernels.simd import DOUBLE_LANES, fma, load, store
from qiskit_magic.spectrum.orders import Orders
from qiskit_magic.spectrum.sweep import plan_sweep
from qiskit_magic.states.vector import Vector

SLICE = 16  # runs of 128 shifts that are timed where the whole sweep is too long
ROUNDS = {14: 40, 18: 1}
CASES = [  # N, α, state
    (14, 2, "complex"),
    (16, 2, "complex"),
    (18, 2, "complex"),
    (20, 2, "complex"),
    (16, 2, "real"),
    (16, 2, "single"),
    (20, 2, "single"),
    (15, 3, "complex"),
    (15, 1, "complex"),
    (15, 1.5, "complex"),
    (15, 1.7, "complex"),
    (15, 1.01, "complex"),
]


@numba.njit
def _spin(data: np.ndarray, turns: int, units: int) -> None:
    """Do 12 vector operations a turn in registers: adds (1), FMAs (2), or both (3)."""
    a, b = load(data, 0, 1, 6), load(data, 6, 1, 6)
    x, y = data[0], data[1]
    if units == 1:
        for _ in range(turns):
            a, b = a + x, b + y
    elif units == 2:
        for _ in range(turns):
            a, b = fma(a, x, y), fma(b, x, y)
    else:
        for _ in range(turns):
            a, b = a + x, fma(b, x, y)
    store(data, 0, 1, a + b)


def peak(units: int) -> float:
    """Return operations on doubles in a second, where an FMA counts as one."""
    seconds, _ = timed(lambda: _spin(np.full(12 * DOUBLE_LANES, 0.5), 10**6, units), repeats=30)
    return 12 * DOUBLE_LANES * 10**6 / seconds


def operations(width: int, alpha: float, real: bool) -> float | None:
    """Return a sweep's arithmetic: for each number, its product, butterflies and reduction."""
    if alpha == 2:
        return 4**width / 8 * (1 + width - 3 + 3) if real else 4**width / 2 * (2 + width - 2 + 2.5)
    return 4**width * (2 + width - 2 + 3.5) if alpha == 3 else None


def sweep_time(state: np.ndarray, alpha: float, threads: int = 1, dtype: str = "float64") -> float:
    """Return the time of the public call, or from 20 qubits scale up evenly spread runs."""
    if len(state) < 2**20:
        entropy = StabilizerRenyiEntropy(
            alpha=alpha, method="exact", dtype=dtype, threads=threads, progress=False
        )
        return timed(partial(entropy.estimate, state))[0]
    plan = plan_sweep(Vector(state), Orders(np.array([float(alpha)])), np.dtype(dtype))
    runs = plan.runs()
    runs = runs[:: -(len(runs) // SLICE)][:SLICE]
    seconds, _ = timed(lambda: [plan.moments(run) for run in runs])
    return seconds * plan.shifts / sum(count for _, count in runs)


def brute_force_time(state: np.ndarray) -> float:
    """Return the time that all strings would take, one by one."""
    vector = Statevector(state)
    strings = list(random_pauli_list(vector.num_qubits, 500, seed=0, phase=False))
    return timed(lambda: [vector.expectation_value(p) for p in strings])[0] / 500 * vector.dim**2


def main() -> None:
    """Print the table."""
    for alpha in (1, 2):
        stabilizer_renyi_entropy(haar(12), alpha=alpha, progress=False)  # loads the kernels
    add, multiply_add, both = map(peak, (1, 2, 3))
    print(f"peak, 10⁹/s: add {add / 1e9:.1f}, FMA {multiply_add / 1e9:.1f}, both {both / 1e9:.1f}")
    print(" N     α  state    seconds  floor/ours  brute/ours  share of peak")
    for width, alpha, kind in CASES:
        state = haar(width, real=kind == "real")
        dtype = "float32" if kind == "single" else "float64"
        seconds = floor = np.inf
        for _ in range(ROUNDS.get(width, 4)):  # in turn, so that both meet the same noise
            seconds = min(seconds, sweep_time(state, alpha, dtype=dtype))
            floor = min(floor, one_transform(width, min(seconds, 2), repeats=1) * 2**width)
        count = None if kind == "single" else operations(width, alpha, kind == "real")
        print(
            f"{width} {alpha:5}  {kind:7} {seconds:8.3f} "
            f"{floor / seconds:11.2f} {brute_force_time(state) / seconds:11,.0f}",
            f"{count / seconds / both:14.0%}" if count else "",
            flush=True,
        )
    for width in (14, 16):
        state, rounds = haar(width), range(ROUNDS.get(width, 4))
        one, two = np.min(
            [[sweep_time(state, 2, threads) for threads in (1, 2)] for _ in rounds], 0
        )
        print(f"two threads, M₂, N = {width}: {one / two:.2f} times one")
    call = partial(stabilizer_renyi_entropy, haar(24), qargs=range(3, 23, 2), progress=False)
    print(f"10 qubits of 24, all threads: {timed(call)[0]:.1f} s")
    single_errors()


def single_errors() -> None:
    """Print the largest change that single precision makes to each order, over some states."""
    alphas, changes = [1, 1.01, 1.5, 2, 3, 10], []
    walls = [Statevector(haar_brick_wall(14, layers=depth, seed=1)) for depth in (2, 4)]
    for state in (haar(14), haar(14, real=True), ising_ground_state(14), *walls):
        double, single = (
            StabilizerRenyiEntropy(alpha=alphas, reduce=False, dtype=dtype).estimate(state).value
            for dtype in ("float64", "float32")
        )
        changes.append(abs(single - double))
    for alpha, change in zip(alphas, np.max(changes, axis=0), strict=True):
        print(f"single precision moves α = {alpha} by {change:.0e}")


if __name__ == "__main__":
    main()
