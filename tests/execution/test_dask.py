import os
import pickle
import signal

import distributed
import numpy as np
import pytest

import mmmcore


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
