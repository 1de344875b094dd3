"""Old days leave the journal of `serve`, and read as they did before."""

import contextlib
import shutil
import sqlite3
from dataclasses import replace
from datetime import date
from itertools import count
from unittest import mock

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dayrunner
from dayrunner.archiving.archiver import Archived, ArchiveOptions
from dayrunner.archiving.day_files import DayWriter
from dayrunner.archiving.local import archive_folder
from dayrunner.scenarios.from_journal import scenario_from_journal
from dayrunner_core import fold
from dayrunner_core.errors import InputError
from dayrunner_core.inputs.commands import CloseOperation, Message, OpenOperation
from dayrunner_hosts.sqlite import SqliteJournal
from dayrunner_hosts.store import Store
from dayrunner_intake import Intake
from tests.support import builders
from tests.support.builders import DAY, request, second, shift
from tests.support.live_operation import LiveOperation, report
from tests.support.serving import Operation, ok, order, serve_on_thread
from tests.support.terminal import invoke

DAYS = [date(2026, 3, 16 + number) for number in range(4)]
MIDNIGHT = 16 * 60


def live_days(name, timezone="UTC"):
    """Timed entries. A parcel is aboard at the first midnight, and one is undone after the next."""
    plane = builders.settings().model_copy(update={"timezone": timezone})
    live = LiveOperation.dispatching(shift("v"), strategy="insertion", waiting="drive-first", settings=plane)
    live.accept(request("booked", 1, 2, ready_at=3 * DAY))
    for day in range(len(DAYS)):
        live.wait_until(day * DAY)
        live.accept(request(f"day{day}", 1, 3))
        live.tell("completion", "v", f"+day{day}", now=day * DAY + 5)
        ends_at = day * DAY + [MIDNIGHT + 10, MIDNIGHT - 1, 30, 30][day]
        live.tell("completion", "v", f"-day{day}", now=ends_at)
        if day == 1:
            live.wait_until(ends_at + 2)
            live.accept(report("undo", "v", "-day1"), report("completion", "v", "-day1"))
    state, timed = type(live.state)(operation=name), []
    for entry in (replace(each, operation=name) for each in live.entries if each.events):
        fold.apply(state, entry)
        timed.append((state.now, entry))
    return timed


@pytest.fixture(scope="module")
def entries():
    both = sorted([*live_days("london"), *live_days("tokyo", "Asia/Tokyo")], key=lambda timed: timed[0])
    return [entry for _, entry in both]


@pytest.fixture(scope="module")
def original(entries, tmp_path_factory):
    with Store(folder := tmp_path_factory.mktemp("original")) as store:
        for entry in entries:
            store.append(entry)
    return folder


@pytest.fixture
def data(original, tmp_path):
    return shutil.copytree(original, tmp_path / "data")


def archive(data, today, keep_days=0, out="archive"):
    return archive_folder(data, ArchiveOptions(data.parent / out, keep_days, second(today * DAY + 60)))


def states(data, with_snapshots=True):
    if not with_snapshots:
        with contextlib.closing(sqlite3.connect(data / "journal.db")) as database, database:
            database.execute("DELETE FROM snapshots")
    with Store(data) as store:
        return store.states


def read(path, operation):
    with SqliteJournal.read(path) as journal:
        start = journal.base_position(operation)
        return dict(enumerate((entry for _, entry in journal.entries(operation)), start))


def check_nothing_is_lost(data, original, entries):
    assert states(data, with_snapshots=False) == states(original)
    for name in ("london", "tokyo"):
        files = [read(path, name) for path in (data.parent / "archive" / name).glob("*.db")]
        archived = {position: entry for file in files for position, entry in file.items()}
        assert len(archived) == sum(map(len, files))
        kept = archived | read(data / "journal.db", name)
        assert [kept[n] for n in range(len(kept))] == [each for each in entries if each.operation == name]


def test_whole_days_move_into_files_and_report_as_before(data, original, entries):
    archived = archive(data, today=4, keep_days=1)
    assert sorted(f"{path.parent.name}/{path.stem}" for path in archived.files) == [
        f"{name}/{day}" for name in ("london", "tokyo") for day in DAYS[:3]
    ]
    assert archived.removed_records > len(entries) / 2
    check_nothing_is_lost(data, original, entries)
    assert archive(data, today=4, keep_days=1) == Archived(first_kept=[(DAYS[3], "london")])
    for source, day in [(data.parent / "archive", DAYS[1]), (data.parent / "archive" / "london", DAYS[2])]:
        now, before = (
            dayrunner.report(each, None, "london", day=day) for each in (source, original / "journal.db")
        )
        assert (now.stops, now.outcomes) == (before.stops, before.outcomes)
    kept, before = (
        dayrunner.report(each / "journal.db", None, "london", day=DAYS[3]) for each in (data, original)
    )
    assert (kept.stops, kept.outcomes, kept.summary.strategy) == (before.stops, before.outcomes, "insertion")
    with pytest.raises(InputError, match="2026-03-17, which has been archived"):
        dayrunner.report(data / "journal.db", operation="london", day=DAYS[1])


def test_one_file_is_enough_for_report_and_compare(data, tmp_path):
    archive(data, today=9)
    london = tmp_path / "archive" / "london"
    shown = [dayrunner.report(london / f"{day}.db", tmp_path / "out").outcomes for day in DAYS[1:3]]
    assert [{each.id: each.status for each in outcomes} for outcomes in shown] == [
        {"booked": "assigned", "day0": "served", "day1": "served"},
        {"booked": "assigned", "day1": "served", "day2": "served"},
    ]
    assert dayrunner.report(tmp_path / "out" / "journal.db").outcomes == shown[1]
    ran = invoke(
        "compare",
        london / f"{DAYS[1]}.db",
        "--strategy",
        "insertion",
        "--no-hindsight",
        "--out",
        tmp_path / "c",
    )
    assert ran.exit_code == 0, ran.output
    assert dayrunner.report(tmp_path / "c" / "insertion" / "journal.db").summary.served == 3
    assert len(scenario_from_journal(london, day=DAYS[2]).history) == 2

    (london / f"{DAYS[1]}.db").unlink()
    assert dayrunner.report(london, day=DAYS[3]).summary.served == 1
    with pytest.raises(InputError, match="lacks the days between 2026-03-16 and 2026-03-18"):
        dayrunner.report(london)


@settings(max_examples=12)
@given(
    st.lists(
        st.tuples(
            st.integers(0, 5), st.sampled_from(["", "append", "finish", "begin", "delete"]), st.integers(0, 5)
        ),
        max_size=3,
    )
)
def test_runs_that_are_interrupted_anywhere_lose_and_repeat_nothing(
    original, entries, tmp_path_factory, runs
):
    data = shutil.copytree(original, tmp_path_factory.mktemp("run") / "data")
    steps = {
        "append": (DayWriter, "append"),
        "finish": (DayWriter, "finish"),
        "begin": (SqliteJournal, "save_base"),
        "delete": (SqliteJournal, "delete_archived"),
    }
    for today, step, calls in runs:
        with (
            contextlib.suppress(KeyboardInterrupt),
            interrupted(*steps.get(step, steps["append"]), calls if step else -1),
        ):
            archive(data, today)
        check_nothing_is_lost(data, original, entries)


def interrupted(owner, name, after_calls):
    real, calls = getattr(owner, name), count()

    def call(*arguments):
        if next(calls) == after_calls:
            raise KeyboardInterrupt
        return real(*arguments)

    return mock.patch.object(owner, name, call)


def test_a_folder_of_another_journal_is_refused_and_nothing_is_removed(data, entries, tmp_path):
    archive(data, today=2)
    with Store(other := tmp_path / "other") as store:
        for entry in entries:
            store.append(replace(entry, source=f"other {entry.source}"))
    with pytest.raises(InputError, match="is from another journal"):
        archive(other, today=9)
    assert len(read(other / "journal.db", "london")) == sum(each.operation == "london" for each in entries)


def test_a_closed_operation_leaves_only_its_name(data):
    def send(store, command):
        state = store.state_of("tokyo")
        return store.append(
            Intake().admit(state, Message(operation="tokyo", commands=(command,)), "x", 9, state.now)
        )

    with Store(data) as store:
        send(store, CloseOperation())
    archive(data, today=9)
    with Store(data) as store:
        assert (list(store.states), store.find("tokyo")) == (["london"], None)
        assert not send(store, OpenOperation()).events
    with pytest.raises(InputError, match="'tokyo' has been archived"):
        dayrunner.report(data / "journal.db", operation="tokyo")
    assert dayrunner.report(data.parent / "archive", operation="tokyo").summary.served == 4


def test_the_command_works_beside_a_running_server(data, tmp_path):
    with serve_on_thread(data) as http:
        ran = invoke(
            "archive", "--data", data, "--out", tmp_path / "archive", DAYRUNNER_KAFKA="unused.invalid:1"
        )
        assert "archive: 8" in ran.output
        london = Operation(http, "london")
        ok(london.submit(order("after")))
        london.planned("after")
    assert "after" in states(data, with_snapshots=False)["london"].jobs
    ran = invoke("report", data / "journal.db", "--operation", "london", "--out", tmp_path / "out")
    assert "has been archived" in ran.output
    assert invoke("archive", "--out", tmp_path / "archive").exit_code == 2
    assert (
        "no such file" in invoke("archive", "--data", tmp_path / "typo", "--out", tmp_path / "archive").output
    )
