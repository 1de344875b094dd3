from pathlib import Path
from typing import Any

import click

from dayrunner.cli import options as shared
from dayrunner.cli.terminal import showing_progress, tell


@click.command("run")
@shared.source
@shared.out()
@shared.strategy
@shared.waiting
@shared.settings
@shared.seed
@shared.skip_bad_rows
@shared.operation
@click.option("--vroom", is_flag=True, help="Also write the routes in VROOM's output format, as vroom.json.")
def command(
    source: Path, out: Path, skip_bad_rows: bool, operation: str | None, vroom: bool, **arguments: Any
) -> None:
    """Replay a scenario through all the services, in one process.

    SCENARIO is a scenario's folder, or the journal file of a past day.
    """
    from dayrunner.cli.printing import print_notes, print_run
    from dayrunner.outputs import SHEETS, write_json
    from dayrunner.runs.single import run
    from dayrunner.runs.sources import as_scenario, refuse_to_overwrite

    refuse_to_overwrite(source, out)
    scenario = as_scenario(source, skip_bad_rows, operation)
    print_notes(scenario)
    with showing_progress() as progress:
        result = run(scenario, out=out, progress=progress, **arguments)
    if vroom:
        from dayrunner.exporters.vroom import kept_input, solution_of

        write_json(solution_of(scenario, result, kept_input(source)), out / "vroom.json")
    print_run(result, out)
    if (out / SHEETS).exists():
        tell(
            f"Warning: the sheets in {out} are of an earlier plan; `dayrunner plan {source}` makes new ones."
        )
