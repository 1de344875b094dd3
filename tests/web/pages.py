"""One order through the three pages, in a browser. It is played under `serve` and on Kafka."""

import os
from pathlib import Path

from playwright.sync_api import expect

from tests.support.relay import relay_to
from tests.support.serving import TOKEN, Operation, ok

MADRID = {"timezone": "Europe/Madrid", "rules": {"attempts": 2}}


def look_at(page, name):
    """Nothing may be wider than the screen. DAYRUNNER_TEST_SCREENSHOTS names a folder for pictures."""
    if folder := os.environ.get("DAYRUNNER_TEST_SCREENSHOTS"):
        page.screenshot(path=Path(folder, f"{name}-{page.viewport_size['width']}.png"), full_page=True)
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert page.locator(".injected").count() == 0


def press(page, label):
    dialog = page.locator("dialog[open]")
    (dialog if dialog.count() else page).get_by_role("button", name=label, exact=True).click()


def fill_in(page, confirm, **values):
    for name, value in values.items():
        page.fill(f"#dialog [name={name}]", value)
    look_at(page, f"form-{confirm}")
    press(page, confirm)
    expect(page.locator("#dialog")).to_be_hidden()


def open_board(page, city):
    page.goto(f"{city.http.base_url}/?operation={city.name}")
    page.fill("#token", TOKEN)
    press(page, "Open the board")
    expect(page.locator("#figures")).to_contain_text("Served today")
    return page


def link_from(board, label):
    press(board, label)
    url = board.input_value("#dialog [name=url]")
    look_at(board, f"link-{label[:3]}")
    press(board, "Close")
    return url


def fail_and_then_deliver(http, new_page, viewport, mark=""):
    """`mark` is added to every text that a user types."""
    with relay_to(http.base_url.port) as mobile_network:
        _play(http, new_page, viewport, mark, mobile_network)


def _play(http, new_page, viewport, mark, mobile_network):
    city = Operation(http).open(MADRID | {"name": f"Madrid Couriers{mark}"})
    board, order_id = open_board(new_page(viewport), city), f"A1{mark}"
    press(board, "Start shift")
    fill_in(board, "Start", id=f"van-1{mark}", start_place="40.420, -3.700")
    courier_url = link_from(board, "Courier's link")
    press(board, "Add order")
    texts = {"reference": "SO-1001", "notes": "Ring at the side door", "pickup_address": "Plaza Mayor 1"}
    texts |= {
        "delivery_address": "Paseo del Prado 2",
        "delivery_name": "Reception",
        "delivery_phone": "+34 000 000",
    }
    places = {"pickup_place": "40.4155, -3.7074", "delivery_place": "40.4138 -3.6921"}
    fill_in(board, "Add", id=order_id, **places, **{name: text + mark for name, text in texts.items()})
    expect(board.locator("#panel .facts")).to_contain_text(f"van-1{mark}")
    look_at(board, "board")

    customer, phone = new_page(viewport), new_page(viewport, timezone_id="Asia/Tokyo")
    customer.goto(link_from(board, "Customer's link"))
    expect(customer.locator("#window")).to_contain_text("Expected")
    expect(customer.locator("#sender")).to_have_text(f"Madrid Couriers{mark} · SO-1001{mark}")
    look_at(customer, "customer-planned")
    phone.goto(courier_url.replace(f":{http.base_url.port}/", f":{mobile_network.server_address[1]}/"))
    expect(phone.locator("h1")).to_have_text(f"Plaza Mayor 1{mark}")
    expect(phone.locator("#leave")).to_have_text("Leave now")
    look_at(phone, "courier-pickup")
    for label in ("Setting off", "Arrived", "Collected", "Setting off"):
        press(phone, label)
    expect(phone.locator("#notes")).to_have_text(f"Ring at the side door{mark}")
    expect(phone.locator("#call")).to_have_attribute("href", "tel:+34000000")
    assert phone.get_attribute("#navigate", "href").endswith("destination=40.4138,-3.6921")
    expect(customer.locator("h1")).to_have_text("The courier is on the way to you")
    look_at(phone, "courier-delivery")

    press(phone, "Failed")
    look_at(phone, "courier-why")
    press(phone, "Nobody there")
    expect(phone.locator("#leave")).to_contain_text(" at ")
    expect(customer.locator("#attempt")).to_contain_text("We will try again")
    expect(board.locator("#panel")).to_contain_text("nobody there")
    look_at(customer, "customer-failed")
    for tab, shows in (
        ("Orders", "to try again"),
        ("Couriers", "waits until"),
        ("Days", "Failed attempts"),
        ("Access", "van-1"),
    ):
        press(board, tab)
        expect(board.locator(".view:visible")).to_contain_text(shows)
        look_at(board, f"board-{tab}")

    phone.evaluate("navigator.serviceWorker.ready")
    mobile_network.is_cut = True
    phone.get_by_label("Received by").fill(f"The porter{mark}")
    press(phone, "Delivered")
    phone.reload()
    expect(phone.locator("#connection")).to_have_text("Offline · 1 report to send")
    expect(phone.locator("#idle")).to_have_text("Nothing to do for now.")
    look_at(phone, "courier-offline")
    assert city.status(order_id)["status"] == "aboard"
    mobile_network.is_cut = False
    expect(customer.locator("h1")).to_have_text("Delivered")
    expect(board.locator("#panel")).to_contain_text(f"The porter{mark}")
    expect(phone.locator("#connection")).to_be_empty()
    look_at(customer, "customer-served")
    look_at(board, "board-served")
    ok(city.call("POST", "close"))
