"""Options of the commands that talk to Kafka."""

import functools
import logging
from dataclasses import fields
from pathlib import Path
from typing import Any

import click
from click import option

from dayrunner.cli.options import CommandFunction, number, settings_of

_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)


prefix = option(
    "--prefix", default="dayrunner", show_default=True, help="Prefix of every topic and group name."
)
partitions = number(
    "--partitions", within=click.IntRange(1, 1_000), default=6, help="Partitions of each new topic."
)

_CONNECTION_OPTIONS = (
    prefix,
    option("--kafka-tls", "tls", is_flag=True, help="Encrypt, trusting the system's authorities."),
    option("--kafka-ca", "ca_file", type=_FILE, help="Encrypt, trusting the authority in this PEM file."),
    option("--kafka-certificate", "certificate_file", type=_FILE, help="Client certificate and key, as PEM."),
    option(
        "--kafka-username", "username", metavar="NAME", help="Log in with SASL. For OAuth, the client's id."
    ),
    option(
        "--kafka-password",
        "password",
        metavar="SECRET",
        help="Prefer DAYRUNNER_KAFKA_PASSWORD: other users can read a command line.",
    ),
    option(
        "--kafka-mechanism",
        "mechanism",
        type=click.Choice(["SCRAM-SHA-512", "SCRAM-SHA-256", "PLAIN", "OAUTHBEARER"]),
        default="SCRAM-SHA-512",
        show_default=True,
    ),
    option(
        "--kafka-token-url", "token_url", metavar="URL", help="Get OAuth tokens here, by client credentials."
    ),
    option("--kafka-token-scope", "token_scope", metavar="SCOPE", help="The scope to ask for."),
    option(
        "--kafka-token-file", "token_file", type=_FILE, help="Read the OAuth token from this file instead."
    ),
    settings_of("A SASL extension for OAUTHBEARER. Repeatable.", "--kafka-extension", "extensions"),
    partitions,
    option(
        "--replication",
        type=click.IntRange(1, 100),
        help="Replication factor of new topics.  [default: 3, or the number of brokers]",
    ),
    option(
        "--journal-partitions",
        type=click.IntRange(1, 1_000),
        metavar="N",
        help="Use only the journal's first N partitions, after more were added by mistake.",
    ),
)


def broker_options(command: CommandFunction, required: bool = True) -> CommandFunction:
    """Pass the command a `connection`. Each option sets the field of `Connection` that it is named after."""

    @functools.wraps(command)
    def with_connection(**arguments: Any) -> Any:
        from dayrunner_hosts.kafka.connection import Connection

        given = {field.name: arguments.pop(field.name) for field in fields(Connection)}
        if given["servers"] is None:
            return command(connection=None, **arguments)
        connection = Connection(**given)
        connection.tls_context()  # Fails now if a certificate file is bad.
        if arguments.get("log_level") != "debug":
            # In an outage the client logs ten errors a second. The host reports the outage once.
            logging.getLogger("aiokafka").setLevel(logging.CRITICAL)
        return command(connection=connection, **arguments)

    decorated: CommandFunction = with_connection
    servers = option(
        "--kafka", "servers", required=required, metavar="HOST:PORT", help="Brokers, separated by commas."
    )
    for add_option in reversed((servers, *_CONNECTION_OPTIONS)):
        decorated = add_option(decorated)
    return decorated
