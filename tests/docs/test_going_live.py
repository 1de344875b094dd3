"""Follows docs/going-live.md word for word, but for its two ports."""

import json
import re
from contextlib import ExitStack

import pytest
from playwright.sync_api import expect

from deploy.local.broker import free_port
from tests.support.kafka import eventually
from tests.support.paths import ROOT
from tests.support.serving import client
from tests.support.shell import is_up, terminal

TUTORIAL = (ROOT / "docs" / "going-live.md").read_text()


@pytest.mark.browser
def test_the_tutorial_leads_to_a_delivered_order_and_its_webhooks(page, tmp_path):
    ports = {"8000": str(free_port()), "9000": str(free_port())}
    text = re.sub("8000|9000", lambda found: ports[found[0]], TUTORIAL)
    serve, set_up, receive, book = re.findall(r"```sh\n(.*?)```", text, re.DOTALL)
    (printed,) = re.findall(r"```text\n(.*?)```", text, re.DOTALL)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    with ExitStack() as running, client(f"http://127.0.0.1:{ports['8000']}") as http:
        running.enter_context(terminal(serve, tmp_path, "first"))
        eventually(lambda: is_up(http), timeout_s=480)
        with terminal(set_up + book, tmp_path, "second") as shell:
            assert shell.wait(240) == 0
        running.enter_context(terminal(receive, tmp_path, "third"))
        *_, quote, _, customer, courier = map(json.loads, (tmp_path / "second").read_text().splitlines())
        assert quote["feasible"]

        page.goto(courier["url"])
        for label in ("Setting off", "Arrived", "Collected"):
            page.get_by_role("button", name=label).click()
        page.get_by_label("Received by").fill("Reception")
        page.get_by_role("button", name="Delivered").click()
        eventually(lambda: (tmp_path / "third").read_text().split() == printed.split())
        page.goto(customer["url"])
        expect(page.locator("h1")).to_have_text("Delivered")
