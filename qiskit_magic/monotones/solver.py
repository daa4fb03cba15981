"""The least Σ|x_k| with Σ x_k a_k = b for given vectors a_k, roughly and exactly.

Both solvers take the a_k as the rows of a matrix, and also return the dual y, which has the largest
Re⟨y, b⟩ with every |⟨a_k, y⟩| ≤ 1.
"""

from __future__ import annotations

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from qiskit_magic.exceptions import warn
from qiskit_magic.kernels.signed import combine_rows, multiply

_TOLERANCE = 1e-10
_PULL = 1e-7  # towards the guess, which is too weak to move the bounds
_PRIMAL_WEIGHT = 3.0  # favours the dual, which is what chooses the next states


def iterate(
    rows: Any, target: np.ndarray, x: np.ndarray, y: np.ndarray, steps: int, deadline: float
) -> tuple[np.ndarray, np.ndarray]:
    """Take x and y some steps towards the solution, by the method of Chambolle and Pock."""
    (overlaps, combine), probe = _products(rows), target
    for _ in range(20):  # the power method
        probe = combine(overlaps(probe))
        probe /= (squared_norm := np.linalg.norm(probe))
    ratio = np.linalg.norm(x) / np.linalg.norm(y) if x.any() else 0.1 / math.sqrt(target.size)
    step, dual_step = (0.9 * (_PRIMAL_WEIGHT * ratio) ** k / squared_norm**0.5 for k in (1, -1))
    for _ in range(steps):
        moved = x + step * overlaps(y)
        moved *= 1 - step / np.maximum(np.abs(moved), step)
        x, y = moved, y + dual_step * (target - combine(2 * moved - x))
        if time.monotonic() > deadline:
            break
    return x, y


def _products(rows: Any) -> tuple[Callable[..., np.ndarray], Callable[..., np.ndarray]]:
    """Return the functions that take y to every ⟨a_k, y⟩, and x to Σ x_k a_k.

    Sparse rows are the spectra of stabilizer states, so each has the same number of entries ±1.
    """
    if isinstance(rows, np.ndarray):
        return lambda y: (rows @ y.conj()).conj(), lambda x: x @ rows
    count, size = rows.shape
    labels = (2 * rows.indices + (rows.data < 0)).astype(np.min_scalar_type(2 * size))
    labels = labels.reshape(count, -1)
    return partial(multiply, labels), partial(combine_rows, labels, size=size)


def solve(
    rows: Any, target: np.ndarray, guess: np.ndarray, threads: int, deadline: float
) -> tuple[np.ndarray, np.ndarray] | None:
    """Return x and y from Clarabel's interior-point method, or ``None`` if it failed.

    Every unit vector is taken as one more a_k, so that there is always a solution. Their share of b
    is left out of x.

    Args:
        rows: The a_k: dense if complex, and sparse if real.
        target: b.
        guess: A y to stay near, or zeros. A symmetric state has many optimal y on these a_k, and
            most of those violate others. The guess also says which sign most real x_k will have.
        threads: The most threads to use.
        deadline: The ``time.monotonic()`` at which to return what there is.
    """
    import clarabel
    from scipy import sparse

    count = rows.shape[0]
    if is_complex := np.iscomplexobj(target):
        every = np.vstack([rows, np.eye(target.size)])
        blocks = np.stack([0 * every, every, 1j * every], axis=1).view(float)
        matrix, limits = blocks.reshape(3 * len(every), -1), np.tile([1.0, 0, 0], len(every))
        cones = [clarabel.SecondOrderConeT(3)] * len(every)
    else:
        identity, signs = sparse.identity(target.size), np.round(rows @ guess)
        matrix = sparse.vstack([rows[signs >= 0], -rows[signs <= 0], identity, -identity])
        limits, cones = np.ones(matrix.shape[0]), [clarabel.NonnegativeConeT(matrix.shape[0])]
    settings = clarabel.DefaultSettings()
    settings.verbose = settings.equilibrate_enable = settings.iterative_refinement_enable = False
    settings.direct_solve_method, settings.max_threads = "faer", threads
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = _TOLERANCE
    pull = _PULL * np.linalg.norm(target) / np.linalg.norm(guess) if guess.any() else 0.0
    squares = pull * sparse.identity(matrix.shape[1], format="csc")
    slopes, matrix = -(target + pull * guess).view(float), sparse.csc_matrix(matrix)
    solver = clarabel.DefaultSolver(squares, slopes, matrix, limits, cones, settings)
    with _deferring_interrupts() as interrupts:
        solver.set_termination_callback(lambda _: bool(interrupts) or time.monotonic() > deadline)
        solution = solver.solve()
    y, z = np.array(solution.x), np.array(solution.z)
    if not (np.isfinite(y).all() and np.isfinite(z).all()):
        warn(f"The solver Clarabel failed, with the status {solution.status}.")
        return None
    if is_complex:
        return (z[1::3] + 1j * z[2::3])[:count], y.view(complex)
    x, positive = np.zeros(count), np.count_nonzero(signs >= 0)
    x[signs >= 0] = z[:positive]
    x[signs <= 0] -= z[positive : positive + np.count_nonzero(signs <= 0)]
    return x, y


@contextmanager
def _deferring_interrupts() -> Iterator[list[Any]]:
    """Hold Ctrl-C back until the context ends. Clarabel would swallow it inside its callback."""
    interrupts: list[Any] = []
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield interrupts
        return
    signal.signal(signal.SIGINT, lambda *arguments: interrupts.append(arguments))
    try:
        yield interrupts
    finally:
        signal.signal(signal.SIGINT, handler)
    if interrupts:
        handler(*interrupts[0])
