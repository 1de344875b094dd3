import time
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import click

from dayrunner.cli import options as shared
from dayrunner.cli.broker import broker_options
from dayrunner.cli.terminal import showing_progress

if TYPE_CHECKING:
    from dayrunner_hosts.kafka.connection import Connection


@click.command("archive")
@click.option(
    "--data", type=click.Path(path_type=Path), metavar="DIR", help="The data folder of `dayrunner serve`."
)
@shared.out()
@shared.number(
    "--keep-days", within=click.IntRange(0, 36_500), default=7, help="Days before today that stay."
)
@partial(broker_options, required=False)
def command(data: Path | None, out: Path, keep_days: int, connection: "Connection | None") -> None:
    """Move old days out of a live journal, into DIR/OPERATION/DATE.db.

    Name the journal with --data or --kafka. Dispatch may go on meanwhile, and it is safe to interrupt.
    `dayrunner report` and `compare` read the files, or the whole folder.
    """
    from dayrunner.archiving.archiver import ArchiveOptions
    from dayrunner_hosts.logs import configure_logs

    configure_logs("archive", "warning")
    source_of = click.get_current_context().get_parameter_source
    if data and connection and source_of("data") != source_of("servers"):  # The command line wins.
        typed_data = source_of("data") is click.core.ParameterSource.COMMANDLINE
        data, connection = (data, None) if typed_data else (None, connection)
    options = ArchiveOptions(out, keep_days, int(time.time()))
    with showing_progress() as progress:
        if data and not connection:
            from dayrunner.archiving.local import archive_folder

            if out.resolve() == data.resolve():
                raise click.UsageError("--out must be another folder than --data")
            archived = archive_folder(data, options, progress)
        elif connection and not data:
            from dayrunner.archiving.on_kafka import archive_cluster
            from dayrunner.serving.cluster.client import run_to_the_end

            archived = run_to_the_end(archive_cluster(connection, options, progress))
        else:
            raise click.UsageError("name the journal with either --data or --kafka")
    click.echo(f"Day files written to {out}: {len(archived.files):,}")
    click.echo(f"Records removed from the journal: {archived.removed_records:,}")
    if kept := ", ".join(f"{day} of {operation}" for day, operation in sorted(archived.first_kept)):
        click.echo(
            f"Kept (--keep-days {keep_days}): {kept}, and all that was written after, whatever its date"
        )
