import time
from collections import deque

import numpy as np
import pytest

from qiskit_magic.execution import Scheduler
from qiskit_magic.kernels import overlaps
from qiskit_magic.monotones import groups, search
from qiskit_magic.monotones.greedy import greedy_basis
from qiskit_magic.states.matrix import Matrix
from qiskit_magic.states.vector import Vector
from tests import twins
from tests.support import SCHEDULER, product


def last(matrix, scheduler=SCHEDULER, **options):
    spectrum = groups.spectrum_of(Matrix(np.array(matrix, complex)))
    return deque(search.search(spectrum, scheduler, **options), 1)[0]


def overlaps_of(found, matrix):
    vectors = groups.vectors(found.groups)
    return np.sum(vectors.conj() @ matrix * vectors, axis=1).real


def operators(width, seed):
    """Yield Hermitian matrices with a generic spectrum, and with many ties."""
    rng, size = np.random.default_rng(seed), 2**width
    for square in (rng.normal(size=(size, size, 2)), rng.integers(-1, 2, (size, size, 2))):
        yield (square @ [1, 1j]) + (square @ [1, 1j]).conj().T
    yield twins.density(twins.haar(width, seed))
    yield -twins.density(twins.haar(width, seed))
    yield twins.density(rng.choice([1, -1, 1j], size) / size**0.5)
    yield np.eye(size)


@pytest.mark.parametrize("width", [1, 2, 3, 4])
def test_the_best_of_all_stabilizer_states(width):
    assert len(twins.stabilizer_vectors(width)) == (6, 60, 1080, 36720)[width - 1]
    for matrix in (matrix for seed in range(8) for matrix in operators(width, seed)):
        found, best = last(matrix), twins.stabilizer_overlaps(matrix).max()
        assert [*found.overlaps, *overlaps_of(found, matrix)] == pytest.approx([best] * 2)
        assert best - 1e-14 <= found.ceiling <= best + 1e-11


@pytest.mark.parametrize("width", [2, 3, 4])
def test_every_state_above_a_floor_is_met_once(width):
    matrix = next(operators(width, 0))
    every = np.sort(twins.stabilizer_overlaps(matrix))[::-1]
    found = last(matrix, floor=every[25] + 1e-9, keep=100)
    assert found.overlaps == pytest.approx(every[:25])
    assert overlaps_of(found, matrix) == pytest.approx(every[:25])
    assert last(matrix, keep=10).overlaps == pytest.approx(every[:10])


@pytest.mark.parametrize("seed", range(3))
def test_products_of_small_states_under_a_clifford(seed):
    parts = [twins.haar(3, seed), twins.haar(3, seed + 9), twins.T_STATE]
    expected = np.prod([twins.stabilizer_overlaps(twins.density(p)).max() for p in parts])
    found = last(twins.density(twins.scramble(product(*parts), seed)))
    assert found.overlaps[0] == pytest.approx(expected, abs=1e-13)


def test_threads_and_pauses_change_nothing(monkeypatch):
    matrix = twins.density(twins.haar(6))
    plain = last(matrix, keep=300)
    monkeypatch.setattr(search, "_PAUSE", 2000)
    paused = last(matrix, Scheduler(3), keep=300)
    assert np.array_equal(plain.groups, paused.groups)
    assert np.array_equal(plain.overlaps, paused.overlaps)


def test_every_ceiling_on_the_way_holds(monkeypatch):
    spectrum = groups.spectrum_of(Vector(twins.haar(6)))
    *early, end = search.search(spectrum, SCHEDULER)
    assert early[0].ceiling > end.ceiling + 0.01
    assert min(found.ceiling for found in early) >= end.overlaps[0]
    monkeypatch.setattr(search, "_PAUSE", 1)
    [cut] = search.search(spectrum, SCHEDULER, deadline=time.monotonic())
    assert cut.ceiling >= early[0].ceiling
    assert end.ceiling - end.overlaps[0] == pytest.approx(overlaps.SLACK)


@pytest.mark.parametrize("width", range(1, 8))
def test_a_cover_holds_every_string_once(width):
    places = groups.members(groups.cover(width))[:, 1:] >> 1
    assert sorted(places.ravel()) == list(range(1, 4**width))
    if width < 5:
        bases = groups.vectors(groups.eigenbases(groups.cover(width)))
        assert bases.T @ bases.conj() == pytest.approx((2**width + 1) * np.eye(2**width))


def test_labels_and_strings():
    assert [groups.label_of(groups.string_of(label)) for label in range(512)] == list(range(512))
    assert groups.string_of(0b01_10_11_1) == (0b011, 0b101, 3)  # −Z X Y


@pytest.mark.parametrize("width", [3, 9, 12])
def test_the_greedy_basis(width):
    near = twins.scramble(product(*[twins.T_STATE] * 2, *np.eye(2)[[0] * (width - 2)]), width)
    state = near + 0.05 * twins.haar(width)
    group, amplitudes = greedy_basis(Vector(state := state / np.linalg.norm(state)))
    overlap = abs(np.vdot(groups.vectors(group[None]), state))
    assert overlap == pytest.approx(abs(amplitudes).max())
    assert overlap**2 > 0.69  # cos⁴(π/8) is 0.73
