"""Replaces a folder's output files all at once or not at all, and leaves its other files alone."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from dayrunner_core.errors import InputError


@contextmanager
def replacing(out: Path) -> Iterator[Path]:
    """Yield an empty folder, whose files move to `out` if the block raises no exception."""
    out = out.resolve()
    try:
        staging = tempfile.TemporaryDirectory(prefix=".dayrunner-", dir=_staging_place(out))
    except OSError as error:
        raise InputError(f"{out}: cannot write there ({error.strerror})") from None
    with staging:
        new, old = Path(staging.name, "new"), Path(staging.name, "old")
        new.mkdir()
        old.mkdir()
        yield new
        _move_in(new, out, old)


def _staging_place(out: Path) -> Path:
    """Stage on the same file system, so moves are renames, and outside `out`, so a kill leaves it clean."""
    nearest = next(path for path in (out, *out.parents) if path.exists())
    if not nearest.is_dir():
        raise InputError(f"{nearest}: is a file, but the outputs need a folder")
    beside = nearest == out and not os.path.ismount(out) and os.access(out.parent, os.W_OK)
    return out.parent if beside and os.access(out, os.W_OK) else nearest


def _move_in(new: Path, out: Path, old: Path) -> None:
    """Move all old files out before any new one in, so that two runs never mix. Roll back on failure."""
    names = sorted(path.relative_to(new) for path in new.rglob("*") if path.is_file())
    for name in names:
        _require_replaceable(out / name)
    moves = [(out / name, old / str(no)) for no, name in enumerate(names) if os.path.lexists(out / name)]
    moves += [(new / name, out / name) for name in names]
    begun = []
    try:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            begun.append((source, target))
            source.replace(target)
    except BaseException:
        for source, target in reversed(begun):
            if not os.path.lexists(source):
                target.replace(source)
        raise


def _require_replaceable(path: Path) -> None:
    if path.is_dir():
        raise InputError(f"{path}: is a folder, but an output file has that name")
    if path.with_name(f"{path.name}-wal").exists():
        raise InputError(f"{path}: is the journal of a live operation; choose another folder")
