"""The API's `Tools`. What they need is slow to import, so each imports it when first used."""

import asyncio
import sys
import tempfile
from collections.abc import Awaitable, Callable, Mapping
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from dayrunner_core.clock import to_datetime
from dayrunner_core.errors import InputError
from dayrunner_core.inputs.commands import SubmitRequest
from dayrunner_core.settings import Settings
from dayrunner_core.state import State
from dayrunner_web.backend import Offer, UnavailableError, Upload

if TYPE_CHECKING:
    from dayrunner.serving.quotes import Quoter

JournalSource = Callable[[str, Path], Awaitable[Path]]
"""Gives a journal file that holds the operation. It may write one into the folder."""


class HostTools:
    def __init__(self, journal_of: JournalSource | None = None) -> None:
        self._journal_of = journal_of
        self._quoter: asyncio.Future[Quoter] | None = None
        self._reporting = asyncio.Lock()

    async def quote(self, state: State, request: SubmitRequest) -> Offer:
        self._quoter = self._quoter or asyncio.ensure_future(asyncio.to_thread(_new_quoter))
        return await (await asyncio.shield(self._quoter)).quote(state, request)

    async def read_orders(
        self, state: State, name: str, data: bytes, options: Mapping[str, object]
    ) -> Upload:
        today = to_datetime(state.now, state.settings.zone).date()
        capacities = {name for courier in state.couriers.values() for name in courier.shift.capacity}
        options = {**options, "date": options.get("date") or today}
        return await asyncio.to_thread(_read_orders, state.settings, sorted(capacities), name, data, options)

    async def day_report(self, operation: str, day: date) -> bytes:
        """In another process, since folding a long journal would hold up dispatch."""
        if self._journal_of is None:
            raise InputError("this server has no journal file to report from")
        if self._reporting.locked():
            raise UnavailableError("another report is being made")
        async with self._reporting:
            with tempfile.TemporaryDirectory(prefix="dayrunner-") as scratch:
                journal, out = await self._journal_of(operation, Path(scratch)), Path(scratch, "out")
                await _report(journal, "--operation", operation, "--day", str(day), "--out", str(out))
                return (out / "report.html").read_bytes()


def _new_quoter() -> "Quoter":
    from dayrunner.serving.quotes import Quoter

    return Quoter()


def _read_orders(
    settings: Settings, capacities: list[str], name: str, data: bytes, options: Mapping[str, object]
) -> Upload:
    from dayrunner.scenarios.orders import read_orders
    from dayrunner.scenarios.settings_file import FileOptions

    files = FileOptions.model_validate({key: value for key, value in options.items() if value is not None})
    with tempfile.TemporaryDirectory(prefix="dayrunner-") as scratch:
        (path := Path(scratch, "requests")).write_bytes(data)
        try:
            return Upload(*read_orders(path, settings, files, capacities, settable=options))
        except InputError as error:
            raise InputError(str(error).replace(str(path), name)) from None


async def _report(journal: Path, *options: str) -> None:
    quiet, kept = asyncio.subprocess.DEVNULL, asyncio.subprocess.PIPE
    command = sys.executable, "-P", "-m", "dayrunner", "report", str(journal), *options
    process = await asyncio.create_subprocess_exec(*command, stdin=quiet, stdout=quiet, stderr=kept)
    try:
        _, errors = await process.communicate()
    finally:
        if process.returncode is None:
            process.kill()
    if process.returncode:
        cause = errors.decode(errors="replace").replace(f"Error: {journal}:", "the journal:").strip()
        raise InputError(f"the report could not be made: {cause[-300:]}")
