"""The supplement's baseline: a Metropolis walk over single strings, with weights ⟨P⟩²."""

from __future__ import annotations

import numpy as np

from qiskit_magic.execution import Progress, Scheduler
from qiskit_magic.kernels.family import metropolis_walk
from qiskit_magic.options import Goal
from qiskit_magic.spectrum.draws import pick
from qiskit_magic.spectrum.estimates import MIN_DRAWS, Estimate
from qiskit_magic.spectrum.orders import Orders, near_one
from qiskit_magic.states.protocol import HasAmplitudes

MIN_SAMPLES = 16

_FIRST_ROUND = 10_000
_MAX_STEPS = 20_000_000  # where a walk towards a precision gives up
_TRAPPED = 0.15
_LETTERS = np.array([1 << 32, 1 << 32 | 1, 1])  # X, Y and Z on qubit 0
_NEGLIGIBLE = 1e-14  # the walk does not start on a string of smaller probability


class _Chain:
    def __init__(self, state: HasAmplitudes, rng: np.random.Generator, bar: Progress) -> None:
        self._state, self._rng, self._bar = state, rng, bar
        size = 1 << state.num_qubits
        for x in (*rng.integers(size, size=16).tolist(), 0):
            squares = state.family(x) ** 2
            if squares.sum() > _NEGLIGIBLE * size:
                break
        self.string = x << 32 | int(pick(squares, rng.random(1))[0])

    def walk(self, steps: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the string after each step, and its ⟨P⟩²."""
        strings, squares = np.empty(steps, np.int64), np.empty(steps)
        amplitudes, rng = self._state.amplitudes, self._rng
        chunk = max(2**24 // max(amplitudes.size, 256), 1)
        for start in range(0, steps, chunk):
            moves, out = strings[start : start + chunk], squares[start : start + chunk]
            sites = rng.integers(self._state.num_qubits, size=len(out))
            moves[:] = rng.choice(_LETTERS, len(out)) << sites
            metropolis_walk(amplitudes, self.string, moves, rng.random(len(out)), out)
            self.string = int(moves[-1])
            self._bar.advance(len(out))
        return strings, squares


def metropolis_entropy(
    state: HasAmplitudes,
    orders: Orders,
    goal: Goal,
    rng: np.random.Generator,
    scheduler: Scheduler,
    burn_in: int,
) -> Estimate:
    """Estimate M_α from the mean of |⟨P⟩|^(2α − 2) along one chain."""
    purity = state.purity(scheduler)
    norm = purity * (1 << state.num_qubits)
    wanted = goal.samples or _FIRST_ROUND
    with scheduler.bar("Metropolis walk", burn_in + wanted, "steps") as bar:
        chain = _Chain(state, rng, bar)
        chain.walk(burn_in)
        strings, squares = np.array([chain.string]), np.empty(0)
        while len(squares) < wanted:
            bar.total = burn_in + wanted
            more = chain.walk(wanted - len(squares))
            strings, squares = np.append(strings, more[0]), np.append(squares, more[1])
            columns = [_average(_terms(squares, alpha)) for alpha in orders.alphas]
            means, spreads, independent = np.array(columns).T
            errors = orders.errors(norm * means, norm * spreads, norm)
            is_stuck = _is_trapped(strings[1:], squares, norm)
            is_short = independent.min() < MIN_DRAWS
            if goal.samples is None and not is_stuck:
                needed = max(goal.needed(errors, wanted), 2 * wanted * is_short)
                wanted = min(needed, 8 * wanted, _MAX_STEPS)

    doubts, accepted = [], int(np.count_nonzero(np.diff(strings)))
    if is_stuck:
        errors = np.full_like(errors, np.inf)
        doubts.append(
            "the chain cannot move through the spectrum: it kept to a small part of it, and "
            f"accepted {accepted} of {wanted} steps; use method='guided'"
        )
    elif is_short:
        doubts.append("the chain is not much longer than its own memory; use more samples")
    elif goal.samples is None and errors.max() > goal.precision:
        doubts.append(f"the chain did not reach the precision in {wanted:,} steps")
    # The identity is a term of the sum, and shows how much the rare, heavy strings can hold.
    share = orders.errors(norm * means, 1.0 * ~near_one(orders.alphas), norm)
    if independent.min() < norm and (share > errors).any():
        doubts.append(
            "strings too rare for this chain hold more of the sum than the error bar allows; "
            "use method='guided'"
        )
    values = orders.entropies(norm * means, norm)
    return Estimate(values, errors, wanted, purity, (*doubts,), acceptance_ratio=accepted / wanted)


def _is_trapped(strings: np.ndarray, squares: np.ndarray, norm: float) -> bool:
    """Say whether a chain met one value only, or kept returning to the same strings.

    A free chain spends its second half on the first half's strings as often as they are probable.
    """
    half = len(strings) // 2
    seen, first = np.unique(strings[:half], return_index=True)
    returns, probability = np.isin(strings[half:], seen).mean(), squares[first].sum() / norm
    return bool(np.ptp(squares) <= 1e-12 * squares[0] or returns > probability + _TRAPPED)


def _terms(squares: np.ndarray, alpha: float) -> np.ndarray:
    """Return each string's moment, over its weight."""
    if alpha == 1:
        return np.log(squares)
    if near_one(alpha):
        return np.expm1((alpha - 1) * np.log(squares)) / (alpha - 1)
    return np.minimum(squares, 1.0) ** (alpha - 1)


def _average(series: np.ndarray) -> tuple[float, float, float]:
    """Return the mean of a correlated series, its standard error, and its effective length.

    The autocovariance is summed in pairs for as long as they stay positive (Geyer's rule).
    """
    length, mean = len(series), series.mean()
    power = np.abs(np.fft.rfft(series - mean, 2 * length)) ** 2
    covariance = np.fft.irfft(power)[:length] / length
    pairs = covariance[: length // 2 * 2].reshape(-1, 2).sum(axis=1)
    kept = np.logical_and.accumulate(pairs > 0)
    variance = max(2 * pairs[kept].sum() - covariance[0], covariance[0])
    return mean, np.sqrt(variance / length), length * covariance[0] / variance if variance else 1.0
