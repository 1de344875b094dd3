"""The broker's address, TLS and SASL settings, and the defaults for new topics."""

import re
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from dayrunner_core.errors import InputError

_SERVER = re.compile(r"(\[[0-9A-Fa-f:.]+\]|[A-Za-z0-9_.-]+):([0-9]{1,5})")
_PREFIX = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,99}")


@dataclass(frozen=True, slots=True, kw_only=True)
class Connection:
    servers: str  # HOST:PORT, or several with commas between.
    prefix: str = "dayrunner"  # Prepended to every topic and group name.
    tls: bool = False
    ca_file: Path | None = None
    certificate_file: Path | None = None
    """The client's certificate and key as one PEM file, for brokers that ask for one."""
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    mechanism: str = "SCRAM-SHA-512"
    partitions: int = 6
    replication: int | None = None
    """The replication factor of new topics; by default three, or the number of brokers if fewer."""

    def __post_init__(self) -> None:
        for server in self.server_list:
            if not (found := _SERVER.fullmatch(server)) or not 0 < int(found[2]) < 2**16:
                raise InputError(f"--kafka: {server!r} is not of the form HOST:PORT")
        if not _PREFIX.fullmatch(self.prefix):
            raise InputError(f"--prefix: {self.prefix!r} is not 1 to 100 letters, digits, '.', '_' and '-'")
        if bool(self.username) != bool(self.password):
            raise InputError("SASL needs both DAYRUNNER_KAFKA_USERNAME and DAYRUNNER_KAFKA_PASSWORD")
        if self.username and self.mechanism == "PLAIN" and not self.encrypted:
            raise InputError("--kafka-mechanism PLAIN would send the password as it is; add --kafka-tls")

    @property
    def server_list(self) -> list[str]:
        return [server.strip() for server in self.servers.split(",")]

    @property
    def encrypted(self) -> bool:
        return bool(self.tls or self.ca_file or self.certificate_file)

    def name(self, short_name: str) -> str:
        return f"{self.prefix}.{short_name}"

    def client_options(self) -> dict[str, Any]:
        """For any of aiokafka's clients."""
        protocol = "SSL" if self.encrypted else "PLAINTEXT"
        options: dict[str, Any] = {
            "bootstrap_servers": self.server_list,
            "client_id": self.prefix,
            "security_protocol": f"SASL_{protocol}" if self.username else protocol,
            "ssl_context": self.tls_context(),
        }
        if self.username:
            options |= {
                "sasl_mechanism": self.mechanism,
                "sasl_plain_username": self.username,
                "sasl_plain_password": self.password,
            }
        return options

    def tls_context(self) -> ssl.SSLContext | None:
        if not self.encrypted:
            return None
        try:
            context = ssl.create_default_context(cafile=self.ca_file)
        except OSError as error:
            raise InputError(f"--kafka-ca: {self.ca_file} holds no PEM certificate: {error}") from None
        try:
            if self.certificate_file:
                context.load_cert_chain(self.certificate_file)
        except OSError as error:
            raise InputError(
                f"--kafka-certificate: {self.certificate_file} is not a PEM certificate and key: {error}"
            ) from None
        return context
