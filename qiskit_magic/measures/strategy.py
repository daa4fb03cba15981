"""Chooses how each core of a state is measured, and adds the answers up."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qiskit_magic.circuits.brick_walls import brick_wall
from qiskit_magic.circuits.flat import read_circuit
from qiskit_magic.exceptions import MagicError
from qiskit_magic.execution import Scheduler
from qiskit_magic.measures.options import read_goal, share_goal
from qiskit_magic.options import Seed, read_choice, read_count, read_seed
from qiskit_magic.simulators.aer_vector import simulate
from qiskit_magic.spectrum import guided, metropolis, uniform
from qiskit_magic.spectrum.estimates import Estimate, Goal
from qiskit_magic.spectrum.orders import Orders
from qiskit_magic.spectrum.sweep import exact_entropy
from qiskit_magic.states.vector import MAX_MATRIX_QUBITS, Mixed, Part, Pure, Reduced

MAX_EXACT_QUBITS = 24
BURN_IN = 10_000
MIN_SAMPLES = {
    "auto": guided.MIN_SAMPLES,
    "exact": 1,
    "guided": guided.MIN_SAMPLES,
    "uniform": uniform.MIN_SAMPLES,
    "metropolis": metropolis.MIN_SAMPLES,
}

_QUICK_QUBITS = 16  # a sweep takes a few seconds at most; M₂ alone goes one further
_SMALL_CORE = 8  # among several cores, one of this width is not worth a share of the budget
_FAMILIES_PER_PRECISION = 4  # guided sampling to ±ε takes about this many families over ε
_SAMPLE_COST = 8  # a sampled family, in swept ones
_SMALL_ALPHA = 0.5


def sweep_width(part: Part) -> float:
    """Return the width of a state vector that would take as long to sweep."""
    if isinstance(part, Reduced) and part.num_qubits > MAX_MATRIX_QUBITS:
        return (part.num_qubits + math.log2(part.amplitudes.size)) / 2
    return part.num_qubits


def require_sweepable(width: float, limit: int, advice: str) -> None:
    """Refuse a sweep that would run for days."""
    if width > limit:
        raise MagicError(
            f"An exact sweep would cover the equivalent of {math.ceil(width)} qubits, and each "
            f"qubit makes it four times as long. {advice}, or raise max_exact_qubits from {limit}."
        )


@dataclass(frozen=True)
class Strategy:
    """The validated options of an entropy estimator."""

    method: str
    goal: Goal
    preconditioning_depth: int | None
    burn_in: int
    max_exact_qubits: int
    scheduler: Scheduler

    @classmethod
    def read(
        cls,
        method: str,
        precision: float | None,
        samples: int | None,
        scheduler: Scheduler,
        preconditioning_depth: int | None = None,
        burn_in: int = BURN_IN,
        max_exact_qubits: int = MAX_EXACT_QUBITS,
    ) -> Strategy:
        """Check the options, as the user gave them."""
        method = read_choice("method", method, MIN_SAMPLES)
        if preconditioning_depth is not None:
            preconditioning_depth = read_count("preconditioning_depth", preconditioning_depth, 0)
        return cls(
            method,
            read_goal(precision, samples, MIN_SAMPLES[method]),
            preconditioning_depth,
            read_count("burn_in", burn_in, 0),
            read_count("max_exact_qubits", max_exact_qubits),
            scheduler,
        )

    def measure(self, parts: Sequence[Part], orders: Orders, seed: Seed) -> tuple[str, Estimate]:
        """Return the method that ran, and M_α of the product of the parts."""
        swept = [part for part in parts if not self._samples(part, orders, len(parts))]
        sampled = [part for part in parts if self._samples(part, orders, len(parts))]
        for part in swept:
            advice = "Sample with StabilizerRenyiEntropy(method='guided')"
            require_sweepable(sweep_width(part), self.max_exact_qubits, advice)
        method, estimates = "exact", []
        if sampled:
            method = "guided" if self.method == "auto" else self.method
            rng, goals = read_seed(seed), share_goal(self.goal, len(sampled), MIN_SAMPLES[method])
            for part, goal in zip(sampled, goals, strict=True):
                assert not isinstance(part, Mixed)
                estimates.append(self._sample(part, orders, goal, rng))
        doubts = [doubt for estimate in estimates for doubt in estimate.doubts]
        if sampled and orders.alphas.min() < _SMALL_ALPHA:
            doubts.append(f"α < {_SMALL_ALPHA} weighs rare, tiny values; use method='exact'")
        ratios = estimates[0][-2:] if len(estimates) == 1 else (None, None)
        estimates += [exact_entropy(part, orders, self.scheduler) for part in swept]

        values, variances = np.zeros((2, orders.alphas.size))
        for estimate in estimates:  # each core has its own draws, so the variances add
            values += estimate.values
            variances += estimate.errors**2
        families = sum(estimate.num_families for estimate in estimates)
        return method, Estimate(
            values, variances**0.5, families, (*dict.fromkeys(doubts),), *ratios
        )

    def _samples(self, part: Part, orders: Orders, num_parts: int) -> bool:
        if self.method == "exact" or isinstance(part, Mixed):  # to read a matrix is to sweep it
            return False
        if self.method != "auto":
            return num_parts == 1 or part.num_qubits > _SMALL_CORE
        width = sweep_width(part)
        if width > self.max_exact_qubits:
            return True
        quick = _QUICK_QUBITS + (isinstance(part, Pure) and orders.alphas.tolist() == [2])
        families = self.goal.samples or _FAMILIES_PER_PRECISION / self.goal.precision
        return width > quick and _SAMPLE_COST * families < 2**part.num_qubits

    def _sample(
        self, part: Pure | Reduced, orders: Orders, goal: Goal, rng: np.random.Generator
    ) -> Estimate:
        scheduler = self.scheduler
        if self.method == "uniform":
            return uniform.uniform_entropy(self._scramble(part, rng), orders, goal, rng, scheduler)
        if self.method == "metropolis":
            return metropolis.metropolis_entropy(part, orders, goal, rng, scheduler, self.burn_in)
        return guided.guided_entropy(part, orders, goal, rng, scheduler)

    def _scramble(self, part: Pure | Reduced, rng: np.random.Generator) -> Pure | Reduced:
        """Apply the paper's preconditioner: a brick wall of random two-qubit Cliffords."""
        depth = self.preconditioning_depth
        if depth == 0 or part.num_qubits == 1:
            return part
        wall = read_circuit(brick_wall(part.num_qubits, depth or 2 * part.num_qubits, rng))
        wires = part.amplitudes.size.bit_length() - 1
        return part.with_amplitudes(
            simulate(wall.steps, wires, initial=part.amplitudes, threads=self.scheduler.threads)
        )
