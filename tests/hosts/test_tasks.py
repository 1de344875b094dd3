import threading

import pytest

from dayrunner_core.runtime.service import Meter, Task
from dayrunner_hosts import tasks


def slow_task(monkeypatch, shares, wrap_up_s=None):
    """Runs a task that takes one check for each share, and may take three without progress."""
    monkeypatch.setattr(tasks, "CHECK_EVERY_S", 1 / 64)
    meter, done, left = Meter(), threading.Event(), list(shares)

    def step(_):
        if left:
            meter.report(left.pop(0))
        else:
            done.set()
            meter.report(1)
            monkeypatch.setattr(tasks, "CHECK_EVERY_S", 10)

    task = Task(lambda _: done.wait(), lambda *_: None, wrap_up_s, 3 / 64, meter)
    try:
        return tasks.run_task(task, step).result
    finally:
        done.set()


def test_in_lock_step_a_task_goes_on_while_it_makes_progress(monkeypatch):
    assert slow_task(monkeypatch, [n / 20 for n in range(1, 12)]) is True


@pytest.mark.parametrize(
    ("shares", "wrap_up_s"),
    [([0.5] * 12, None), ([n / 10**9 for n in range(12)], None), ([n / 20 for n in range(12)], 0.01)],
)
def test_a_task_that_stands_still_or_is_live_is_given_up(monkeypatch, shares, wrap_up_s):
    assert isinstance(slow_task(monkeypatch, shares, wrap_up_s), TimeoutError)
