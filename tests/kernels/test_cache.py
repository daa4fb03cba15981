"""A kernel runs whatever has become of numba's cache."""

import errno
import runpy

import numba
import pytest
from numba.core.caching import IndexDataCacheFile

from qiskit_magic.kernels import cache, jit


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Return a function that loads one kernel, as a new process would."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "doubling.py").write_text("def double(x): return 2 * x")
    return lambda: jit.kernel(runpy.run_module("doubling", run_name=__name__)["double"])


def is_cached(kernel):
    assert kernel(21) == 42
    return bool(kernel.stats.cache_hits)


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("kept", [0, 40])
def test_a_damaged_file_is_replaced(fresh, tmp_path, suffix, kept):
    assert [is_cached(fresh()), is_cached(fresh())] == [False, True]
    [file] = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(file.read_bytes()[:kept])
    assert [is_cached(fresh()), is_cached(fresh())] == [False, True]


@pytest.mark.parametrize("cause", [errno.ENOSPC, errno.EACCES])
def test_a_cache_that_cannot_be_written(fresh, monkeypatch, cause):
    def refuse(*_):
        raise OSError(cause, "no")

    monkeypatch.setattr(IndexDataCacheFile, "_open_for_write", refuse)
    assert [is_cached(fresh()), is_cached(fresh())] == [False, False]


def test_a_function_with_no_folder_for_a_cache():
    namespace = {}
    exec("def double(x): return 2 * x", namespace)
    assert not is_cached(jit.kernel(namespace["double"]))


def test_the_code_of_another_signature_is_not_run(fresh, tmp_path):
    kernel = fresh()
    assert (kernel(1), kernel(0.25)) == (2, 0.5)
    first, second = sorted(tmp_path.rglob("*.nbc"))
    second.write_bytes(first.read_bytes())
    assert fresh()(0.25) == 0.5


def test_processors_share_no_file(fresh, tmp_path, monkeypatch):
    assert not is_cached(fresh())
    monkeypatch.setattr(cache, "_fingerprint", cache._fingerprint.__wrapped__)
    assert is_cached(fresh())
    monkeypatch.setattr(cache.binding, "get_host_cpu_name", lambda: "another")
    kernel = fresh()
    monkeypatch.undo()
    assert not is_cached(kernel)
    assert len(list(tmp_path.rglob("*.nbi"))) == 2


def test_compiling_is_announced_once_and_only_to_a_person(fresh, watch_terminal, capsys):
    cache._announce_compiling.cache_clear()
    fresh()(1)
    assert not capsys.readouterr().err
    cache._announce_compiling.cache_clear()
    screen = watch_terminal()
    fresh()(1)
    assert not screen.getvalue()
    fresh()(1.0), fresh()(1j)
    assert screen.getvalue().count("Compiling") == 1
