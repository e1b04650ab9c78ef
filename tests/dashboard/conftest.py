"""Pages in a real browser. Each must get through its test with no error and no request to another origin."""

import os
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from tests.support.browser import CHROMIUM, NO_BROWSER, WALL, chromium
from tests.support.waiting import PATIENCE_S

expect.set_options(timeout=PATIENCE_S * 1000)


@pytest.fixture(scope="module")
def browser():
    if CHROMIUM is None:
        (pytest.fail if os.environ.get("CI", "").lower() == "true" else pytest.skip)(NO_BROWSER)
    with chromium() as running:
        yield running


@pytest.fixture
def open_page(browser):
    context = browser.new_context(timezone_id="UTC")
    context.set_default_timeout(PATIENCE_S * 1000)
    opened, requested, errors = [], [], []
    context.on("request", lambda request: requested.append(request.url))
    context.on("weberror", lambda error: errors.append(error.error.stack))
    context.on("console", lambda note: "Content Security Policy" in note.text and errors.append(note.text))

    def open_page(url, viewport=WALL):
        opened.append(url)
        page = context.new_page()
        page.set_viewport_size(viewport)
        page.goto(url)
        return page

    yield open_page
    context.close()
    assert errors == []
    assert {urlsplit(url)[:2] for url in requested} == {urlsplit(url)[:2] for url in opened}
