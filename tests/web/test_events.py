import contextlib
import json
import logging

import httpx
import pytest

from dayrunner_hosts.http import listen
from dayrunner_web import access, streams
from dayrunner_web.site import Site
from dayrunner_web.tokens import Tokens
from tests.support import serving
from tests.support.serving import TOKEN, Operation, ok, order, serve_on_thread

AS_BROWSER = {"Accept": "text/event-stream"}
STREAMS = ["/events", "/vehicles/near/events"]


@contextlib.contextmanager
def following(city, path="/events", **headers):
    def events(lines):
        fields = {}
        for line in lines:
            if line:
                name, _, value = line.partition(": ")
                fields[name] = value
            elif "data" in fields:
                yield fields["event"], json.loads(fields["data"]), fields.get("id")
                fields = {}

    with city.http.stream("GET", city.path + path, headers=headers) as answer:
        assert answer.headers["content-type"].startswith("text/event-stream")
        yield events(answer.iter_lines())


def test_a_stream_begins_with_the_present_follows_changes_and_ends_with_the_operation(city):
    ok(city.submit(order("old")))
    with following(city) as events:
        present = [next(events) for _ in range(4)]
        assert [name for name, _, _ in present] == ["operation", "request", "itinerary", "itinerary"]
        ok(city.submit(order("new\n\ndata: forged", 49, 50)))
        assigned = next(
            data for _, data, _ in events if data.get("id", "old") != "old" and data["vehicle_id"]
        )
        assert (assigned["id"], assigned["vehicle_id"]) == ("new\n\ndata: forged", "far")
        ok(city.call("POST", "close"))
        assert [data["closed"] for name, data, _ in events if name == "operation"][-1]


def test_a_reader_who_comes_back_hears_of_requests_that_ended_meanwhile(city):
    ok(city.submit(order("a")))
    with following(city) as events:
        last_id = next(id for _, _, id in events if id)
    ok(city.call("DELETE", "requests", "a"))
    with following(city, **{"Last-Event-ID": last_id}) as events:
        assert [next(events)[1].get("status") for _ in range(2)] == [None, "cancelled"]


def test_a_vehicles_stream_has_its_own_itinerary_only(city):
    with following(city, "/vehicles/near/events") as events:
        assert next(events)[1]["stops"] == []
        ok(city.submit([order("theirs", 49, 50), order("ours")]))
        for name, data, _ in events:
            assert (name, data["vehicle_id"]) == ("itinerary", "near")
            if data["stops"]:
                break
        assert {stop["request_id"] for stop in data["stops"]} == {"ours"}


@pytest.fixture(scope="module")
def reasons_to_wait():
    """A server that starts after this is not ready while the list holds anything, as on Kafka."""
    reasons, build = [], Site.__init__

    def build_with_reasons(site, *arguments):
        *others, own = arguments
        build(site, *others, lambda: own() + reasons)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Site, "__init__", build_with_reasons)
        yield reasons


@pytest.fixture
def guarded(reasons_to_wait, operator):
    reasons_to_wait.clear()
    return Operation(operator).open(near=0, far=50)


def token_for(city, *vehicle):
    return ok(city.call("POST", *(("vehicles", *vehicle, "token") if vehicle else ("tokens",))))["token"]


def first_line(city, path, token, headers=None, method="GET"):
    """The status and the first line of a call that has its token in the query."""
    call = httpx.Request(
        method, city.http.base_url.join(city.path + path), params={"token": token}, headers=headers
    )
    with contextlib.closing(city.http.send(call, stream=True)) as answer:
        return answer.status_code, next(answer.iter_lines())


def test_the_query_takes_issued_tokens_on_streams_only(guarded):
    reader, courier = token_for(guarded), token_for(guarded, "near")
    ok(guarded.submit(order("events")))
    paths = [*STREAMS, "/vehicles/far/events", "/vehicles/near/itinerary", "/requests/events"]
    for token, statuses in {
        reader: [200, 200, 200, 401, 401],
        courier: [403, 200, 403, 401, 401],
        TOKEN: [401] * 5,
        reader + "0": [401] * 5,
    }.items():
        assert [first_line(guarded, path, token, AS_BROWSER)[0] for path in paths] == statuses
    assert first_line(guarded, "/vehicles/near/events", courier, method="DELETE")[0] == 401
    assert first_line(guarded, "/events", reader, {"Authorization": f"Bearer {courier}"})[0] == 403


def test_a_streams_token_reaches_no_log(guarded, caplog, capfd):
    caplog.set_level(logging.DEBUG)
    tokens = [token_for(guarded), token_for(guarded, "near"), TOKEN]
    assert [first_line(guarded, "/events", token)[0] for token in tokens] == [200, 403, 401]
    by_server = [each.getMessage() for each in caplog.records if not each.name.startswith("http")]
    logged = "".join([*by_server, *capfd.readouterr()])
    assert not [token for token in tokens if token in logged]


@pytest.mark.parametrize("path", STREAMS)
def test_until_the_server_is_ready_only_a_client_that_asks_for_a_stream_gets_200(
    guarded, reasons_to_wait, monkeypatch, path
):
    token = token_for(guarded)
    reasons_to_wait.append("catching up")
    assert first_line(guarded, path, token)[0] == 503
    assert guarded.call("GET", "requests", headers=AS_BROWSER).status_code == 503
    answer = guarded.http.get(guarded.path + path, headers={"Accept": "text/html, Text/Event-Stream;q=0.9"})
    assert (answer.status_code, answer.text) == (200, "retry: 1000\n\n")

    monkeypatch.setattr(Tokens, "is_valid", lambda *_: False)
    assert first_line(guarded, path, token, AS_BROWSER) == (200, "retry: 1000")
    reasons_to_wait.clear()
    assert first_line(guarded, path, token, AS_BROWSER)[0] == 401


def test_over_a_limit_only_a_client_that_asks_for_a_stream_gets_200(guarded, monkeypatch):
    token = token_for(guarded)
    monkeypatch.setattr(streams, "MAX_STREAMS_PER_KEY", 0)
    assert first_line(guarded, "/events", token, AS_BROWSER) == (200, "retry: 5000")
    assert first_line(guarded, "/events", token)[0] == 429
    monkeypatch.setattr(access.TokenBucket, "wait_s", lambda _: 1.5)
    assert first_line(guarded, "/events", token, AS_BROWSER) == (200, "retry: 2000")
    assert first_line(guarded, "/events", token)[0] == 429


FOLLOW = """url => {
  window.statuses = {};
  window.source = new EventSource(url);
  source.addEventListener("request", ({data}) => {
    const {id, status} = JSON.parse(data);
    statuses[id] = status;
  });
}"""


@pytest.mark.browser
def test_an_event_source_outlives_a_restart_and_hears_what_it_missed(
    page, tmp_path, reasons_to_wait, monkeypatch
):
    reasons_to_wait.clear()
    with contextlib.ExitStack() as first:
        http = first.enter_context(serve_on_thread(tmp_path, token=TOKEN))
        city, port = Operation(http).open(near=0), http.base_url.port
        ok(city.submit(order("a")))
        page.goto(f"http://127.0.0.1:{port}/healthz")
        # Otherwise Chromium waits 3 s before each new attempt.
        page.route(
            "**/events?*",
            lambda call: call.fulfill(body="retry: 100\n\n", content_type="text/event-stream"),
            times=1,
        )
        page.evaluate(FOLLOW, f"{city.path}/events?token={token_for(city)}")
        page.wait_for_function("() => statuses.a")
        with page.expect_event("requestfailed", lambda call: "REFUSED" in call.failure):
            first.close()

    monkeypatch.setattr(serving, "listen", lambda host, _, token: listen(host, port, token))
    reasons_to_wait.append("catching up")
    with serve_on_thread(tmp_path, token=TOKEN) as http:
        assert page.wait_for_event("response", lambda answer: "/events" in answer.url).status == 200
        reasons_to_wait.clear()
        with page.expect_response("**/events?*") as resumed:
            ok(Operation(http, city.name).call("DELETE", "requests", "a"))
        page.wait_for_function("() => statuses.a === 'cancelled'")
        assert resumed.value.request.header_value("Last-Event-ID")
