import gc
import os
import re
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings
from playwright.sync_api import expect, sync_playwright
from tests.system.harness import DEADLINE_S, require

from latido.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

SHARED_SITES = {
    "brokers": r"system/test_(broker_access|streaming)",
    "services-1": r"services/test_[a-l]",
    "services-2": r"services/test_[m-z]",
}
"""Starting a site is costly, so the tests that share one run in the same process."""
MARK_WIRED = 'addEventListener("DOMContentLoaded", () => (document.documentElement.dataset.wired = ""))'


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """What the imports make lasts the whole run, so looking through it for garbage is wasted time."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.enable()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """The slow tests go first, so that no process is left working alone at the end."""
    for item in items:
        shared = (name for name, files in SHARED_SITES.items() if re.search(files, item.nodeid))
        item.add_marker(pytest.mark.xdist_group(next(shared, item.path.stem)))
    order = ("tests/services", "tests/system", "tests/security", "tests/training", "tests/study", "tests/")
    items.sort(key=lambda item: [item.nodeid.startswith(folder) for folder in order].index(True))


@pytest.fixture(autouse=True)
def _lasting_leases(monkeypatch):
    """A lease that a test takes, to hold a service off, must not lapse on a busy machine."""
    monkeypatch.setattr("latido_services.runtime.database._LEASE_MS", DEADLINE_S * 1000)


@pytest.fixture(scope="session")
def data_dir():
    """The folder of real recordings. CI must have it; elsewhere its tests skip."""
    folder = Path(os.environ.get("LATIDO_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        reason = f"no real recordings in {folder}; set LATIDO_TEST_DATA"
        if os.environ.get("CI"):
            pytest.fail(reason)
        pytest.skip(reason)
    return folder


@pytest.fixture
def latido(capsys):
    """Runs the command line in this process."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(status=stopped.value.code, out=out, err=err)

    return run


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=DEADLINE_S * 1000)
    program = require("chromium-headless-shell", "chromium")  # The same engine; the first is far lighter.
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=["--disable-quic"])


@pytest.fixture
def open_page(browser):
    """Opens pages with the options of a browser's context.

    A page fails the test on any console error, but for the API's refusals and the outages that tests cause.
    Its locators wait until its scripts have run: a button is there before anything listens to it.
    """
    errors = []

    def open_one(**options):
        usual = {"viewport": {"width": 1280, "height": 900}, "locale": "en-GB"}
        context = contexts.enter_context(browser.new_context(**usual | options))
        context.add_init_script(MARK_WIRED)
        page = context.new_page()
        page.set_default_timeout(DEADLINE_S * 1000)
        page.add_locator_handler(page.locator("html:not([data-wired])"), lambda: None)
        page.on("pageerror", lambda error: errors.append(error.message))
        page.on("console", lambda line: line.type == "error" and errors.append(line.text))
        page.on(
            "response", lambda answer: is_broken(answer) and errors.append(f"{answer.status} {answer.url}")
        )
        return page

    with ExitStack() as contexts:
        yield open_one
    assert [error for error in errors if not error.startswith("Failed to load resource")] == []


@pytest.fixture
def page(open_page):
    return open_page()


def is_broken(answer):
    is_asset = answer.request.resource_type not in ("fetch", "xhr", "eventsource", "document")
    return answer.status == 500 or (answer.status >= 400 and is_asset)
