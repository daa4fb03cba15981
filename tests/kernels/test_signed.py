import numpy as np
import pytest

from qiskit_magic.kernels.signed import combine_rows, multiply


@pytest.mark.parametrize(("size", "entries"), [(16, 4), (1024, 32), (4096, 64)])
def test_products_match_the_dense_matrix(size, entries):
    rng = np.random.default_rng(size)
    columns = np.array([rng.choice(size, entries, replace=False) for _ in range(30)])
    is_negative = rng.integers(2, size=columns.shape)
    labels, dense = (2 * columns + is_negative).astype(np.uint16), np.zeros((30, size))
    np.put_along_axis(dense, columns, 1 - 2 * is_negative, axis=1)
    vector, weights = rng.integers(-99, 99, size) / 4, rng.integers(-2, 3, 30) / 4
    np.testing.assert_array_equal(multiply(labels, vector), dense @ vector)
    np.testing.assert_array_equal(combine_rows(labels, weights, size), weights @ dense)
