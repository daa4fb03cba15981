"""Forecasts the shots that a precision needs."""

from __future__ import annotations

import math
from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np

from qiskit_magic.exceptions import MagicError
from qiskit_magic.execution import Scheduler
from qiskit_magic.kernels.transform import walsh_hadamard
from qiskit_magic.measures.entropy import StabilizerRenyiEntropy
from qiskit_magic.options import read_count, read_positive
from qiskit_magic.planning.offers import Request, Work
from qiskit_magic.planning.planner import Planner
from qiskit_magic.shots.bell import rounds
from qiskit_magic.shots.entropy import read_order
from qiskit_magic.shots.randomized import default_bases
from qiskit_magic.states.vector import Vector

_LEAST, _MOST = 500, 1e30
_EXAMINED_QUBITS = 11
_HAAR_UNEVENNESS = 1.5


def shots_needed(
    state: Any,
    *,
    precision: float = 0.05,
    alpha: int = 2,
    protocol: str = "bell",
    qargs: Sequence[int] | None = None,
) -> int:
    """Return about how many shots :class:`ShotEntropy` needs for a standard error in M_α.

    Noise raises the number, often greatly. To include it, pass the result of :func:`noisy_state`.

    Args:
        state: Anything that the entropy takes, which is then simulated. Or a number of qubits,
            which stands for a Haar-random pure state, whose magic is close to the largest.
        precision: The standard error, in bits.
        alpha: The order.
        protocol: ``"bell"`` or ``"randomized"``.
        qargs: The qubits that will be measured; all if ``None``.

    Raises:
        MagicError: An argument is invalid, or no number of shots within reason will do.

    >>> shots_needed(8)
    6200
    """
    alpha, protocol = read_order(alpha, protocol)
    precision = min(read_positive("precision", precision), 0.25 / (alpha - 1))  # or it is a bound
    orders = sorted({2, 3, 4, alpha - 1, alpha} - {1})
    if isinstance(state, Integral):
        width = read_count("The number of qubits", state)
        if qargs is not None:
            raise MagicError("qargs needs a state. Pass one, or the number of qubits to measure.")
        moments, unevenness = {k: _haar_moment(width, k) for k in (1, *orders)}, _HAAR_UNEVENNESS
    else:
        planner = Planner(state, Scheduler())
        entropy = StabilizerRenyiEntropy(alpha=orders, precision=0.1, seed=0)
        result = entropy.estimate(planner, qargs=qargs)
        pairs = zip([1, *orders], [0.0, *result.value.tolist()], strict=True)
        width, moments = (
            result.num_qubits,
            {k: result.purity * 2 ** ((1 - k) * m) for k, m in pairs},
        )
        cores = planner.prepare(Request(lambda _: Work(""), qubits=planner.read_qargs(qargs)))
        unevenness = math.prod(map(_unevenness, cores.product.states))
    shots, goal = float(_LEAST), (precision * (alpha - 1) * math.log(2)) ** 2
    while shots < _MOST and min(moments[1], moments[alpha]) > 1e-100:
        if protocol == "bell":
            variance = _bell_variance(shots, width, alpha, moments, unevenness)
        else:
            variance = _randomized_variance(shots, width, moments)
        if variance <= goal:
            return int(float(f"{shots:.2g}"))
        shots *= 1.03
    raise MagicError(
        f"That takes over {_MOST:.0e} shots. Measure fewer qubits or, if the state has little "
        "magic, use protocol='bell' with alpha=3."
    )


def _haar_moment(num_qubits: int, alpha: int) -> float:
    size = 2.0 ** min(num_qubits, 500)
    power = math.prod((2 * k - 1) / (size + 2 * k - 1) for k in range(1, alpha + 1))
    return 1 / size + (size - 1 / size) * power


def _unevenness(core: Any) -> float:
    """Return Σp³/(Σp²)² for the outcomes of a Bell measurement. It multiplies over cores."""
    if not isinstance(core, Vector) or core.num_qubits > _EXAMINED_QUBITS:
        return _HAAR_UNEVENNESS
    labels, sums = np.arange(core.amplitudes.size), np.zeros(2)
    for x in labels:
        products = core.amplitudes * core.amplitudes[labels ^ x]
        for part in (parts := [products.real.copy(), products.imag.copy()]):
            walsh_hadamard(part)
        chances = (parts[0] ** 2 + parts[1] ** 2) / len(labels)
        sums += chances**2 @ chances, chances @ chances
    return sums[0] / sums[1] ** 2


# Each of these returns the variance of ln(A_α/A₁).


def _bell_variance(
    shots: float, width: int, alpha: int, moments: dict[int, float], unevenness: float
) -> float:
    purity, moment = (moments[1] ** -2 - 1) / shots, moments[alpha]
    if alpha == 2:
        size = 2.0 ** min(width, 500)
        return purity + 4 * (unevenness - 1) / shots + 2 * size / (moment * shots**2)
    # Given one shot of a group, the mean sign of the group is at most A_(α−1) in size.
    within = (1 - moment**2) * alpha / rounds(shots, alpha)
    between = alpha**2 * (moments[alpha - 1] ** 2 - moment**2)
    return purity + (within + between) / (shots * moment**2)


def _randomized_variance(shots: float, width: int, moments: dict[int, float]) -> float:
    """Suppose that the strings have the weights of random ones, for which 3^w averages 2.5^N."""
    size, bases = 2.0 ** (width := min(width, 100)), default_bases(width, int(shots))
    sums = [size**2, *(size * moments[k] - 1 for k in (1, 2, 3, 4))]  # Σ c^(2k), less the identity
    powers = (shots / bases) ** np.arange(-4.0, 1.0)
    fourth, second = powers * [24, 96, 72, 16, 1] @ sums, powers[2:] * [2, 4, 1] @ sums[:3]
    return 2.5**width / bases * (fourth / moments[2] ** 2 + second / moments[1] ** 2) / size**2
