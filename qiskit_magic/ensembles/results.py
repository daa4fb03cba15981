"""What an ensemble run returns."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from qiskit.circuit import QuantumCircuit

from qiskit_magic.ensembles import theory
from qiskit_magic.ensembles.decay import DecayFit, fit_decay
from qiskit_magic.ensembles.doping import Doping
from qiskit_magic.ensembles.experiment import circuit_rng, fingerprint
from qiskit_magic.exceptions import MagicError
from qiskit_magic.options import Seed, read_count, read_seed
from qiskit_magic.plottable import Plottable


@dataclass(frozen=True, eq=False, repr=False)
class EnsembleResult(Plottable):
    """M₂ in bits after each cycle of each realization. The averages have one entry a cycle.

    Attributes:
        doping: The ensemble.
        seed: The integer that repeats the run, also when none was given.
        entropies: M₂, as a read-only array indexed ``[realization, cycle]``.
        sampling_errors: The standard error of each of those, which is zero where it is exact.
    """

    doping: Doping
    seed: int
    entropies: np.ndarray
    sampling_errors: np.ndarray
    _fingerprint: str  # of the circuits that were measured

    _drawn_by = "plot_ensemble_growth"

    @property
    def realizations(self) -> int:
        """The number of random circuits."""
        return len(self.entropies)

    @property
    def num_gates(self) -> np.ndarray:
        """The number of non-Clifford gates so far: N_T, for T doping."""
        return self.doping.gates_per_cycle * np.arange(1, self.doping.cycles + 1)

    @property
    def mean(self) -> np.ndarray:
        """E[M₂] over the realizations."""
        return self.entropies.mean(axis=0)

    @property
    def std_error(self) -> np.ndarray:
        """The standard error of the mean and of the gap; NaN for a single realization.

        It comes from the spread of the realizations, which includes their sampling errors.
        """
        return _std_error(self.entropies)

    @property
    def annealed_mean(self) -> np.ndarray:
        """−log₂ E[2^(−M₂)], the average that the closed forms of ``theory`` give."""
        return -np.log2(np.exp2(-self.entropies).mean(axis=0))

    @property
    def annealed_std_error(self) -> np.ndarray:
        """The standard error of the annealed mean, to first order."""
        return _std_error(np.exp2(self.annealed_mean - self.entropies)) / math.log(2)

    @property
    def gap(self) -> np.ndarray:
        """ΔM₂ = M₂(Haar) − E[M₂]. Once it has closed, noise can make it negative."""
        return theory.haar_entropy(self.doping.num_qubits) - self.mean

    def fit_decay(
        self, *, cycles: tuple[int, int] | None = None, resamples: int = 2000, seed: Seed = 0
    ) -> DecayFit:
        """Fit the late decay of the gap, ln ΔM₂ ≈ −s N_T + b.

        The line is an unweighted least-squares fit to ln((2^ΔM₂ − 1)/ln 2). That tends to ln ΔM₂
        as the gap closes, but is straight while the gap is still wide, where ln ΔM₂ bends and
        would bias s low. The error is the spread of s over resamples of whole realizations.

        Args:
            cycles: The first and last cycle to fit, counted from 1. By default the fit starts
                once the gap is under 2 bits, and stops before it sinks into the noise.
            resamples: The number of bootstrap resamples.
            seed: An integer or a ``Generator`` for the resamples.

        Raises:
            MagicError: If an argument is invalid, there are too few realizations to resample, or
                fewer than two cycles have a gap that stands clear of the noise.
        """
        return fit_decay(
            self.num_gates,
            theory.haar_entropy(self.doping.num_qubits) - self.entropies,
            cycles,
            read_count("resamples", resamples, minimum=100),
            read_seed(seed),
        )

    def circuit(self, realization: int) -> QuantumCircuit:
        """Return the circuit behind one row of ``entropies``, with all of its cycles.

        Raises:
            MagicError: If there is no such row, or the run was saved by releases of NumPy or
                SciPy that drew other circuits from the seed.
        """
        if read_count("realization", realization, minimum=0) >= self.realizations:
            raise MagicError(
                f"There is no realization {realization}: they go from 0 to {self.realizations - 1}."
            )
        if fingerprint(self.doping, self.seed) != self._fingerprint:
            raise MagicError(
                "The seed of this run draws other circuits with the installed NumPy, SciPy and "
                "qiskit-magic. Rebuild the circuit with the releases that made the run."
            )
        return self.doping.circuit(seed=circuit_rng(self.seed, realization))

    def __repr__(self) -> str:
        return (
            f"EnsembleResult({self.doping!r}, realizations={self.realizations}, seed={self.seed})"
        )


def _std_error(rows: np.ndarray) -> np.ndarray:
    if len(rows) < 2:
        return np.full(rows.shape[1], np.nan)
    return rows.std(axis=0, ddof=1) / math.sqrt(len(rows))
