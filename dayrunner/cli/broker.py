"""Options of the commands that talk to Kafka."""

import functools
import logging
from dataclasses import fields
from pathlib import Path
from typing import Any

import click
from click import option

from dayrunner.cli.options import CommandFunction

_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)


def broker_options(command: CommandFunction) -> CommandFunction:
    """Pass the command a `connection`. Each option sets the field of `Connection` that it is named after."""

    @option("--kafka", "servers", required=True, metavar="HOST:PORT", help="Brokers, separated by commas.")
    @option("--prefix", default="dayrunner", show_default=True, help="Prefix of every topic and group name.")
    @option("--kafka-tls", "tls", is_flag=True, help="Encrypt, trusting the system's authorities.")
    @option("--kafka-ca", "ca_file", type=_FILE, help="Encrypt, trusting the authority in this PEM file.")
    @option("--kafka-certificate", "certificate_file", type=_FILE, help="Client certificate and key, as PEM.")
    @option("--kafka-username", "username", metavar="NAME", help="Log in with SASL.")
    @option(
        "--kafka-password",
        "password",
        metavar="SECRET",
        help="Prefer DAYRUNNER_KAFKA_PASSWORD: other users can read a command line.",
    )
    @option(
        "--kafka-mechanism",
        "mechanism",
        type=click.Choice(["SCRAM-SHA-512", "SCRAM-SHA-256", "PLAIN"]),
        default="SCRAM-SHA-512",
        show_default=True,
    )
    @option(
        "--partitions",
        type=click.IntRange(1, 1_000),
        default=6,
        show_default=True,
        help="Partitions of each new topic.",
    )
    @option(
        "--replication",
        type=click.IntRange(1, 100),
        help="Replication factor of new topics.  [default: 3, or the number of brokers]",
    )
    @functools.wraps(command)
    def with_connection(**arguments: Any) -> Any:
        from dayrunner_hosts.kafka.connection import Connection

        connection = Connection(**{field.name: arguments.pop(field.name) for field in fields(Connection)})
        connection.tls_context()  # Fails now if a certificate file is bad.
        if arguments.get("log_level") != "debug":
            # In an outage the client logs ten errors a second. The host reports the outage once.
            logging.getLogger("aiokafka").setLevel(logging.CRITICAL)
        return command(connection=connection, **arguments)

    return with_connection
