"""Work on real worker processes gives the bits of a local run, also when some of them die."""

import logging
import multiprocessing
import os
import pickle
import threading
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from unittest.mock import patch

import psutil
import pytest
from qiskit.quantum_info import random_statevector

from qiskit_magic import MagicError, MagicWarning, StabilizerRenyiEntropy
from qiskit_magic.ensembles import HaarDoping, TDoping, load_ensemble, run_ensemble, runs
from qiskit_magic.execution import Scheduler
from qiskit_magic.reproduce.command import main

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")

TASK = "qiskit-magic-"  # how the key of each of our tasks starts
STATE = random_statevector(2**14, seed=0)
ESTIMATES = {
    "sweep": {"method": "exact"},
    "sample": {"method": "guided", "samples": 4000, "seed": 1},
}
RUNS = {
    "exact": (TDoping(6, cycles=3), {"realizations": 12}),
    "sampled": (HaarDoping(15, cycles=2), {"realizations": 2, "method": "uniform", "samples": 100}),
}


class Watch(distributed.WorkerPlugin):
    """Logs what each worker runs and receives. Once, it can kill one at the start of a task."""

    name = "watch"

    def __init__(self, folder, fatal_task=None):
        self.folder, self.fatal_task, self.started = folder, fatal_task, 0

    def transition(self, key, start, finish, **_):
        ours = str(key).startswith(TASK)
        if finish == "memory":
            with (self.folder / f"{'ran' if ours else 'got'}-{os.getpid()}").open("a") as log:
                print(key, file=log)
        elif ours and finish == "executing":
            self.started += 1
            if self.started == self.fatal_task and first_time(self.folder / "killed"):
                psutil.Process().kill()

    def logs(self, kind):
        return [path.read_text().split() for path in self.folder.glob(f"{kind}-*")]


def first_time(marker):
    try:
        marker.touch(exist_ok=False)
    except FileExistsError:
        return False
    return True


@pytest.fixture(scope="module")
def start_method():
    """How to start workers. A fork server that has imported this module replaces them quickly."""
    method = "forkserver" if "forkserver" in multiprocessing.get_all_start_methods() else "spawn"
    settings = {
        "distributed.worker.multiprocessing-method": method,
        "distributed.comm.timeouts.connect": "3s",  # to give up on a dead worker
    }
    with dask.config.set(settings), patch.dict(os.environ):  # Dask sets variables for its workers
        distributed.utils.get_mp_context().set_forkserver_preload([__name__])
        yield method


@contextmanager
def staffed(cluster):
    """Replace the nannies that Dask drops, as it does if a worker is killed while it starts."""
    done = threading.Event()

    def replace():
        while not done.wait(0.5):
            if len(cluster.workers) < 2:
                cluster.scale(2)

    thread = threading.Thread(target=replace)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


@pytest.fixture(scope="module")
def shared_client(start_method, tmp_path_factory):
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "allowed_failures": 1},
        local_directory=str(tmp_path_factory.mktemp("dask")),
        silence_logs=logging.CRITICAL,
    )
    with cluster, distributed.Client(cluster, set_as_default=False) as client, staffed(cluster):
        client.amm.stop()  # it drops idle copies on a timer, which would blur the counts below
        yield client


@pytest.fixture
def client(shared_client):
    shared_client.wait_for_workers(2, timeout=60)  # dead ones are replaced
    return shared_client


@pytest.fixture
def watch(client, tmp_path):
    def start(fatal_task=None):
        plugin = Watch(tmp_path, fatal_task)
        client.register_plugin(plugin)
        return plugin

    yield start
    client.wait_for_workers(2, timeout=60)
    client.unregister_worker_plugin(Watch.name)


@pytest.fixture(scope="module")
def processes(start_method):
    with ProcessPoolExecutor(2, multiprocessing.get_context(start_method)) as executor:
        yield executor


def estimate(name, executor=None):
    result = StabilizerRenyiEntropy(**ESTIMATES[name], executor=executor).estimate(STATE)
    return result.value, result.std_error, result.num_families


def ensemble(name, **options):
    doping, settings = RUNS[name]
    result = run_ensemble(doping, seed=2, **settings, **options)
    return result.entropies.tobytes(), result.sampling_errors.tobytes()


def add(shared, task):
    return shared + task


def echo(shared, task):
    return task


def die(shared, task):
    time.sleep(1)  # Dask loses track of a worker that dies as it starts
    psutil.Process().kill()


def kill_everyone_once(folder, task):
    if task == 5 and first_time(folder / "killed"):
        others = {int(path.name) for path in folder.glob("[0-9]*")} - {os.getpid()}
        for pid in (*others, os.getpid()):
            psutil.Process(pid).kill()
    return task


def wait_for_marker(folder, task):
    deadline = time.monotonic() + 30
    while task == 0 and not (folder / "go").exists() and time.monotonic() < deadline:
        time.sleep(0.01)
    return task


@pytest.fixture(params=["threads", "processes", "client"])
def scheduler(request):
    if request.param == "threads":
        return Scheduler(threads=2)
    return Scheduler(executor=request.getfixturevalue(request.param))


def test_results_keep_their_order_after_an_abandoned_map(scheduler):
    with scheduler.share(1000) as pool:
        assert next(pool.map(add, range(500, 600))) == 1500
        assert list(pool.map(add, range(150))) == list(range(1000, 1150))


def test_a_slow_task_does_not_hold_back_finished_ones(scheduler, tmp_path):
    with scheduler.share(tmp_path) as pool:
        results = pool.as_completed(wait_for_marker, range(6))
        first = next(results)
        (tmp_path / "go").touch()
        assert first != 0
        assert sorted([first, *results]) == list(range(6))


def test_a_tasks_error_reaches_the_caller(scheduler):
    with scheduler.share(1) as pool, pytest.raises(TypeError, match="unsupported operand"):
        list(pool.map(add, [1, "two", 3]))


def test_dask_does_not_read_tasks_or_shared_data_as_a_graph(client):
    tasks = [(abs, -1), {"a": [(len, "abc")]}]
    with Scheduler(executor=client).share({"a": (1, 2)}) as pool:
        assert list(pool.map(echo, tasks)) == tasks


@pytest.mark.parametrize("name", ESTIMATES)
def test_each_worker_gets_the_state_once(client, watch, monkeypatch, name):
    plugin, submit, sizes = watch(), client.submit, []

    def measured_submit(function, *args, **kwargs):
        sizes.append(len(pickle.dumps(function)))
        return submit(function, *args, **kwargs)

    monkeypatch.setattr(client, "submit", measured_submit)
    assert estimate(name, client) == estimate(name)
    assert len(sizes) > 2
    assert max(sizes) < STATE.data.nbytes / 4
    assert [len(keys) for keys in plugin.logs("got")] == [1, 1]
    assert sum(map(len, plugin.logs("ran"))) == len(sizes)


@pytest.mark.parametrize("name", ESTIMATES)
def test_an_estimate_survives_a_dead_worker(client, watch, tmp_path, name):
    watch(fatal_task=2)
    assert estimate(name, client) == estimate(name)
    assert (tmp_path / "killed").exists()


@pytest.mark.parametrize("name", ESTIMATES)
def test_an_estimate_on_a_process_pool(processes, name):
    assert estimate(name, processes) == estimate(name)


@pytest.mark.parametrize("name", RUNS)
def test_an_ensemble_is_the_same_everywhere(client, processes, name):
    with ThreadPoolExecutor(3) as threads:
        results = {ensemble(name, executor=executor) for executor in (client, processes, threads)}
    assert results == {ensemble(name, threads=1)} == {ensemble(name, threads=2)}


def test_a_workers_doubts_reach_the_caller(client):
    with pytest.warns(MagicWarning, match="2 of 2 points"):
        run_ensemble(HaarDoping(8), realizations=2, method="guided", samples=20, executor=client)


def test_an_ensemble_survives_a_dead_worker(client, watch, tmp_path):
    watch(fatal_task=3)
    path = tmp_path / "run.jsonl"
    expected = ensemble("exact")
    assert ensemble("exact", executor=client, path=path) == expected
    assert (tmp_path / "killed").exists()
    assert load_ensemble(path).entropies.tobytes() == expected[0]
    assert set(Counter(path.read_text().splitlines()).values()) == {1}


def test_long_realizations_are_shared_out_in_parts(client, watch, monkeypatch):
    plugin = watch()
    monkeypatch.setattr(runs, "_WORKER_WORK", 2 * 4**6)
    assert ensemble("exact", executor=client) == ensemble("exact")
    assert sum(map(len, plugin.logs("ran"))) == 2 * 12


def test_the_reproduction_runs_on_a_scheduler(client, watch, tmp_path):
    pytest.importorskip("matplotlib")
    plugin = watch()
    size = ["--qubits", "8", "--realizations", "5", "--only", "single-shot"]
    assert main([*size, "--output", str(tmp_path), "--scheduler", client.scheduler.address]) == 0
    assert sum(map(len, plugin.logs("ran"))) == 5 * len(list(tmp_path.glob("data/*"))) > 0


def test_data_is_sent_again_when_every_copy_is_lost(client, tmp_path):
    for pid in client.run(os.getpid).values():
        (tmp_path / str(pid)).touch()
    with Scheduler(executor=client).share(tmp_path) as pool:
        assert list(pool.map(kill_everyone_once, range(40))) == list(range(40))
    assert (tmp_path / "killed").exists()


def test_a_failed_broadcast_is_tried_again(client, monkeypatch):
    scatter, failures = client.scatter, [Exception("ConnectionPool is closed")]

    def fail_once(*args, **kwargs):
        if failures:
            raise failures.pop()
        return scatter(*args, **kwargs)

    monkeypatch.setattr(client, "scatter", fail_once)
    with Scheduler(executor=client).share(10) as pool:
        assert list(pool.map(add, [1, 2])) == [11, 12]
    assert not failures


def test_data_that_cannot_be_sent_is_not_blamed_on_the_workers(client):
    with (
        Scheduler(executor=client).share(threading.Lock()) as pool,
        pytest.raises(MagicError, match=r"could not send.*TypeError"),
    ):
        list(pool.map(echo, [1]))


def test_a_task_that_the_user_cancels_is_not_submitted_again(client, monkeypatch, tmp_path):
    submit, ours = client.submit, []

    def submit_and_cancel(*args, **kwargs):
        future = submit(*args, **kwargs)
        if future.key.startswith(TASK):
            ours.append(future)
            threading.Timer(0.2, future.cancel).start()
        return future

    monkeypatch.setattr(client, "submit", submit_and_cancel)
    with (
        Scheduler(executor=client).share(tmp_path) as pool,
        pytest.raises(MagicError, match="was cancelled"),
    ):
        list(pool.map(wait_for_marker, [0]))
    (tmp_path / "go").touch()
    assert len(ours) == 1


def test_an_adaptive_cluster_starts_from_no_workers(tmp_path):
    cluster = distributed.LocalCluster(
        n_workers=0,
        threads_per_worker=1,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        local_directory=str(tmp_path),
        silence_logs=logging.CRITICAL,
    )
    with (
        ThreadPoolExecutor(1) as caller,
        cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        cluster.adapt(minimum=0, maximum=1, interval="100ms")
        assert not client.nthreads()
        assert caller.submit(estimate, "sweep", client).result(timeout=60) == estimate("sweep")


def test_a_task_that_kills_every_worker_ends_in_an_error(client):
    with Scheduler(executor=client).share(0) as pool, pytest.raises(MagicError, match="losing"):
        list(pool.map(die, [0]))


def test_a_closed_client_is_refused(client):
    with distributed.Client(client.scheduler.address, set_as_default=False) as other:
        pass
    with pytest.raises(MagicError, match="must be open"):
        Scheduler(executor=other)
