import numpy as np
import pytest

from qiskit_magic.kernels.moments import WEIGHT
from qiskit_magic.spectrum.orders import Orders


def moment(values, alpha):
    return Orders(np.array([float(alpha)])).moments(np.array(values, float))[0]


@pytest.mark.parametrize(
    "alpha", [0, 0.01, 0.5, 0.94, 1.06, 1.5, 2, 3, 4, 7, 16, 17, 2.5, 1.7, 16.5]
)
def test_powers_are_right_to_round_off_at_every_magnitude(alpha):
    for value in np.logspace(-8, 0, 200):
        assert moment([-value], alpha) == pytest.approx(value ** (2 * alpha), rel=2e-13, abs=0)


@pytest.mark.parametrize("shift", [0, 1e-15, -1e-9, 1e-4, -0.049, 0.049])
def test_the_form_near_one(shift):
    shift = (1 + shift) - 1
    for value in [*np.logspace(-12, -0.001, 200), 1 - 2**-20]:
        log = np.log(value**2)
        expected = value**2 * (np.expm1(shift * log) / shift if shift else log)
        assert moment([value], 1 + shift) == pytest.approx(expected, rel=1e-13, abs=0)


@pytest.mark.parametrize("size", [1, 2, 32, 4096])
def test_sums_over_any_length(size):
    values = np.random.default_rng(size).uniform(-1, 1, size)
    assert moment(values, WEIGHT) == pytest.approx(np.sum(values**2), rel=1e-14)
    assert moment(values, 0.7) == pytest.approx(np.sum(np.abs(values) ** 1.4), rel=1e-14)


def test_round_off_counts_as_zero_for_small_orders():
    assert moment([0, 1e-200, 1e-13, 1e-11], 0) == 1
    assert moment([0, 1e-13, -1e-11], 0.5) == 1e-11
    assert moment([0, 0], 1) == 0


def test_a_huge_order_cannot_blow_round_off_up():
    assert moment([1 + 2e-16, 0.999], 1e300) == pytest.approx(1)
