import io
import subprocess
import sys

import pytest

from qiskit_magic import (
    MagicError,
    StabilizerRenyiEntropy,
    magic_scan,
    stabilizer_nullity,
    stabilizer_renyi_entropy,
)
from qiskit_magic.ensembles import clifford_brick_wall, haar_brick_wall
from qiskit_magic.execution import Scheduler, progress
from qiskit_magic.planning import costs
from qiskit_magic.terminal import is_watched
from tests import twins


@pytest.mark.parametrize(
    ("option", "delay", "is_terminal", "is_shown"),
    [
        (True, 1e9, False, True),
        (False, -1, True, False),
        (None, -1, True, True),
        (None, -1, False, False),
        (None, 1e9, True, False),
    ],
)
def test_when_the_bar_shows(option, delay, is_terminal, is_shown, monkeypatch, watch_terminal):
    monkeypatch.setattr(progress, "_BAR_DELAY", delay)
    monkeypatch.setattr(sys, "stderr", watch_terminal() if is_terminal else io.StringIO())
    stabilizer_renyi_entropy(twins.haar(12), progress=option)
    assert ("M_2: " in sys.stderr.getvalue()) == is_shown


@pytest.mark.parametrize("option", [None, True])
def test_a_program_without_standard_error(option, monkeypatch):
    expected = stabilizer_renyi_entropy(twins.haar(12))
    monkeypatch.setattr(progress, "_BAR_DELAY", -1)
    monkeypatch.setattr(sys, "stderr", None)
    assert stabilizer_renyi_entropy(twins.haar(12), progress=option) == expected


def test_a_notebook_is_watched(monkeypatch, watch_terminal):
    stream = pytest.importorskip("ipykernel.iostream").OutStream
    watch_terminal()
    monkeypatch.setattr(stream, "close", lambda _: None)
    monkeypatch.setattr(sys, "stderr", stream.__new__(stream))
    assert is_watched()


def test_a_bar_leaves_the_start_method_open_and_no_thread_behind():
    code = """
import multiprocessing, threading
from qiskit_magic.execution import Scheduler
with Scheduler(progress=True).bar("Work", 2, "steps") as bar:
    bar.advance()
print(multiprocessing.get_start_method(allow_none=True), threading.active_count())
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert (done.stdout.split(), "Work" in done.stderr) == (["None", "1"], True)


@pytest.fixture
def pictures(monkeypatch):
    """Record the label, the share and the note of every picture that a bar would draw."""
    drawn = []
    monkeypatch.setattr(progress, "_REDRAW", 0)
    monkeypatch.setattr(progress.Progress, "_paint", lambda b, *p: drawn.append((b._label, *p)))
    return drawn


def test_inner_bars_move_the_outer_one_by_what_it_lent(pictures):
    scheduler = Scheduler(progress=True)
    with scheduler.bar("Job") as job:
        job.lend(1, later=3)
        with scheduler.bar("First", 2) as inner:
            inner.advance()
        with scheduler.bar("Second", 10) as inner:
            inner.advance()  # which must not move the job back
        job.lend(3, later=0)
        with Scheduler(progress=False).bar("Third", 3) as inner:
            inner.advance(2)
    assert pictures == [
        ("Job", 0.125, "First 50%"),
        ("Job", 0.125, "Second 10%"),
        ("Job", 0.25, ""),
        ("Job", 0.75, "Third 67%"),
    ]


def test_a_scan_has_one_bar(pictures):
    magic_scan([twins.haar(12)] * 4, progress=True)
    labels, shares, notes = zip(*pictures, strict=True)
    assert (set(labels), shares[-1]) == ({"Scan"}, pytest.approx(1))
    assert list(shares) == sorted(shares)
    assert any(note.startswith("2 of 4 states, Exact sweep") for note in notes)


def test_an_error_leaves_no_bar_open(pictures):
    with pytest.raises(MagicError):
        magic_scan([[1, 0], [1, 1]], progress=False)
    stabilizer_renyi_entropy(twins.haar(12), progress=True)
    assert {label for label, *_ in pictures} == {"M_2"}


def test_the_frame_counts_cost_and_not_gates(pictures, frame_route, monkeypatch):
    monkeypatch.setattr(costs, "FRAME_TRIAL", -1)
    circuit = clifford_brick_wall(18, layers=36, seed=1)
    circuit.t(range(18))
    circuit.compose(haar_brick_wall(18, layers=1, seed=1), inplace=True)
    stabilizer_nullity(circuit, progress=True)
    shares = [int(note.split()[-1][:-1]) for *_, note in pictures if "frame" in note]
    assert len(shares) > 1000
    assert shares[-30] < 25  # when 98% of the gates are done


def test_a_job_is_shared_out_as_it_was_planned(pictures, monkeypatch):
    monkeypatch.setattr(costs, "TRIAL", 0)
    circuit, estimator = haar_brick_wall(15, layers=30, seed=1), StabilizerRenyiEntropy
    estimator(method="guided", samples=300, reduce=False, progress=True).estimate(circuit)
    simulating = [share for _, share, note in pictures if note.startswith("State vector")]
    sampling = [share for _, share, note in pictures if note.startswith("Guided")]
    assert 0.2 < simulating[-1] <= sampling[0] < 0.95
    assert sampling[-1] == pytest.approx(1)
