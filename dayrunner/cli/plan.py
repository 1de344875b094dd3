from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from dayrunner.cli import options as shared
from dayrunner.cli.terminal import printable, showing_progress, tell

if TYPE_CHECKING:
    from dayrunner.planning import PlanResult
    from dayrunner.planning.order_list import OrderList

READING = (
    "columns",
    "ignore",
    "sheet",
    "date_order",
    "decimal",
    "encoding",
    "dashes",
    "hour_decimals",
    "repeated_hour",
)
MAX_LISTED = 10


def _reading(flag: str, help: str, *choices: str) -> shared.Decorator:
    return click.option(flag, type=click.Choice(choices) if choices else None, help=help)


@click.command("plan")
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--depot", metavar="LAT,LON", help="Where the vehicles load, start and end.")
@click.option("--vehicles", type=int, metavar="N", help="How many there are.")
@shared.out()
@click.option("--capacity", metavar="AMOUNT", help="What each holds: 40, 800kg, or '800kg, 6m3'.")
@click.option("--shift", metavar="HOURS", help="When they work, as 08:00-17:00.")
@click.option("--date", metavar="DATE", help="The day to plan, as 2026-03-16. Default: the file's days.")
@click.option("--timezone", metavar="ZONE", help="The local time zone, as Europe/Madrid.")
@click.option("--stop-minutes", type=float, metavar="N", help="For stops that state no time. Default: 5.")
@click.option("--speed-kmh", type=float, metavar="N", help="The vehicles' speed. Default: 25.")
@click.option("--osrm", metavar="URL", help="An OSRM server, to follow roads.")
@shared.geocoder()
@shared.settings_of("Read a column as one of ours, as 'Kilos=load_kg'. Repeatable.", "--column", "columns")
@click.option("--ignore", multiple=True, metavar="HEADING", help="Do not read this column. Repeatable.")
@_reading("--sheet", "The sheet of a workbook.")
@_reading("--date-order", "How to read 03/04/2026.", "dmy", "mdy", "ymd")
@_reading("--decimal", "The decimal mark in 1,250.", ".", ",")
@_reading("--encoding", "The code page of a file that is not Unicode, as cp1250.")
@_reading("--dashes", "How to read 2026-03-16 22:00-05:00.", "window", "offset")
@_reading("--hour-decimals", "Whether 9.50 is 09:50 or 09:30.", "minutes", "fraction")
@_reading("--repeated-hour", "Which is meant as the clocks go back.", "first", "second")
@shared.skip_bad_rows
@shared.strategy
@shared.waiting
@shared.settings
@shared.seed
def command(file: Path, out: Path, **arguments: Any) -> None:
    """Turn FILE, a CSV or Excel file of orders, into routes, sheets for the drivers and an Excel file.

    The scenario that it makes is saved in DIR/scenario. After editing that, give it as FILE.
    """
    from dayrunner.planning import SCENARIO, plan

    reading = {name: value for name in READING if (value := arguments.pop(name))}
    with showing_progress() as progress:
        result = plan(file, out=out, reading=reading, progress=progress, on_read=_print_reading, **arguments)
    _print_plan(result, out, file if file.is_dir() else out / SCENARIO)


def _print_reading(orders: "OrderList") -> None:
    width = max((len(printable(each.heading)) for each in orders.readings), default=0)
    read = [
        f"{printable(each.heading):{min(width, 40)}}  {each.meaning}"
        for each in orders.readings
        if each.column
    ]
    unread = [
        each.heading + each.meaning.removeprefix("not read") for each in orders.readings if not each.column
    ]
    _print_list("Columns", [*read, f"Not read: {', '.join(unread)}"] if unread else read)
    _print_list("Assumed", orders.assumptions)
    for note in orders.scenario.notes:
        tell(f"Note: {note}")


def _print_plan(result: "PlanResult", out: Path, scenario: Path) -> None:
    from dayrunner.cli.printing import print_table, warn_of_fallbacks
    from dayrunner.outputs import REPORT, ROUTES_WORKBOOK, SHEETS

    warn_of_fallbacks(result)
    summary, total = result.summary, result.summary.served + len(result.left_out)
    rows = [
        [
            each.vehicle_id,
            f"{each.leaves_at:%d %b %H:%M}",
            f"{each.ends_at:%H:%M}",
            f"{each.totals.stops:,}",
            f"{each.totals.metres / 1000:,.1f}",
        ]
        for each in result.rounds
    ]
    fleet = len({row.id for row in result.scenario.shifts})
    click.secho(
        f"Planned {summary.served:,} of {total:,} orders on {summary.vehicles_used:,} of {fleet:,} vehicles: "
        f"{summary.distance_km:,.1f} km, {summary.late:,} late",
        bold=True,
    )
    print_table([["Vehicle", "Leaves", "Done", "Stops", "km"], *rows])
    click.echo()
    _print_list(
        "Late",
        [f"{each.id}: by {-(-each.late_s // 60):,} min" for each in result.outcomes if each.late_s],
        MAX_LISTED,
    )
    _print_list("Not planned", [f"{each.id}: {each.reason}" for each in result.left_out], MAX_LISTED)
    click.echo(f"To print:  {out / SHEETS}\nIn Excel:  {out / ROUTES_WORKBOOK}\nReport:    {out / REPORT}")
    click.echo(f"To change: edit {scenario}, then run `dayrunner plan {scenario} --out {out}`")


def _print_list(title: str, lines: Sequence[str], at_most: int | None = None) -> None:
    if lines:
        click.secho(title, bold=True)
        more = [f"and {len(lines) - at_most:,} more"] if at_most and lines[at_most:] else []
        click.echo("".join(f"  {printable(line)}\n" for line in (*lines[:at_most], *more)))
