from pathlib import Path
from typing import TYPE_CHECKING

import click

from dayrunner.cli import options as shared
from dayrunner.cli.broker import broker_options
from dayrunner.cli.terminal import showing_progress

if TYPE_CHECKING:
    from dayrunner_hosts.kafka.connection import Connection


@click.command("export")
@shared.operation
@shared.out()
@broker_options
def command(operation: str | None, out: Path, connection: "Connection") -> None:
    """Copy an operation's journal from Kafka to DIR/journal.db.

    `dayrunner report` shows what happened. `run` and `compare` try the same requests under other strategies.
    """
    from dayrunner.cli.printing import print_archived_part
    from dayrunner.outputs import JOURNAL
    from dayrunner.serving.cluster.client import run_to_the_end
    from dayrunner.serving.cluster.export import export
    from dayrunner_hosts.logs import configure_logs

    configure_logs("export", "warning")
    with showing_progress() as progress:
        operation, count = run_to_the_end(export(connection, operation, out, progress))
    print_archived_part(out / JOURNAL, operation)
    click.echo(f"Wrote {count:,} entries of operation {operation} to {out / JOURNAL}")
