"""One pass of the beam, which carries a limited number of weighted prefixes along a chain.

At each site the prefixes are extended by every letter, and a weight takes the factor ‖L‖^(2α).
Prefixes with the same L have the same future, and are merged. If too many are left they are thinned
at random, and the survivors' weights are divided by their chances. Whatever those chances are, the
result is an unbiased estimate of Σ ⟨P⟩^(2α). If nothing was thinned, it is exact.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from qiskit_magic.spectrum.mps.guides import GUIDE_SIZE, Guide, Suffixes, as_suffixes
from qiskit_magic.spectrum.mps.sites import Direction, Prefixes

_IMPOSSIBLE = 1e-22  # a letter with a smaller conditional probability is round-off
_SAME = 1e-11  # two normalised L that agree to this are merged
_ALIKE = 1e-5  # and to this, once a pass is no longer exact; the errors of Aer are about 1e-8
_GUARD = 0.15  # the share of the beam that is spread evenly over the branches
_UNGUIDED = 0.15  # however little the guide expects of a prefix, it keeps this much of its chance


class Pass(NamedTuple):
    """The outcome of one pass.

    Attributes:
        value: log₂ Σ ⟨P⟩^(2α); for α = 1, the mean of log₂ ⟨P⟩² under the weights ⟨P⟩².
        is_exact: Whether nothing was thinned.
        guide: The guide for passes from the other end, if one was asked for.
    """

    value: float
    is_exact: bool
    guide: Guide | None


def run_pass(
    chain: Direction,
    alpha: float,
    width: int,
    rng: np.random.Generator | None,
    guide: Guide | None = None,
    *,
    records: bool = False,
) -> Pass:
    """Carry up to ``width`` prefixes along a chain.

    Args:
        chain: The chain. For α = 1, its far end must have no traced qubits beyond it, and none
            may lie within it.
        alpha: The order.
        width: The most prefixes to keep.
        rng: The source of the thinning. With ``None``, the pass gives up in its place.
        guide: The suffixes from a pass in the other direction.
        records: Whether to return a guide.
    """
    norm = float(np.linalg.norm(chain.start))
    prefixes, weights, value = chain.start / norm, np.ones(1), 2 * alpha * math.log2(norm)
    space, is_exact = np.empty(0), True
    record: Guide = []
    for position, (site, bond) in enumerate(zip(chain.sites, chain.bonds[1:], strict=True)):
        if space.size < (needed := site.letters * len(prefixes) * site.bond**2):
            space = np.empty(2 * needed)
        children, squares = site.extend(prefixes, space)
        children, squares = children.reshape(-1, site.bond**2), squares.reshape(-1)
        if not (alive := np.flatnonzero(squares > _IMPOSSIBLE)).size:
            return Pass(-math.inf, False, None)  # a traced site can end all of a narrow beam
        weights, squares = np.tile(weights, site.letters)[alive], squares[alive]
        weights *= (squares / (largest := squares.max())) ** alpha
        if alpha == 1:
            value += float(weights @ np.log2(squares) / weights.sum())
        else:
            value += math.log2(weights.sum()) + alpha * math.log2(largest)

        readings = (children @ bond.probes())[alive] / np.sqrt(squares)[:, None]
        first, weights = _merged(readings[:, :2], weights, _SAME if is_exact else _ALIKE)
        beam = Prefixes(children, alive[first], squares[first] ** -0.5, weights / weights.sum())
        if rng is not None and (records or len(first) > width):
            ahead = guide[position] if guide and position < len(guide) else None
            scores, is_rescued = _scores(beam, readings[first, 2:], alpha, ahead)
            if records:
                sample = _thinned(beam, scores, is_rescued, GUIDE_SIZE, rng)
                record.append(as_suffixes(sample, bond, alpha, ahead))
            beam, is_exact = (
                _thinned(beam, scores, is_rescued, width, rng),
                is_exact and len(first) <= width,
            )
        elif len(first) > width:
            return Pass(math.nan, False, None)
        prefixes, weights = beam.matrices(), beam.weights
    if alpha != 1:
        traces = np.square(np.trace(prefixes, axis1=1, axis2=2))
        total = float(weights @ np.where(traces > _IMPOSSIBLE, traces**alpha, 0.0))
        value += math.log2(total) if total else -math.inf
    return Pass(value, is_exact, record[-2::-1] if record else None)


def _merged(
    keys: np.ndarray, weights: np.ndarray, tolerance: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the first of each set of prefixes that agree up to a sign, and the set's weight."""
    keys = keys * np.sign(keys[:, :1])
    order = np.argsort(keys[:, 0])
    gaps = np.abs(np.diff(keys[order], axis=0, prepend=-1.0))
    starts = np.flatnonzero(np.maximum(gaps[:, 0], gaps[:, 1]) > tolerance)
    totals = np.zeros(len(weights))
    totals[np.minimum.reduceat(order, starts)] = np.add.reduceat(weights[order], starts)
    first = np.flatnonzero(totals)
    return first, totals[first]


def _scores(
    beam: Prefixes, branches: np.ndarray, alpha: float, ahead: Suffixes | None
) -> tuple[np.ndarray, np.ndarray]:
    """Return how much each prefix deserves to stay, and whether it owes that to the guard.

    By weight alone, a branch of a superposition that wins in the end can be dropped on the way. So
    the guide scores a prefix by what the suffixes make of it, and a guard gives each branch a share
    of the beam, however light it is. Near α = 1 no branch can fall far behind, and both fade out.
    """
    scores, strength = beam.weights, min(abs(alpha - 1), 1.0)
    if not strength:
        return scores, np.zeros(len(scores), bool)
    if ahead is not None:
        scores = scores * np.maximum(ahead.gains(beam, alpha), _UNGUIDED) ** strength
    shares = np.square(branches) ** max(alpha, 1.0)
    guarded = beam.weights * (shares @ (1 / np.maximum(beam.weights @ shares, 1e-250)))
    guarded *= _GUARD * strength * scores.sum() / max(guarded.sum(), 1e-250)
    return np.maximum(scores, guarded), guarded > scores


def _thinned(
    beam: Prefixes, scores: np.ndarray, is_rescued: np.ndarray, width: int, rng: np.random.Generator
) -> Prefixes:
    """Keep ``width`` prefixes, each with the chance min(1, c × score).

    One random offset picks them at equal steps. The prefixes are ordered by their last letters,
    which decide most of their future, so that spreads the survivors evenly. Those that the guard
    rescued are taken apart from the others, whose number they would otherwise make noisy.
    """
    if len(scores) <= width:
        return beam
    tails = np.cumsum(np.sort(scores))[::-1][:width]
    factor = np.max((width - np.arange(width)) / np.maximum(tails, 1e-250))
    chances, order = np.minimum(factor * scores, 1), np.argsort(is_rescued, kind="stable")
    steps = np.diff(np.floor(np.cumsum(chances[order]) + rng.random()), prepend=0)
    kept = np.sort(order[steps > 0])
    return Prefixes(
        beam.children, beam.rows[kept], beam.scales[kept], beam.weights[kept] / chances[kept]
    )
