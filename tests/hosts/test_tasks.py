import gc
import os
import sys
import threading
import weakref
from itertools import count, islice

import pytest

from dayrunner_core.runtime.service import Meter, Task
from dayrunner_hosts import tasks


def checks_until_given_up(monkeypatch, shares, wrap_up_s=None, cpu_s_per_check=0):
    """Of a task that may take three checks, and reports one of the shares during each. Nothing is timed."""
    cpu_s = (n * cpu_s_per_check for n in count())
    monkeypatch.setattr(tasks._KeptThread, "cpu_s", lambda _: next(cpu_s))
    meter, done, checks = Meter(), threading.Event(), 0
    running = tasks._RunningTask(Task(lambda _: done.wait(), None, wrap_up_s, 3 * tasks.CHECK_EVERY_S, meter))
    for checks, _ in enumerate(islice(running.waits_s(), 100), start=1):
        meter.report(shares[min(checks, len(shares)) - 1])
    assert isinstance(running.result_or_abandon().result, TimeoutError)
    done.set()
    return checks


RISING = [n / 20 for n in range(1, 11)]


@pytest.mark.parametrize(
    ("shares", "wrap_up_s", "checks"),
    [(RISING, None, 13), ([0], None, 3), ([n / 10**9 for n in range(12)], None, 3), (RISING, 1.0, 3)],
)
def test_only_real_progress_in_lock_step_puts_off_giving_up(monkeypatch, shares, wrap_up_s, checks):
    assert checks_until_given_up(monkeypatch, shares, wrap_up_s) == checks


def test_a_task_that_gets_a_quarter_of_a_processor_has_four_times_as_long(monkeypatch):
    assert checks_until_given_up(monkeypatch, [0], cpu_s_per_check=tasks.CHECK_EVERY_S / 4) == 12


def test_a_finished_task_is_freed_without_a_collection():
    def work():
        return "done"

    freed = threading.Event()
    weakref.finalize(work, freed.set)
    gc.disable()
    try:
        assert tasks.run_task(tasks.as_task(work, give_up_s=60)).result == "done"
        del work
        assert freed.wait(10)
    finally:
        gc.enable()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux gives a thread a priority of its own")
def test_only_a_background_task_runs_at_a_lower_priority():
    def niceness(in_background):
        return tasks.run_task(Task(lambda _: os.nice(0), None, 1, 60, in_background=in_background)).result

    ours = os.nice(0)
    assert [niceness(True), niceness(False), os.nice(0)] == [
        min(ours + tasks.BACKGROUND_NICENESS, 19),
        ours,
        ours,
    ]
