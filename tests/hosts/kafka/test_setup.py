import asyncio

import pytest

from dayrunner_hosts.kafka.client import connecting
from dayrunner_hosts.kafka.connection import Connection


@pytest.mark.parametrize(("error", "cause"), [(TimeoutError(), "timed out"), (OSError("refused"), "refused")])
def test_a_connection_that_fails_is_given_a_cause(monkeypatch, error, cause):
    async def fail(*args, **kwargs):
        raise error

    monkeypatch.setattr(asyncio, "open_connection", fail)
    reason = asyncio.run(connecting._probe(Connection(servers="broker.invalid:9092"), "broker.invalid:9092"))
    assert f"nothing answers there ({cause})" in reason
