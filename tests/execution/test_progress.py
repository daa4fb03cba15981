import io
import subprocess
import sys

import pytest

from qiskit_magic import stabilizer_renyi_entropy
from qiskit_magic.execution import progress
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
    assert ("Exact sweep" in sys.stderr.getvalue()) == is_shown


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
