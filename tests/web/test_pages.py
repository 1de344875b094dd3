"""The board, the courier's page and the customer's, in Chromium."""

from datetime import UTC, datetime, timedelta

import pytest
from playwright.sync_api import expect

from tests.support.browser import DESKTOP, PHONE
from tests.support.kafka import eventually
from tests.support.serving import TOKEN, Operation, ok, order, serve_on_thread
from tests.web.pages import MADRID, fail_and_then_deliver, fill_in, look_at, open_board, press

pytestmark = pytest.mark.browser

MARKUP = ' "><img class="injected" src=x>'


@pytest.mark.parametrize(
    ("viewport", "mark"), [(PHONE, ""), (DESKTOP, MARKUP)], ids=["phone", "desktop, with markup"]
)
def test_an_order_is_added_failed_and_delivered_offline_and_the_customer_follows(
    operator, new_page, viewport, mark
):
    fail_and_then_deliver(operator, new_page, viewport, mark)


def courier_page(city, new_page, vehicle_id="v", **settings):
    phone = new_page(PHONE, **settings)
    phone.goto(ok(city.call("POST", "vehicles", vehicle_id, "token"))["url"])
    return phone


def test_the_dispatcher_uploads_edits_pins_and_cancels_orders_and_ends_a_shift(operator, page, tmp_path):
    city = Operation(operator).open(near=0, far=50)
    open_board(page, city)
    (tmp_path / "orders.csv").write_text("id,delivery_x,delivery_y,load\na,1,0,2\nb,2,0,1\n")
    press(page, "Upload file")
    page.set_input_files("#dialog [name=file]", tmp_path / "orders.csv")
    press(page, "Upload")
    expect(page.locator("#dialog h2")).to_have_text("2 orders booked, or there already")
    press(page, "Close")
    press(page, "Orders")
    page.locator("#orders [name=request]").first.click()

    press(page, "Edit")
    page.fill("#dialog [name=deliver_after]", "2030-01-01T10:00")
    page.fill("#dialog [name=due_at]", "2030-01-01T09:00")
    press(page, "Save")
    expect(page.locator("#dialog [role=alert]")).to_contain_text("is before deliver_after")
    page.locator("#dialog .place button").last.click()
    page.click("#map", position={"x": 300, "y": 200})
    fill_in(page, "Save", deliver_after="", notes="Fragile")
    status = city.status("a")
    assert (status["due_at"], status["notes"], status["load"]) == ("2030-01-01T09:00:00Z", "Fragile", 2)
    assert status["delivery_y"] > 0

    press(page, "Pin")
    page.select_option("#dialog select", "far")
    fill_in(page, "Save")
    eventually(lambda: city.status("a")["vehicle_id"] == "far")
    press(page, "Erase contacts")
    fill_in(page, "Erase")
    press(page, "Cancel order")
    fill_in(page, "Cancel the order")
    assert (city.status("a")["status"], city.status("a")["notes"]) == ("cancelled", None)

    press(page, "Couriers")
    page.locator("#couriers [name=courier]", has_text="near").click()
    press(page, "End shift")
    fill_in(page, "End the shift")
    assert city.itinerary("near")["duty"] == "off"
    press(page, "Back on shift")
    expect(page.locator("#panel")).to_contain_text("On shift")
    press(page, "Days")
    expect(page.locator("#days")).to_contain_text("Cancelled")
    with page.expect_download() as download:
        press(page, "Download the report")
    assert "Written by Dayrunner" in download.value.path().read_text()


def test_the_board_says_why_a_courier_waits_and_sends_them_now(page, tmp_path):
    with serve_on_thread(tmp_path, waiting="patient", token=TOKEN) as http:
        page.goto(f"{http.base_url}/#{TOKEN}")
        press(page, "Open one")
        fill_in(page, "Open", id="madrid")
        city, soon = Operation(http, "madrid"), (datetime.now(UTC) + timedelta(hours=1)).isoformat()
        ok(city.call("PUT", "vehicles", "v", json={"start_lat": 40.42, "start_lon": -3.7}))
        ok(city.submit({"id": "a", "pickup_lat": 40.43, "pickup_lon": -3.7, "ready_at": soon}))
        page.locator(".row[name=courier]").click()
        expect(page.locator("#panel .banner")).to_contain_text("waiting for a stop to open")
        look_at(page, "board-waiting")
        press(page, "Send now")
        expect(page.locator("#panel .banner")).to_have_count(0)
        itinerary = city.itinerary("v")
        assert itinerary["stops"][0]["set_off_at"] == itinerary["now"]


def test_a_read_only_link_shows_the_board_without_its_buttons_until_it_is_withdrawn(operator, new_page):
    city, viewer = Operation(operator).open(v=0), new_page()
    board = open_board(new_page(), city)
    press(board, "Access")
    press(board, "New read-only link")
    board.fill("#dialog [name=name]", MARKUP)
    press(board, "Make the link")
    viewer.goto(board.input_value("#dialog [name=url]"))
    viewer.locator(".row[name=courier]").click()
    expect(viewer.locator("#panel h2")).to_have_text("v")
    assert (viewer.locator(".writes:visible").count(), "#" in viewer.url) == (0, False)
    press(board, "Close")
    press(board, "Withdraw")
    fill_in(board, "Withdraw")
    expect(viewer.locator("#sign-in")).to_be_visible()


def test_a_courier_takes_back_a_mis_tap_and_confirms_a_delivery_that_was_cancelled_meanwhile(
    operator, new_page
):
    city = Operation(operator).open(v=0)
    ok(city.submit(order("a")))
    phone = courier_page(city, new_page)
    press(phone, "Collected")
    press(phone, "Delivered")
    eventually(lambda: city.status("a")["status"] == "served")
    press(phone, "Undo")
    eventually(lambda: city.status("a")["status"] == "aboard")
    expect(phone.locator("#task")).to_have_text("Delivery · a")
    ok(city.call("DELETE", "requests", "a"))
    expect(phone.locator("#task")).to_have_text("Return to sender · a")
    look_at(phone, "courier-cancelled")
    press(phone, "Already delivered")
    eventually(lambda: city.status("a")["cancelled_late"])


def test_a_courier_loads_a_list_at_once_and_shares_their_position(operator, new_page):
    city = Operation(operator).open(MADRID)
    ok(city.call("PUT", "vehicles", "v", json={"start_lat": 40.42, "start_lon": -3.7}))
    ok(city.submit([{"id": key, "delivery_lat": 40.43, "delivery_lon": -3.7} for key in "abc"]))
    phone = courier_page(
        city, new_page, permissions=["geolocation"], geolocation={"latitude": 40.4, "longitude": -3.7}
    )
    expect(phone.locator("#load-all")).to_have_text("All 3 are loaded")
    look_at(phone, "courier-loading")
    press(phone, "All 3 are loaded")
    eventually(lambda: len(city.itinerary("v")["aboard"]) == 3)
    phone.check("#share")
    eventually(lambda: ok(city.call("GET", "map"))["couriers"][0]["place"] == [40.4, -3.7])


def test_a_link_that_is_over_says_so(operator, new_page):
    city = Operation(operator).open(v=0)
    phone = courier_page(city, new_page)
    ok(city.call("DELETE", "tokens", ok(city.call("GET", "tokens"))["items"][0]["id"]))
    expect(phone.locator("#messages")).to_contain_text("no longer works")
    phone.goto(f"{operator.base_url}/track/made-up")
    expect(phone.locator("h1")).to_have_text("This link is wrong, or has expired")


def test_a_courier_does_a_later_stop_first_and_breaks_down_and_the_board_shows_it(operator, new_page):
    city = Operation(operator).open(v=0)
    ok(city.submit([order("a", 1, 9), order("b", 2, 8, pickup_address="Far Road", reference="SO-2")]))
    phone, board = courier_page(city, new_page), open_board(new_page(), city)
    phone.get_by_role("button", name="Far Road").click()
    press(phone, "Collected")
    phone.on("dialog", lambda dialog: dialog.accept())
    press(phone, "My vehicle has broken down")
    expect(phone.locator("#idle")).to_contain_text("broken down")
    expect(board.locator(".row[value=b]")).to_have_text("bstranded")
    board.fill("#search", "so-2")
    expect(board.locator(".row[name=request]")).to_have_text(["bSO-2 · unserved"])
