"""Options of the commands that talk to Kafka."""

import functools
import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

_Command = Callable[..., Any]
_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)

_OPTIONS: dict[str, tuple[str, dict[str, Any]]] = {
    "servers": (
        "--kafka",
        {"required": True, "metavar": "HOST:PORT", "help": "The broker, or several with commas between."},
    ),
    "prefix": (
        "--prefix",
        {"default": "dayrunner", "show_default": True, "help": "Begins the name of every topic and group."},
    ),
    "tls": ("--kafka-tls", {"is_flag": True, "help": "Encrypt, trusting the system's authorities."}),
    "ca_file": ("--kafka-ca", {"type": _FILE, "help": "Encrypt, trusting the authority in this PEM file."}),
    "certificate_file": (
        "--kafka-certificate",
        {"type": _FILE, "help": "Client certificate and key, as PEM."},
    ),
    "username": ("--kafka-username", {"metavar": "NAME", "help": "Log in with SASL."}),
    "password": (
        "--kafka-password",
        {
            "metavar": "SECRET",
            "help": "Prefer DAYRUNNER_KAFKA_PASSWORD: other users can read a command line.",
        },
    ),
    "mechanism": (
        "--kafka-mechanism",
        {
            "type": click.Choice(["SCRAM-SHA-512", "SCRAM-SHA-256", "PLAIN"]),
            "default": "SCRAM-SHA-512",
            "show_default": True,
        },
    ),
    "partitions": (
        "--partitions",
        {"type": click.IntRange(1, 1_000), "default": 6, "show_default": True, "help": "Of new topics."},
    ),
    "replication": (
        "--replication",
        {"type": click.IntRange(1, 100), "help": "Of new topics.  [default: 3, or the number of brokers]"},
    ),
}
"""By the field of `Connection` that each one sets."""


def broker_options(command: _Command) -> _Command:
    """Adds `connection`."""

    @functools.wraps(command)
    def with_connection(**arguments: Any) -> Any:
        from dayrunner_hosts.kafka.connection import Connection

        connection = Connection(**{name: arguments.pop(name) for name in _OPTIONS})
        connection.tls_context()
        if arguments.get("log_level") != "debug":
            # In an outage the client logs ten errors a second. The host says the same once.
            logging.getLogger("aiokafka").setLevel(logging.CRITICAL)
        return command(connection=connection, **arguments)

    for name, (flag, attributes) in reversed(_OPTIONS.items()):
        with_connection = click.option(flag, name, **attributes)(with_connection)
    return with_connection
