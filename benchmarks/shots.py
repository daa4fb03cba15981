"""Measures the estimators that work from shots: python benchmarks/shots.py PART.

errors  rms error, coverage and the forecast of shots, from exact outcome distributions
speed   the time and memory of analysing a million shots
wide    M₃ of 50 qubits with three T gates, from Aer
device  the figures on a fake device, beside those of the noisy state
"""

from __future__ import annotations

import argparse
import sys
import tracemalloc
import warnings
from functools import partial, reduce
from pathlib import Path

import numpy as np
from common import haar, timed
from qiskit import QuantumCircuit, generate_preset_pass_manager
from qiskit.primitives import BitArray
from qiskit_aer.primitives import SamplerV2

import qiskit_magic as qm
from qiskit_magic.shots.randomized import default_bases

sys.path.insert(0, str(Path(__file__).parents[1]))  # for the shots that the tests draw too
from tests import twins
from tests.shots import outcomes

RUNS = 200


def errors() -> None:
    """Print a line for each protocol and state, from runs of 10,000 shots."""
    rng = np.random.default_rng(1)
    for protocol, alpha, width in (("bell", 2, 8), ("bell", 3, 4), ("randomized", 2, 4)):
        doped = reduce(np.kron, [twins.T_STATE] * 3 + [np.eye(2)[0]] * (width - 3))
        states = {
            "Haar": haar(width),
            "real Haar": haar(width, real=True),
            "three T gates": twins.scramble(doped),
            "the same, 20% depolarized": outcomes.depolarized(twins.scramble(doped), 0.2),
        }
        for name, state in states.items():
            if protocol == "bell":
                draw = partial(outcomes.bell_shots, outcomes.bell_chances(state), 10_000, rng)
            else:
                bases = default_bases(width, 10_000)
                draw = partial(outcomes.randomized_shots, state, bases, 10_000 // bases, rng)
            estimator = qm.ShotEntropy(protocol=protocol, alpha=alpha)
            results = [estimator.analyze(draw()) for _ in range(RUNS)]
            values, stated = np.array([(r.value, r.std_error) for r in results]).T
            missed = values - twins.entropy(state, alpha)
            rms = np.sqrt(np.mean(missed**2))
            forecast = qm.shots_needed(state, precision=rms, protocol=protocol, alpha=alpha)
            print(
                f"{protocol}, α = {alpha}, N = {width} | {name} | {rms:.3f} | "
                f"{np.mean(np.abs(missed) <= 2 * stated):.1%} | {forecast:,} | "
                f"{np.isinf(stated).sum()} bounds",
                flush=True,
            )


def speed() -> None:
    """Print the time and the peak of memory, for random bits."""
    rng = np.random.default_rng(1)
    cases = [("bell", 2, 8), ("bell", 2, 48), ("bell", 3, 48), ("randomized", 2, 8)]
    for protocol, alpha, width in cases:
        bits, bases = (2 * width, 1) if protocol == "bell" else (width, default_bases(width, 10**6))
        shots = BitArray(
            rng.integers(256, size=(bases, 10**6 // bases, bits // 8), dtype="u1"), bits
        )
        analyze = partial(qm.ShotEntropy(protocol=protocol, alpha=alpha).analyze, shots)
        seconds, _ = timed(analyze, repeats=2)
        tracemalloc.start()
        analyze()
        peak = tracemalloc.get_traced_memory()[1] / 2**20
        tracemalloc.stop()
        print(f"{protocol}, α = {alpha}, N = {width} | {seconds:.1f} s | {peak:.0f} MiB")


def chain(width: int, doped: list[int]) -> QuantumCircuit:
    """Return a cluster state with T gates on some qubits."""
    circuit = QuantumCircuit(width)
    circuit.h(range(width))
    circuit.t(doped)
    for start in (0, 1):
        for qubit in range(start, width - 1, 2):
            circuit.cz(qubit, qubit + 1)
    return circuit


def wide() -> None:
    """Print the result and the exact value."""
    circuit = chain(50, [0, 25, 49])
    sampler = SamplerV2(seed=1, options={"backend_options": {"method": "matrix_product_state"}})
    print(qm.ShotEntropy(sampler, alpha=3).estimate(circuit))
    print(f"exact: {qm.stabilizer_renyi_entropy(circuit, alpha=3):.4f}")


def device() -> None:
    """Print a line for each width and protocol, from 20,000 shots."""
    from qiskit_ibm_runtime import SamplerV2 as RuntimeSampler
    from qiskit_ibm_runtime.fake_provider import FakeKolkataV2

    backend = FakeKolkataV2()
    manager, sampler = (
        generate_preset_pass_manager(2, backend, seed_transpiler=1),
        RuntimeSampler(backend),
    )
    sampler.options.simulator.seed_simulator = 1
    for width, protocol in (
        (2, "bell"),
        (3, "bell"),
        (4, "bell"),
        (2, "randomized"),
        (4, "randomized"),
    ):
        circuit = chain(width, list(range(width)))
        state = qm.noisy_state(manager.run(circuit), backend)
        options = {"protocol": protocol, "shots": 20_000, "pass_manager": manager, "seed": 1}
        r = qm.ShotEntropy(sampler, **options).estimate(circuit)
        print(
            f"{protocol}, N = {width} | {r.added_gates} "
            f"| {qm.stabilizer_renyi_entropy(circuit):.3f} "
            f"| {qm.stabilizer_renyi_entropy(state):.3f} | {r.value:.3f} ± {r.std_error:.3f} | "
            f"{r.mitigated} | {r.purity} | {r.significance:.0f} σ",
            flush=True,
        )
    for width in (6, 10):
        [(circuit, _, _)] = qm.ShotEntropy(pass_manager=manager).pubs(chain(width, [0]))
        print(f"N = {width}: {circuit.metadata['qiskit_magic']['added_gates']} added gates")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (errors, speed, wide, device)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("part", choices=parts)
    warnings.simplefilter("ignore", qm.MagicWarning)
    parts[parser.parse_args().part]()
