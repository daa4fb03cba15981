import errno
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from qiskit_magic import MagicError, MagicWarning
from qiskit_magic.ensembles import (
    HaarDoping,
    TDoping,
    experiment,
    load_ensemble,
    run_ensemble,
    runs,
)
from qiskit_magic.ensembles.experiment import Experiment

DATA = Path(__file__).parent / "data"  # written by the first release; never to be regenerated
DOPING = TDoping(3, cycles=2, clifford_layers=2)

# Runs until three realizations are saved, says so, and waits to be killed.
VICTIM = """
import sys
from qiskit_magic.ensembles import TDoping, run_ensemble, runs

run_task = runs._run_task
def stall(experiment, task):
    if task.realization == 3:
        print("stalled", flush=True)
        sys.stdin.read()
    return run_task(experiment, task)

runs._run_task = stall
run_ensemble(TDoping(3, cycles=2, clifford_layers=2), realizations=6, path=sys.argv[1], threads=1)
"""


def run(path, doping=DOPING, **options):
    return run_ensemble(doping, path=path, **{"realizations": 3, "seed": 5, "threads": 1} | options)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.jsonl"


@pytest.fixture
def measured(monkeypatch):
    """The realization and cycle of each point that is computed."""
    measure, points = Experiment.measure, []

    def logged(*args, **kwargs):
        for point in measure(*args, **kwargs):
            points.append(point[:2])
            yield point

    monkeypatch.setattr(Experiment, "measure", logged)
    return points


def test_a_file_reads_back_exactly(path):
    result = run(path, HaarDoping(8, cycles=2, periodic=False), method="uniform", samples=100)
    loaded = load_ensemble(path)
    assert (loaded.doping, loaded.seed) == (result.doping, 5)
    assert np.array_equal(loaded.entropies, result.entropies)
    assert np.array_equal(loaded.sampling_errors, result.sampling_errors)
    assert loaded.circuit(2) == result.circuit(2)


def test_doubts_are_saved_and_told_again(path):
    def doubtful():
        return run(path, HaarDoping(8), method="guided", samples=20)

    for call in (doubtful, doubtful, lambda: load_ensemble(path)):
        with pytest.warns(MagicWarning, match="3 of 3 points cannot be trusted") as caught:
            call()
        assert [warning.filename for warning in caught] == [__file__]


def test_an_infinite_error_is_saved_as_plain_json(path, monkeypatch):
    stuck = experiment.Point(0, 1, 0.5, np.inf, "metropolis", ())
    monkeypatch.setattr(Experiment, "measure", lambda *_, **__: [stuck])
    run(path, TDoping(3), realizations=1)
    assert '"std_error": null' in path.read_text()
    assert load_ensemble(path).sampling_errors == np.inf


def test_a_file_cut_anywhere_resumes_to_the_same_bytes(path, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda _: None)
    expected = run(path, realizations=2).entropies
    whole = path.read_bytes()
    ends = [index for index, byte in enumerate(whole) if byte == ord("\n")]
    for cut in {*range(0, len(whole), 13), *ends, *(end + 1 for end in ends)}:
        path.write_bytes(whole[:cut])
        assert np.array_equal(run(path, realizations=2).entropies, expected)
        assert path.read_bytes() == whole


def test_a_tail_of_zeros_from_a_power_cut_is_dropped(path):
    run(path, realizations=2)
    path.write_bytes(path.read_bytes() + bytes(4096))
    run(path)
    assert np.array_equal(load_ensemble(path).entropies, run(None).entropies)


def test_a_killed_run_without_a_seed_resumes(path, measured):
    command = [sys.executable, "-c", VICTIM, str(path)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as victim:
        try:
            assert victim.stdout.readline().strip() == b"stalled"
            assert load_ensemble(path).realizations == 3
            if sys.platform != "win32":
                with pytest.raises(MagicError, match="Another process is writing"):
                    run(path, seed=None)
        finally:
            victim.kill()
    resumed = run(path, seed=None, realizations=6)
    assert {realization for realization, _ in measured} == {3, 4, 5}
    assert np.array_equal(resumed.entropies, run(None, seed=resumed.seed, realizations=6).entropies)


def test_ctrl_c_in_a_long_realization_keeps_its_finished_cycles(path, measured, monkeypatch):
    doping, options = HaarDoping(8, cycles=2), {"method": "uniform", "samples": 100}
    simulate = experiment.simulate

    def interrupted(*args, **kwargs):
        if len(measured) == 3:
            raise KeyboardInterrupt
        return simulate(*args, **kwargs)

    with monkeypatch.context() as patch:
        patch.setattr(runs, "_THREAD_WORK", 0)
        patch.setattr(experiment, "simulate", interrupted)
        with pytest.raises(KeyboardInterrupt):
            run(path, doping, **options)
    with pytest.warns(MagicWarning, match="first 1 realizations, and leaves out 1 later"):
        assert load_ensemble(path).realizations == 1
    resumed = run(path, doping, **options)
    assert measured[3:] == [(1, 2), (2, 1), (2, 2)]
    assert np.array_equal(resumed.entropies, run(None, doping, **options).entropies)


def test_fewer_realizations_compute_and_lose_nothing(path, measured):
    expected, before = run(path).entropies, path.read_bytes()
    assert np.array_equal(run(path, realizations=2).entropies, expected[:2])
    assert (len(measured), path.read_bytes()) == (6, before)


def test_a_full_disk_is_reported_and_the_run_resumes(path, monkeypatch):
    write, room = os.write, 150

    def until_full(descriptor, data):
        nonlocal room
        if not room:
            raise OSError(errno.ENOSPC, "No space left on device")
        room -= (written := write(descriptor, data[:room]))
        return written

    run(path, realizations=1)
    with monkeypatch.context() as patch:
        patch.setattr(os, "write", until_full)
        with pytest.raises(MagicError, match="No space left"):
            run(path)
    assert not path.read_bytes().endswith(b"\n")
    run(path)
    assert np.array_equal(load_ensemble(path).entropies, run(None).entropies)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"seed": 6}, "seed is 5 there and 6 here"),
        ({"doping": TDoping(4, cycles=2, clifford_layers=2)}, "num_qubits is 3 there and 4 here"),
        ({"doping": TDoping(3, cycles=3, clifford_layers=2), "seed": None}, "cycles is 2"),
        ({"doping": TDoping(3, cycles=2, clifford_layers=2, t_per_cycle=1)}, "t_per_cycle"),
        ({"doping": TDoping(3, cycles=2, clifford_layers=2, periodic=False)}, "periodic"),
        ({"doping": HaarDoping(3, cycles=2, clifford_layers=2)}, "doping is 't'"),
        ({"method": "uniform"}, "method"),
        ({"precision": 0.1}, "precision"),
        ({"samples": 100}, "samples"),
    ],
)
def test_other_settings_are_refused_and_the_file_is_left_whole(path, options, message):
    run(path)
    path.write_bytes(before := path.read_bytes()[:-9])
    with pytest.raises(MagicError, match=message):
        run(path, **options)
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    "content",
    [
        b"notes",
        b"\n",
        b"a,b\n1,2\n",
        b'{"format": "other"}',
        b"[]\n",
        b"\x80\x04\xff\n",
        b"x" * 99999,
    ],
    ids=range(7),
)
def test_a_file_of_another_kind_is_left_whole(path, content):
    path.write_bytes(content)
    for call in (run, load_ensemble):
        with pytest.raises(MagicError, match="not the file of an ensemble run"):
            call(path)
    assert path.read_bytes() == content


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 3', "Upgrade"),
        ('"num_qubits": 3', '"num_qubits": -3', "Line 1"),
        ('"cycles": 2, ', "", "Line 1"),
        ('"realization": 1, "cycle": 1', '"realization": 1, "cyc', "Line 4"),
        ('"realization": 1, "cycle": 2', '"realization": 1, "cycle": 3', "Line 5"),
        ('"realization": 2, "cycle": 1', '"realization": "2", "cycle": 1', "Line 6"),
        ('"std_error": 0.0', '"std_error": -1', "Line 2"),
    ],
)
def test_a_damaged_or_newer_file_is_left_whole(path, old, new, message):
    run(path)
    path.write_text(text := path.read_text().replace(old, new))
    for call in (run, load_ensemble):
        with pytest.raises(MagicError, match=message):
            call(path)
    assert path.read_text() == text


def test_a_seed_that_draws_other_circuits_can_be_read_but_not_continued(path):
    expected = run(path).entropies
    header, points = path.read_text().split("\n", 1)
    path.write_text(json.dumps(json.loads(header) | {"fingerprint": "0"}) + "\n" + points)
    loaded = load_ensemble(path)
    assert np.array_equal(loaded.entropies, expected)
    for call in (lambda: loaded.circuit(0), lambda: run(path, realizations=4)):
        with pytest.raises(MagicError, match="draws other circuits"):
            call()


def test_paths(tmp_path):
    assert run(str(tmp_path / "new" / "folder" / "é.jsonl")).realizations == 3
    (tmp_path / "empty").touch()
    for call, message in [
        (lambda: run(tmp_path), "Cannot open"),
        (lambda: run(3), "path must be"),
        (lambda: load_ensemble(tmp_path / "missing"), "Cannot open"),
        (lambda: load_ensemble(tmp_path / "empty"), "whole first realization"),
    ]:
        with pytest.raises(MagicError, match=message):
            call()


@pytest.mark.parametrize(
    ("name", "doping"),
    [
        ("version-1-t.jsonl", TDoping(4, cycles=2, clifford_layers=3, t_per_cycle=3)),
        ("version-1-haar.jsonl", HaarDoping(5, cycles=2, clifford_layers=2, periodic=False)),
    ],
)
def test_version_1_files_open_and_continue(path, name, doping):
    loaded = load_ensemble(DATA / name)
    assert (loaded.doping, loaded.seed, loaded.realizations) == (doping, 7, 2)
    shutil.copyfile(DATA / name, path)
    continued = run(path, doping, seed=None).entropies
    assert np.array_equal(continued[:2], loaded.entropies)
    np.testing.assert_allclose(continued, run(None, doping, seed=7).entropies, atol=1e-12)


def test_a_new_file_has_the_fields_of_version_1(path):
    def fields(file):
        header, point = map(json.loads, file.read_text().splitlines()[:2])
        return header, list(point)

    run(path, TDoping(4, cycles=2, clifford_layers=3, t_per_cycle=3), seed=7)
    assert fields(path) == fields(DATA / "version-1-t.jsonl")


@pytest.mark.parametrize(
    ("cliffords", "version"), [("enumerated", 1), ("qiskit", 2), ("global", 2)]
)
def test_only_other_cliffords_need_version_2(path, cliffords, version):
    doping = TDoping(3, cycles=2, clifford_layers=2, cliffords=cliffords)
    run(path, doping, realizations=2)
    header = json.loads(path.read_text().splitlines()[0])
    assert (header["version"], "cliffords" in header["settings"]) == (version, version == 2)
    assert np.array_equal(run(path, doping).entropies, run(None, doping).entropies)
    assert load_ensemble(path).doping == doping
    with pytest.raises(MagicError, match="cliffords"):
        run(
            path,
            DOPING if version == 2 else TDoping(3, cycles=2, clifford_layers=2, cliffords="qiskit"),
        )
