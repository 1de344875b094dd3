"""The whole table of tokens against routes, and withdrawing one."""

import asyncio
import base64
import hmac
import json

import pytest

from dayrunner_hosts.private.store import PrivateStore
from dayrunner_web.tokens import Tokens
from tests.support.serving import TOKEN, Operation, client, ok, order

OPERATOR, READER, COURIER = "operator", "reader", "courier"
ONLY_OPERATOR, OFFICE, EVERYONE = {OPERATOR}, {OPERATOR, READER}, {OPERATOR, READER, COURIER}
REACHED_BY = {
    "GET /v1/operations": OFFICE,
    "GET": OFFICE,
    "PUT": ONLY_OPERATOR,
    "PATCH": ONLY_OPERATOR,
    "POST /history": ONLY_OPERATOR,
    "POST /matrix": ONLY_OPERATOR,
    "POST /clock/reset": ONLY_OPERATOR,
    "GET /map": OFFICE,
    "GET /events": OFFICE,
    "GET /days/{date}": OFFICE,
    "GET /days/{date}/report": OFFICE,
    "GET /depots": OFFICE,
    "GET /depots/{id}": OFFICE,
    "PUT /depots/{id}": ONLY_OPERATOR,
    "POST /reports": {OPERATOR, COURIER},
    "POST /quotes": ONLY_OPERATOR,
    "POST /files": ONLY_OPERATOR,
    "GET /requests": OFFICE,
    "POST /requests": ONLY_OPERATOR,
    "GET /requests/{id}": EVERYONE,
    "PATCH /requests/{id}": ONLY_OPERATOR,
    "PUT /requests/{id}/pin": ONLY_OPERATOR,
    "POST /requests/{id}/retry": ONLY_OPERATOR,
    "POST /requests/{id}/tracking": ONLY_OPERATOR,
    "DELETE /requests/{id}/contact": ONLY_OPERATOR,
    "DELETE /requests/{id}": ONLY_OPERATOR,
    "GET /vehicles": OFFICE,
    "GET /vehicles/{id}/itinerary": EVERYONE,
    "GET /vehicles/{id}/events": EVERYONE,
    "PUT /vehicles/{id}": ONLY_OPERATOR,
    "POST /vehicles/{id}/send": ONLY_OPERATOR,
    "POST /vehicles/{id}/resume": ONLY_OPERATOR,
    "POST /vehicles/{id}/token": ONLY_OPERATOR,
    "DELETE /vehicles/{id}": ONLY_OPERATOR,
    "GET /tokens": ONLY_OPERATOR,
    "POST /tokens": ONLY_OPERATOR,
    "DELETE /tokens/{id}": ONLY_OPERATOR,
    "GET /webhooks": ONLY_OPERATOR,
    "PUT /webhooks/{name}": ONLY_OPERATOR,
    "DELETE /webhooks/{name}": ONLY_OPERATOR,
    "POST /close": ONLY_OPERATOR,
}


@pytest.fixture
def city(operator):
    city = Operation(operator).open(near=0, far=50)
    ok(city.submit(order("ours")))
    assert city.planned("ours")["vehicle_id"] == "near"
    return city


def issue(city, vehicle_id=None):
    return ok(city.call("POST", *(("vehicles", vehicle_id, "token") if vehicle_id else ("tokens",))))


def status_of(city, token, route):
    """On the work of the courier `near`."""
    method, _, path = route.partition(" ")
    path = path.format(id="near" if "vehicles" in path else "ours", name="shop", date="2020-01-01")
    body = {"type": "heartbeat", "vehicle_id": "near"} if path == "/reports" else {}
    url = path if path.startswith("/v1") else city.path + path
    with client(city.http.base_url, token) as http, http.stream(method, url, json=body) as answer:
        return answer.status_code


def test_the_table_has_every_route(operator):
    paths = ok(operator.get("/openapi.json"))["paths"].items()
    routes = {
        f"{m.upper()} {path.removeprefix('/v1/operations/{operation}')}".strip()
        for path, own in paths
        for m in own
    }
    assert routes | {"GET /map"} == REACHED_BY.keys()


@pytest.mark.parametrize("role", [OPERATOR, READER, COURIER])
def test_a_token_reaches_its_routes_and_no_others(city, role):
    token = TOKEN if role == OPERATOR else issue(city, "near" if role == COURIER else None)["token"]
    statuses = {route: status_of(city, token, route) for route in REACHED_BY}
    assert {route for route, status in statuses.items() if status != 403} == {
        route for route, roles in REACHED_BY.items() if role in roles
    }
    assert not {401, 429, 500} & set(statuses.values())


@pytest.mark.parametrize(
    "whose", ["another courier", "another operation's courier", "another operation's reader"]
)
def test_a_token_reaches_nothing_of_others(city, whose):
    home = city if whose == "another courier" else Operation(city.http).open(near=0)
    token = issue(home, "far" if home is city else "near" if "courier" in whose else None)["token"]
    assert {status_of(city, token, route) for route in REACHED_BY if "/v1" not in route} == {403}
    with client(city.http.base_url, token) as http:
        assert city.name not in http.get("/v1/operations").text


@pytest.mark.parametrize("kind", ["none", "a customer's key", "withdrawn", "a reader made into a courier"])
def test_without_a_valid_token_no_route_answers(city, kind):
    issued, token = issue(city), None
    if kind == "a customer's key":
        token = ok(city.call("POST", "requests", "ours", "tracking"))["url"].rpartition("/")[2]
    elif kind == "withdrawn":
        token = issued["token"]
        ok(city.call("DELETE", "tokens", issued["id"]))
    elif kind != "none":
        token = issued["token"].replace("reader.", "courier.")
    assert {status_of(city, token, route) for route in REACHED_BY} == {401}


def test_withdrawing_one_token_ends_its_stream_and_leaves_the_others(city):
    lost, kept = issue(city, "near"), issue(city, "near")
    with (
        client(city.http.base_url, lost["token"]) as http,
        http.stream("GET", f"{city.path}/vehicles/near/events") as stream,
    ):
        ok(city.call("DELETE", "tokens", lost["id"]))
        assert b"itinerary" in stream.read()
    assert [status_of(city, each["token"], "POST /reports") for each in (lost, kept)] == [401, 200]
    listed = ok(city.call("GET", "tokens"))
    assert [(each["id"], each["withdrawn"]) for each in listed["items"]] == [
        (lost["id"], True),
        (kept["id"], False),
    ]
    assert kept["token"] not in str(listed)


def test_a_token_in_the_form_of_the_first_release_still_works(city):
    claims = base64.urlsafe_b64encode(json.dumps([city.name, "near", 2**33]).encode()).decode().rstrip("=")
    signature = hmac.new(TOKEN.encode(), f"courier.{claims}".encode(), "sha256").hexdigest()
    assert status_of(city, f"courier.{claims}.{signature}", "POST /reports") == 200


def test_only_the_records_of_expired_tokens_are_deleted():
    tokens = Tokens(PrivateStore(), TOKEN)
    issued = [asyncio.run(tokens.issue("city", "van", hours)) for hours in (-1, 1)]
    asyncio.run(tokens.expire("city"))
    assert [tokens.issued.get("city", claims.id) is not None for claims in issued] == [False, True]
    assert [tokens.is_valid(claims) for claims in issued] == [False, True]
