"""Gives one process at a time the use of a folder."""

import sqlite3
from contextlib import closing
from pathlib import Path

from dayrunner_core.errors import InputError


def locked(folder: Path, command: str, name: str) -> closing[sqlite3.Connection]:
    """Makes the folder if need be. SQLite's locks are portable, and are released however the process ends."""
    try:
        folder.mkdir(parents=True, exist_ok=True, mode=0o700)
        lock = sqlite3.connect(folder / name, timeout=1, isolation_level=None)
    except (OSError, sqlite3.Error) as error:
        raise InputError(f"{folder}: `dayrunner {command}` cannot use it as a folder ({error})") from None
    try:
        lock.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE;")
    except sqlite3.Error as error:
        lock.close()
        busy = error.sqlite_errorcode == sqlite3.SQLITE_BUSY
        raise InputError(
            f"{folder}: {f'another `dayrunner {command}` is using it' if busy else error}"
        ) from None
    return closing(lock)
