"""The paper's studies of the exact sweep: its time, and the moments of its families."""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from qiskit.quantum_info import random_pauli_list, random_statevector
from scipy.stats import kurtosis, norm

from qiskit_magic.execution import Scheduler
from qiskit_magic.measures.entropy import stabilizer_renyi_entropy
from qiskit_magic.reproduce.lab import Finding, Lab, panels
from qiskit_magic.spectrum.draws import fresh_labels
from qiskit_magic.spectrum.families import survey
from qiskit_magic.spectrum.orders import Orders
from qiskit_magic.states.vector import Vector
from qiskit_magic.visualization._style import dashes, legend_below, series

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WIDEST_SWEEP = 18
_STRINGS = 256  # on which brute force is timed
_FITTED = 3  # the widest states, through which a power law goes


def timings(lab: Lab) -> tuple[Figure, list[Finding]]:
    """Fig. 1(a): the time of M₂ on one thread, string by string and by transforms."""
    widths = np.arange(2, min(lab.sizes.num_qubits, _WIDEST_SWEEP) + 1, 2)
    brute, swept = np.hstack(
        [lab.repeat(f"times-n{n}", 1, partial(_times, int(n))).T for n in widths]
    )
    figure, (ax,) = panels(1, 1)
    findings = []
    for k, (times, power, label) in enumerate(
        [(brute, 3, "String by string"), (swept, 2, "By transforms")]
    ):
        ax.semilogy(widths, times, linestyle="", label=label.lower(), **series(k))
        tail = widths[len(widths) // 2 :]
        law = times[-1] * 2.0 ** (power * (tail - widths[-1]))
        style = "--" if power == 3 else ":"
        ax.semilogy(tail, law, style, color="0.3", linewidth=1, label=f"growth as ${2**power}^N$")
        slope = np.polyfit(widths[-_FITTED:], np.log2(times[-_FITTED:]), 1)[0]
        quantity = f"{label}, doublings for each qubit, N = {widths[-_FITTED]} to {widths[-1]}"
        findings.append(Finding(quantity, f"{slope:.2f}", f"{power} at large N"))
    ax.set(xlabel="qubits $N$", xticks=widths, ylabel="time for the entropy $M_2$ (s)")
    legend_below(ax)
    return figure, findings


def family_histograms(lab: Lab) -> tuple[Figure, list[Finding]]:
    """Fig. 1(b): the fourth moments of a Haar-random state's families, with Gaussian fits."""
    widths = lab.sizes.fluctuation_widths
    shares = {n: lab.repeat(f"shares-n{n}", 1, partial(_shares, lab, n))[0] for n in widths}
    figure, (density, spread) = panels(1, 2)
    for k, width in enumerate(widths[-3:]):
        values, colour = shares[width], series(k)["color"]
        density.hist(values, 41, density=True, alpha=0.3, color=colour)
        grid = np.linspace(values.min(), values.max(), 200)
        fit = norm.pdf(grid, values.mean(), values.std())
        density.plot(grid, fit, color=colour, linestyle=dashes(k), label=f"{width} qubits")
    density.set(xlabel="a family's fourth moment, over the mean", ylabel="probability density")
    legend_below(density, title="Histograms, with Gaussian fits")
    ratios = [shares[width].std() for width in widths]
    spread.semilogy(widths, ratios, **series(0))
    spread.set(xlabel="qubits $N$", xticks=widths, ylabel="fluctuation ratio $r$")
    slope = -np.polyfit(widths, np.log2(ratios), 1)[0]
    return figure, [
        Finding(f"Excess kurtosis, N = {widths[-1]}", f"{kurtosis(values):.2f}", "0, a Gaussian"),
        Finding("Halvings of r for each qubit", f"{slope:.2f}", "r falls exponentially with N"),
    ]


def _times(width: int, rng: np.random.Generator) -> list[float]:
    """Return the seconds of brute force, scaled up from a few strings, and those of the sweep."""
    state = random_statevector(2**width, seed=rng)
    strings = list(random_pauli_list(width, _STRINGS, seed=rng, phase=False))
    brute = _shortest(lambda: [state.expectation_value(string) for string in strings])
    swept = _shortest(partial(stabilizer_renyi_entropy, state, threads=1, progress=False))
    return [brute / _STRINGS * state.dim**2, swept]


def _shortest(work: Callable[[], Any]) -> float:
    """Return the best of three times, or the first if it is too long to have been compiling."""
    times: list[float] = []
    while len(times) < 3 and min(times, default=0) < 30:
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def _shares(lab: Lab, width: int, rng: np.random.Generator) -> list[float]:
    """Return m_x/E[m_x] for families other than x = 0, which does count in the mean."""
    state, size = Vector(random_statevector(2**width, seed=rng).data), 2**width
    labels = np.append(0, fresh_labels(size, [0], lab.families(width), rng))
    with survey(state, Scheduler(**lab.scheduling), "Families", len(labels)) as families:
        moments = families.moments(labels, Orders(np.array([2.0])))[:, 0]
    return (moments[1:] * size / (moments[0] + (size - 1) * moments[1:].mean())).tolist()
