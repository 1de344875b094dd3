import asyncio
import contextlib
import shutil
import sqlite3

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dayrunner.serving.backend import LocalBackend
from dayrunner_core.errors import InputError, JournalError
from dayrunner_core.inputs.commands import CancelRequest, CloseOperation, Message, OpenOperation
from dayrunner_hosts.compression import compress
from dayrunner_hosts.live import LiveHost
from dayrunner_hosts.probes import Probes
from dayrunner_hosts.sqlite import SqliteJournal
from dayrunner_hosts.store import CLOSED_STATES_HELD, ENTRIES_PER_ENDED_REQUEST, Store
from dayrunner_intake import Intake
from dayrunner_web.backend import UnavailableError
from tests.support import builders


@contextlib.asynccontextmanager
async def backend_on(folder, snapshot_every=10_000):
    with Store(folder, snapshot_every) as store:
        committing = asyncio.create_task(store.run())
        yield LocalBackend(LiveHost(store, Intake(), Probes("test")), store)
        committing.cancel()
        await asyncio.gather(committing, return_exceptions=True)


async def submit(backend, operation, request_id):
    commands = OpenOperation(settings=builders.settings()), builders.request(request_id, 1, 2)
    return await backend.submit(Message(operation=operation, commands=commands))


def filled(folder):
    async def story():
        async with backend_on(folder) as backend:
            for number in range(6):
                await submit(backend, "ab"[number % 2], str(number))
            return backend.states

    return asyncio.run(story())


def execute(folder, statement):
    with contextlib.closing(sqlite3.connect(folder / "journal.db")) as database, database:
        return database.execute(statement).fetchall()


def test_snapshots_come_less_often_as_ended_requests_pile_up(tmp_path):
    async def story():
        async with backend_on(tmp_path, snapshot_every=1) as backend:
            await submit(backend, "a", "ended")
            await backend.submit(Message(operation="a", commands=(CancelRequest(id="ended"),)))
            snapshots = set()
            for number in range(2 * ENTRIES_PER_ENDED_REQUEST):
                await submit(backend, "a", str(number))
                snapshots.update(execute(tmp_path, "SELECT snapshot FROM snapshots"))
            return snapshots

    assert len(asyncio.run(story())) == 3


@settings(max_examples=15)
@given(
    st.lists(st.lists(st.sampled_from("abc"), min_size=1, max_size=4), min_size=1, max_size=6),
    st.integers(1, 6),
)
def test_the_files_hold_all_that_was_acknowledged_wherever_snapshots_fall(tmp_path_factory, bursts, every):
    live, crashed = tmp_path_factory.mktemp("live"), tmp_path_factory.mktemp("crashed")

    async def story():
        async with backend_on(live, every) as backend:
            for number, burst in enumerate(bursts):
                await asyncio.gather(*(submit(backend, op, f"{number}-{n}") for n, op in enumerate(burst)))
            shutil.copytree(live, crashed, dirs_exist_ok=True)
            return backend.states

    states = asyncio.run(story())
    with Store(crashed) as recovered:
        assert recovered.states == states


@pytest.mark.parametrize(
    "damage", ["DELETE FROM snapshots WHERE operation = 'b'", "UPDATE snapshots SET snapshot = X'7B7B'"]
)
def test_snapshots_can_be_done_without(tmp_path, damage):
    states = filled(tmp_path)
    assert len(execute(tmp_path, "SELECT operation FROM snapshots")) == 2
    execute(tmp_path, damage)
    with Store(tmp_path) as store:
        assert store.states == states


@pytest.mark.parametrize("offset", [1, 3])
def test_a_gap_in_the_journal_is_an_error(tmp_path, offset):
    filled(tmp_path)
    execute(tmp_path, "DELETE FROM snapshots")
    execute(tmp_path, f"DELETE FROM journal WHERE offset = {offset}")
    with pytest.raises(JournalError, match="gap"):
        Store(tmp_path)


def test_a_folder_serves_one_process_at_a_time(tmp_path):
    with Store(tmp_path), pytest.raises(InputError, match="another `dayrunner serve` is using it"):
        Store(tmp_path)
    Store(tmp_path).close()


def test_once_the_disk_refuses_a_write_nothing_more_is_acknowledged(tmp_path):
    states = filled(tmp_path)
    refuse = "CREATE TRIGGER full BEFORE INSERT ON journal BEGIN SELECT RAISE(FAIL, 'disk is full'); END"
    execute(tmp_path, refuse)

    async def story():
        async with backend_on(tmp_path) as backend:
            for _repeat in range(2):
                with pytest.raises(UnavailableError, match="disk is full"):
                    await submit(backend, "a", "new")

    asyncio.run(story())
    with Store(tmp_path) as store:
        assert store.states == states


def test_a_service_that_raises_is_replaced_and_counted(tmp_path, monkeypatch):
    monkeypatch.setattr("dayrunner_hosts.live.RETRY_AFTER_S", 0)
    filled(tmp_path)
    probes, made, served = Probes("test"), [], set()

    class FailsOnce:
        def __init__(self):
            made.append(self)

        def decide(self, state):
            assert self is not made[0]
            served.add(state.operation)

    async def story():
        with Store(tmp_path) as store:
            dispatching = asyncio.create_task(LiveHost(store, Intake(), probes).dispatch([FailsOnce]))
            while served != {"a", "b"} and not dispatching.done():
                await asyncio.sleep(0.01)

    asyncio.run(story())
    assert served == {"a", "b"}
    assert probes.registry.get_sample_value("dayrunner_service_errors_total", {"service": "test"}) == 1


def test_closed_operations_leave_the_memory_and_can_still_be_read(tmp_path):
    names = [f"day-{number}" for number in range(CLOSED_STATES_HELD + 3)]

    async def story():
        async with backend_on(tmp_path) as backend:
            for name in names:
                await submit(backend, name, "a")
                await backend.submit(Message(operation=name, commands=(CloseOperation(),)))
            async with asyncio.timeout(60):
                while list(backend.states) != names[3:]:
                    await asyncio.sleep(0.01)
            assert (await submit(backend, names[0], "b")).refused
            return backend.find(names[0])

    first = asyncio.run(story())
    assert (first.closed, list(first.finished)) == (True, ["a"])
    for forgotten in ("snapshots WHERE operation = 'day-0'", "closed"):  # Release 0.1 had no such list.
        execute(tmp_path, f"DELETE FROM {forgotten}")
        Store(tmp_path).close()
        with Store(tmp_path) as store:
            assert (len(store.states), store.find(names[0])) == (CLOSED_STATES_HELD, first)


def test_calls_are_answered_while_a_snapshot_is_made_and_do_not_get_into_it(tmp_path, monkeypatch):
    async def story():
        begun, may_end = asyncio.Event(), asyncio.Event()

        async def slowly(parts):
            begun.set()
            await may_end.wait()
            return compress(parts)

        monkeypatch.setattr("dayrunner_hosts.store.compress_in_turns", slowly)
        async with backend_on(tmp_path, snapshot_every=1) as backend:
            await submit(backend, "a", "before")
            await begun.wait()
            await submit(backend, "a", "meanwhile")
            may_end.set(), may_end.clear()
            await submit(backend, "a", "after")
            await submit(backend, "a", "later")
            with SqliteJournal.read(tmp_path / "journal.db") as journal:
                return journal.load_snapshot("a")

    snapshot = asyncio.run(story())
    assert (snapshot.offset, list(snapshot.state.jobs)) == (1, ["before"])


def test_a_snapshot_of_a_newer_release_stops_the_start(tmp_path):
    filled(tmp_path)
    execute(tmp_path, """UPDATE snapshots SET snapshot = '{"version": 99}'""")
    with pytest.raises(JournalError, match="upgrade Dayrunner"):
        Store(tmp_path)
