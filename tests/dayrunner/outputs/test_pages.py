"""The report and the comparison, in a real browser."""

from dataclasses import replace

import polyline
import pytest
from playwright.sync_api import expect

import dayrunner
from dayrunner.outputs.pages import write_report
from dayrunner.outputs.results import Takeover
from dayrunner_core.rules import reasons
from tests.support.builders import DAY, depot, request, scenario, second, shift
from tests.support.days import mixed_day
from tests.support.plugins import Broken

pytestmark = pytest.mark.browser
expect.set_options(timeout=60_000)

MARKUP = "</script><img src=x onerror=window.hacked=1>"


@pytest.fixture(scope="module")
def small():
    """Courier v collects a at minute 10 and is 5 minutes late with it at minute 30. Courier w serves b."""
    requests = [
        request("a", 10, 30, due_at=25),
        request("b", (0, 51), (0, 55), created_at=40),
        request("piano", 1, 2, load=9),
        request("ice", 1, 2, skills="cold"),
    ]
    fleet = [shift("v", 0, capacity=1), shift("w", (0, 50), capacity=1)]
    return dayrunner.run(scenario(requests, fleet), "insertion", "drive-first")


@pytest.fixture
def show(page, tmp_path):
    """Opens a result's report, and afterwards checks that it asked for nothing but its own file."""
    asked, path = [], tmp_path / "report.html"
    page.on("request", lambda request: asked.append(request.url))

    def open_report(result):
        write_report(result, path)
        page.goto(path.as_uri())

    yield open_report
    assert set(asked) == {path.as_uri()}


def go_to(page, minutes):
    page.locator("#time").fill(str(60 * minutes))


def point_of_courier(page):
    """Where the map has drawn a courier, found by the colour of one who is carrying."""
    return page.evaluate(
        """() => {
          const canvas = document.querySelector("#map > canvas"), { width, height } = canvas;
          const image = canvas.getContext("2d").getImageData(0, 0, width, height);
          const at = new Uint32Array(image.data.buffer).indexOf(0xffa86325);
          return at < 0 ? null : { x: at % width, y: Math.floor(at / width) + 4 };
        }"""
    )


def test_the_slider_plays_the_day_back(page, show, small):
    show(small)
    go_to(page, 15)
    expect(page.locator("#clock")).to_have_text("08:15")
    expect(page.locator("#counts b")).to_have_text(["1", "3", "0", "0"])
    earlier = point_of_courier(page)
    go_to(page, 25)
    later = point_of_courier(page)
    assert later["x"] > earlier["x"] + 20
    assert abs(later["y"] - earlier["y"]) <= 1
    page.click("#play")
    expect(page.locator("#clock")).to_have_text("08:45")
    expect(page.locator("#play")).to_have_text("Play")
    expect(page.locator("#counts b").nth(2)).to_have_text("2")


def test_a_courier_follows_the_shape_of_the_road(page, show, small):
    show(small)
    go_to(page, 20)
    straight = point_of_courier(page)
    detour = [
        stop._replace(shape=polyline.encode([(20, 20)])) if stop.loaded else stop for stop in small.stops[:2]
    ]
    show(replace(small, stops=(*detour, *small.stops[2:])))
    go_to(page, 20)
    assert point_of_courier(page)["y"] < straight["y"] - 50


def test_lateness_and_every_unserved_request_are_explained(page, show, small):
    show(small)
    expect(page.locator(".headlines .value")).to_have_text(["2", "50%", "35 km", "18 min", "2", "41"])
    expect(page.locator("#cost-parts tr").last.locator("td")).to_have_text(["Customers' waiting", "1.2"])
    expect(page.locator("#lateness .bars .figure")).to_have_text(["1", "1", "0", "0", "0", "0"])
    for request_id, reason in (("piano", reasons.TOO_HEAVY), ("ice", reasons.MISSING_SKILL)):
        group = page.locator("#not-served details", has=page.get_by_text(request_id, exact=True))
        expect(group).to_contain_text(reasons.EXPLANATIONS[reason])


def test_finding_a_request_leads_to_its_couriers_route_in_time(page, show, small):
    show(small)
    expect(page.locator("#chosen")).to_have_text("v")
    page.fill("#search", "B")
    page.locator("#lanes button").click()
    expect(page.locator("#chosen")).to_have_text("w")
    expect(page.locator("#visits td:nth-child(2)")).to_have_text(["08:41", "08:45"])
    expect(page.locator("#diagram .stop")).to_have_count(2 * 3)


def test_a_swap_is_marked_at_its_time(page, show, small):
    show(replace(small, takeovers=(*small.takeovers, Takeover(second(15), "routing", "tabu", {}))))
    mark, day = page.locator("#workload .swap"), page.locator("#workload").bounding_box()
    expect(mark).to_have_text("tabu")
    assert (mark.bounding_box()["x"] - day["x"]) / day["width"] == pytest.approx(15 / 45, abs=0.01)


def test_markup_shows_as_text(page, show):
    requests = [request(MARKUP, 1, 30, due_at=5), request(f"{MARKUP}2", 1, 2, skills="cold")]
    day = scenario(requests, [shift(f"v{MARKUP}")])
    day = replace(day, settings=day.settings.model_copy(update={"name": MARKUP}))
    show(dayrunner.run(day, Broken(), "drive-first"))
    for part in ("h1", "#lanes", "#chosen", "#visits", "#lateness", "#not-served"):
        expect(page.locator(part)).to_contain_text(MARKUP)
    expect(page.locator("#dispatch")).to_contain_text("<b>no plan</b>")
    go_to(page, 15)
    page.hover("#map", position=point_of_courier(page))
    expect(page.locator(".leaflet-tooltip")).to_have_text(f"Courier v{MARKUP}")
    assert page.locator("img").count() == 0


def test_a_day_on_which_nobody_drove(page, show):
    show(dayrunner.run(scenario([request("ice", 1, 2, skills="cold")], [shift("v")]), "insertion"))
    expect(page.locator("#not-served")).to_contain_text("ice")
    expect(page.locator("#route")).to_be_hidden()


def test_several_days_with_every_kind_of_stop(page, show):
    day = mixed_day(5, requests=40)
    later = request("later", 1, 2, created_at=2 * DAY)
    result = dayrunner.run(replace(day, requests=(*day.requests, later)), "insertion")
    show(result)
    expect(page.locator("#clock")).to_contain_text("Mar")
    for lane in page.locator("#lanes button").all():
        lane.click()
        vehicle_id = page.locator("#chosen").text_content()
        expect(page.locator("#visits tr:not(.at-depot)")).to_have_count(
            sum(s.vehicle_id == vehicle_id for s in result.stops)
        )
        assert "NaN" not in page.locator("main").inner_html()


def test_thousands_of_couriers_need_only_a_few_lanes(page, show, small):
    copies, served = range(6_500), [outcome for outcome in small.outcomes if outcome.status == "served"]
    stops = [
        stop._replace(vehicle_id=f"v{no // 2}", request_id=f"{stop.request_id}{no}")
        for no in copies
        for stop in small.stops
    ]
    outcomes = [outcome._replace(id=f"{outcome.id}{no}") for no in copies for outcome in served]
    show(replace(small, stops=tuple(stops), outcomes=tuple(outcomes)))
    go_to(page, 45)
    expect(page.locator("#counts b").nth(2)).to_have_text("13,000")
    page.eval_on_selector("#timeline", "list => list.scrollTo(0, list.scrollHeight)")
    expect(page.locator("#lanes button").last).to_contain_text("v3249")
    assert page.locator("#lanes button").count() < 30


def test_the_comparison_leads_to_each_report(page, tmp_path):
    day = scenario([request("a", 10, 15, created_at=20, due_at=25)], [shift("v", 0, shift_start=0)])
    day = replace(day, settings=day.settings.model_copy(update={"name": MARKUP}))
    dayrunner.compare(day, ["nearest+drive-first", "insertion"], out=tmp_path)
    page.goto((tmp_path / "comparison.html").as_uri())
    expect(page.locator("h1")).to_contain_text(MARKUP)
    expect(page.locator("#costs .figure")).to_have_text(["25", "25", "15"])
    expect(page.locator("#figures tr").last.locator("td")).to_have_text(["+66.7%", "+66.7%", ""])
    page.get_by_text("Full report").first.click()
    expect(page.locator("header")).to_contain_text("waiting rule drive-first")


def test_the_report_shows_depots_windows_limits_and_the_reasons_that_they_give(page, show):
    """The van loads at 5 km from minute 5 to 15, delivers at 20 km, and comes back to unload."""
    requests = [
        request("a", None, 20, delivery_windows=[(0, 10), (30, 40)], collect_load=1),
        request("b", None, 20),
        request("far", None, 500, depot=MARKUP),
        request("shut", None, 6, depot="night", delivery_windows=[(0, 10), (30, 40)]),
    ]
    depots = [depot(MARKUP, 5, loading_minutes=10, opens_at="06:00"), depot("night", (5, 4), closes_at=-60)]
    fleet = [shift("van", shift_start=0, max_km=50, max_stops=4, max_minutes=120, per_hour=60)]
    show(dayrunner.run(scenario(requests, fleet, depots=depots), "insertion", "drive-first"))
    expect(page.locator("#shifts tbody td")).to_have_text(
        ["van · 60 an hour", "from 08:00", "35.0 of 50.0", "2 of 4", "0.92 of 2.00", "55.0", "90.0"]
    )
    used, unused = [MARKUP, "06:00–00:00, every day", "10", "2", "2", "1"], ["night", "until 07:00", *"0000"]
    expect(page.locator("#depots td")).to_have_text(used + unused)
    expect(page.locator("#visits .at-depot td:last-child")).to_have_text(
        [f"loads 2 orders at {MARKUP}", f"unloads at {MARKUP}"]
    )
    expect(page.locator("#visits small")).to_have_text(["08:00–08:10", "08:30–08:40"])
    expect(page.locator("#visits small b")).to_have_text("08:30–08:40")
    for request_id, reason in (("far", reasons.SHIFT_LIMIT), ("shut", reasons.DEPOT_CLOSED)):
        group = page.locator("#not-served details", has=page.get_by_text(request_id, exact=True))
        expect(group).to_contain_text(reasons.EXPLANATIONS[reason])
    expect(page.locator("#not-served")).to_contain_text("08:00–08:10, 08:30–08:40")
    go_to(page, 50)
    expect(page.locator("#counts b").first).to_have_text("1")
    assert page.evaluate("window.hacked") is None
