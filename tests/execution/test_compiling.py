"""Telling of compiling, and sharing the kernels on disk with another process."""

import sys
import threading

import numba
import pytest

from dashboard import warm_up
from mmmcore.execution.compiled import cache_folder, kernel, on_compiling
from mmmcore.execution.locks import locked


@pytest.fixture
def new_kernel(tmp_path, monkeypatch):
    """Each call is as a new process: the same source, and nothing compiled in memory."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    def make():
        def double(x):
            return x + x

        double.__module__ = "mmmcore.models.history.counting_kernels"
        return kernel(double)

    return make


def test_only_real_compiling_is_told_of_and_once(new_kernel):
    told = []
    with on_compiling(told.append):
        assert [new_kernel()(2), new_kernel()(0.25)] == [4, 0.5]
    assert told == ["models/history"]
    with on_compiling(told.append):
        assert new_kernel()(3) == 6
    assert told == ["models/history"]


@pytest.mark.skipif(sys.platform == "win32", reason="there are no such locks")
def test_a_kernel_waits_while_another_holds_its_files(new_kernel):
    new_kernel()(1)
    double = new_kernel()
    waiting = threading.Thread(target=double, args=(1,))
    with locked(cache_folder(double)):
        waiting.start()
        waiting.join(0.3)
        assert not double.signatures
    waiting.join()
    assert len(double.signatures) == 1


def test_warming_up_is_repeated_only_when_the_kernels_change(tmp_path, monkeypatch):
    rounds = []
    monkeypatch.setattr(warm_up, "cache_folder", lambda _: tmp_path)
    monkeypatch.setattr(warm_up, "_use_every_kernel", lambda: rounds.append(numba.__version__))
    installed = numba.__version__
    warm_up.compile_once()
    warm_up.compile_once()
    monkeypatch.setattr(numba, "__version__", "99.0.0")
    warm_up.compile_once()
    assert rounds == [installed, "99.0.0"]
