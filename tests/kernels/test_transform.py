import numpy as np
import pytest

from qiskit_magic.kernels.transform import aligned_empty, walsh_hadamard


def slow_transform(values):
    width = len(values).bit_length() - 1
    tensor = values.reshape((2,) * width)
    for axis in range(width):
        tensor = np.moveaxis(np.tensordot([[1, 1], [1, -1]], tensor, (1, axis)), 0, axis)
    return tensor.reshape(-1)


@pytest.mark.parametrize("width", range(19))
def test_transform_matches_a_hadamard_on_each_bit(width):
    values = np.random.default_rng(width).integers(-99, 99, 2**width).astype(float)
    expected = slow_transform(values.copy())
    walsh_hadamard(values)
    np.testing.assert_array_equal(values, expected)


def test_transform_needs_no_alignment_and_stays_in_its_array():
    memory = np.arange(1026.0)
    walsh_hadamard(memory[1:-1])
    np.testing.assert_array_equal(memory, [0, *slow_transform(np.arange(1.0, 1025)), 1025])


@pytest.mark.parametrize("shape", [(1,), (3, 40), (2**17,)])
def test_aligned_empty(shape):
    array = aligned_empty(*shape)
    assert array.shape == shape
    assert array.ctypes.data % 64 == 0
