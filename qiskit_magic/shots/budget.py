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
from qiskit_magic.shots.bell import distinct_groups, error_floor
from qiskit_magic.shots.entropy import read_order
from qiskit_magic.shots.randomized import default_bases
from qiskit_magic.spectrum.sweep import signed_spectrum
from qiskit_magic.states.protocol import QUIET, HasFamilies

_LEAST, _MOST = 500, 1e30
_EXAMINED_QUBITS = 11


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
    orders = sorted({2, 3, 4, alpha})
    if isinstance(state, Integral):
        width = read_count("The number of qubits", state)
        if qargs is not None:
            raise MagicError("qargs needs a state. Pass one, or the number of qubits to measure.")
        moments, spreads = {k: _haar_moment(width, k) for k in (1, *orders)}, _spreads(None, alpha)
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
        spreads = math.prod((_spreads(c, alpha) for c in cores.product.states), start=np.ones(2))
    shots, goal = float(_LEAST), (precision * (alpha - 1) * math.log(2)) ** 2
    while shots < _MOST and min(moments[1], moments[alpha]) > 1e-100:
        if protocol == "bell":
            variance = _bell_variance(shots, width, alpha, moments, spreads)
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


def _spreads(core: Any, alpha: int) -> np.ndarray:
    """Return E[g²]/E[g]² and E[gs]/(E[g] E[s]) over Bell shots. Both multiply over cores.

    Here s is a shot's sign, and g is the estimate of A_α that it gives with all other shots.
    """
    if not isinstance(core, HasFamilies) or core.num_qubits > _EXAMINED_QUBITS:
        return np.array([1.5 if alpha == 2 else 1.0, 1.0])  # as for a Haar-random state
    labels, squares = np.arange(size := 1 << core.num_qubits), signed_spectrum(core, QUIET) ** 2
    signs = 1.0 - 2 * (np.bitwise_count(labels[:, None] & labels) & 1).ravel()
    chances, g = (signs * squares.ravel() ** power / size for power in (1, alpha - 1))
    walsh_hadamard(chances)
    walsh_hadamard(g)
    chances /= size
    mean = chances @ g
    return np.array([chances @ g**2 / mean, chances * g @ signs / (chances @ signs)]) / mean


# Each of these returns the variance of ln(A_α/A₁).


def _bell_variance(
    shots: float, width: int, alpha: int, moments: dict[int, float], spreads: np.ndarray
) -> float:
    moment, (own, shared) = moments[alpha], spreads - 1
    linear = (alpha**2 * own - 2 * alpha * shared + moments[1] ** -2 - 1) / shots
    if alpha == 2:
        return linear + 2 * 2.0 ** min(width, 500) / (moment * shots**2)
    least = error_floor(int(shots), alpha) / moment
    return linear + (moment**-2 - 1) / distinct_groups(int(shots), alpha) + least**2


def _randomized_variance(shots: float, width: int, moments: dict[int, float]) -> float:
    """Suppose that the strings have the weights of random ones, for which 3^w averages 2.5^N."""
    size, bases = 2.0 ** (width := min(width, 100)), default_bases(width, int(shots))
    sums = [size**2, *(size * moments[k] - 1 for k in (1, 2, 3, 4))]  # Σ c^(2k), less the identity
    powers = (shots / bases) ** np.arange(-4.0, 1.0)
    fourth, second = powers * [24, 96, 72, 16, 1] @ sums, powers[2:] * [2, 4, 1] @ sums[:3]
    both = powers[2:] * [12, 8, 1] @ sums[1:4] / (moments[1] * moments[2])
    total = fourth / moments[2] ** 2 - 2 * both + second / moments[1] ** 2
    return 2.5**width / bases * total / size**2
