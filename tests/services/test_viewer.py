"""The recording's page, in a browser. The `page` fixture fails on any console error."""

import re

import pytest
from playwright.sync_api import expect
from tests.services.screening import Kiosk, strip, whole
from tests.system.harness import chunk

from latido.messages import Symptom
from latido.simulation import simulate

PX_PER_MM = 96 / 25.4
PULSE_MM = """() => {
    const paper = document.getElementById("paper");
    const { data } = paper.getContext("2d").getImageData(Math.round((5 * 96) / 25.4), 0, 1, 150 * 1.5);
    return (data.findIndex((red, i) => i % 4 == 0 && i > 80 && red < 150) / 4) * (25.4 / 96);
}"""
"""How far down the paper the calibration pulse's top is."""


@pytest.fixture
def recording_id(site):
    with Kiosk(site) as kiosk:
        recording, recording_id = kiosk.begin(mode="monitoring")
        kiosk.send(*whole(recording, simulate("paroxysmal-af", 230).samples))
    site.completed(recording_id)
    return recording_id


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def place(page, into_row_s, row=0, mv=0):
    box = page.locator("#paper").bounding_box()
    return box["x"] + (10 + 25 * into_row_s) * PX_PER_MM, box["y"] + (45 * row + 30 - 10 * mv) * PX_PER_MM


def episodes(site, recording_id):
    found = site.get(f"/recordings/{recording_id}")["findings"]["episodes"]
    return [(round(one["start_s"]), round(one["end_s"])) for one in found]


def test_a_clinician_measures_corrects_and_signs_from_the_keyboard(site, page, recording_id):
    ((start_s, end_s),) = episodes(site, recording_id)
    site.sign_in(page, "clinician")
    page.goto(f"{site.url}/recordings/{recording_id}")
    shown, reading, said = (page.locator(f"#{name}") for name in ("shown", "reading", "said"))
    expect(shown).to_have_text(f"0:{start_s - 4} – 0:{start_s + 26}")
    expect(page.locator("#evidence")).to_contain_text("AF detected")

    assert page.locator("#paper").bounding_box()["width"] == pytest.approx(260 * PX_PER_MM, abs=2)
    assert page.evaluate(PULSE_MM) == pytest.approx(30 - 10, abs=0.5)
    press(page, "-")
    page.wait_for_function(f"() => Math.abs(({PULSE_MM})() - 25) < 0.5")
    press(page, "r")
    assert page.evaluate(PULSE_MM) == pytest.approx(30 + 5, abs=0.5)
    press(page, "r", "+", "3")
    expect(shown).to_have_text(f"0:{start_s - 4} – 0:{start_s + 11}")
    with page.expect_response(re.compile("filter=muscle")):
        press(page, "2", "f")

    page.mouse.move(*place(page, 1))
    page.mouse.down()
    page.mouse.move(*place(page, 1.8, mv=1), steps=3)
    page.mouse.up()
    expect(reading).to_have_text(re.compile(r"(79\d|80\d)\sms · 7[456] bpm · (0\.9[7-9]|1\.0[0-3])\smV"))
    press(page, "Escape", "g", *"0:00", "Enter")
    expect(shown).to_have_text("0:00 – 0:30")
    rr_ms = site.get(f"/recordings/{recording_id}/trace")["beats"][2]["rr_ms"]
    press(page, ".", ".", "c", ".", "Shift+ArrowRight")
    assert int(reading.inner_text().split()[0]) == pytest.approx(rr_ms + 10, abs=1)

    press(page, "Escape", ".", ".", "v", ".", "v")
    expect(page.locator("#details")).to_contain_text("couplets: 1")
    press(page, "z")
    expect(page.locator("#details")).to_contain_text("Corrections: 1")
    page.locator("#heartprint").scroll_into_view_if_needed()
    expect(page.locator("#heartprint-result")).to_contain_text("an hour")
    page.locator("#corrections").get_by_role("button", name="Undo").click()
    expect(page.locator("#heartprint-result")).to_contain_text("No ventricular beats")

    press(page, "Escape", "j", *["Shift+ArrowLeft"] * 100, "i")
    expect(said).to_have_text("Episode's edge moved.")
    assert episodes(site, recording_id) == [(start_s - 1, end_s)]
    expect(page.locator("#details")).to_contain_text("Episode now")  # By then the paper has the new edge.
    press(page, "Delete")
    expect(page.locator(".verdict")).to_contain_text("No AF detected")
    press(page, "z")
    expect(page.locator(".verdict .af")).to_have_text("AF detected")

    press(page, "d")
    page.get_by_label("AF confirmed").check()
    press(page, "Enter")
    expect(page.locator("#signature")).to_contain_text("Signed by clinician")
    expect(shown).to_have_text("0:00 – 0:30")
    page.once("dialog", lambda dialog: dialog.accept())
    press(page, ".", "x")
    expect(page.locator("#signature")).to_contain_text("Changed since it was signed")
    expect(page.locator("#review-bar")).to_contain_text("Signature no longer stands")


def test_a_finger_turns_pages_adds_an_episode_and_drags_its_edge_in_spanish(site, open_page, recording_id):
    (found,) = episodes(site, recording_id)
    page = open_page(viewport={"width": 810, "height": 1300}, has_touch=True, locale="es")
    finger = page.context.new_cdp_session(page)

    def drag(start, end):
        for kind, points in (("Start", [start]), ("Move", [end]), ("End", [])):
            touches = [{"x": x, "y": y} for x, y in points]
            finger.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": touches})

    site.sign_in(page, "clinician")
    page.goto(f"{site.url}/recordings/{recording_id}#t=32")
    expect(page.locator("#shown")).to_have_text("0:28 – 0:56")
    expect(page.locator("#landmarks")).to_contain_text("Máxima")
    drag(place(page, 1), place(page, 5))
    expect(page.locator("#shown")).to_have_text("0:00 – 0:28")

    page.get_by_role("button", name="Añadir").tap()
    page.touchscreen.tap(*place(page, 2))
    page.touchscreen.tap(*place(page, 3, row=1))
    expect(page.locator("#details")).to_contain_text("FA añadida")
    assert episodes(site, recording_id) == [(2, 10), found]
    drag(place(page, 3, row=1), place(page, 6, row=1))
    expect(page.locator("#details")).to_contain_text("Episodio ahora")
    assert episodes(site, recording_id) == [(2, 13), found]

    overview = page.locator("#overview")
    overview.tap(position={"x": overview.bounding_box()["width"] - 7, "y": 20})
    expect(page.locator("#shown")).to_contain_text("– 3:50")
    assert page.evaluate("() => document.documentElement.scrollWidth") == 810


def test_the_page_follows_a_live_device_until_the_reader_looks_for_its_symptom(site, page):
    with Kiosk(site) as kiosk:
        recording, recording_id = kiosk.begin(mode="monitoring")
        first, *rest = whole(recording, simulate("loose-leads", 100).samples)
        kiosk.send(first)
        site.sign_in(page, "clinician")
        page.goto(f"{site.url}/recordings/{recording_id}")
        expect(page.locator("#shown")).to_have_text("0:40 – 1:05")
        expect(page.locator("#open-signing")).to_have_count(0)
        kiosk.send(rest[0], Symptom(recording=recording, at_s=30, feeling="chest_pain"))
        expect(page.locator("#shown")).to_have_text("1:10 – 1:40")
        expect(page.locator("#details")).to_contain_text(re.compile(r"Chest pain\s*Not analysed yet"))
        page.locator("#sought").select_option("symptoms")
        press(page, "k")
        expect(page.locator("#shown")).to_have_text("0:26 – 0:56")
        kiosk.send(*rest[1:])
    expect(page.locator("#details")).to_contain_text(re.compile(r"Chest pain\s*Unreadable"))
    expect(page.locator("#open-signing")).to_be_visible()
    expect(page.locator("#shown")).to_have_text("0:26 – 0:56")


def test_an_open_recordings_reasons_follow_it_until_it_is_closed_as_it_is(site, page):
    site.sign_in(page, "clinician")
    bar = page.locator("#review-bar")
    with Kiosk(site) as kiosk:
        recording, recording_id = kiosk.begin()
        kiosk.send(
            chunk(recording, 0, strip("af")), Symptom(recording=recording, at_s=3, feeling="dizziness")
        )
        page.goto(f"{site.url}/recordings/{recording_id}")
        bar.get_by_label("Note").fill("half a")
        kiosk.send(Symptom(recording=recording, at_s=20, feeling="dizziness"))
    expect(bar).to_contain_text("×2")
    expect(bar.get_by_label("Note")).to_have_value("half a")
    expect(bar.get_by_label("Note")).to_be_focused()

    page.once("dialog", lambda dialog: dialog.accept())
    bar.get_by_role("button", name="Close as it is").click()
    expect(page.locator("#open-signing")).to_be_visible()
    expect(bar.get_by_role("link", name="AF", exact=True)).to_be_visible()
    expect(bar).not_to_contain_text("Close as it is")
