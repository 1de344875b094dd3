"""Checks a run's outputs against its scenario and the rules, with none of dispatch's own arithmetic."""

import os
from math import inf
from pathlib import Path

from dayrunner.outputs.results import RunResult
from dayrunner.runs.sources import Source, as_scenario
from dayrunner.verification.checks import findings
from dayrunner.verification.day import CheckedDay
from dayrunner.verification.figures import recompute
from dayrunner.verification.reading import read_run
from dayrunner.verification.results import RecomputedFigures, RuleFault, SkippedCheck, Verification
from dayrunner.verification.written import WrittenRun, as_written
from dayrunner_core.inputs.scenario import Scenario

__all__ = ["RecomputedFigures", "RuleFault", "SkippedCheck", "Verification", "verify"]


def verify(
    scenario: Source,
    out: str | os.PathLike[str] | RunResult,
    skip_bad_rows: bool = False,
    operation: str | None = None,
) -> Verification:
    """Check the run in the folder `out`, or a result in memory. Raises `InputError` for unreadable files.

    A scenario's bad rows are passed over if the run did without them too, and always with `skip_bad_rows`.
    """
    loaded = as_scenario(scenario, skip_bad_rows=True, operation=operation)
    written = as_written(out) if isinstance(out, RunResult) else read_run(Path(out), loaded.settings)
    if not skip_bad_rows and _uses_rows_that_are_missing(written, loaded):
        as_scenario(scenario, operation=operation)  # Raises if those rows were damaged after the run.
    from_journal = not isinstance(scenario, Scenario) and Path(scenario).is_file()
    day = CheckedDay(loaded, written, from_journal)
    found = list(findings(day))
    broken = sorted((each for each in found if isinstance(each, RuleFault)), key=lambda each: each.row or inf)
    return Verification(
        faults=tuple(fault for fault in broken if not fault.excuse),
        excused=tuple(fault for fault in broken if fault.excuse),
        skipped=tuple(each for each in found if isinstance(each, SkippedCheck)),
        figures=recompute(day),
        notes=loaded.notes,
    )


def _uses_rows_that_are_missing(written: WrittenRun, scenario: Scenario) -> bool:
    request_ids = {outcome.id for outcome in written.outcomes if outcome.status != "rejected"}
    vehicle_ids = {stop.vehicle_id for stop in written.stops}
    return bool(
        request_ids - {row.id for row in scenario.requests}
        or vehicle_ids - {row.id for row in scenario.shifts}
    )
