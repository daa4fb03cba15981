import math

import numpy as np
import pytest
from qiskit.quantum_info import random_statevector

from qiskit_magic.monotones import robustness, solver
from qiskit_magic.states.vector import Vector


@pytest.mark.parametrize("width", [3, 4, 5])
def test_steps_on_sparse_rows_match_those_on_dense_rows(width):
    problem = robustness._Robustness(Vector(random_statevector(2**width, seed=width).data))
    rows = problem.rows(problem.expand(problem.target)[0])
    arguments = problem.target, np.zeros(rows.shape[0]), 0 * problem.target, 50, math.inf
    x, y = solver.iterate(rows, *arguments)
    dense_x, dense_y = solver.iterate(rows.toarray(), *arguments)
    assert x.any()
    np.testing.assert_allclose(x, dense_x, atol=1e-12)
    np.testing.assert_allclose(y, dense_y, atol=1e-12)
