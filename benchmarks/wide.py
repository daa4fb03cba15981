"""Times wide circuits as matrix product states, on two threads.

python benchmarks/wide.py [targets] [scaling] [coverage] [cones] [mqt]
"""

from __future__ import annotations

import math
import sys
import time
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from common import timed
from qiskit import QuantumCircuit
from qiskit.circuit.library import efficient_su2
from qiskit.transpiler import CouplingMap

import qiskit_magic as qm

sys.path.insert(0, str(Path(__file__).parents[1]))  # for the states that the tests use too
from tests import chains


def entropy(**options: Any) -> qm.StabilizerRenyiEntropy:
    """Return a seeded estimator on two threads."""
    return qm.StabilizerRenyiEntropy(**{"seed": 1, "threads": 2, "progress": False} | options)


def perfect_sampling(state: Any, seconds: float) -> str:
    """Return M₂ from the mean of ⟨P⟩² over as many draws as fit in some time."""
    trial, _ = timed(partial(qm.sample_paulis, state, 500, seed=0), repeats=2)
    trial -= timed(partial(qm.sample_paulis, state, 1, seed=0))[0]
    shots = min(max(int(2 * 500 * seconds / max(trial, 0.01)), 500), 400_000)  # as on two threads
    squares = np.concatenate(
        [
            qm.sample_paulis(state, min(shots, 20_000), seed=k)[1] ** 2
            for k in range(-(-shots // 20_000))
        ]
    )
    error = squares.std() / squares.mean() / math.sqrt(len(squares)) / math.log(2)
    return f"{-math.log2(squares.mean()):.3f} ± {error:.3f} from {len(squares):,}"


def targets() -> None:
    """Measure each case by default, and then by perfect sampling for as long."""
    su2 = efficient_su2(100, reps=3)
    su2.assign_parameters(
        np.random.default_rng(0).uniform(0, 2 * np.pi, su2.num_parameters), inplace=True
    )
    cases = [
        ("Kicked(100, 2)", chains.kicked(100, 2), 56.771383882606),
        ("W state, 1,000", chains.w_circuit(1000), chains.w_entropy(1000)),
        ("Kicked(100, 5)", chains.kicked(100, 5), 59.870),
        ("efficient_su2(100, reps=3)", su2, math.nan),
        ("Ising ring, 32", chains.critical_ising_ring(32, 40), chains.ising_entropy(32)),
    ]
    for method in ("beam", "auto"):  # loads the kernels
        entropy(method=method).estimate(chains.w_circuit(40))
    for name, state, truth in cases:
        seconds, result = timed(partial(entropy().estimate, state))
        print(
            f"{name:28}{result.value:.6f} ± {result.std_error:.4f} (true {truth:.6f}) "
            f"{result.method}, {result.plan.routes[-1][1]}, {seconds:.1f} s (planned "
            f"{result.plan.seconds:.1f}); perfect sampling: {perfect_sampling(state, seconds)}",
            flush=True,
        )


def scaling() -> None:
    """Time one bond and one beam width on ten times the sites."""
    estimator = entropy(method="beam", samples=16 * 256)
    estimator.estimate(chains.kicked(20, 3))
    short, long = (timed(partial(estimator.estimate, chains.kicked(n, 3)))[0] for n in (100, 1000))
    print(f"Kicked(N, 3): {short:.1f} s at 100, {long:.1f} s at 1,000, {long / short:.1f} times")


def coverage(runs: int = 20) -> None:
    """Count how often two standard errors of the beam cover the exact value, or it warns."""
    for name, (state, alpha) in chains.hard_cases(scale=3).items():
        truth, scores, warned = qm.stabilizer_renyi_entropy(state, alpha=alpha), [], 0
        for seed in range(runs):
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                result = entropy(method="beam", alpha=alpha, precision=0.05, seed=seed).estimate(
                    state
                )
            warned += bool(caught)
            scores.append(abs(result.value - truth) / max(result.std_error, 1e-9))
        covered = np.mean(np.array(scores) <= 2)
        print(
            f"{name:36}{covered:5.0%} covered, worst {max(scores):.1f} σ, {warned} warned",
            flush=True,
        )


def cones() -> None:
    """Time a few qubits of circuits whose gates commute."""
    chain = QuantumCircuit(50)
    for _ in range(2):
        chain.rx(0.7, range(50))
        chain.rzz(0.9, range(49), range(1, 50))
    entropy().estimate(chain, qargs=[0])
    print(f"RZZ chain, 1 qubit: {timed(partial(entropy().estimate, chain, qargs=[25]))[0]:.3f} s")
    edges = sorted({tuple(sorted(edge)) for edge in CouplingMap.from_heavy_hex(9)})
    near = [qubit for edge in edges if 40 in edge for qubit in edge]
    lattice = QuantumCircuit(193)
    for step in (1, 2, 3):
        lattice.rx(0.7, range(193))
        for edge in edges:
            lattice.rzz(0.9, *edge)
        for name, qargs in (("4 neighbours", sorted(set(near))), ("3 far apart", [20, 40, 60])):
            seconds, result = timed(partial(entropy().estimate, lattice, qargs=qargs))
            print(f"heavy hex, {step} steps, {name}: {seconds:.2f} s by {result.plan.route}")


def mqt(width: int = 50) -> None:
    """Measure every kind in MQT Bench that exists at this width."""
    from mqt.bench import BenchmarkLevel, get_benchmark
    from mqt.bench.benchmarks import get_available_benchmark_names

    for name in get_available_benchmark_names():
        if name in ("grover", "qwalk", "shor"):  # these take too long to build, or do not exist
            continue
        try:
            circuit = get_benchmark(name, BenchmarkLevel.INDEP, width)
        except ValueError:
            continue
        start = time.perf_counter()
        try:
            result = entropy().estimate(circuit)
            outcome = f"{result.value:.4f} ± {result.std_error:.4f} by {result.plan.route}"
        except qm.MagicError as error:
            outcome = "refused: " + " ".join(str(error).split())[-150:]
        print(f"{name:32}{time.perf_counter() - start:6.1f} s  {outcome}", flush=True)


if __name__ == "__main__":
    for section in sys.argv[1:] or ("targets", "scaling", "coverage", "cones", "mqt"):
        {f.__name__: f for f in (targets, scaling, coverage, cones, mqt)}[section]()
