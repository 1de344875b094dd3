import pytest
from playwright.sync_api import expect

import dayrunner
from dayrunner_web.options import WebOptions
from tests.support.serving import PLANE, TOKEN, Operation, ok, order, serve_on_thread

pytestmark = pytest.mark.browser

REQUEST = '</script><img class="injected" src=x onerror="document.title=1">'
COURIER = '<b class="injected">Ann & Bob</b>'
NAME = '"><i class="injected">city</i>'


def test_markup_shows_as_text_on_the_map_and_in_the_report(page, tmp_path):
    fetched = []
    page.on("request", lambda request: fetched.append(request.url))
    with serve_on_thread(tmp_path) as http:
        city = Operation(http).open(PLANE | {"name": NAME}, **{COURIER: -10})
        ok(city.submit([order(REQUEST, 0, 10), order(f"{REQUEST}2", -5, -4, skills="cold")]))
        city.planned(REQUEST)
        page.goto(str(http.base_url))
        expect(page.locator("#name")).to_have_text(NAME)
        expect(page.locator(".marker span")).to_have_text(COURIER)
        expect(page.locator(".row[name=request]")).to_have_text(f"{REQUEST}2missing skill")

        # The pickup lies midway between the courier and the delivery, so the view is centred on it.
        box = page.locator("#map").bounding_box()
        pickup = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2 - 20
        page.mouse.move(*pickup)
        expect(page.locator(".leaflet-tooltip")).to_have_text(REQUEST)
        assert page.locator(".injected").count() == 0
        page.mouse.click(*pickup)
        expect(page.locator("#panel h2")).to_have_text(REQUEST)
        expect(page.locator(".history li").last).to_contain_text(f"Assigned · {COURIER}")
        expect(page.locator(".history li").last).to_contain_text("under insertion")
        assert page.locator(".injected").count() == 0

        page.locator(".history .link").click()
        expect(page.locator("#panel h2")).to_have_text(COURIER)
        expect(page.locator(".history .link")).to_have_text([REQUEST, REQUEST])
        assert page.locator(".injected").count() == 0
        assert all(url.startswith(str(http.base_url)) for url in fetched)
        ok(city.call("POST", "close"))
    expect(page.locator("#notice")).to_contain_text("Out of date")

    dayrunner.report(tmp_path / "journal.db", tmp_path / "out")
    page.goto((tmp_path / "out" / "report.html").as_uri())
    expect(page.locator("h1")).to_contain_text(NAME)
    expect(page.locator("main")).to_contain_text(REQUEST)
    assert page.locator(".injected").count() == 0


def test_the_map_asks_for_the_token_and_then_follows_the_day(page, operator):
    city = Operation(operator).open(v=0)
    ok(city.submit([order("a", 10, 20), order("overdue", 20, 21, due_at="2020-01-01T00:00")]))
    city.planned("a")
    page.goto(f"{operator.base_url}/?operation={city.name}")
    for token in ("not-the-token", TOKEN):
        page.fill("#token", token)
        page.click("#sign-in button")
    expect(page.locator("#strategy")).to_have_text("insertion")
    expect(page.locator("#figures .risk")).to_have_text("At risk1")
    marker = page.locator(".marker")
    began_at = marker.get_attribute("style")

    ok(city.report("completion", "v", "pickup", "a"))
    expect(marker.locator(".loaded")).to_have_text("1")
    assert marker.get_attribute("style") != began_at
    ok(city.report("completion", "v", "delivery", "a"))
    expect(page.locator("#figures > div").first).to_have_text("Served today1of 2")
    page.fill("#search", "a")
    page.locator(".row[name=request][value=a]").click()
    expect(page.locator(".history li").last).to_contain_text("Served")


def test_tiles_come_from_the_server_that_is_named(page, tmp_path):
    tiles = "https://{s}.tiles.invalid/{z}/{x}/{y}.png"
    picture = page.screenshot(clip={"x": 0, "y": 0, "width": 8, "height": 8})
    page.route(
        "https://*.tiles.invalid/**", lambda route: route.fulfill(body=picture, content_type="image/png")
    )
    with serve_on_thread(tmp_path, web=WebOptions(tiles=tiles, tiles_credit=NAME)) as tiled:
        city = Operation(tiled).open({})
        ok(city.call("PUT", "vehicles", "v", json={"start_lat": 40.4, "start_lon": -3.7}))
        page.goto(str(tiled.base_url))
        expect(page.locator(".leaflet-tile-loaded").first).to_be_visible()
        expect(page.locator(".leaflet-control-attribution")).to_have_text(NAME)


def test_the_map_shows_depots_and_what_a_courier_does_there(page, http):
    city = Operation(http).open()
    ok(city.call("PUT", "depots", NAME, json={"x": 5, "y": 3}))
    ok(city.call("PUT", "vehicles", "van", json={"start_x": 0, "start_y": 0, "max_km": 40}))
    ok(city.submit({"id": "a", "delivery_x": 9, "delivery_y": 0, "collect_load": 1}))
    city.planned("a")
    page.goto(f"{http.base_url}/?operation={city.name}")
    expect(page.locator(".depot-marker")).to_have_text(NAME)
    page.locator(".row[name=courier]").click()
    expect(page.locator(".history li")).to_contain_text([f"Load at {NAME}", "Delivery", f"Unload at {NAME}"])
    expect(page.locator("#panel")).to_contain_text("0 of 40 km")
    assert page.locator(".injected").count() == 0
