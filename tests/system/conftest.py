import pytest
from playwright.sync_api import expect, sync_playwright
from tests.system.harness import DEADLINE_S, PAIRS, Site, require


@pytest.fixture(scope="session", params=PAIRS)
def site(request, tmp_path_factory):
    with Site(tmp_path_factory.mktemp("site"), request.param) as running:
        yield running


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=DEADLINE_S * 1000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=require("chromium"), args=["--disable-quic"])


@pytest.fixture
def page(browser):
    """It fails the test on a script's error or a breach of the content security policy."""
    errors = []
    with browser.new_context(viewport={"width": 1280, "height": 900}, locale="en-GB") as context:
        page = context.new_page()
        page.set_default_timeout(DEADLINE_S * 1000)
        page.on("pageerror", lambda error: errors.append(error.message))
        page.on("console", lambda line: line.type == "error" and errors.append(line.text))
        yield page
    assert [error for error in errors if not error.startswith("Failed to load resource")] == []
