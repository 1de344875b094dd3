"""Reads one file of orders for an operation that is running."""

from dataclasses import replace
from pathlib import Path

from dayrunner.scenarios.columns import REQUESTS
from dayrunner.scenarios.diagnostics import Diagnostics
from dayrunner.scenarios.loading import FAULTS_SHOWN
from dayrunner.scenarios.records import RecordReader
from dayrunner.scenarios.rows import parse_requests
from dayrunner.scenarios.settings_file import FileOptions
from dayrunner_core.errors import InputError
from dayrunner_core.inputs.rows import RequestRow
from dayrunner_core.settings import Settings


def read_orders(
    path: Path, settings: Settings, options: FileOptions
) -> tuple[tuple[RequestRow, ...], list[str]]:
    """The rows, and notes on how they were read. Raises `InputError` for any fault."""
    diagnostics, layout = Diagnostics(), replace(REQUESTS, required=("id",))
    records = RecordReader(options, settings.zone, diagnostics).read(path, layout, options.date)
    table = parse_requests(records, settings, required=layout.required)
    if not records.row_numbers:
        diagnostics.refuse(f"{path}: no orders")
    if diagnostics.faults:
        raise InputError(diagnostics.report(FAULTS_SHOWN).replace(", which `dayrunner check` lists", ""))
    return table.valid_rows(), diagnostics.notes
