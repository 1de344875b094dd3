import openpyxl
import pytest

import dayrunner
from tests.support.browser import PHONE
from tests.support.folders import as_text, rows_of
from tests.support.order_files import OPTIMOROUTE

NASTY = ['=HYPERLINK("http://x.example","y")', "<img src=x onerror=alert(1)>", "@SUM(1)\x07"]


def with_nasty_text():
    header, *rows = rows_of(OPTIMOROUTE)
    return as_text(
        [
            [*header, "=Own()", "Day"],
            *([*row[:-1], text, text, "x"] for row, text in zip(rows, NASTY, strict=True)),
        ]
    )


def test_the_workbook_keeps_the_users_columns_and_their_text_stays_text(plan, out):
    plan(with_nasty_text(), "--capacity", "20")
    for options in ({}, {"out": out}):
        if options:
            dayrunner.plan(out / "scenario", **options)
        book = openpyxl.load_workbook(out / "routes.xlsx")
        header, *rows = book["Routes"].values
        assert header[-16:] == (*rows_of(OPTIMOROUTE)[0], "=Own()", "Day")
        assert "Day (plan)" in header
        assert {row[3]: row[-2] for row in rows if row[3]} == {"A1": NASTY[0], "A3": "@SUM(1) "}
        ((order_id, reason, *own),) = list(book["Not planned"].values)[1:]
        assert (order_id, "room" in reason, own[-2]) == ("A2", True, NASTY[1])
        assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)


@pytest.mark.browser
def test_a_sheet_has_a_map_the_loading_list_and_the_stops_in_order(plan, out, new_page):
    plan(with_nasty_text(), "--capacity", "40", vehicles=1)
    page = new_page(PHONE)
    page.goto((out / "sheets" / "van-1.html").as_uri())
    delivered = [row for row in rows_of((out / "stops.csv").read_text()) if row[2] == "delivery"]
    stops = page.locator(".stops tr:has(.what)")
    assert stops.locator(".what b").all_inner_texts() == [row[1] for row in delivered]
    assert stops.locator(".when b").all_inner_texts() == [row[7][11:16] for row in delivered]
    trips = [each.locator("span:not(.aside)").all_inner_texts() for each in page.locator(".loading").all()]
    assert len(trips) == 2
    assert [name for trip in trips for name in reversed(trip)] == [row[1] for row in delivered]
    first = stops.filter(has_text="A1")
    assert all(text in first.inner_text() for text in ("Calle Luna 4, Madrid", "09:00–12:00", NASTY[0]))
    assert first.get_by_role("link").get_attribute("href").endswith("destination=40.423800,-3.700900")
    assert (page.locator("svg .stop").count(), page.locator("img").count()) == (3, 0)
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]


@pytest.mark.browser
def test_in_print_each_vehicle_begins_a_page(plan, out, page):
    plan("id,lat,lon,window\na,40.45,-3.60,9:00-9:05\nb,40.38,-3.75,9:00-9:05\n")
    page.goto((out / "sheets.html").as_uri())
    assert page.pdf(format="A4").count(b"/Type /Page\n") == 2
