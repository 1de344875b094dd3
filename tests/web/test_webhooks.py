import threading

import pytest

from dayrunner_web.options import WebOptions
from dayrunner_web.webhooks.endpoint import is_allowed
from tests.support.kafka import eventually
from tests.support.receiver import ALLOW, Receiver
from tests.support.serving import Operation, client, measured, ok, order, serve_as_process, serve_on_thread

DELIVERED = ["assigned", "picked_up", "served"]


@pytest.fixture(scope="module")
def http(tmp_path_factory):
    with serve_on_thread(tmp_path_factory.mktemp("hooks"), web=WebOptions(webhook_allow=(ALLOW,))) as http:
        yield http


def subscribe(city, receiver, name="shop", **more):
    return ok(city.call("PUT", "webhooks", name, json={"url": receiver.url, **more}))["secret"]


def deliver(city, request_id, **terms):
    ok(city.submit(order(request_id, **terms)))
    vehicle_id = city.planned(request_id)["vehicle_id"]
    for kind in ("pickup", "delivery"):
        ok(city.report("completion", vehicle_id, kind, request_id))


def test_each_step_of_a_request_arrives_signed_and_as_it_was_then(city):
    deliver(city, "before")
    with Receiver() as receiver:
        secret = subscribe(city, receiver)
        assert subscribe(city, receiver) == secret
        deliver(city, "a", reference="SO-1")
        eventually(lambda: receiver.types(secret, "a") == DELIVERED)
    messages = receiver.messages(secret)
    assert [(each["data"]["status"], each["data"]["reference"]) for each in messages] == [
        (status, "SO-1") for status in ("assigned", "aboard", "served")
    ]
    assert messages[-1].keys() == {"type", "timestamp", "data"}
    assert messages[-1]["data"] == city.status("a")


def test_every_kind_of_trouble_has_its_message_and_events_choose_among_them(city):
    with Receiver() as receiver, Receiver() as choosy:
        secret, other = (
            subscribe(city, receiver),
            subscribe(city, choosy, "books", events=["request.unserved"]),
        )
        ok(city.submit([order("late", due_at="2020-01-01"), order("out", 49, 50)]))
        city.planned("out")
        eventually(lambda: "at_risk" in receiver.types(secret, "late"))
        ok(city.call("DELETE", "requests", "late"))
        ok(city.report("failure", "far", "pickup", "out", reason="closed"))
        eventually(lambda: receiver.types(secret, "out") == ["assigned", "attempt_failed", "unserved"])
        eventually(lambda: receiver.types(secret, "late") == ["assigned", "at_risk", "cancelled"])
        eventually(lambda: choosy.messages(other))
    assert [each["type"] for each in choosy.messages(other)] == ["request.unserved"]


def test_a_message_that_is_refused_is_tried_again_under_one_id_and_holds_up_no_other_request(city):
    with Receiver(lambda message: 500 if message["data"]["id"] == "bad" else 200) as receiver:
        secret = subscribe(city, receiver)
        deliver(city, "bad")
        deliver(city, "good")
        eventually(lambda: receiver.types(secret, "good") == DELIVERED)
        eventually(lambda: sum(status == 500 for _, status, *_ in receiver.calls) > 1)
        assert len({headers["webhook-id"] for _, status, headers, _ in receiver.calls if status == 500}) == 1
        assert measured(city.http.get("/metrics").text, "dayrunner_webhook_backlog", operation=city.name) == 3
        receiver.answer = lambda message: 200
        eventually(lambda: receiver.types(secret, "bad") == DELIVERED)


def test_a_receiver_that_hangs_delays_no_other(city):
    released = threading.Event()
    with Receiver(lambda message: released.wait(60) and 200) as stuck, Receiver() as receiver:
        subscribe(city, stuck, "stuck")
        secret = subscribe(city, receiver)
        for number in range(8):
            deliver(city, str(number))
        eventually(lambda: len(receiver.messages(secret)) == 24)
        assert not stuck.calls
        released.set()
        ok(city.call("DELETE", "webhooks", "stuck"))
    assert [each["name"] for each in ok(city.call("GET", "webhooks"))["items"]] == ["shop"]


def test_a_redirect_is_a_failure_and_is_not_followed(city):
    with Receiver(lambda message: 307) as receiver:
        subscribe(city, receiver)
        deliver(city, "a")
        eventually(lambda: len(receiver.calls) > 1)
        assert ok(city.call("GET", "webhooks"))["items"][0]["last_error"] == "the answer was 307"
        ok(city.call("DELETE", "webhooks", "shop"))
    assert {path for path, *_ in receiver.calls} == {"/hook"}


@pytest.mark.parametrize(
    ("url", "allowed"),
    [
        ("https://shop.example/hooks/a?key=1", True),
        ("https://erp.example:8443/a", True),
        ("https://shop.example/admin", False),
        ("https://shop.example/hooks/../admin", False),
        ("https://shop.example/hooks/%2e%2e/admin", False),
        ("http://shop.example/hooks/a", False),
        ("https://erp.example:84430/a", False),
        ("https://erp.example:8443@other.example/", False),
        ("https://plain.example.other.example/", False),
        ("https://plain.example\\@other.example/", False),
        ("https://plain.example/a\r\nHost: other.example", False),
    ],
)
def test_a_url_must_lie_under_one_that_is_allowed(url, allowed):
    prefixes = "https://shop.example/hooks/", "https://erp.example:8443", "https://plain.example"
    assert is_allowed(url, prefixes) == allowed


def test_by_default_no_url_is_allowed(operator):
    answer = Operation(operator).open().call("PUT", "webhooks", "shop", json={"url": Receiver().url})
    assert answer.status_code == 422
    assert "DAYRUNNER_WEBHOOK_ALLOW" in answer.text


def test_none_is_lost_through_a_kill_and_a_receiver_that_is_down(tmp_path):
    receiver = Receiver()
    with serve_as_process(tmp_path, DAYRUNNER_WEBHOOK_ALLOW=ALLOW) as server, client(server.url) as http:
        city = Operation(http).open(v=0)
        secret = subscribe(city, receiver)
        with receiver:
            deliver(city, "first", reference="kept")
            eventually(lambda: receiver.types(secret, "first"))
        for name in ("down", "killed"):
            deliver(city, name, reference="kept")
        server.kill()
        server.start()
        server.wait_until_ready()
        deliver(city, "after", reference="kept")
        with receiver:
            eventually(lambda: not ok(city.call("GET", "webhooks"))["items"][0]["backlog"])
    assert [receiver.types(secret, name) for name in ("first", "down", "killed", "after")] == [DELIVERED] * 4
    assert {each["data"]["reference"] for each in receiver.messages(secret)} == {"kept"}
