import multiprocessing
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from qiskit_magic import MagicError, StabilizerRenyiEntropy, execution, stabilizer_renyi_entropy
from qiskit_magic.ensembles import haar_brick_wall
from qiskit_magic.execution import Scheduler
from tests import twins

posix = pytest.mark.skipif(os.name != "posix", reason="needs fork and signals")


def nap(offset, task):
    time.sleep(0.002 * (task % 3))
    return offset + task


def test_results_come_in_order():
    with Scheduler(threads=4).share(100) as pool:
        assert list(pool.map(nap, range(30))) == list(range(100, 130))


def test_a_failure_drops_the_tasks_that_wait():
    started = []

    def fail(_, task):
        started.append(task)
        raise KeyError(task)

    with pytest.raises(KeyError, match="0"), Scheduler(threads=2).share(None) as pool:
        list(pool.map(fail, range(1000)))
    assert len(started) < 10


def test_threads_give_way_to_memory(monkeypatch):
    for module in (execution.memory, execution.scheduler):
        monkeypatch.setattr(module, "available_memory", lambda: 4 << 30)
    assert Scheduler(threads=16).num_threads(task_bytes=1 << 30) == 3
    with pytest.raises(MagicError, match=r"5\.0 GiB.*4\.0 GiB"):
        Scheduler(threads=16).num_threads(task_bytes=5 << 30)


@pytest.mark.parametrize("alpha", [1, 2, 3])
def test_a_sweep_has_the_same_bits_on_any_threads_or_executor(alpha):
    state = twins.haar(13)
    with ThreadPoolExecutor(3) as executor:
        places = [{"threads": 1}, {"threads": 2}, {"threads": 7}, {"executor": executor}]
        results = [StabilizerRenyiEntropy(alpha=alpha, **at).estimate(state) for at in places]
    assert len({result.value for result in results}) == 1


def test_one_estimator_serves_several_threads():
    estimator = StabilizerRenyiEntropy()
    states = [twins.haar(12, 1), twins.haar(13, 2), haar_brick_wall(12, layers=3, seed=1)] * 3
    with ThreadPoolExecutor(4) as executor:
        assert list(executor.map(estimator.estimate, states)) == list(
            map(estimator.estimate, states)
        )


@posix
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_forked_workers_after_the_parent_has_run():
    states = [twins.haar(13), haar_brick_wall(12, layers=3, seed=1)]
    expected = list(map(stabilizer_renyi_entropy, states))
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert pool.map_async(stabilizer_renyi_entropy, states).get(timeout=120) == expected


@posix
@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_ends_a_sweep_of_hours(threads, pytestconfig):
    code = (
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler);"
        "import qiskit_magic, tests.twins as twins;"
        f"qiskit_magic.stabilizer_renyi_entropy(twins.haar(22), threads={threads}, progress=True)"
    )
    command, folder = [sys.executable, "-c", code], pytestconfig.rootpath
    with subprocess.Popen(command, stderr=subprocess.PIPE, cwd=folder) as process:
        try:
            shown = b""
            while shown.count(b"Exact sweep") < 3 and (more := process.stderr.read1()):
                shown += more
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=120)[1].rstrip().endswith(b"KeyboardInterrupt")
        finally:
            process.kill()
