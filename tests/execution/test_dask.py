import os
import pickle
import signal
import socket
import threading
import time

import distributed
import numpy as np
import pytest

import mmmcore
from mmmcore.execution.runner import checkpoint


@pytest.fixture(scope="module")
def cluster():
    settings = {
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
        "silence_logs": 50,
    }
    with (
        distributed.LocalCluster(n_workers=2, **settings) as started,
        distributed.Client(started) as client,
    ):
        yield started.scheduler_address, client


def test_dask_gives_what_threads_give_and_gets_the_counts_once(cluster, small_fit):
    sent = []

    class Watched(mmmcore.DaskExecutor):
        def submit(self, function, shared, task):
            sent.append(shared)
            return super().submit(function, shared, task)

    with Watched(cluster[0]) as executor:
        fit = mmmcore.fit(small_fit.cohort, 2, runner=mmmcore.Runner(executor=executor))
        stream = cluster[1].run_on_scheduler(
            lambda dask_scheduler: [each[0] for each in dask_scheduler.transition_log]
        )
    assert fit.parameters.same_as(small_fit.parameters)
    assert len({key for key in stream if key.startswith("_same")}) == 1 < len(sent)
    assert b"p001" not in pickle.dumps(sent)


def test_a_worker_killed_midway_changes_nothing(cluster, small_fit):
    victims = list(cluster[1].run(os.getpid).values())[:1]

    def progress(fraction, _):
        if fraction > 0.3 and victims:
            os.kill(victims.pop(), signal.SIGKILL)

    with mmmcore.DaskExecutor(cluster[0]) as executor:
        found = mmmcore.bootstrap(
            small_fit, 30, runner=mmmcore.Runner(progress=progress, executor=executor)
        )
    expected = mmmcore.bootstrap(small_fit, 30)
    assert not victims and np.array_equal(found.coefficients, expected.coefficients)
    assert np.array_equal(found.keeps_cluster, expected.keeps_cluster)


def test_the_history_model_gives_the_same_on_dask(cluster, small_fit):
    def work(runner):
        fit = mmmcore.fit(small_fit.cohort, 2, model="history", searches=3, runner=runner)
        return fit.posterior, mmmcore.bootstrap(fit, 4, runner=runner).coefficients

    here = work(mmmcore.Runner())
    with mmmcore.DaskExecutor(cluster[0]) as executor:
        there = work(mmmcore.Runner(executor=executor))
    assert all(map(np.array_equal, here, there))


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.mark.parametrize("nested", [False, True])
def test_cancelling_stops_a_task_that_is_running(cluster, tmp_path, nested):
    cancel = threading.Event()

    def spin(folder, _):
        (folder / "started").touch()
        try:
            for _ in range(2000):
                checkpoint()
                time.sleep(0.05)
        except mmmcore.Cancelled:
            (folder / "stopped").touch()
            raise

    def task(folder, number):
        return mmmcore.Runner().call(spin, folder, number) if nested else spin(folder, number)

    def cancel_once_started():
        wait_until((tmp_path / "started").exists)
        cancel.set()

    with mmmcore.DaskExecutor(cluster[0]) as executor:
        threading.Thread(target=cancel_once_started).start()
        with pytest.raises(mmmcore.Cancelled):
            mmmcore.Runner(executor=executor, cancel=cancel).call(task, tmp_path, 0)
        wait_until((tmp_path / "stopped").exists)
        assert list(mmmcore.Runner(executor=executor).map(pow, 2, [1, 2, 3], "")) == [2, 4, 8]


def test_work_goes_on_after_an_outage_of_the_scheduler():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]

    def scheduler_and_worker():
        return distributed.LocalCluster(
            n_workers=1,
            threads_per_worker=1,
            processes=False,
            protocol="tcp://",
            host="127.0.0.1",
            scheduler_port=port,
            dashboard_address="127.0.0.1:0",
            silence_logs=50,
        )

    with scheduler_and_worker() as first, mmmcore.DaskExecutor(first.scheduler_address) as executor:
        runner = mmmcore.Runner(executor=executor)
        assert runner.call(pow, 2, 3) == 8
        first.close()
        with scheduler_and_worker() as second:  # back at once, but without the shared 2
            assert runner.call(pow, 2, 4) == 16
            second.scale(0)
            wait_until(lambda: not second.scheduler.workers)
            under_way = executor.submit(pow, 2, 5)
        assert isinstance(under_way.exception(timeout=60), mmmcore.InputError)
        with pytest.raises(mmmcore.InputError, match="No Dask scheduler answers"):
            runner.call(pow, 2, 5)
        with scheduler_and_worker():
            assert runner.call(pow, 2, 6) == 64
