from itertools import count
from pathlib import Path

import pytest

import dayrunner
from dayrunner.outputs.folder import replacing
from tests.support.days import plain_day
from tests.support.terminal import contents

OLD = {"a": b"old", "b": b"old", "notes.txt": b"mine"}


@pytest.fixture
def out(tmp_path):
    (tmp_path / "out").mkdir()
    for name, data in OLD.items():
        (tmp_path / "out" / name).write_bytes(data)
    return tmp_path / "out"


def write_new(out):
    with replacing(out) as folder:
        for name in "abc":
            (folder / name).write_bytes(b"new")


def test_outputs_are_replaced_and_other_files_stay(out):
    write_new(out)
    assert contents(out) == {"a": b"new", "b": b"new", "c": b"new", "notes.txt": b"mine"}
    assert list(out.parent.iterdir()) == [out]


@pytest.mark.parametrize("failing_move", range(5))
def test_a_move_that_fails_is_undone_with_all_before_it(failing_move, out, monkeypatch):
    moves, move = count(), Path.replace

    def unreliable(source, target):
        assert not {b"old", b"new"} <= set(contents(out).values())
        if next(moves) == failing_move:
            raise OSError("the disk is full")
        return move(source, target)

    monkeypatch.setattr(Path, "replace", unreliable)
    with pytest.raises(OSError, match="full"):
        write_new(out)
    assert contents(out) == OLD


def test_a_run_touches_nothing_until_it_is_done_and_nothing_if_interrupted(out):
    def interrupt(stage, done, total):
        assert contents(out) == OLD
        if stage.startswith("Writing"):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        dayrunner.run(plain_day(0), "insertion", out=out, progress=interrupt)
    assert contents(out.parent) == {f"out/{name}": data for name, data in OLD.items()}


@pytest.mark.parametrize("name", ["notes.txt", "notes.txt/below"])
def test_a_file_is_not_a_folder(name, out):
    with pytest.raises(dayrunner.InputError, match=r"notes\.txt: is a file"):
        write_new(out / name)


@pytest.mark.parametrize(("obstacle", "message"), [("c/mine", "is a folder"), ("b-wal", "live operation")])
def test_a_folder_or_a_live_journal_is_never_replaced(obstacle, message, out):
    (out / obstacle).parent.mkdir(exist_ok=True)
    (out / obstacle).touch()
    with pytest.raises(dayrunner.InputError, match=message):
        write_new(out)
    assert contents(out) == OLD | {obstacle: b""}
