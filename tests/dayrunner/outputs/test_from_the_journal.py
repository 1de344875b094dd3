import sqlite3
import subprocess
import sys
from contextlib import closing
from dataclasses import replace

import pytest

import dayrunner
from dayrunner_core.journal.events import RoutesPlanned
from dayrunner_hosts.sqlite import SqliteJournal
from tests.support.days import mixed_day
from tests.support.terminal import contents, invoke


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    out = tmp_path_factory.mktemp("run")
    dayrunner.run(mixed_day(3), "reoptimize", options={"iterations": 20}, out=out)
    return out


def entries_of(out):
    with SqliteJournal.read(out / "journal.db") as journal:
        return [entry for _, entry in journal.entries()]


def journal_of(entries, path):
    with SqliteJournal.create(path) as journal:
        for entry in entries:
            journal.append(entry)
    return path


def test_report_gives_the_same_files_without_importing_a_service(run, tmp_path):
    command = [sys.executable, "-X", "importtime", "-m", "dayrunner", "report", run / "journal.db"]
    ran = subprocess.run([*command, "--out", tmp_path], capture_output=True, text=True, check=True)
    assert contents(tmp_path) == contents(run)
    assert "dayrunner_core.fold" in ran.stderr
    assert not [name for name in ("dayrunner_routing", "dayrunner_scheduling", "numba") if name in ran.stderr]


def test_repeated_entries_change_nothing(run, tmp_path):
    entries = entries_of(run)
    repeated = [again for no, entry in enumerate(entries) for again in (entry, entries[no // 2], entry)]
    dayrunner.report(journal_of(repeated + entries, tmp_path / "repeated.db"), tmp_path / "out")
    assert contents(tmp_path / "out") == contents(run)


def test_report_into_the_journals_own_folder_leaves_the_journal_alone(run, tmp_path):
    journal = journal_of(entries_of(run) * 2, tmp_path / "journal.db")
    before = journal.read_bytes()
    dayrunner.report(journal, tmp_path)
    assert contents(tmp_path) == contents(run) | {"journal.db": before}


@pytest.mark.parametrize("share", [0.001, 0.3])
def test_an_unfinished_journal_shows_its_requests_as_open(share, run, tmp_path):
    entries = entries_of(run)
    journal = journal_of(entries[: 1 + int(share * len(entries))], tmp_path / "so-far.db")
    result = dayrunner.report(journal, tmp_path / "out")
    still_open = [outcome for outcome in result.outcomes if outcome.closed_at is None]
    assert len(still_open) == result.summary.open
    assert bool(still_open) == (share > 0.1)


def test_a_void_plan_is_in_the_result(run, tmp_path):
    *entries, closing_entry = entries_of(run)
    plan = RoutesPlanned(deployment="old", strategy="stale", phase="answer", news_no=1, final=True)
    late = replace(closing_entry, source="routing/old", events=(plan,))
    result = dayrunner.report(journal_of([*entries, late, closing_entry], tmp_path / "void.db"))
    assert [(void.method, void.cause) for void in result.void_plans] == [
        ("stale", "old is not in charge of routing")
    ]


def test_one_of_several_operations_must_be_chosen(run, tmp_path):
    entries = entries_of(run)
    journal = journal_of([replace(entries[0], operation="north"), *entries], tmp_path / "two.db")
    refused = invoke("report", journal, "--out", tmp_path / "out")
    assert refused.exit_code == 2
    assert "(north, replay); choose one with --operation" in refused.stderr
    invoke("report", journal, "--out", tmp_path / "out", "--operation", "replay")
    assert contents(tmp_path / "out") == contents(run)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        ("DELETE FROM journal WHERE offset = 5", "record 5: a gap"),
        ("UPDATE journal SET entry = '{' WHERE offset = 7", "record 7: damaged"),
        ("DELETE FROM journal", "is empty"),
        ("DROP TABLE journal", "not a Dayrunner journal"),
    ],
)
def test_a_damaged_journal_exits_2(damage, message, run, tmp_path):
    journal = journal_of(entries_of(run), tmp_path / "damaged.db")
    with closing(sqlite3.connect(journal)) as database, database:
        database.execute(damage)
    for command in ("report", "run"):
        ran = invoke(command, journal, "--out", tmp_path / "out")
        assert ran.exit_code == 2
        assert "damaged.db" in ran.stderr
        assert message in ran.stderr
    assert list(tmp_path.iterdir()) == [journal]


def test_a_journal_cut_short_exits_2(run, tmp_path):
    whole = (run / "journal.db").read_bytes()
    page = 4096
    for name, data in (("short", whole[: len(whole) // 2]), ("holed", whole[: -3 * page] + bytes(3 * page))):
        (tmp_path / name).write_bytes(data)
        assert invoke("report", tmp_path / name, "--out", tmp_path / "out").exit_code == 2
