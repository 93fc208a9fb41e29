import re

from playwright.sync_api import expect
from tests.system.harness import Site, running


def sign_in(page, site, path="/"):
    page.goto(site.url + path)
    page.get_by_label("User").fill("admin")
    page.get_by_label("Password").fill(site.password)
    page.get_by_role("button", name="Sign in").click()
    page.wait_for_url(site.url + path)


def test_the_demo_shows_its_devices_and_one_going_into_af(page, tmp_path):
    with Site(tmp_path, "embedded", "--demo", "--speed", 4) as site:
        sign_in(page, site)
        cards = page.locator(".card")
        expect(cards.filter(has_text="paroxysmal AF")).to_contain_text("AF now")
        expect(page.locator("#alerts")).to_contain_text(re.compile(r"paroxysmal AF\s+Simulated"))
        expect(cards.filter(has_text="Simulated")).to_have_count(4)
        expect(cards.filter(has_text="real ECG")).to_contain_text("Replay")
        expect(cards.filter(has_text="sinus")).to_contain_text("No AF detected")
        expect(cards.filter(has_text="loose")).to_contain_text("Unreadable")
        assert "normal" not in page.inner_text("body").lower()
        assert page.inner_text("body").count("not a certified medical device") == 1

        children = site.children
        assert site.interrupt() == 0
        assert not running(children)
        expect(page.get_by_text("What you see may be out of date")).to_be_visible()


def test_the_demo_shows_a_real_records_af_on_its_trace(page, tmp_path, onset_202):
    with Site(tmp_path, "embedded", "--demo", "--replay", onset_202, "--speed", 0) as site:
        sign_in(page, site)
        page.locator("#recordings").get_by_role("link", name="202").click()
        expect(page.locator("#summary")).to_contain_text("Complete")
        expect(page.locator(".verdict")).to_contain_text("AF detected")
        expect(page.locator("#details")).to_contain_text("Ventricular (V)")
