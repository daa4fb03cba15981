"""A numerical search for the local unitaries that leave a state the least entropy."""

from __future__ import annotations

import math

import numpy as np

from qiskit_magic.execution import Scheduler
from qiskit_magic.execution.blas import serial_blas
from qiskit_magic.spectrum.gradient import entropy_and_gradient
from qiskit_magic.states.protocol import QUIET
from qiskit_magic.states.vector import Vector


def least_entropy(
    weights: np.ndarray,
    widths: tuple[int, int],
    alpha: float,
    starts: int,
    rng: np.random.Generator,
    scheduler: Scheduler,
) -> float:
    """Return the least M_α that descent finds from random starts, among states with these weights.

    Such a state is the matrix U √λ Vᵀ, where U and V have orthonormal columns. Each of those is the
    polar factor of a free matrix.
    """
    from scipy.optimize import minimize

    rank, best = len(weights), math.inf

    def value_and_gradient(numbers: np.ndarray) -> tuple[float, np.ndarray]:
        free = np.split(numbers.view(complex).reshape(-1, rank), [1 << widths[0]])
        left, right = (_Polar(matrix) for matrix in free)
        scaled_left, scaled_right = (side.factor * np.sqrt(weights) for side in (left, right))
        matrix = scaled_left @ right.factor.T
        value, slope = entropy_and_gradient(Vector(matrix.ravel()), alpha, QUIET)
        slope = slope.reshape(matrix.shape)
        slopes = left.back(slope @ scaled_right.conj()), right.back(slope.T @ scaled_left.conj())
        return value, np.vstack(slopes).view(float).ravel()

    options = {"maxiter": 1000, "ftol": 1e-14, "gtol": 1e-8}
    with scheduler.bar("Local unitaries", starts, "starts") as bar, serial_blas():
        for _ in range(starts):
            start = rng.normal(size=2 * rank * sum(1 << width for width in widths))
            found = minimize(
                value_and_gradient, start, jac=True, method="L-BFGS-B", options=options
            )
            best = min(best, float(found.fun))
            bar.advance()
    return best


class _Polar:
    """The nearest matrix with orthonormal columns."""

    def __init__(self, matrix: np.ndarray) -> None:
        self._left, self._values, self._right = np.linalg.svd(matrix, full_matrices=False)
        self.factor = self._left @ self._right

    def back(self, slope: np.ndarray) -> np.ndarray:
        """Return the gradient by the matrix, given that by its factor."""
        turned = slope @ self._right.conj().T
        inside = self._left.conj().T @ turned
        rotation = (inside - inside.conj().T) / np.add.outer(self._values, self._values)
        outside = (turned - self._left @ inside) / self._values
        return (self._left @ rotation + outside) @ self._right
