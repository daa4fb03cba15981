"""Time the entropy's gradient against one value of the entropy, at 14 qubits and 200 parameters.

python benchmarks/gradient.py
"""

from __future__ import annotations

from functools import partial

import numpy as np
from common import timed
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import ParameterVector

from qiskit_magic import entropy_gradient, stabilizer_renyi_entropy

WIDTH, PARAMETERS = 14, 200


def ansatz(gates: list[str]) -> QuantumCircuit:
    """Return layers of rotations, with a line of CX gates after each round of them."""
    circuit = QuantumCircuit(WIDTH)
    for k, angle in enumerate(ParameterVector("θ", PARAMETERS)):
        getattr(circuit, gates[k // WIDTH % len(gates)])(angle, k % WIDTH)
        if (k + 1) % (WIDTH * len(gates)) == 0:
            circuit.cx(range(WIDTH - 1), range(1, WIDTH))
    return circuit


def one_value(circuit: QuantumCircuit, values: np.ndarray, **options: float) -> float:
    """Bind a circuit and measure it."""
    return stabilizer_renyi_entropy(circuit.assign_parameters(values), **options)


def main() -> None:
    """Print a row for each circuit, order and number of threads."""
    values = np.random.default_rng(0).uniform(0, 2 * np.pi, PARAMETERS)
    usual = ansatz(["ry", "rz"])
    cases = [
        ("complex", usual, 2),
        ("real", ansatz(["ry"]), 2),
        ("rz, sx, cz", transpile(usual, basis_gates=["rz", "sx", "cz"], seed_transpiler=0), 2),
        ("complex", usual, 1),
        ("complex", usual, 3),
    ]
    print("circuit     alpha  threads  value (s)  gradient (s)  ratio")
    for name, circuit, alpha in cases:
        for threads in (1, 2):
            value, gradient = (
                timed(partial(work, circuit, values, alpha=alpha, threads=threads), 4)[0]
                for work in (one_value, entropy_gradient)
            )
            print(f"{name:12}{alpha:<7}{threads:<9}{value:<11.3f}{gradient:<14.3f}", end="")
            print(f"{gradient / value:.1f}")


if __name__ == "__main__":
    main()
