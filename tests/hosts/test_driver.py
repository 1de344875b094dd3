import asyncio
import threading
from dataclasses import dataclass, field

import pytest

from dayrunner_core import fold
from dayrunner_core.inputs.commands import CloseOperation, Message
from dayrunner_core.journal.events import ClockTicked, Entry
from dayrunner_core.runtime.service import Task, decision
from dayrunner_core.settings import Settings
from dayrunner_core.state import State
from dayrunner_hosts.driver import Driver


@dataclass
class Scripted:
    """Gives one answer for each call, made from the state, and then none."""

    answers: list

    def decide(self, state):
        return self.answers.pop(0)(state) if self.answers else None


@dataclass
class SlowHost:
    """Folds an entry some time after it is appended, as a broker does."""

    state: State = field(default_factory=lambda: State(operation="city", opened=True))
    times: list = field(default_factory=list)
    sent: list = field(default_factory=list)

    def drive(self, service):
        self.driver = Driver(service, self.state, self.append, self.send)
        return asyncio.create_task(self.driver.run())

    async def append(self, entry):
        await asyncio.sleep(0.02)
        if fold.apply(self.state, entry):
            self.times.append(entry.events[0].at)
        self.driver.wake()

    async def send(self, message):
        self.sent.append(message)

    async def news(self, at):
        await self.append(
            Entry(operation="city", source="outside", sequence=at, events=(ClockTicked(at=at),))
        )

    async def until(self, condition):
        async with asyncio.timeout(60):
            while not condition():
                await asyncio.sleep(0.005)


def says(at):
    return lambda state, *_: decision(state, "service", ClockTicked(at=at))


def task(run, finish, give_up_s=60):
    return lambda state: Task(run=lambda _: run(), finish=finish, wrap_up_s=None, give_up_s=give_up_s)


def test_tasks_that_end_together_and_an_entry_between_decisions_all_count():
    async def story():
        host, both = SlowHost(), threading.Barrier(2)
        host.drive(Scripted([task(both.wait, says(1)), task(both.wait, says(2))]))
        await host.news(10)
        await host.driver.append_between_decisions(says(3))
        await host.until(lambda: sorted(host.times) == [1, 2, 3, 10])

    asyncio.run(story())


def test_an_answer_overtakes_a_running_improvement():
    async def story():
        host, enough = SlowHost(), threading.Event()
        host.drive(Scripted([task(enough.wait, says(1)), task(lambda: None, says(2))]))
        await host.news(10)
        await host.until(lambda: 2 in host.times)
        enough.set()
        await host.until(lambda: host.times == [10, 2, 1])

    asyncio.run(story())


def test_a_task_that_hangs_is_finished_with_a_timeout():
    async def story():
        host, never, results = SlowHost(), threading.Event(), []
        host.drive(Scripted([task(never.wait, lambda _, result, __: results.append(result), give_up_s=0.01)]))
        await host.until(lambda: results)
        never.set()
        assert isinstance(results[0], TimeoutError)

    asyncio.run(story())


def test_after_a_message_the_service_is_not_asked_again_until_there_is_news():
    async def story():
        host, message = SlowHost(), Message(operation="city", commands=(CloseOperation(),))
        host.drive(Scripted([lambda _: message] * 3))
        await asyncio.sleep(0.05)
        assert len(host.sent) == 1
        await host.news(10)
        await host.until(lambda: len(host.sent) == 2)

    asyncio.run(story())


def test_while_a_service_waits_for_a_road_server_the_host_folds_and_the_services_state_stands_still():
    async def story():
        host, asked, answered = SlowHost(), threading.Event(), threading.Event()
        host.state.settings = Settings(travel={"model": "osrm", "url": "http://roads.invalid"})

        def slowly(state):
            asked.set()
            assert answered.wait(60)
            return says(100 + state.now)(state)

        host.drive(Scripted([slowly]))
        await host.until(asked.is_set)
        await host.news(10)
        answered.set()
        await host.until(lambda: host.times == [10, 100])

    asyncio.run(story())


def test_a_services_exception_reaches_the_host():
    async def story():
        await SlowHost().drive(Scripted([lambda _: 1 / 0]))

    with pytest.raises(ZeroDivisionError):
        asyncio.run(story())


def test_quick_tasks_run_on_the_event_loop_until_one_is_slow(monkeypatch):
    on_the_loop = []

    def quick(then_limit_ms):
        def run(_):
            on_the_loop.append(threading.current_thread() is threading.main_thread())
            monkeypatch.setattr("dayrunner_hosts.driver.INLINE_BELOW_MS", then_limit_ms)

        return lambda state: Task(run, lambda *_: None, None, 60, is_quick=True)

    async def story():
        host, service = SlowHost(), Scripted([quick(1e9), quick(0), quick(0)])
        driving = asyncio.create_task(
            Driver(service, host.state, host.append, host.send, asyncio.Lock()).run()
        )
        while len(on_the_loop) < 3:
            await asyncio.sleep(0.001)
        driving.cancel()

    asyncio.run(story())
    assert on_the_loop == [True, True, False]
