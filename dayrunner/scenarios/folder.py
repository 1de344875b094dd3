"""Finds a scenario's files, whatever their letter case and format."""

from pathlib import Path

from dayrunner.tables.reading import OTHER_SUFFIXES, SUFFIXES
from dayrunner_core.errors import InputError, suggest

MAX_HISTORY_FILES = 1_000


def find_path(folder: Path, name: str) -> Path:
    """The path of `name` in any letter case. It need not exist."""
    return next((path for path in sorted(folder.iterdir()) if path.name.lower() == name), folder / name)


def table_file(folder: Path, name: str, stated: str | None) -> Path:
    if stated is not None:
        if not stated or Path(stated).name != stated:
            raise InputError(
                f"scenario.toml, files.{name}.file: expected the name of a file in the same folder"
            )
        return folder / stated
    found = files_called(folder, name)
    if not found:
        hint = suggest(f"{name}.csv", [path.name for path in _tables(folder)])
        raise InputError(f"{folder / name}.csv: no such file, nor one ending in .tsv, .xlsx or .jsonl{hint}")
    if len(found) > 1:
        names = " and ".join(path.name for path in found)
        raise InputError(
            f"{folder}: {names} are both there; remove one, or set files.{name}.file in scenario.toml"
        )
    return found[0]


def files_called(folder: Path, name: str) -> list[Path]:
    # Windows hides suffixes, and so leaves files called requests.csv.txt.
    for suffixes in (SUFFIXES, OTHER_SUFFIXES):
        if found := [
            path for path in _tables(folder, suffixes) if path.stem.lower() in (name, f"{name}.csv")
        ]:
            return found
    return []


def history_files(folder: Path) -> list[Path]:
    history = find_path(folder, "history")
    files = _tables(history) if history.is_dir() else []
    if len(files) > MAX_HISTORY_FILES:
        raise InputError(f"{history}: more than {MAX_HISTORY_FILES:,} files, which is the limit")
    return files


def _tables(folder: Path, suffixes: tuple[str, ...] = SUFFIXES) -> list[Path]:
    """The folder's table files, except the hidden and lock files that editors leave."""
    return sorted(
        p for p in folder.iterdir() if p.suffix.lower() in suffixes and not p.name.startswith((".", "~$"))
    )
