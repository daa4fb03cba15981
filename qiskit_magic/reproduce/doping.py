"""The paper's studies of doped Clifford circuits."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from qiskit_magic.ensembles import DecayFit, EnsembleResult, HaarDoping, TDoping, theory
from qiskit_magic.exceptions import MagicError
from qiskit_magic.reproduce.lab import Finding, Lab, panels
from qiskit_magic.tables import with_error
from qiskit_magic.visualization import (
    plot_decay_rates,
    plot_ensemble_density,
    plot_ensemble_gap,
    plot_ensemble_growth,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# For each Clifford depth, enough cycles of N T gates to close the gap at any N.
_CYCLES = {2: 14, 3: 10, 4: 8, 6: 6, 8: 5, 10: 5, 14: 5}
_PAPER_RATES = {16: "0.295 ± 0.020", 20: "0.284 ± 0.010", 24: "0.290 ± 0.010"}  # at η = 5


def single_shot(lab: Lab) -> tuple[Figure, list[Finding]]:
    """Fig. 2: M₂/N after a T gate on every qubit, against the Clifford depth before it."""
    runs = {
        (width, depth): lab.run(TDoping(width, clifford_layers=depth))
        for width in lab.sizes.single_shot_widths
        for depth in (0, 1, 2, 4, 6, 10, 16)
    }
    figure, (ax,) = panels(1, 1)
    unscrambled = theory.unscrambled_t_entropy(1)
    ax.axhline(unscrambled, color="0.2", linestyle=":", label="the expected value with no layers")
    plot_ensemble_density(runs.values(), ax=ax)

    width = max(lab.sizes.single_shot_widths)
    return figure, [
        _density(runs[width, 0], f"{unscrambled:.3f}"),
        _density(runs[width, 10], "0.415 at large N"),
        _density(runs[width, 16], "0.415 at large N"),
        _annealed_density(runs[width, 16], theory.t_doped_entropy(width)),
    ]


def decay(lab: Lab) -> tuple[Figure, list[Finding]]:
    """Fig. 3(a): repeated cycles, and the decay rate s against the scrambling ratio η."""
    runs = {depth: _cycles(lab, lab.sizes.num_qubits, depth) for depth in _CYCLES}
    widths = [width for width in lab.sizes.rate_widths if width != lab.sizes.num_qubits]
    others = [_cycles(lab, width, depth) for depth in (4, 10) for width in widths]
    figure, axes = panels(1, 3, height=5.4)
    shown = [runs[depth] for depth in (2, 4, 6, 10)]
    plot_ensemble_growth(shown, ax=axes[0])
    plot_ensemble_gap(shown, ax=axes[1])
    if fitted := [run for run in (*runs.values(), *others) if _fit(run)]:
        plot_decay_rates(fitted, ax=axes[2])

    findings = []
    for run in (*runs.values(), *others):
        ratio, width = run.doping.scrambling_ratio, run.doping.num_qubits
        curve = theory.T_DECAY_RATE - 0.79 * math.exp(-0.95 * ratio)
        expected = f"{curve:.3f} on its curve for N = 20" if curve > 0 else ""
        if ratio == 5 and width in _PAPER_RATES:
            expected = _PAPER_RATES[width]
        findings.append(_rate(run, expected))
    return figure, findings


def schedules(lab: Lab) -> tuple[Figure, list[Finding]]:
    """Fig. 3(d) and the supplement: even and bursty schedules of equal η."""
    width = lab.sizes.num_qubits
    scrambled = [
        lab.run(TDoping(width, cycles=4 * width // k, clifford_layers=k, t_per_cycle=k))
        for k in (1, 2, width // 2)
    ]
    depth = 2 if width % 4 else 1  # the most even schedule with η = 2
    even = TDoping(
        width, cycles=4 * _CYCLES[4] // depth, clifford_layers=depth, t_per_cycle=width * depth // 4
    )
    shallow = [lab.run(even), _cycles(lab, width, 4)]

    figure, axes = panels(1, 2, height=5)
    for ax, runs in zip(axes, (scrambled, shallow), strict=True):
        plot_ensemble_gap(runs, ax=ax)
        ax.set_title(f"{runs[0].doping.scrambling_ratio:g} two-qubit Cliffords for each T gate")
    return figure, [
        *(_rate(run, "0.28 at N = 20, η = 10") for run in scrambled),
        _lead(scrambled[-1], scrambled[0], "about 4 at N = 20"),
        _rate(shallow[0], "0.178 ± 0.007 at N = 20"),
        _rate(shallow[1], "0.170 ± 0.014 at N = 20"),
        _lead(shallow[1], shallow[0], "above 0"),
    ]


def haar(lab: Lab) -> tuple[Figure, list[Finding]]:
    """The end matter: doping with Haar-random two-qubit gates."""
    single = {
        (width, depth): lab.run(HaarDoping(width, clifford_layers=depth))
        for width in lab.sizes.haar_widths
        for depth in (0, 2, 4, 8, 14, 20)
    }
    width = lab.sizes.num_qubits
    repeated = [lab.run(HaarDoping(width, cycles=4, clifford_layers=4)), _cycles(lab, width, 4)]
    figure, axes = panels(1, 2)
    plot_ensemble_density(single.values(), ax=axes[0])
    plot_ensemble_gap(repeated, ax=axes[1])

    findings = [
        _density(single[width, 0], "0.403, which is the annealed value"),
        _annealed_density(single[width, 0], theory.unscrambled_haar_entropy(width)),
    ]
    for n in lab.sizes.haar_widths:
        limit = theory.haar_doped_entropy(n) / n
        findings.append(_density(single[n, 20], f"{limit:.3f}, annealed closed form"))
    for run, gates in zip(repeated, (40, 120), strict=True):
        quantity = f"Gates for a gap of 0.01, {run.doping}"
        expected = f"about {gates} for a gap of 0.00001 at N = 20"
        findings.append(Finding(quantity, _figure(_gates_to_reach(run.gap, run, 0.01)), expected))
    return figure, findings


def _cycles(lab: Lab, width: int, depth: int) -> EnsembleResult:
    return lab.run(TDoping(width, cycles=_CYCLES[depth], clifford_layers=depth))


def _fit(run: EnsembleResult) -> DecayFit | None:
    try:
        return run.fit_decay()
    except MagicError:
        return None


def _rate(run: EnsembleResult, expected: str) -> Finding:
    ours = "too noisy to fit"
    if fit := _fit(run):
        first, last = fit.cycles
        ours = f"{with_error(fit.rate, fit.std_error)} (cycles {first} to {last})"
    return Finding(f"s at η = {run.doping.scrambling_ratio:g}, {run.doping}", ours, expected)


def _density(run: EnsembleResult, expected: str) -> Finding:
    width = run.doping.num_qubits
    ours = with_error(run.mean[0] / width, run.std_error[0] / width)
    return Finding(f"M₂/N, {run.doping}", ours, expected)


def _annealed_density(run: EnsembleResult, entropy: float) -> Finding:
    width = run.doping.num_qubits
    ours = with_error(run.annealed_mean[0] / width, run.annealed_std_error[0] / width)
    return Finding(f"Annealed M₂/N, {run.doping}", ours, f"{entropy / width:.3f}, closed form")


def _lead(bursty: EnsembleResult, even: EnsembleResult, expected: str) -> Finding:
    """Return how many T gates the bursty schedule saves on the way to a gap of 0.1 bits."""
    rng = np.random.default_rng(0)

    def resampled_gates(run: EnsembleResult) -> float:
        mean = rng.choice(run.entropies, run.realizations).mean(axis=0)
        return _gates_to_reach(run.gap + run.mean - mean, run, 0.1)

    lead = _gates_to_reach(even.gap, even, 0.1) - _gates_to_reach(bursty.gap, bursty, 0.1)
    error = float(np.std([resampled_gates(even) - resampled_gates(bursty) for _ in range(500)]))
    ours = "not resolved" if math.isnan(lead + error) else with_error(lead, error)
    return Finding(f"T gates saved at a gap of 0.1, {bursty.doping}", ours, expected)


def _gates_to_reach(gap: np.ndarray, run: EnsembleResult, target: float) -> float:
    """Return where the gap first falls to ``target``, interpolating its logarithm, or NaN."""
    cycle = int(np.argmax(gap < target))
    if cycle == 0 or gap[cycle] <= 0:
        return math.nan
    before, after = np.log(gap[cycle - 1 : cycle + 1])
    return run.doping.gates_per_cycle * (cycle + (before - math.log(target)) / (before - after))


def _figure(gates: float) -> str:
    return "not resolved" if math.isnan(gates) else f"{gates:.0f}"
