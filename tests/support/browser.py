"""The fixtures `browser`, `new_page` and `page`: the machine's own Chromium, driven by Playwright."""

import os
import shutil

import pytest

DESKTOP, PHONE = {"width": 1360, "height": 900}, {"width": 375, "height": 740}
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


@pytest.fixture(scope="module")
def browser():
    """Lives for one module only, since Playwright's event loop would get in the way of `asyncio.run`."""
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=60_000)
    names = (os.environ.get("DAYRUNNER_TEST_CHROMIUM", "chromium"), "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed")
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=path, args=QUIET)
        yield chromium
        chromium.close()


@pytest.fixture
def new_page(browser):
    """Opens a tab on a device of its own. An uncaught error in any page fails the test."""
    contexts, errors = [], []

    def open_tab(viewport=DESKTOP, **settings):
        contexts.append(context := browser.new_context(viewport=viewport, **settings))
        context.set_default_timeout(60_000)
        tab = context.new_page()
        tab.on("pageerror", lambda error: errors.append(error))
        return tab

    yield open_tab
    for context in contexts:
        context.close()
    assert not errors


@pytest.fixture
def page(new_page):
    return new_page()
