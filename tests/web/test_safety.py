import json

import pytest

from dayrunner_core.errors import InputError
from dayrunner_core.limits import MAX_BATCH_COMMANDS, MAX_MESSAGE_BYTES
from dayrunner_hosts.http import listen
from dayrunner_web.options import WebOptions
from dayrunner_web.tokens import Claims
from tests.support.kafka import eventually
from tests.support.serving import TOKEN, Operation, client, ok, order, serve_on_thread

JSON = {"Content-Type": "application/json"}


@pytest.mark.parametrize("host", ["0.0.0.0", "::", ""])
def test_listening_beyond_loopback_needs_a_token(host):
    with pytest.raises(InputError, match="DAYRUNNER_TOKEN"):
        listen(host, 0, None)


def test_a_short_token_is_refused():
    with pytest.raises(InputError, match="at least 16"):
        listen("127.0.0.1", 0, "secret")


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Origin": "https://elsewhere.example"}, 403),
        ({"Origin": "null"}, 403),
        ({"Origin": "http://localhost:1", "Host": "localhost:2"}, 403),
        ({"Host": "elsewhere.example"}, 403),
        ({"Host": "127.0.0.1.elsewhere.example:80"}, 403),
        ({"Content-Type": "text/plain"}, 415),
        ({"Origin": "http://localhost:2", "Host": "localhost:2"}, 200),
        ({"Host": "[::1]:2", "Content-Type": "Application/JSON; charset=utf-8"}, 200),
    ],
)
def test_without_a_token_other_sites_pages_are_turned_away(city, headers, status):
    answer = city.call("POST", "requests", content=json.dumps(order("a")), headers=JSON | headers)
    assert answer.status_code == status
    assert city.totals()["requests"] == (status == 200)


@pytest.mark.parametrize(
    ("content", "status", "said"),
    [
        (lambda: b" " * (MAX_MESSAGE_BYTES + 1), 413, "1,000,000 bytes"),
        (lambda: iter([b" " * (MAX_MESSAGE_BYTES // 2)] * 3), 413, "1,000,000 bytes"),
        (lambda: json.dumps([order("a")] * (MAX_BATCH_COMMANDS + 1)), 413, "limit of 1,000"),
        (lambda: "[" * 100_000, 422, "not JSON"),
        (lambda: '{"id": "a", "pickup_x": NaN}', 422, "line 1 column 25"),
        (lambda: '{"id": "\\ud800"}', 422, "not JSON"),
    ],
    ids=["large", "large in chunks", "long", "deep", "NaN", "half a character"],
)
@pytest.mark.parametrize("route", ["requests", "reports"])
def test_a_body_past_a_limit_is_refused(city, route, content, status, said):
    answer = city.call("POST", route, content=content(), headers=JSON)
    assert answer.status_code == status
    assert said in answer.json()["detail"]


def test_each_item_of_a_list_counts_against_the_rate(tmp_path):
    with serve_on_thread(tmp_path, web=WebOptions(rate_limit=2)) as http:
        city = Operation(http).open()
        ok(city.submit([order(str(number)) for number in range(600)]))
        answer = city.submit(order("more"))
        assert answer.status_code == 429
        assert 200 < int(answer.headers["Retry-After"]) <= 300
        assert http.get("/healthz").status_code == 200


@pytest.fixture
def guarded(operator):
    city = Operation(operator).open(near=0, far=50)
    ok(city.submit([order("ours"), order("theirs", 49, 50)]))
    assert [city.planned(id)["vehicle_id"] for id in ("ours", "theirs")] == ["near", "far"]
    return city


@pytest.fixture
def courier(guarded):
    token = ok(guarded.call("POST", "vehicles", "near", "token"))["token"]
    with client(guarded.http.base_url, token) as http:
        yield Operation(http, guarded.name)


def test_with_a_token_set_only_probes_and_empty_pages_are_open(guarded):
    expired = Claims(guarded.name, "near", expires_at=1).token(TOKEN)
    signed_by_another = Claims(guarded.name, "near", expires_at=2**40).token("another secret")
    for token in (None, "wrong", expired, signed_by_another):
        with client(guarded.http.base_url, token) as http:
            for path in (f"{guarded.path}/vehicles/near/itinerary", "/v1/operations", "/metrics"):
                assert http.get(path).status_code == 401
            for path in ("/healthz", "/readyz", "/", "/openapi.json"):
                assert http.get(path).status_code == 200
    assert guarded.http.get("/metrics").status_code == 200


def test_a_courier_reads_and_reports_their_own_work(courier):
    assert courier.stops("near") == [("pickup", "ours"), ("delivery", "ours")]
    ok(courier.report("completion", "near", "delivery", "ours"))
    assert courier.status("ours")["status"] == "served"


def test_a_courier_reaches_no_other_work_and_no_other_operation(guarded, courier):
    assert courier.report("completion", "near", "pickup", "theirs").status_code == 403
    assert courier.call("POST", "vehicles", "near", "token").status_code == 403
    assert courier.call("GET", "requests", "unknown").status_code == 403
    assert courier.http.get("/metrics").status_code == 401
    elsewhere = Operation(guarded.http).open(near=0)
    assert (
        Operation(courier.http, elsewhere.name).call("GET", "vehicles", "near", "itinerary").status_code
        == 403
    )
    assert guarded.status("theirs")["status"] == "assigned"


def test_a_courier_who_floods_holds_up_nobody_else(guarded, courier):
    flood = [{"type": "position", "vehicle_id": "near", "x": 0, "y": 0}] * MAX_BATCH_COMMANDS
    eventually(lambda: courier.call("POST", "reports", json=flood).status_code == 429)
    ok(guarded.report("position", "far", x=50, y=0))


@pytest.mark.parametrize("url", ["tiles.example/{z}", "https://a; script-src */{z}", "https://a.example/map"])
def test_a_tile_server_must_be_a_plain_url_template(url):
    with pytest.raises(InputError, match="--tiles"):
        WebOptions(tiles=url)
