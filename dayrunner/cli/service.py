import sys
from typing import TYPE_CHECKING, Any

import click

from dayrunner.cli import options as shared
from dayrunner.cli.broker import broker_options
from dayrunner.cli.web import listen_options, web_options

if TYPE_CHECKING:
    from dayrunner_hosts.kafka.connection import Connection

NAMES = ("intake", "forecasting", "routing", "scheduling", "simulation", "monitor")


@click.command("service")
@click.argument("name", metavar="NAME", type=click.Choice(NAMES))
@broker_options
@listen_options
@shared.strategy
@shared.waiting
@shared.settings
@click.option(
    "--shadow", is_flag=True, help="For routing: plan beside the one in charge, for the metrics alone."
)
@click.option(
    "--deployment",
    "deployment_id",
    default="",
    metavar="ID",
    help="Shared by replicas. A new one is a swap.  [default: a hash of the release and the settings]",
)
@shared.number(
    "--snapshot-every",
    within=click.IntRange(1),
    default=5_000,
    help="Journal records of a partition between snapshots, which forecasting writes.",
)
@web_options
def command(
    name: str,
    connection: "Connection",
    host: str,
    port: int,
    token: str | None,
    log_level: str,
    shadow: bool,
    **choices: Any,
) -> None:
    """Run one service on Kafka, until SIGTERM.

    NAME is intake, forecasting, routing, scheduling, simulation or monitor. Start routing again with
    another strategy, or scheduling with another waiting rule, and the new process takes over.
    """
    from dayrunner.serving.cluster.services import Choices, assemble
    from dayrunner_hosts.http import listen
    from dayrunner_hosts.logs import configure_logs
    from dayrunner_hosts.probes import Probes

    if shadow and name != "routing":
        raise click.UsageError(f"--shadow is for routing, not for {name}")
    name = "shadow" if shadow else name
    with listen(host, port, token) as listener:
        configure_logs(name, log_level)
        process, app = assemble(name, connection, Probes(name, token), Choices(**choices))
        sys.exit(process.run(app, listener))
