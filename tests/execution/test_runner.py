import threading
import time

import pytest

from mmmcore import Cancelled, Runner
from mmmcore.execution.runner import checkpoint


def later_tasks_finish_first(total, task):
    time.sleep(0.002 * (total - task))
    return task


def test_results_keep_the_order_of_the_tasks():
    assert list(Runner(workers=4).map(later_tasks_finish_first, 20, range(20), "Task")) == list(
        range(20)
    )


def test_cancelling_reaches_a_running_task():
    cancel, stopped = threading.Event(), []

    def endless(*_):
        cancel.set()
        try:
            for _ in range(10_000):
                checkpoint()
                time.sleep(0.001)
        except Cancelled:
            stopped.append(True)
            raise

    with pytest.raises(Cancelled):
        Runner(cancel=cancel).call(endless, None, None)
    assert stopped


def test_a_part_reports_within_its_share():
    heard = []
    Runner(progress=lambda *report: heard.append(report)).part(0.5, 0.7, "a: ").report(0.5, "b")
    assert heard == [(pytest.approx(0.6), "a: b")]
