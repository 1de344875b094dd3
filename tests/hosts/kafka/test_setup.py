import asyncio
import shlex
import socket
from pathlib import Path

import pytest

from dayrunner_core.errors import InputError
from dayrunner_hosts.kafka.client import connecting
from dayrunner_hosts.kafka.connection import Connection
from dayrunner_hosts.kafka.topic_checks import settings_for, thin_replication, unsafe_settings
from dayrunner_hosts.kafka.topics import CONFIGS
from tests.support.terminal import invoke


@pytest.mark.parametrize(("error", "cause"), [(TimeoutError(), "timed out"), (OSError("refused"), "refused")])
def test_a_connection_that_fails_is_given_a_cause(monkeypatch, error, cause):
    async def fail(*args, **kwargs):
        raise error

    monkeypatch.setattr(asyncio, "open_connection", fail)
    reason = asyncio.run(connecting._probe(Connection(servers="broker.invalid:9092"), "broker.invalid:9092"))
    assert f"nothing answers there ({cause})" in reason


def test_a_broker_that_accepts_and_never_answers_is_called_frozen(monkeypatch):
    monkeypatch.setattr(connecting, "REQUEST_TIMEOUT_S", 0.2)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        address = f"127.0.0.1:{silent.getsockname()[1]}"
        assert "frozen" in asyncio.run(connecting._probe(Connection(servers=address), address))


def as_shown(topic, replicas, **changes):
    return {key: str(value) for key, value in settings_for(topic, replicas).items()} | changes


@pytest.mark.parametrize("replicas", [1, 2, 3])
def test_the_settings_that_we_give_pass_and_outlast_a_power_cut(replicas):
    for topic in CONFIGS:
        assert list(unsafe_settings(topic, as_shown(topic, replicas), replicas)) == []
        risk = thin_replication(as_shown(topic, replicas), replicas)
        assert risk is None if replicas == 3 else "outlast a power cut" in risk


@pytest.mark.parametrize(
    ("topic", "name", "value"),
    [
        ("journal", "retention.ms", "604800000"),
        ("journal", "retention.bytes", "1000000000"),
        ("journal", "cleanup.policy", "compact,delete"),
        ("journal", "unclean.leader.election.enable", "true"),
        ("journal", "max.message.bytes", "100000"),
        ("requests", "cleanup.policy", "compact"),
        ("requests", "retention.ms", "60000"),
        ("assignments", "cleanup.policy", "delete"),
        ("private", "cleanup.policy", "compact, delete"),
    ],
)
def test_a_setting_that_can_lose_data_is_named(topic, name, value):
    config = {"retention.ms": "604800000"} | as_shown(topic, 3, **{name: value})
    assert [each.name for each in unsafe_settings(topic, config, 3)] == [name]


def test_replicas_that_are_not_waited_for_count_as_thin():
    assert "set min.insync.replicas=2" in thin_replication({"min.insync.replicas": "1"}, 3)
    assert "set flush.messages=1" in thin_replication({"min.insync.replicas": "2"}, 1)


@pytest.mark.parametrize(
    ("given", "complaint"),
    [
        ({}, "either --kafka-token-url or --kafka-token-file"),
        ({"token_url": "https://login.example/token"}, "needs the client's id and secret"),
        ({"token_url": "http://login.example", "username": "a", "password": "b"}, "is no https URL"),
        ({"token_file": Path("token"), "tls": False}, "would send the token as it is"),
        ({"token_file": Path("token"), "extensions": {"pool": "a\x01auth=b"}}, "printable ASCII"),
        ({"token_file": Path("token"), "mechanism": "PLAIN"}, "need --kafka-mechanism OAUTHBEARER"),
    ],
)
def test_oauth_settings_that_cannot_work_or_would_leak_are_refused(given, complaint):
    with pytest.raises(InputError, match=complaint):
        Connection(**{"servers": "broker.invalid:9092", "mechanism": "OAUTHBEARER", "tls": True} | given)


def test_the_printed_commands_cover_every_topic_and_keep_a_name_as_one_word():
    created = invoke("topics", "--kafka", "broker.invalid:9092", "--prefix", "fleet").output.splitlines()
    assert [shlex.split(line)[6] for line in created] == [f"fleet.{topic}" for topic in CONFIGS]
    granted = invoke(
        "topics", "--kafka", "broker.invalid:9092", "--grant", "--principal", "User:CN=NAME; id"
    ).output
    readers = [shlex.split(line)[5] for line in granted.splitlines() if "Read" in line and ".private" in line]
    assert readers == ["User:CN=intake; id", "User:CN=monitor; id"]
