"""Prints scenarios and results. Commands import this lazily, since its own imports are slow."""

from collections.abc import Sequence
from pathlib import Path

import click

from dayrunner.cli.terminal import printable, tell
from dayrunner.outputs import REPORT
from dayrunner.outputs.figures import comparison_rows, fallback_counts, figure_rows
from dayrunner.outputs.fleet_tables import depot_uses, usage
from dayrunner.outputs.results import Comparison, RunResult
from dayrunner_core.inputs.scenario import Scenario
from dayrunner_core.rules.work import has_limits

MAX_CAUSES = 3
MAX_FLEET_ROWS = 12


def print_notes(scenario: Scenario) -> None:
    for note in scenario.notes:
        tell(f"Note: {note}")
    if not any(scenario.history):
        tell("Note: there is no history, so dispatch expects only what today's requests suggest.")


def print_run(result: RunResult, out: Path) -> None:
    summary = result.summary
    warn_of_fallbacks(result)
    title = f"strategy {summary.strategy or 'none'}, waiting rule {summary.waiting or 'none'}"
    click.secho(printable(f"{summary.name}: {title}" if summary.name else title), bold=True)
    reasons = [[f"Unserved: {reason}", f"{n:,}"] for reason, n in summary.unserved_by_reason.items()]
    print_table([*figure_rows(summary), *reasons])
    _print_fleet(result)
    click.echo(f"\nReport: {out / REPORT}")


def print_comparison(comparison: Comparison) -> None:
    for result in comparison.all_runs.values():
        warn_of_fallbacks(result)
    print_table(comparison_rows(comparison))
    if comparison.hindsight is not None:
        click.echo(f"\nHindsight: {comparison.hindsight_label}.")
        click.echo("Value of information: cost above that plan's; n/a for a run that served fewer requests.")


def print_table(rows: Sequence[Sequence[str]]) -> None:
    """Align labels left and figures right. Nothing is truncated, since the output may go to a log."""
    rows = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for label, *cells in rows:
        figures = (cell.rjust(width) for cell, width in zip(cells, widths[1:], strict=True))
        click.echo("   ".join((label.ljust(widths[0]), *figures)).rstrip())


def _print_fleet(result: RunResult) -> None:
    """Only what the scenario has rules for: declared depots, and shifts with limits."""
    depots = [
        [use.name, f"{use.visits:,}", f"{use.orders_loaded:,}", f"{use.unloadings:,}"]
        for use in depot_uses(result)
        if use.depot
    ]
    shifts = [
        [totals.shift.vehicle_id, *(used.text for used in usage(totals))]
        for totals in result.shifts
        if has_limits(totals.shift)
    ]
    _print_first_rows(["Depot", "Visits", "Orders loaded", "Unloadings"], depots)
    _print_first_rows(["Shift with limits", "km", "Stops", "Hours"], shifts)


def _print_first_rows(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    if rows:
        click.echo()
        print_table([headings, *rows[:MAX_FLEET_ROWS]])
    if len(rows) > MAX_FLEET_ROWS:
        click.echo(f"and {len(rows) - MAX_FLEET_ROWS:,} more in the report")


def warn_of_fallbacks(result: RunResult) -> None:
    causes = fallback_counts(result)
    for (method, cause), count in causes[:MAX_CAUSES]:
        tell(f"Warning: a fallback answered for {method} ({count:,} times): {cause}")
    if len(causes) > MAX_CAUSES:
        tell(f"Warning: {len(result.fallbacks):,} fallbacks in all; the report has the other causes.")


def print_archived_part(journal: Path, operation: str | None) -> None:
    """Warn if a journal file lacks the operation's beginning."""
    from dayrunner.outputs.recordings import recording_of

    with recording_of(journal, operation, None, 0) as recording:
        if recording.begins_on:
            tell(f"Note: what happened up to {recording.begins_on} has been archived, and is left out.")
