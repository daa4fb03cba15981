"""The paper's studies of its sampler."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.quantum_info import Statevector, random_statevector

from qiskit_magic.ensembles import (
    clifford_brick_wall,
    haar_brick_wall,
    ising_ground_state,
    product_magic_circuit,
    theory,
)
from qiskit_magic.exceptions import MagicWarning
from qiskit_magic.measures.entropy import StabilizerRenyiEntropy
from qiskit_magic.measures.results import ENTROPY
from qiskit_magic.reproduce.lab import PAPER, Finding, Lab, panels
from qiskit_magic.tables import with_error
from qiskit_magic.visualization._style import GUIDE, legend_below, series

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MAGIC, _ISING, _HAAR = "product magic state", "Ising ground state", "Haar-random state"
_WALLS = {f"Haar wall of depth {depth}": depth for depth in (1, 2, 4, 6)}
_KINDS = (_MAGIC, *_WALLS, _ISING, _HAAR)
_LINES = ("solid", "dashed", "dotted")  # from the widest state down
_ESTIMATES = 20  # by each sampler, to show its spread

_ising_ground_state = cache(ising_ground_state)


def fluctuations(lab: Lab) -> tuple[Figure, list[Finding]]:
    """Fig. 1(c, d) and the supplement: the fluctuation ratio r against N and the Clifford depth."""
    figure, (before, after, by_depth) = panels(1, 3)
    widths = lab.sizes.fluctuation_widths
    widest = max(widths)
    findings = []
    for kind in _KINDS:
        raw = [_ratios(lab, kind, width, 0) for width in widths]
        _draw(before, widths, raw, kind)
        expected = {
            _MAGIC: f"{theory.product_magic_fluctuation_ratio(widest):.3f}, closed form",
            _HAAR: "falls exponentially with N",
        }.get(kind, "")
        findings.append(Finding(f"r, {kind}, N = {widest}", _mean(raw[-1]), expected))
        if kind != _HAAR:
            mixed = [_ratios(lab, kind, width, 2 * width) for width in widths]
            _draw(after, widths, mixed, kind)
            expected = {_MAGIC: "of order 1", _ISING: "below 1"}.get(kind, "below 3")
            findings.append(Finding("  after 2N Clifford layers", _mean(mixed[-1]), expected))
    exact = [theory.product_magic_fluctuation_ratio(width) for width in widths]
    before.plot(widths, exact, color="0.2", linestyle=":", label=f"{_MAGIC}, closed form")

    lines = dict(zip(sorted(lab.sizes.depth_widths, reverse=True), _LINES, strict=False))
    for width, line in lines.items():
        depths = [0, 2, width // 2, width, 2 * width, 3 * width]
        for kind in (_MAGIC, "Haar wall of depth 2", _ISING):
            _draw(by_depth, depths, [_ratios(lab, kind, width, n) for n in depths], kind, line)

    before.set(xlabel="qubits $N$", xticks=widths, title="No preconditioning", yscale="log")
    after.set(xlabel="qubits $N$", xticks=widths, title="After $2N$ Clifford layers", yscale="log")
    after.sharey(before)
    title = ", ".join(f"{width}" + f" ({line})" * (len(lines) > 1) for width, line in lines.items())
    by_depth.set(xlabel="Clifford layers", title=f"{title} qubits", yscale="log")
    before.set_ylabel("fluctuation ratio $r$")
    legend = before.get_legend_handles_labels()
    figure.legend(*legend, loc="outside lower center", ncols=4, frameon=False)
    return figure, findings


def samplers(lab: Lab) -> tuple[Figure, list[Finding]]:
    """The supplement: uniform sampling of families against Metropolis–Hastings on strings."""
    width = lab.sizes.metropolis_width
    exact = theory.product_magic_entropy(width)
    share = 2.0 ** (width - 16)  # the paper's budgets are for N = 16; keep them in step with 2^N
    budgets = {"uniform": math.ceil(10_000 * share), "metropolis": math.ceil(1_600_000 * share)}

    figure, (ax,) = panels(1, 1)
    findings = []
    for k, (method, budget) in enumerate(budgets.items()):
        values, acceptance = _estimates(lab, width, method, budget).T
        label = f"{method}, {budget:,} samples"
        ax.plot(
            range(1, len(values) + 1), values, linestyle="", label=label.capitalize(), **series(k)
        )
        rms = np.sqrt(np.mean((values - exact) ** 2))
        expected = "" if method == "uniform" else "substantially larger"
        findings.append(Finding(f"RMS error of M₂, {label}, N = {width}", f"{rms:.3f}", expected))
    findings += [
        Finding("Acceptance ratio", _mean(acceptance), "0.03 at N = 16"),
        Finding("Chains that never moved", f"{np.sum(acceptance == 0)} of {_ESTIMATES}", ""),
    ]
    ax.axhline(exact, label="Exact", **GUIDE)
    ax.set(xlabel="estimate", xticks=range(0, _ESTIMATES + 1, 5), ylabel=f"{ENTROPY} $M_2$ (bits)")
    legend_below(ax)
    return figure, findings


def _state(kind: str, width: int, rng: np.random.Generator) -> QuantumCircuit | Statevector:
    if kind == _MAGIC:
        return product_magic_circuit(width)
    if kind == _ISING:
        return _ising_ground_state(width)
    if kind == _HAAR:
        return random_statevector(2**width, seed=rng)
    return haar_brick_wall(width, layers=_WALLS[kind], seed=rng)


def _ratios(lab: Lab, kind: str, width: int, depth: int) -> np.ndarray:
    families = lab.families(width)

    def measure(rng: np.random.Generator) -> float | None:
        estimator = _estimator(lab, "uniform", families, rng, preconditioning_depth=depth)
        return estimator.estimate(_state(kind, width, rng)).fluctuation_ratio

    random = depth > 0 or kind not in (_MAGIC, _ISING) or families < 2**width
    name = f"ratio-{kind.lower().replace(' ', '-')}-n{width}-{depth}l"
    name += f"-{families}f" * (families not in (2**width, PAPER.sampled_families))
    return lab.repeat(name, lab.sizes.realizations if random else 1, measure)


def _estimates(lab: Lab, width: int, method: str, budget: int) -> np.ndarray:
    """Return M₂ and the acceptance ratio for ψ_m under each of some walls of depth 2N."""

    def measure(rng: np.random.Generator) -> list[float | None]:
        wall = clifford_brick_wall(width, layers=2 * width, seed=rng)
        estimator = _estimator(lab, method, budget, rng, preconditioning_depth=0)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", MagicWarning)  # the true errors are what is reported
            result = estimator.estimate(product_magic_circuit(width).compose(wall))
        return [float(result.value), result.acceptance_ratio]

    return lab.repeat(f"{method}-n{width}", _ESTIMATES, measure)


def _estimator(
    lab: Lab, method: str, samples: int, rng: np.random.Generator, **options: Any
) -> StabilizerRenyiEntropy:
    # Without reduce=False the sampler would see only the small core of these states.
    return StabilizerRenyiEntropy(
        method=method, samples=samples, reduce=False, seed=rng, **options, **lab.scheduling
    )


def _std_error(values: np.ndarray) -> float:
    return values.std(ddof=1) / math.sqrt(len(values)) if len(values) > 1 else 0.0


def _mean(values: np.ndarray) -> str:
    return with_error(values.mean(), _std_error(values)) if len(values) > 1 else f"{values[0]:.3f}"


def _draw(
    ax: Axes, positions: Sequence[int], groups: list[np.ndarray], kind: str, line: str = "-"
) -> None:
    means, errors = [group.mean() for group in groups], [_std_error(group) for group in groups]
    ax.errorbar(positions, means, errors, linestyle=line, label=kind, **series(_KINDS.index(kind)))
