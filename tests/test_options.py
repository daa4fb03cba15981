import numpy as np
import pytest

from qiskit_magic.exceptions import MagicError
from qiskit_magic.options import read_choice, read_count, read_flag, read_positive, read_seed


def test_an_integer_seed_matches_numpy():
    assert read_seed(np.int64(7)).random() == np.random.default_rng(7).random()


def test_a_generator_is_used_itself():
    rng = np.random.default_rng(0)
    assert read_seed(rng) is rng


def test_no_seed_gives_fresh_draws():
    assert read_seed(None).random() != read_seed(None).random()


@pytest.mark.parametrize("seed", [-1, 1.0, True, "1", [1], np.random.RandomState(0)])
def test_bad_seed(seed):
    with pytest.raises(MagicError, match="seed must be"):
        read_seed(seed)


def test_good_values_become_plain_python():
    values = [
        read_count("n", np.uint8(3)),
        read_count("n", 0, minimum=0),
        read_positive("x", np.float32(0.5)),
        read_positive("x", 2),
        read_flag("f", np.False_),
        read_choice("c", "b", ("a", "b")),
    ]
    assert values == [3, 0, 0.5, 2.0, False, "b"]
    assert [type(value) for value in values] == [int, int, float, float, bool, str]


@pytest.mark.parametrize("value", [0, -1, 2.0, True, np.True_, "2", None])
def test_bad_count(value):
    with pytest.raises(MagicError, match="shots must be an integer of at least 1"):
        read_count("shots", value)


@pytest.mark.parametrize("value", [0, -0.1, np.nan, np.inf, True, 1j, "0.1", None])
def test_bad_positive(value):
    with pytest.raises(MagicError, match="precision must be"):
        read_positive("precision", value)


@pytest.mark.parametrize("value", ["False", 0, None])
def test_bad_flag(value):
    with pytest.raises(MagicError, match="periodic must be True or False"):
        read_flag("periodic", value)


@pytest.mark.parametrize("value", ["c", None, ["a"], np.array(["a", "b"])])
def test_bad_choice_lists_the_choices(value):
    with pytest.raises(MagicError, match="method must be one of 'a', 'b'"):
        read_choice("method", value, ("a", "b"))
