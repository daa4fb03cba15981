"""The magic that no unitaries on the two sides of a cut can remove."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from qiskit_magic.exceptions import MagicError
from qiskit_magic.execution import Scheduler
from qiskit_magic.measures.results import BitsResult
from qiskit_magic.options import Seed, read_alpha, read_choice, read_count, read_seed
from qiskit_magic.planning.offers import Request
from qiskit_magic.planning.planner import planner_for
from qiskit_magic.planning.pure import price_schmidt
from qiskit_magic.spectrum.local_search import least_entropy
from qiskit_magic.spectrum.orders import Orders
from qiskit_magic.spectrum.schmidt import schmidt_weights
from qiskit_magic.spectrum.sweep import exact_entropy
from qiskit_magic.states.vector import Vector
from qiskit_magic.tables import entropy_cell

_MAX_SEARCHED = 8  # qubits
_JOINED_RANK = 1 << 14  # up to here, the weights of unentangled parts are sorted together


@dataclass(frozen=True, eq=False)
class NonlocalResult(BitsResult):
    """The non-local magic across a cut, or an upper bound on it. ``float(result)`` is the value.

    Attributes:
        value: The least M_α that was reached, in bits.
        is_exact: Whether that is known to be the minimum. If not, it is an upper bound.
        alpha: The order.
        method: What ran: ``"schmidt"`` or ``"search"``.
        num_qubits: The width of the whole state.
    """

    value: float
    is_exact: bool
    alpha: float
    method: str
    num_qubits: int

    _has_headings = False

    @property
    def _quantity(self) -> tuple[str, str]:
        return "non-local magic" + ", upper bound" * (not self.is_exact), "bits"

    def _table(self) -> list[tuple[str, str]]:
        value = f"{'' if self.is_exact else 'at most '}{entropy_cell(self.value, 0)} bits"
        return [
            (f"non-local M_{self.alpha:.10g}", value),
            ("qubits", str(self.num_qubits)),
            ("method", self.method),
        ]


def nonlocal_magic(
    state: Any,
    qargs: Sequence[int],
    *,
    alpha: float = 2,
    method: str = "schmidt",
    starts: int = 10,
    seed: Seed = 0,
    threads: int | None = None,
    progress: bool | None = None,
) -> NonlocalResult:
    """Return the least M_α that unitaries on the two sides of a cut can leave in a pure state.

    It depends only on the Schmidt weights λ of the cut. Such unitaries can reach Σ √λ_i |i⟩|i⟩, so
    M_α of the vector √λ, in descending order, is an upper bound. That bound is the minimum for
    α = 2 on two qubits, and wherever it is zero. ``result.is_exact`` says so.

    Args:
        state: A pure state, in any form that :class:`StabilizerRenyiEntropy` takes.
        qargs: The qubits on one side of the cut.
        alpha: One order α ≥ 0.
        method: ``"schmidt"`` gives that bound. ``"search"`` also descends from random local
            unitaries, on up to 8 qubits and for α > 1/2, and gives the least value of all.
        starts: The number of descents.
        seed: For the search. It is fixed by default, so that the result repeats.
        threads: The most threads to use; all cores if ``None``.
        progress: Whether to show a bar; ``None`` shows one on long work only.

    Raises:
        MagicError: The input or an option is invalid, or the state is mixed or past a limit.

    >>> print(nonlocal_magic([np.cos(np.pi / 8), 0, 0, np.sin(np.pi / 8)], [0]))
    non-local M_2  0.4150374993 bits
    qubits         2
    method         schmidt
    """
    order, method = read_alpha(alpha), read_choice("method", method, ("schmidt", "search"))
    starts, rng = read_count("starts", starts), read_seed(seed)
    planner = planner_for(state, scheduler := Scheduler(threads, progress=progress))
    if (qubits := planner.read_qargs(qargs)) is None:
        raise MagicError("qargs must list the qubits on one side of the cut, such as [0, 1].")
    width = planner.num_qubits
    if method == "search" and (width > _MAX_SEARCHED or order <= 0.5):
        raise MagicError(
            f"The search takes up to {_MAX_SEARCHED} qubits and an order above 1/2, not {width:,} "
            f"and {order:g}. Use method='schmidt', the default."
        )
    side = min(sorted(qubits), sorted(set(range(width)).difference(qubits)) or qubits, key=len)
    request = Request(price_schmidt, qubits=tuple(side), pure_for="the non-local magic")
    product = planner.prepare(request).product
    parts = _joined([schmidt_weights(core, scheduler) for core in product.states])
    orders = Orders(np.array([order]), planner.round_off)
    value = sum(exact_entropy(_roots(part), orders, scheduler).values.item() for part in parts)
    if method == "search" and value > planner.round_off:
        weights = np.repeat(parts[0], count := 1 << product.mixed_qubits) / count
        widths = len(side), width - len(side)
        value = min(value, least_entropy(weights, widths, order, starts, rng, scheduler))
    is_exact = value <= planner.round_off or (width == 2 and order == 2)
    return NonlocalResult(value, is_exact, order, method, width)


def _joined(parts: list[np.ndarray]) -> list[np.ndarray]:
    """Return the weights of a product, or of as few parts of it as can be swept quickly."""
    joined = [np.ones(1)]
    for weights in parts:
        if joined[-1].size * weights.size > max(_JOINED_RANK, weights.size):
            joined.append(np.ones(1))
        joined[-1] = np.sort(np.outer(joined[-1], weights), axis=None)[::-1]
    return joined


def _roots(weights: np.ndarray) -> Vector:
    amplitudes = np.zeros(max(1 << (weights.size - 1).bit_length(), 2), complex)
    amplitudes[: weights.size] = np.sqrt(weights)
    return Vector(amplitudes)
