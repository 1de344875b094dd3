import click

from dayrunner.cli import options as shared
from dayrunner.cli.broker import partitions, prefix


@click.command("topics")
@click.option("--kafka", "servers", required=True, metavar="HOST:PORT", help="Brokers. They are not called.")
@prefix
@partitions
@shared.number("--replication", within=click.IntRange(1, 100), default=3, help="Replicas of each partition.")
@click.option(
    "--command-config", metavar="FILE", help="The administrator's client settings, for Kafka's tools."
)
@click.option("--grant", is_flag=True, help="Print the commands that grant the least access rights instead.")
@click.option(
    "--principal",
    default="User:dayrunner-NAME",
    show_default=True,
    metavar="TEXT",
    help="Whom to grant them. NAME stands for the service or the command.",
)
def command(
    servers: str,
    prefix: str,
    partitions: int,
    replication: int,
    command_config: str | None,
    grant: bool,
    principal: str,
) -> None:
    """Print the commands with which an administrator makes the topics, using Kafka's own tools."""
    from dayrunner_hosts.kafka.admin_commands import AdminCommands
    from dayrunner_hosts.kafka.connection import Connection
    from dayrunner_hosts.kafka.rights import RIGHTS

    connection = Connection(servers=servers, prefix=prefix)
    commands = AdminCommands(connection.servers, connection.prefix, command_config)
    if not grant:
        click.echo("\n".join(commands.create_topics(partitions, replication)))
        return
    for name in RIGHTS:
        click.echo("\n".join([f"# {name}", *commands.grant(name, principal.replace("NAME", name))]))
