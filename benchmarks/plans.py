"""Sets each plan's forecast beside the time that its job takes.

python benchmarks/plans.py [the start of a job's name ...]
"""

from __future__ import annotations

import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from common import haar, timed
from qiskit import QuantumCircuit
from qiskit.circuit.library import efficient_su2
from qiskit.quantum_info import Statevector
from qiskit.synthesis import synth_qft_full

from qiskit_magic import MatrixProductState, StabilizerNullity, StabilizerRenyiEntropy, bell_magic
from qiskit_magic.ensembles import clifford_brick_wall, haar_brick_wall, t_doped_circuit
from qiskit_magic.execution import Scheduler
from qiskit_magic.options import Goal
from qiskit_magic.planning.offers import Outline
from qiskit_magic.planning.pure import price_bell
from qiskit_magic.states.vector import Vector

sys.path.insert(0, str(Path(__file__).parents[1]))  # for the states that the tests use too
from tests import chains


def entropy(**options: Any) -> StabilizerRenyiEntropy:
    """Return a seeded estimator, on one thread unless it is told otherwise."""
    return StabilizerRenyiEntropy(**{"seed": 1, "threads": 1, "progress": False} | options)


def jobs() -> Iterator[tuple[Any, ...]]:
    """Yield a name, an estimator, a state and perhaps a subsystem."""
    nullity = StabilizerNullity(threads=1, progress=False)
    yield "4 qubits", entropy(), haar(4)
    yield "10 qubits", entropy(), haar(10)
    yield "sweep", entropy(), haar(16)
    yield "two threads", entropy(threads=2), haar(17)
    yield "real sweep", entropy(), haar(17, real=True)
    yield "single", entropy(dtype="float32"), haar(16)
    yield "order 3", entropy(alpha=3), haar(15)
    yield "order 1.7", entropy(alpha=1.7), haar(15)
    yield "three orders", entropy(alpha=[1, 2, 3]), haar(15)
    yield "subsystem", entropy(), haar(22), range(11)
    yield "large subsystem", entropy(), haar(16), range(14)
    for width in (10, 12):
        rows = haar(width + 2).reshape(4, -1)
        yield f"density matrix of {width}", entropy(), rows.T @ rows.conj()
    wall = Statevector(haar_brick_wall(20, layers=4, seed=1))
    yield "guided", entropy(), haar(22)
    yield "guided, to 0.001", entropy(precision=0.001), haar(20)
    yield "guided, real", entropy(), haar(21, real=True)
    yield "guided, wall", entropy(), wall
    yield "guided, wall, to 0.003", entropy(precision=0.003), wall
    yield "uniform", entropy(method="uniform", samples=1000), haar(18)
    yield "wall", entropy(method="uniform", samples=10), haar(22)
    yield "uniform, wall", entropy(method="uniform"), haar_brick_wall(17, layers=4, seed=1)
    yield "metropolis", entropy(method="metropolis", samples=20_000), haar(16)
    yield "nullity", nullity, haar(24)
    scrambled = Statevector(np.kron(haar(10), np.eye(4096)[0]))
    yield "compressible", entropy(), scrambled.evolve(clifford_brick_wall(22, layers=6, seed=1))
    yield "dense circuit", entropy(), haar_brick_wall(22, layers=12, seed=1)
    yield "dense circuit, nullity", nullity, haar_brick_wall(22, layers=12, seed=1)
    deep = efficient_su2(8, reps=2000)
    yield "deep circuit", entropy(), deep.assign_parameters(np.arange(deep.num_parameters) / 7)
    yield "Clifford+T", entropy(), t_doped_circuit(200, clifford_layers=100, t_per_cycle=14, seed=1)
    basis = QuantumCircuit(60)
    basis.x(range(0, 60, 3))
    yield "QFT", entropy(), basis.compose(synth_qft_full(60))
    yield "W state", entropy(), chains.w_circuit(500)
    yield "W state, nullity", nullity, chains.w_circuit(500)
    yield "MPS, long range", entropy(), chains.kicked(40, 1).compose(synth_qft_full(40)), [0]
    yield "MPS, nullity", nullity, chains.kicked(50, 5)
    yield (
        "MPS, few qubits",
        entropy(),
        MatrixProductState(chains.random_tensors(40, 32)),
        range(9, 19),
    )
    yield "contraction", entropy(), MatrixProductState(chains.random_tensors(30, 6))
    yield "merging", entropy(alpha=1.5), chains.w_circuit(300)
    yield "beam", entropy(), chains.kicked(50, 4)
    yield "beam, small bond", entropy(alpha=1.5), chains.kicked(50, 2)
    yield "beam, inner half", entropy(precision=0.05), chains.kicked(60, 4), range(15, 45)


def row(name: str, planned: float, taken: float, planning: float = 0.0) -> None:
    """Print one line of the table."""
    print(f"{name:28}{planned:10.3g}{taken:10.3g}{planned / taken:8.2f}{planning / taken:10.0%}")


def main() -> None:
    """Print the planned and the measured seconds, their ratio, and the share of ``explain``."""
    print(f"{'job':28}{'planned':>10}{'taken':>10}{'ratio':>8}{'explain':>10}")
    for name, estimator, state, *rest in jobs():
        if sys.argv[1:] and not name.startswith(tuple(sys.argv[1:])):
            continue
        qargs = rest[0] if rest else None
        planning, plan = timed(partial(estimator.explain, state, qargs), repeats=2)
        job = partial(estimator.estimate, state, qargs=qargs)
        row(name, plan.seconds, timed(job, repeats=2 if plan.seconds < 3 else 1)[0], planning)
    work = price_bell("exact", Goal(0.01), 16, Scheduler(1), [Outline(Vector, 13, 13)])
    row("Bell magic", work.cost.seconds, timed(partial(bell_magic, haar(13), threads=1), 2)[0])


if __name__ == "__main__":
    main()
