"""Times dynamic and noisy circuits: python benchmarks/dynamic.py PART [FOLDER].

monitored  one trajectory of a monitored Clifford+T circuit of 200 qubits and depth 200
mqt        MQT Bench's dynamic circuits at 50 qubits
folder     each OpenQASM file in a folder that measures in mid-circuit
noise      a noisy state of 10 qubits on a fake device of 127
"""

from __future__ import annotations

import argparse
from functools import partial
from pathlib import Path

from common import timed
from qiskit import QuantumCircuit, transpile

from qiskit_magic import MagicError, load, noisy_state, trajectory_magic
from qiskit_magic.circuits.programs import read_program
from qiskit_magic.ensembles import haar_brick_wall, monitored_circuit


def report(name: str, circuit: QuantumCircuit) -> None:
    """Print the default call's result and time."""
    seconds, result = timed(partial(trajectory_magic, circuit, seed=1, progress=False))
    way = f"{result.shots} shots" if result.shots else f"{len(result.branches)} branches"
    print(
        f"{name} | {result:.4f} ± {result.std_error:.4f} | {way} | {result.route} | {seconds:.1f} s"
    )


def monitored() -> None:
    """Print the time of reading the circuit, and of each further trajectory."""
    for rate, t_rate in ((0.3, 0.01), (0.4, 0.05), (0.5, 0.2)):
        circuit = monitored_circuit(200, layers=200, measure_rate=rate, t_rate=t_rate, seed=1)
        run = partial(trajectory_magic, circuit, seed=1, threads=1, progress=False)
        (one, _), (many, result) = timed(partial(run, shots=1), 2), timed(partial(run, shots=9))
        each = (many - one) / 8
        print(
            f"p = {rate}, q = {t_rate} | {len(circuit.data):,} instructions | {result:.2f} ± "
            f"{result.std_error:.2f} | {one - each:.1f} s, and {each:.2f} s a trajectory"
        )


def mqt() -> None:
    """Print a line for each kind."""
    from mqt.bench import BenchmarkLevel, get_benchmark

    for name in ("dynamic_qft", "ghz_dynamic", "iqpe"):
        report(name, get_benchmark(name, BenchmarkLevel.ALG, 50))


def folder(path: Path) -> None:
    """Print a line for each file."""
    for file in sorted(path.rglob("*.qasm")):
        try:
            if read_program(circuit := load(file)).is_dynamic:
                report(file.name, circuit)
        except MagicError as error:
            print(f"{file.name} | {error}")


def noise() -> None:
    """Print the time of the noise model, and of the state."""
    from qiskit_aer.noise import NoiseModel
    from qiskit_ibm_runtime.fake_provider import FakeSherbrooke

    wall, device = haar_brick_wall(10, layers=4, seed=1, periodic=False), FakeSherbrooke()
    circuit = transpile(wall, device, scheduling_method="alap", seed_transpiler=1)
    modelling, model = timed(partial(NoiseModel.from_backend, device))
    seconds, _ = timed(partial(noisy_state, circuit, model))
    print(f"Aer's model: {modelling:.1f} s; {len(circuit.data):,} instructions: {seconds:.1f} s")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (monitored, mqt, folder, noise)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("part", choices=parts)
    parser.add_argument("folder", type=Path, nargs="*")
    arguments = parser.parse_args()
    parts[arguments.part](*arguments.folder)
