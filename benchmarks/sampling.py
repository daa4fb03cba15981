"""Compares the samplers on states with known answers: python benchmarks/sampling.py PART.

errors    rms error against time for the three methods, on Clifford-scrambled states
coverage  how often two standard errors of guided sampling cover the truth
scale     time and peak memory of the default call at 20 and 24 qubits
thirty    a generic circuit of 30 qubits in single precision, which needs 22 GiB
paper     the paper's ten uniform samples of a Haar state of 24 qubits, and the cost of its wall
"""

from __future__ import annotations

import argparse
import resource
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial, reduce
from itertools import product
from typing import Any

import numpy as np
from common import haar, one_transform, timed
from qiskit.quantum_info import Statevector

from qiskit_magic import MagicWarning, StabilizerRenyiEntropy, stabilizer_renyi_entropy
from qiskit_magic.circuits.flat import read_circuit
from qiskit_magic.ensembles import clifford_brick_wall, haar_brick_wall, ising_ground_state
from qiskit_magic.simulators.aer_vector import simulate

ZERO = np.array([1.0, 0])
T_STATE = np.array([1, np.exp(0.25j * np.pi)]) / np.sqrt(2)
BLOCH = np.array([np.sqrt(3) + 1, 1 + 1j]) / np.sqrt(6 + 2 * np.sqrt(3))
TILTED = np.array([np.cos(0.1), np.sin(0.1)])
BUDGETS = [("guided", 400), ("guided", 1600), ("uniform", 400), ("uniform", 1600)]
BUDGETS += [("metropolis", 10_000)]


def scrambled(state: np.ndarray) -> np.ndarray:
    """Return a state after a Clifford wall of depth 2N."""
    size = len(state).bit_length() - 1
    wall = read_circuit(clifford_brick_wall(size, layers=2 * size, seed=0))
    return simulate(wall.steps, size, initial=state.astype(complex))


def states(width: int, alpha: Any) -> Iterator[tuple[str, np.ndarray, Any]]:
    """Yield scrambled states, with the entropies that their factors add up to."""
    swept, most = min(width, 16), min(width - 1, 17)
    products = {
        "ψ_m": [T_STATE, ZERO] * (width // 2),
        "Bloch (1,1,1)/√3": [BLOCH] * width,
        "Haar": [haar(most)],
        "Haar ⊗ |0⟩": [haar(most), ZERO],
        "Haar ⊗ tilted": [haar(most), TILTED],
        "two-qubit blocks": [haar(2, seed=seed) for seed in range(width // 2)],
        "Ising": [ising_ground_state(swept).data],
        "Haar depth 2": [Statevector(haar_brick_wall(swept, layers=2, seed=1)).data],
        "Haar depth 4": [Statevector(haar_brick_wall(swept, layers=4, seed=1)).data],
    }
    for name, factors in products.items():
        state = scrambled(reduce(np.kron, factors))
        truth = sum(stabilizer_renyi_entropy(f, alpha=alpha, progress=False) for f in factors)
        yield f"{name}, N = {len(state).bit_length() - 1}", state, truth


def sample(
    state: np.ndarray, runs: int, qargs: range | None = None, **options: Any
) -> tuple[np.ndarray, np.ndarray]:
    """Return the values and standard errors of seeded runs, with no reduction."""
    options = {"reduce": False, "progress": False, "threads": 1, **options}
    results = [
        StabilizerRenyiEntropy(seed=seed, **options).estimate(state, qargs=qargs)
        for seed in range(runs)
    ]
    return np.array([r.value for r in results]), np.array([r.std_error for r in results])


def errors() -> None:
    """Print the rms error, the mean stated error and the time of a run, on one thread.

    The states are scrambled already, so uniform sampling skips its preconditioner and that cost.
    """
    print(" | ".join(["state", *(f"{method} {samples}" for method, samples in BUDGETS)]))
    for name, state, truth in states(20, 2):
        cells = [name]
        for method, samples in BUDGETS:
            runs = 20 if samples == 400 else 5
            options = {"samples": samples, "preconditioning_depth": 0, "burn_in": 1000}
            seconds, (values, stated) = timed(
                partial(sample, state, runs, method=method, **options)
            )
            rms = np.sqrt(np.mean((values - truth) ** 2))
            cells.append(f"{rms:.2g} ({stated.mean():.2g}) in {seconds / runs:.1f} s")
        print(" | ".join(cells), flush=True)


def coverage() -> None:
    """Print the share of 200 runs of 400 families for α = 1, 2 and 3, and the worst miss."""
    cases = [(*case, None) for case in states(14, [1, 2, 3])]
    excited = np.bitwise_count(np.arange(2**15))
    for name, state in (
        ("scrambled W", scrambled((excited == 1) / np.sqrt(15))),
        ("Ising", ising_ground_state(15).data),
        ("Dicke", (excited == 3) / np.sqrt(455)),
    ):
        truths = stabilizer_renyi_entropy(state, alpha=[1, 2, 3], qargs=range(11))
        cases.append((f"{name}, 11 qubits of 15", state, truths, range(11)))
    for name, state, truths, qargs in cases:
        shares, worst = [], 0.0
        for alpha, truth in zip((1, 2, 3), truths, strict=True):
            values, stated = sample(state, 200, qargs, method="guided", samples=400, alpha=alpha)
            shares.append(f"{np.mean(np.abs(values - truth) <= 2 * stated):.1%}")
            worst = max(worst, np.max(np.abs(values - truth) / stated))
        print(" | ".join([name, *shares, f"{worst:.1f} σ"]), flush=True)


def _peak_memory() -> str:
    return f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.2f} GiB"


def _default_call(width: int, kind: str) -> str:
    if kind == "Haar wall of depth 4":
        state = simulate(read_circuit(haar_brick_wall(width, layers=4, seed=1)).steps, width)
    else:
        state = haar(width, real=kind == "Real Haar")
    estimate = StabilizerRenyiEntropy(seed=0, threads=1, progress=False).estimate
    estimate(haar(21, real=kind == "Real Haar"))  # loads the kernels
    seconds, result = timed(partial(estimate, state), repeats=3 if width < 24 else 1)
    return (
        f"{kind}, N = {width} | {result.value:.4f} ± {result.std_error:.4f} | "
        f"{result.num_families} families | {seconds:.1f} s | "
        f"{seconds / one_transform(width):.0f} transforms | {_peak_memory()}"
    )


def scale() -> None:
    """Print the cost of the default call on one thread, each in a process of its own."""
    for width, kind in product((20, 24), ("Haar", "Real Haar", "Haar wall of depth 4")):
        with ProcessPoolExecutor(1) as executor:
            print(executor.submit(_default_call, width, kind).result(), flush=True)


def thirty() -> None:
    """Print M₂ after a brick wall of Haar gates. It should be a little under 28."""
    entropy = StabilizerRenyiEntropy(dtype="float32", seed=0, progress=False)
    seconds, result = timed(partial(entropy.estimate, haar_brick_wall(30, layers=20, seed=1)))
    print(result.plan, result, f"{seconds:.0f} s, {_peak_memory()}", sep="\n")


def paper() -> None:
    """Print M₂, which should be 22.000."""
    call = partial(sample, haar(24), 1, method="uniform", samples=10, threads=2)
    seconds, ([value], [error]) = timed(call)
    print(f"M₂ = {value:.5f} ± {error:.5f} in {seconds:.0f} s")
    call = partial(sample, haar(22), 1, method="uniform", samples=10)
    wall = timed(call, 2)[0] - timed(partial(call, preconditioning_depth=0), 2)[0]
    print(f"the wall at N = 22: {wall / one_transform(22):.0f} transforms")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (errors, coverage, scale, thirty, paper)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("part", choices=parts)
    warnings.simplefilter("ignore", MagicWarning)
    parts[parser.parse_args().part]()
