import threading
import time
import weakref

import pytest

from mmmcore.execution import overlap
from mmmcore.execution.overlap import remembered, side_by_side, spare_core, working_ahead
from mmmcore.execution.runner import Runner, available_cores, keeping_to_cores

two_cores = pytest.mark.skipif(available_cores() < 2, reason="needs two cores")


class Owner:
    pass


@two_cores
def test_steps_run_at_once_and_keep_their_order():
    both = threading.Barrier(2, timeout=30)

    def step(name):
        both.wait()
        return name

    assert side_by_side([lambda: step("first"), lambda: step("second")]) == ["first", "second"]


def test_steps_inside_a_step_take_no_further_core():
    def threads():
        return {threading.get_ident(), *side_by_side([threading.get_ident] * 3)}

    assert [len(used) for used in side_by_side([threads, threads])] == [1, 1]


def test_one_core_starts_no_thread():
    before = available_cores()
    taken = []
    with keeping_to_cores(1), working_ahead([lambda: taken.append("ahead")]):
        assert side_by_side([threading.get_ident] * 2) == [threading.get_ident()] * 2
    assert taken == []
    assert available_cores() == before


def test_a_step_under_way_is_waited_for_and_not_repeated(monkeypatch):
    monkeypatch.setattr(overlap, "available_cores", lambda: 2)
    started = threading.Event()
    makers = []

    @remembered
    def slow(_):
        makers.append(threading.get_ident())
        started.set()
        time.sleep(0.02)
        return "made"

    owner = Owner()
    with working_ahead([lambda: slow(owner)]):
        assert started.wait(30)
        assert slow(owner) == "made"
    assert len(makers) == 1
    assert makers[0] != threading.get_ident()


def test_a_fault_in_working_ahead_is_met_by_whoever_needs_the_result():
    @remembered
    def faulty(_):
        raise ValueError("no result")

    owner = Owner()
    with working_ahead([lambda: faulty(owner)]), pytest.raises(ValueError, match="no result"):
        faulty(owner)


def test_a_result_goes_with_its_owner():
    make = remembered(lambda _: Owner())
    owner = Owner()
    result = weakref.ref(make(owner))
    assert result() is make(owner)
    del owner
    assert result() is None


def test_a_spare_core_gives_each_steps_result_or_fault(monkeypatch):
    monkeypatch.setattr(overlap, "available_cores", lambda: 2)
    monkeypatch.setattr(overlap, "machine_cores", lambda: 2)
    with spare_core(Runner(workers=2)) as spare:
        thread = spare.begin(threading.get_ident)
        faulty = spare.begin(lambda: 1 / 0)
        assert thread() != threading.get_ident()
        with pytest.raises(ZeroDivisionError):
            faulty()


@pytest.mark.parametrize(("workers", "cores"), [(1, 2), (7, 8)])
def test_a_core_that_is_to_be_left_free_is_not_spare(workers, cores, monkeypatch):
    monkeypatch.setattr(overlap, "available_cores", lambda: cores)
    monkeypatch.setattr(overlap, "machine_cores", lambda: cores)
    with spare_core(Runner(workers=workers)) as spare:
        assert spare.begin(threading.get_ident)() == threading.get_ident()
