"""Reads one file of orders for an operation that is running."""

from collections.abc import Collection
from pathlib import Path

from dayrunner.scenarios.addresses import place_addresses
from dayrunner.scenarios.columns import REQUESTS
from dayrunner.scenarios.diagnostics import Diagnostics
from dayrunner.scenarios.loading import FAULTS_SHOWN
from dayrunner.scenarios.loads import Dimension
from dayrunner.scenarios.reader import RecordReader, note_how_it_was_read
from dayrunner.scenarios.rows import parse_requests
from dayrunner.scenarios.settings_file import FileOptions
from dayrunner.scenarios.timestamps import complete_times
from dayrunner.tables.questions import UploadRemedies
from dayrunner_core.errors import InputError
from dayrunner_core.inputs.rows import RequestRow
from dayrunner_core.settings import Settings


def read_orders(
    path: Path,
    settings: Settings,
    options: FileOptions,
    capacities: Collection[str],
    settable: Collection[str],
) -> tuple[tuple[RequestRow, ...], list[str]]:
    """The rows, and notes on how they were read. Raises `InputError` for any fault.

    `capacities` names the dimensions that the fleet limits, and `settable` the options that the user has.
    """
    diagnostics, fleet = (
        Diagnostics(remedies=UploadRemedies(settable)),
        list(map(Dimension.called, capacities)),
    )
    records = RecordReader(options, settings.zone, diagnostics).read(path, REQUESTS, fleet)
    note_how_it_was_read(records, REQUESTS.name)
    complete_times(records, options, settings.zone, options.date)
    place_addresses(records, {}, path)
    table = parse_requests(records, settings)
    if not records.row_numbers:
        diagnostics.refuse(f"{path}: no orders")
    if diagnostics.faults:
        raise InputError(diagnostics.report(FAULTS_SHOWN))
    return table.valid_rows(), diagnostics.notes
