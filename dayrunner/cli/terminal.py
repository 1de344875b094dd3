"""Progress and notices on standard error, so that standard output holds only results."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

import click

from dayrunner.progress import Progress

LOG_EVERY_S = 10


def tell(text: str) -> None:
    click.echo(printable(text), err=True)


def printable(text: str) -> str:
    """Escape control characters in users' text, since a terminal would interpret them."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def showing_progress() -> AbstractContextManager[Progress]:
    """Show a bar on a terminal. Elsewhere, log a line as each stage begins and every few seconds."""
    return _bar() if sys.stderr.isatty() else _log_lines()


@contextmanager
def _bar() -> Iterator[Progress]:
    from rich import progress as bars
    from rich.console import Console

    display = bars.Progress(
        bars.SpinnerColumn(),
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        refresh_per_second=4,
    )
    current: dict[str, bars.TaskID] = {}

    def show(stage: str, done: int, total: int) -> None:
        if stage not in current:
            if current:
                display.remove_task(current.popitem()[1])
            current[stage] = display.add_task(stage, total=total or None)
        display.update(current[stage], completed=done)

    with display:
        yield show


@contextmanager
def _log_lines() -> Iterator[Progress]:
    latest, began, finished = ("", 0, 0), time.monotonic(), threading.Event()

    def show(stage: str, done: int, total: int) -> None:
        nonlocal latest, began
        if stage != latest[0]:
            began = time.monotonic()
            tell(f"{stage} ...")
        latest = stage, done, total

    def repeat() -> None:
        # On a thread of its own, since a compilation or a long search reports nothing meanwhile.
        while not finished.wait(LOG_EVERY_S):
            (stage, done, total), elapsed_s = latest, time.monotonic() - began
            if stage and elapsed_s >= LOG_EVERY_S / 2:
                share = f"{done:,} of {total:,}, " if total else ""
                tell(f"{stage}: {share}{elapsed_s:.0f} s")

    threading.Thread(target=repeat, name="progress", daemon=True).start()
    try:
        yield show
    finally:
        finished.set()
