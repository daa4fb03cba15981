"""Everything that decides the numbers of an ensemble run, and how one realization is measured."""

from __future__ import annotations

import hashlib
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from qiskit_magic.circuits.flat import read_circuit
from qiskit_magic.ensembles.doping import Doping, draw_cycles
from qiskit_magic.execution import Scheduler
from qiskit_magic.planning.entropy import measure_entropy, price_entropy, read_method
from qiskit_magic.planning.methods.method import Settings
from qiskit_magic.planning.offers import Request
from qiskit_magic.planning.planner import Planner
from qiskit_magic.simulators.aer_vector import simulate
from qiskit_magic.spectrum.orders import Orders

_SECOND_ORDER = Orders(np.array([2.0]))


class Point(NamedTuple):
    """M₂ of one realization, counted from 0, after one cycle, counted from 1."""

    realization: int
    cycle: int
    entropy: float
    std_error: float
    method: str
    doubts: tuple[str, ...]  # why the error bar cannot be trusted


@dataclass(frozen=True)
class Experiment:
    """An ensemble, a way to measure it, and a seed.

    Every circuit and every estimate draws from a random stream of its own. So a point does not
    depend on which other points are measured, in what order, or where.
    """

    doping: Doping
    seed: int
    method: str
    precision: float | None
    samples: int | None

    def measure(
        self, realization: int, cycles: Collection[int], threads: int | None
    ) -> Iterator[Point]:
        """Evolve one realization, and yield its point after each of ``cycles``."""
        settings = self.settings(threads)
        request = Request(partial(price_entropy, settings))
        circuits = draw_cycles(self.doping, circuit_rng(self.seed, realization))
        state = np.eye(1, 1 << self.doping.num_qubits, dtype=complex)[0]
        for cycle, circuit in enumerate(islice(circuits, max(cycles)), start=1):
            flat = read_circuit(circuit)
            state = simulate(flat.steps, flat.num_wires, initial=state, threads=threads)
            if cycle in cycles:
                product, work, _ = Planner(state, settings.scheduler).prepare(request)
                rng = _stream(self.seed, realization, cycle)
                method, estimate = measure_entropy(product, work, settings, rng)
                entropy, error = estimate.values.item(), estimate.errors.item()
                yield Point(realization, cycle, entropy, error, method, estimate.doubts)

    def settings(self, threads: int | None) -> Settings:
        """Return the way of measuring, or raise a ``MagicError`` for bad options.

        An estimator would turn its doubts into warnings, which neither leave a worker process nor
        reach the file.
        """
        scheduler = Scheduler(threads, progress=False)
        return Settings(
            _SECOND_ORDER, scheduler, *read_method(self.method, self.precision, self.samples)
        )


def circuit_rng(seed: int, realization: int) -> np.random.Generator:
    """Return the generator that draws the circuit of a realization."""
    return _stream(seed, realization, 0)


def fingerprint(doping: Doping, seed: int) -> str:
    """Return a digest of the first cycles of the first circuit.

    NumPy, SciPy and Qiskit do not promise that a seed gives the same draws in every release. The
    digest shows whether it still does.
    """
    digest = hashlib.sha256()
    for circuit in islice(draw_cycles(doping, circuit_rng(seed, 0)), 2):
        for gate in circuit:
            qubits = [circuit.find_bit(qubit).index for qubit in gate.qubits]
            rounded = [round(abs(entry) * 1e4) for entry in np.ravel(gate.params)]
            digest.update(f"{gate.name}{qubits}{rounded}".encode())
    return digest.hexdigest()[:16]


def _stream(seed: int, realization: int, cycle: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(realization, cycle)))
