"""The limits of shared machines: control groups, ulimit and thread variables."""

import math
import os
import subprocess
import sys

import pytest
from qiskit import QuantumCircuit

from qiskit_magic import MagicError, stabilizer_renyi_entropy
from qiskit_magic.execution import Scheduler, available_memory, cgroups, scheduler
from qiskit_magic.simulators import aer_vector as simulation

MIB = 1 << 20


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """Return a function that lays out /proc/self and the groups' files."""

    def lay_out(membership, mounts, files):
        lines = [
            f"1 2 0:3 {root} {tmp_path}/{at} rw shared:4 - {rest}" for root, at, rest in mounts
        ]
        for name, text in {"cgroup": membership, "mountinfo": "\n".join(lines), **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")
        monkeypatch.setattr(cgroups, "_PROC", tmp_path)

    return lay_out


def test_a_slurm_job_is_limited_by_a_parent_of_its_group(machine):
    files = {
        "v2/slurm/job/memory.max": 300 * MIB,
        "v2/slurm/job/memory.stat": f"anon {100 * MIB}\nfile {150 * MIB}",
        "v2/slurm/job/cpu.max": "150000 100000",
        "v2/slurm/job/task/memory.max": "max",
        "v2/slurm/job/task/cpu.max": "max 100000",
        "v2/slurm/other/memory.max": 1,
        "v2/slurm/other/memory.stat": "anon 0",
    }
    machine("0::/slurm/job/task", [("/", "v2", "cgroup2 none rw")], files)
    assert (available_memory(), cgroups.cpu_quota()) == (200 * MIB, 1.5)


def test_a_container_with_version_1_mounts_its_group_as_the_root(machine):
    mounts = [
        ("/docker/a", "m", "cgroup cgroup rw,memory"),
        ("/docker/a", "c", "cgroup cgroup rw,cpu,cpuacct"),
    ]
    files = {
        "m/memory.limit_in_bytes": 500 * MIB,
        "m/memory.stat": f"total_rss {100 * MIB}",
        "c/cpu.cfs_quota_us": -1,
        "c/cpu.cfs_period_us": 100000,
        "c/inner/cpu.cfs_quota_us": 300000,
        "c/inner/cpu.cfs_period_us": 100000,
    }
    machine("4:memory:/docker/a\n2:cpu,cpuacct:/docker/a/inner", mounts, files)
    assert (available_memory(), cgroups.cpu_quota()) == (400 * MIB, 3)


def test_a_system_without_groups_has_no_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(cgroups, "_PROC", tmp_path)
    assert cgroups.free_memory() == cgroups.cpu_quota() == math.inf


@pytest.mark.parametrize(
    ("quota", "omp", "numba", "expected"),
    [
        (math.inf, "", "", 16),
        (2.5, "", "", 3),
        (math.inf, "4,2", "", 4),
        (8, "6", "5", 5),
        (math.inf, "many", "0", 16),
        (math.inf, "64", "", 16),
    ],
)
def test_the_default_number_of_threads(monkeypatch, quota, omp, numba, expected):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16), raising=False)
    monkeypatch.setattr(scheduler, "_cpu_quota", lambda: quota)
    monkeypatch.setenv("OMP_NUM_THREADS", omp)
    monkeypatch.setenv("NUMBA_NUM_THREADS", numba)
    assert (Scheduler().num_threads(), Scheduler(threads=7).num_threads()) == (expected, 7)


@pytest.mark.skipif(sys.platform != "linux", reason="needs an enforced RLIMIT_AS")
def test_a_state_past_ulimit_is_refused():
    code = """
import psutil, resource
from qiskit_magic import MagicError
from qiskit_magic.simulators.aer_vector import simulate
limit = psutil.Process().memory_info().vms + (3 << 28)
resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
try:
    simulate([], 26)
except MagicError as error:
    print(error)
"""
    output = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert "needs 1.0 GiB of memory, and 0.5 GiB is free" in output


def test_an_allocation_that_fails_in_aer_is_reported(monkeypatch):
    def fail(**_):
        raise RuntimeError("std::bad_alloc")

    monkeypatch.setattr(simulation, "aer_state", fail)
    circuit = QuantumCircuit(1)
    circuit.rx(0.3, 0)
    with pytest.raises(MagicError, match=r"bad_alloc.*GiB of memory is free"):
        stabilizer_renyi_entropy(circuit)
