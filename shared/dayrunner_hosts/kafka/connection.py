"""The broker's address, TLS and SASL settings, and the defaults for new topics."""

import re
import ssl
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from dayrunner_core.errors import InputError
from dayrunner_hosts.http import is_loopback
from dayrunner_hosts.kafka.oauth import ClientCredentials, TokenFile, TokenSource

_SERVER = re.compile(r"(\[[0-9A-Fa-f:.]+\]|[A-Za-z0-9_.-]+):([0-9]{1,5})")
_PREFIX = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,99}")
_EXTENSION = re.compile(r"[A-Za-z]+=[\x20-\x7e]+")

REQUEST_TIMEOUT_S = 5
"""A frozen broker accepts connections and answers nothing. The client leaves it only after this long."""
METADATA_AGE_S = 5


@dataclass(frozen=True, kw_only=True)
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
    token_url: str | None = None
    """For OAUTHBEARER, with the client's id and secret as the username and the password."""
    token_scope: str | None = None
    token_file: Path | None = None
    extensions: Mapping[str, str] = field(default_factory=dict)
    partitions: int = 6
    journal_partitions: int | None = None
    """How many of the journal's partitions are in use, if more were added by mistake."""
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
        if self.mechanism == "OAUTHBEARER":
            self._check_oauth()
        elif self.token_url or self.token_file or self.extensions:
            raise InputError("tokens and --kafka-extension need --kafka-mechanism OAUTHBEARER")
        if self.logs_in and self.mechanism in ("PLAIN", "OAUTHBEARER") and not self.encrypted:
            secret = "password" if self.mechanism == "PLAIN" else "token"
            raise InputError(
                f"--kafka-mechanism {self.mechanism} would send the {secret} as it is; add --kafka-tls"
            )

    @property
    def logs_in(self) -> bool:
        return bool(self.username or self.token_file)

    @cached_property
    def tokens(self) -> TokenSource | None:
        if self.token_url and self.username and self.password:
            return ClientCredentials(
                self.token_url, (self.username, self.password), self.token_scope, self.extensions
            )
        return TokenFile(self.token_file, self.extensions) if self.token_file else None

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
            "security_protocol": f"SASL_{protocol}" if self.logs_in else protocol,
            "ssl_context": self.tls_context(),
            "request_timeout_ms": 1000 * REQUEST_TIMEOUT_S,
            "metadata_max_age_ms": 1000 * METADATA_AGE_S,
        }
        if self.logs_in:
            options |= {
                "sasl_mechanism": self.mechanism,
                "sasl_plain_username": self.username,
                "sasl_plain_password": self.password,
                "sasl_oauth_token_provider": self.tokens,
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

    def _check_oauth(self) -> None:
        if bool(self.token_url) == bool(self.token_file):
            raise InputError("OAUTHBEARER needs either --kafka-token-url or --kafka-token-file")
        if self.token_url and not self.username:
            raise InputError(
                "--kafka-token-url needs the client's id and secret, as the username and the password"
            )
        if self.token_url and not _is_private_url(self.token_url):
            raise InputError(
                f"--kafka-token-url: {self.token_url!r} is no https URL, and the secret is sent to it"
            )
        for key, value in self.extensions.items():
            if key == "auth" or not _EXTENSION.fullmatch(f"{key}={value}"):
                raise InputError(
                    f"--kafka-extension: {key!r} must be letters, with a value in printable ASCII"
                )


def _is_private_url(url: str) -> bool:
    try:
        parts = urlsplit(url)
        host, _ = parts.hostname, parts.port
    except ValueError:
        return False
    return bool(host) and (parts.scheme == "https" or (parts.scheme == "http" and is_loopback(host or "")))
