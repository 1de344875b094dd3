"""Real crashes and refusals. These need a broker that may be killed, so they always use the local one."""

import asyncio

import pytest

import dayrunner
from dayrunner.scenarios import save
from dayrunner_hosts.kafka.journal import Journal
from deploy.local.broker import free_port
from deploy.local.processes import SERVICES, Stack
from tests.hosts.kafka.clients import delete_records, following, last_words, metric, on_broker
from tests.support import days, rules
from tests.support.kafka import eventually, finish, local_broker, new_stack

pytestmark = pytest.mark.kafka


@pytest.fixture
def broker():
    return local_broker()


@pytest.fixture
def day(tmp_path):
    save(days.plain_day(2, requests=30), tmp_path / "day")
    return tmp_path / "day"


def credentials(broker):
    return {
        "DAYRUNNER_KAFKA_CA": str(broker.folder / "certificate.pem"),
        "DAYRUNNER_KAFKA_USERNAME": broker.secure.username,
        "DAYRUNNER_KAFKA_PASSWORD": broker.secure.password,
    }


def test_over_sasl_and_tls_a_day_survives_a_kill_of_each_service_and_of_the_broker(broker, day, tmp_path):
    secure = f"127.0.0.1:{broker.secure.port}"
    with new_stack(tmp_path / "logs", secure, DAYRUNNER_STRATEGY="insertion", **credentials(broker)) as stack:
        stack.start_all()
        plain = Stack(broker.address, stack.logs, stack.prefix)
        replay = stack.command(
            "replay", day, "--out", tmp_path / "out", "--operation", "day", "--timeout", 300
        )

        async def strike(client):
            async with following(await Journal.rebuild(client)) as journal:
                for name in (*SERVICES, "broker"):
                    due = journal.state_of("day").position + 15
                    while journal.state_of("day").position < due:
                        assert replay.poll() is None, replay.stdout.read()
                        await asyncio.sleep(0.005)
                    victim = broker if name == "broker" else stack[name]
                    victim.kill()
                    victim.start()
                assert not journal.state_of("day").closed

        try:
            on_broker(plain, strike)
            finish(replay)
        finally:
            replay.kill()
        monitor = stack["monitor"].wait_until_ready()
        eventually(
            lambda: (
                'dayrunner_served_total{operation="day",strategy="insertion"} 30' in monitor.get("/metrics")
            )
        )
        assert [metric(stack[name].wait_until_ready(), "service_errors_total") for name in SERVICES] == [
            0
        ] * 6
        assert not any(broker.secure.password in log.read_text() for log in stack.logs.iterdir())

    result = dayrunner.report(tmp_path / "out" / "journal.db")
    assert result.summary.served == 30
    assert result.stops == dayrunner.run(day, "insertion").stops
    assert len(result.takeovers) == 2
    assert rules.faults(days.plain_day(2, requests=30), result) == []
    assert dayrunner.verify(day, tmp_path / "out").faults == ()


def test_a_broker_that_is_absent_or_refuses_is_named_with_the_cause(broker, day, tmp_path):
    secure, right = f"127.0.0.1:{broker.secure.port}", credentials(broker)
    untrusting = right | {"DAYRUNNER_KAFKA_CA": "", "DAYRUNNER_KAFKA_TLS": "1"}
    with (
        new_stack(tmp_path, f"127.0.0.1:{free_port()}") as absent,
        new_stack(tmp_path, secure) as locked,
        new_stack(tmp_path, broker.address) as deserted,
    ):
        absent.start("intake")
        locked.start("forecasting", **right | {"DAYRUNNER_KAFKA_PASSWORD": "wrong"})
        locked.start("simulation", **untrusting)
        replay = deserted.command("replay", day, "--out", tmp_path / "out", "--timeout", 1)

        assert f"cannot reach Kafka at {absent.kafka}: nothing answers there" in last_words(absent["intake"])
        assert "refused user 'dispatch'. The username, the password or" in last_words(locked["forecasting"])
        assert "certificate is not trusted" in last_words(locked["simulation"])
        assert "Error: no intake and no forecasting and no routing" in replay.communicate()[0]
        assert replay.returncode == 1
        assert not (tmp_path / "out").exists()


def test_a_gap_in_the_journal_stops_a_service(broker, tmp_path):
    with new_stack(tmp_path, broker.address) as stack:

        async def lose_a_record(broker):
            await broker.write("journal", 2, "a", b"{}")
            await delete_records(stack, "journal", {2: 1})

        on_broker(stack, lose_a_record)
        assert "a gap in journal partition 2: offsets 0 to 0 have been deleted" in last_words(
            stack.start("simulation")
        )
