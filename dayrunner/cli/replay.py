from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from dayrunner.cli import options as shared
from dayrunner.cli.broker import broker_options
from dayrunner.cli.terminal import showing_progress

if TYPE_CHECKING:
    from dayrunner_hosts.kafka.connection import Connection


@click.command("replay")
@shared.source
@shared.out()
@click.option(
    "--speed",
    type=shared.FiniteRange(0.01, 1e6),
    metavar="N",
    help="Run at N times real time, waiting for no decision.  [default: lock step]",
)
@shared.seed
@shared.skip_bad_rows
@click.option("--operation", metavar="ID", help="Name of the new operation.  [default: a fresh one]")
@shared.number(
    "--timeout",
    "timeout_s",
    within=click.IntRange(1, 86_400),
    default=45,
    metavar="SECONDS",
    help="How long to wait for a service that is not running.",
)
@broker_options
def command(
    source: Path, out: Path, skip_bad_rows: bool, operation: str | None, connection: "Connection", **rest: Any
) -> None:
    """Stream a scenario to the services on Kafka, as a new operation.

    SCENARIO is a scenario's folder, or the journal file of a past day. The strategy and the waiting rule
    are those that the services run.
    """
    from dayrunner.cli.printing import print_notes, print_run
    from dayrunner.runs.sources import as_scenario, refuse_to_overwrite
    from dayrunner.serving.cluster.client import run_to_the_end
    from dayrunner.serving.cluster.replay import ReplayOptions, name_for, replay
    from dayrunner_hosts.logs import configure_logs

    configure_logs("replay", "warning")
    refuse_to_overwrite(source, out)
    scenario = as_scenario(source, skip_bad_rows)
    print_notes(scenario)
    options = ReplayOptions(operation=name_for(scenario, operation), **rest)
    with showing_progress() as progress:
        result = run_to_the_end(replay(connection, scenario, options, out, progress))
    print_run(result, out)
