"""Times the stabilizer search, compression and wide circuits, through the public calls.

    python benchmarks/reduction.py [FOLDER] [--large]

FOLDER holds OpenQASM files, of which those too wide for a state vector are timed. If it has an
expected.json that maps their names to "M2" and "nullity", or to "refused", they are checked too.
Everything runs on one thread. The exit status is 1 if a value is wrong or a target is missed.
"""

from __future__ import annotations

import argparse
import json
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from common import haar, one_transform, timed
from qiskit import QuantumCircuit
from qiskit.synthesis import synth_qft_full

from qiskit_magic import MagicError, StabilizerNullity, StabilizerRenyiEntropy, load
from qiskit_magic.circuits.brick_walls import brick_wall
from qiskit_magic.circuits.flat import read_circuit
from qiskit_magic.ensembles.circuits import clifford_brick_wall
from qiskit_magic.ensembles.states import product_magic_circuit
from qiskit_magic.simulators.aer_vector import simulate

T_ENTROPY = np.log2(4 / 3)
WIDE = 30

entropy = StabilizerRenyiEntropy(method="exact", threads=1, progress=False).estimate
nullity = StabilizerNullity(threads=1, progress=False).estimate


class Row(NamedTuple):
    """One measurement, and the most that it may be."""

    case: str
    figure: float
    unit: str
    target: float | None = None
    correct: bool = True


def both(state: Any) -> tuple[float, int] | None:
    """Return M₂ and the nullity, from two separate calls, or ``None`` for a refusal."""
    try:
        return entropy(state).value, nullity(state).value
    except MagicError:
        return None


def matches(result: tuple[float, int] | None, value: float, count: int) -> bool:
    """Return whether a result of :func:`both` is the expected one."""
    return result is not None and abs(result[0] - value) < 1e-8 and result[1] == count


def scrambled(circuit: QuantumCircuit) -> np.ndarray:
    """Return the state vector of a circuit that is followed by N Clifford layers."""
    width = circuit.num_qubits
    circuit = circuit.compose(clifford_brick_wall(width, layers=width, seed=0))
    return simulate(read_circuit(circuit).steps, width)


def tilted(width: int, angle: float) -> QuantumCircuit:
    """Return a circuit that rotates every qubit by the same angle."""
    circuit = QuantumCircuit(width)
    circuit.ry(angle, range(width))
    return circuit


def search(width: int, target: float | None) -> Iterator[Row]:
    """Time the nullity of state vectors, in Walsh-Hadamard transforms of the same length."""
    transform = one_transform(width)
    cases = [
        ("random", lambda: haar(width), width),
        ("scrambled ψ_m", lambda: scrambled(product_magic_circuit(width)), width // 2),
        ("stabilizer", lambda: scrambled(tilted(width, 0)), 0),
        ("rotations of 2e-3", lambda: scrambled(tilted(width, 2e-3)), width),
        ("rotations of 1e-5", lambda: scrambled(tilted(width, 1e-5)), 0),
    ]
    for name, build, expected in cases:
        seconds, result = timed(partial(nullity, build()))
        case = f"nullity, N = {width}, {name} ({seconds:.2f} s)"
        yield Row(case, seconds / transform, "transforms", target, result.value == expected)


def overhead() -> Iterator[Row]:
    """Time what the reduction costs a state that has nothing to remove."""
    unreduced = StabilizerRenyiEntropy(reduce=False, threads=1, progress=False).estimate
    for name, state in (("complex", haar(14)), ("real", haar(14, real=True))):
        pairs = [[timed(partial(f, state))[0] for f in (entropy, unreduced)] for _ in range(15)]
        on, off = np.min(pairs, axis=0)
        yield Row(f"cost of reduce=True, N = 14, {name}", 100 * (on / off - 1), "%", 5)


def compression() -> Iterator[Row]:
    """Time the exact entropy of a vector that is far too long for a sweep."""
    seconds, result = timed(partial(both, scrambled(product_magic_circuit(24))))
    yield Row("scrambled ψ_m, N = 24", seconds, "s", 20, matches(result, 12 * T_ENTROPY, 12))


def doped() -> Iterator[Row]:
    """Time 200 qubits with 14 T gates, at two depths."""
    for layers, target in ((30, 10), (300, None)):
        rng, circuit = np.random.default_rng(0), QuantumCircuit(200)
        doped_layers = np.linspace(layers // 4, layers - 1, 14).astype(int)
        for layer in range(layers):
            circuit.compose(brick_wall(200, 1, rng, first_layer=layer), inplace=True)
            if layer in doped_layers:
                circuit.t(int(rng.integers(200)))
        seconds, result = timed(partial(both, circuit))
        case = f"200 qubits, {layers} layers, 14 T ({circuit.size():,} gates)"
        yield Row(case, seconds, "s", target, matches(result, 14 * T_ENTROPY, 14))


def fourier(width: int = 40, value: int = 0x9E3779B97F) -> Iterator[Row]:
    """Time the QFT of a basis state, which is a product of qubits on the equator."""
    circuit = QuantumCircuit(width)
    circuit.x([k for k in range(width) if value >> k & 1])
    circuit.compose(synth_qft_full(width), inplace=True)
    angles = [2 * np.pi * (value % 2**k / 2**k) for k in range(1, width + 1)]
    values = np.abs([np.cos(angles), np.sin(angles)])
    expected = -np.log2((1 + (values**4).sum(0)) / 2).sum(), (values.max(0) <= 1 - 1e-7).sum()
    seconds, result = timed(partial(both, circuit))
    yield Row(f"QFT of a {width}-qubit basis state", seconds, "s", 10, matches(result, *expected))


def files(folder: Path) -> Iterator[Row]:
    """Time the wide circuits of a folder."""
    table = folder / "expected.json"
    known = json.loads(table.read_text()) if table.exists() else {}
    for path in sorted(folder.glob("*.qasm")):
        try:
            circuit = load(path)
        except MagicError:
            continue
        if circuit.num_qubits > WIDE:
            seconds, result = timed(partial(both, circuit))
            expected = known.get(path.name, {})
            correct = "M2" not in expected or matches(result, expected["M2"], expected["nullity"])
            yield Row(path.name + " (refused)" * (result is None), seconds, "s", 10, correct)


def main() -> int:
    """Print one line for each case."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", nargs="?", type=Path, help="a folder of OpenQASM files")
    parser.add_argument("--large", action="store_true", help="add N = 26: minutes, and 4 GiB")
    arguments = parser.parse_args()
    if arguments.folder and not arguments.folder.is_dir():
        parser.error(f"{arguments.folder} is not a folder")
    both(scrambled(product_magic_circuit(16)))  # compiles or loads the kernels
    groups = [search(22, 400), overhead(), compression(), doped(), fourier()]
    groups += [files(arguments.folder)] if arguments.folder else []
    groups += [search(26, None)] if arguments.large else []
    failed = False
    for row in (row for group in groups for row in group):
        missed = row.target is not None and row.figure > row.target
        verdict = "WRONG" if not row.correct else "MISSED" if missed else "ok"
        target = "" if row.target is None else f"≤ {row.target}"
        print(f"{row.case:<52}{row.figure:8.2f} {row.unit:<11}{target:<7}{verdict}", flush=True)
        failed |= verdict != "ok"
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
