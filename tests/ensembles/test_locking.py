"""Two writers never overlap, and no whole line is cut even where locks do not work."""

import errno
import json
import multiprocessing
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from qiskit_magic import MagicError
from qiskit_magic.ensembles import load_ensemble, locking
from qiskit_magic.ensembles.storage import open_run

from .test_storage import run

fcntl = pytest.importorskip("fcntl")

INTRUDER = """
import sys
from qiskit_magic.ensembles.storage import open_run
with open_run(sys.argv[1], write=True):
    pass
"""


@pytest.fixture
def path(tmp_path):
    run(tmp_path / "run.jsonl", realizations=1)
    return tmp_path / "run.jsonl"


@pytest.fixture
def no_locks(monkeypatch):
    def unsupported(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", unsupported)


def test_reading_in_the_writers_process_keeps_the_lock(path):
    with open_run(path, write=True):
        load_ensemble(path)
        other = subprocess.run([sys.executable, "-c", INTRUDER, path], capture_output=True)
    assert b"Another process is writing" in other.stderr


@pytest.mark.parametrize("has_locks", [True, False])
def test_a_second_thread_is_kept_out_under_any_name(path, has_locks, request):
    if not has_locks:
        request.getfixturevalue("no_locks")
    (alias := path.with_name("alias")).symlink_to(path)
    with open_run(path, write=True), ThreadPoolExecutor(1) as thread:
        for name in (path, alias):
            with pytest.raises(MagicError, match="Another run in this process"):
                thread.submit(run, name).result()
    assert run(path).realizations == 3


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_worker_does_not_keep_the_lock(path):
    with open_run(path, write=True):
        pool = multiprocessing.get_context("fork").Pool(1)
        assert pool.apply(abs, [-1]) == 1
        with path.open("ab") as other, pytest.raises(BlockingIOError):
            fcntl.flock(other, fcntl.LOCK_EX | fcntl.LOCK_NB)
    with pool:
        assert run(path).realizations == 3


@pytest.mark.usefixtures("no_locks")
@pytest.mark.parametrize("torn", [b"", b'{"realiza'])
def test_without_locks_the_writer_that_is_overtaken_stops_and_cuts_nothing(path, torn):
    path.write_bytes(path.read_bytes() + torn)
    with open_run(path, write=True) as slow:
        locking._writers.clear()  # as if the other were on another node
        expected, written = run(path, realizations=20).entropies, path.read_bytes()
        with pytest.raises(MagicError, match="Another process is writing"):
            slow.append(slow.saved.points)
    assert path.read_bytes() == written
    assert len([json.loads(line) for line in written.splitlines()]) == 41
    assert np.array_equal(load_ensemble(path).entropies, expected)


@pytest.mark.usefixtures("no_locks")
def test_without_locks_a_torn_file_resumes(path):
    expected = run(None).entropies
    for cut in (5, 60, -7):
        path.write_bytes(path.read_bytes()[:cut])
        run(path)
        assert np.array_equal(load_ensemble(path).entropies, expected)
