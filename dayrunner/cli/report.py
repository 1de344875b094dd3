from datetime import date
from pathlib import Path

import click

from dayrunner.cli import options as shared
from dayrunner.cli.terminal import showing_progress


@click.command("report")
@click.argument("journal", type=click.Path(path_type=Path))
@shared.out()
@shared.operation
@shared.day
def command(journal: Path, out: Path, operation: str | None, day: date | None) -> None:
    """Write a run's outputs again from its journal alone.

    JOURNAL is a journal file, or a folder that `dayrunner archive` wrote.
    """
    from dayrunner.cli.printing import print_archived_part, print_run
    from dayrunner.outputs import report

    with showing_progress() as progress:
        result = report(journal, out, operation, progress, day)
    if not day:
        print_archived_part(journal, operation)
    print_run(result, out)
