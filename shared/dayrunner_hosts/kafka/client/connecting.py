"""Starts and stops aiokafka's clients, and explains a failure to connect."""

import asyncio
import contextlib
import ssl
from collections.abc import AsyncIterator, Callable
from typing import Any

from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.errors import KafkaError

from dayrunner_hosts.kafka.bus import GIVE_UP_AFTER_S, BrokerError, BrokerOutageError
from dayrunner_hosts.kafka.connection import REQUEST_TIMEOUT_S, Connection

CONNECT_FOR_S = 10
"""Long enough for a broker that was started at the same moment."""
QUERY_TIMEOUT_S = 3 * REQUEST_TIMEOUT_S
"""Longer than the client's own, since it drops a dead connection only if its request is left to time out."""
_RETRY_AFTER_S = 0.5
_MAX_REFUSALS = 3
"""If a broker keeps hanging up, the settings are wrong and waiting will not help."""
_CLOSE_TIMEOUT_S = 3
_API_VERSIONS_REQUEST = bytes.fromhex("0000000a 0012 0000 00000001 ffff")
"""The one request that a broker answers before a client has logged in."""


async def connect_admin(connection: Connection) -> Any:
    loop = asyncio.get_running_loop()
    deadline, refusals = loop.time() + CONNECT_FOR_S, 0
    while True:
        admin = AIOKafkaAdminClient(**connection.client_options())
        with contextlib.suppress(KafkaError, OSError):
            await admin.start()
        if admin._client.cluster.brokers():  # With a refused token it starts, but has learned of none.
            admin._client.set_topics([connection.name("journal")])  # Or it would ask about all, for ever.
            return admin
        await admin.close()
        faults = await asyncio.gather(*(_probe(connection, server) for server in connection.server_list))
        refusals = 0 if all(faults) else refusals + 1
        if refusals == _MAX_REFUSALS or loop.time() > deadline:
            reason = (
                "; ".join(dict.fromkeys(map(str, faults)))
                if all(faults)
                else await _refusal_cause(connection)
            )
            raise BrokerError(f"cannot reach Kafka at {connection.servers}: {reason}")
        await asyncio.sleep(_RETRY_AFTER_S)


@contextlib.asynccontextmanager
async def running(connection: Connection, make: Callable[[], Any]) -> AsyncIterator[Any]:
    client = await started(connection, make)
    try:
        yield client
    finally:
        await stop(client)


async def started(connection: Connection, make: Callable[[], Any]) -> Any:
    """Waits out an outage, since clients are also started while a service runs."""
    deadline = asyncio.get_running_loop().time() + GIVE_UP_AFTER_S
    while True:
        client = make()
        try:
            await client.start()
            return client
        except BaseException as error:
            await stop(client)
            if not isinstance(error, KafkaError | OSError):
                raise
            if not is_outage(error) or asyncio.get_running_loop().time() > deadline:
                raise explained(connection, "start a client", error) from None
        await asyncio.sleep(_RETRY_AFTER_S)


async def stop(client: Any) -> None:
    """In an outage a client would wait for ever to flush or to leave its group."""
    stopping = asyncio.ensure_future(client.stop())
    stopping.add_done_callback(lambda task: task.cancelled() or task.exception())
    await asyncio.wait([stopping], timeout=_CLOSE_TIMEOUT_S)
    stopping.cancel()


@contextlib.asynccontextmanager
async def broker_call(connection: Connection, purpose: str, timeout_s: float) -> AsyncIterator[None]:
    try:
        async with asyncio.timeout(timeout_s):
            yield
    except (KafkaError, TimeoutError, ConnectionError) as error:
        raise explained(connection, purpose, error) from None


def is_outage(error: Exception) -> bool:
    return not type(error).__name__.endswith(("AuthorizationFailedError", "PolicyViolationError"))


def explained(connection: Connection, purpose: str, error: Exception) -> BrokerError:
    message = f"cannot {purpose} on Kafka at {connection.servers}: {error!r}"
    if is_outage(error):
        return BrokerOutageError(message)
    return BrokerError(f"{message}. `dayrunner topics --grant` prints the rights that each service needs")


async def _probe(connection: Connection, server: str) -> str | None:
    """Why a broker cannot be spoken to at all, if so. aiokafka gives one message for every cause."""
    host, _, port = server.rpartition(":")
    try:
        opening = asyncio.open_connection(host.strip("[]"), int(port), ssl=connection.tls_context())
        reader, writer = await asyncio.wait_for(opening, REQUEST_TIMEOUT_S)
    except ssl.SSLCertVerificationError as error:
        return f"its certificate is not trusted ({error.verify_message}); name its authority with --kafka-ca"
    except (ssl.SSLError, ConnectionResetError):
        return "the TLS handshake failed; is this a TLS listener?"
    except OSError as error:
        return f"nothing answers there ({str(error) or 'timed out'}); is the broker running?"
    try:
        writer.write(_API_VERSIONS_REQUEST)
        await asyncio.wait_for(reader.read(1), REQUEST_TIMEOUT_S)
    except TimeoutError:
        return "it accepts connections and answers nothing; is the broker frozen or overloaded?"
    except OSError:
        return None
    finally:
        writer.transport.abort()
    return None


async def _refusal_cause(connection: Connection) -> str:
    tls = "" if connection.encrypted else ", or it needs TLS (--kafka-tls)"
    if connection.tokens:
        try:
            await connection.tokens.token()
        except OSError as error:
            return str(error)
        return "it refused the token. It has expired, is for another audience, or OAUTHBEARER is off"
    if connection.username:
        return (
            f"it refused user {connection.username!r}. "
            f"The username, the password or the mechanism ({connection.mechanism}) is wrong{tls}"
        )
    return f"it hung up. It is no broker, or it needs SASL (--kafka-username and a password){tls}"
