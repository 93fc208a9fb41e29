import re

import pytest
from playwright.sync_api import expect
from tests.services.labelling import PERSON, Run, recordings

from latido_services.runtime.labels import Labels, standing

MARKUP = '<img src=x onerror=alert(1)> "Año" {answer}'


@pytest.fixture
def truth(site):
    """Ask for it before the page, which then closes before the recordings are erased."""
    with recordings(site, ["af", "sinus", "sinus", "sinus"], 12) as stored:
        yield stored


def press(page, key):
    expect(page.locator("#keys")).to_have_attribute("aria-busy", "false")
    page.keyboard.press(key)


def picture(page):
    return page.evaluate("document.getElementById('paper').toDataURL()")


def test_a_blind_readers_day_on_a_bad_connection(site, truth, page):
    reader = site.client("reader", site.sign_in(page, "reader"))
    run = Run(site, truth, [reader.username], name=MARKUP, repeats=0.25)
    order, responses = run.waiting(reader), []
    page.on("response", lambda response: responses.append(response))
    page.goto(site.url)
    assert PERSON not in page.content()
    with page.expect_response(f"**/{order[-1]}/strip") as last:
        page.get_by_role("link", name="Start reading").click()
    last.value.finished()
    expect(page.locator("h1")).to_contain_text(MARKUP)
    assert not [secret for secret in (*truth, PERSON) if secret in page.content()]

    first = picture(page)
    press(page, "2")
    expect(page.locator("#count")).to_have_text("1 of 5")
    assert picture(page) != first
    press(page, "u")
    expect(page.locator("#last")).to_have_text("Undone. You had said: AF")
    assert picture(page) == first
    press(page, "f")
    page.get_by_label("P waves").select_option("Absent")
    page.get_by_label("Notes").press_sequentially("2 ulf")
    page.keyboard.press("Escape")
    press(page, "3")
    expect(page.get_by_label("Notes")).to_be_empty()
    expect(page.locator("#saved")).to_have_text("All saved")

    page.route("**/api/v1/**", lambda route: route.abort())
    for key in "11u45":
        press(page, key)
    expect(page.locator("#count")).to_have_text("4 of 5")
    expect(page.locator("#outbox")).to_contain_text(re.compile("No connection.*: 5."))
    assert run.waiting(reader) == order[1:]
    page.once("dialog", lambda warning: warning.accept())
    page.reload()
    expect(page.locator("#count")).to_have_text("4 of 5")
    expect(page.locator("#waiting")).to_contain_text("Trying again")
    page.unroute("**/api/v1/**")
    press(page, "0")
    expect(page.get_by_text("You have nothing left to read here.")).to_be_visible()
    expect(page.locator("#saved")).to_have_text("All saved")

    log = Labels(site.stores.redis).of_recordings(truth)
    said = {label.task_id: answer for label, answer in standing(log)}
    assert [said[one].rhythm for one in order] == ["flutter", "sinus", "other", "unreadable", "unsure"]
    assert (said[order[0]].p_waves, said[order[0]].notes, said[order[1]].p_waves, len(log)) == (
        "absent",
        "2 ulf",
        None,
        9,
    )
    assert [one.url for one in responses if one.status >= 400] == []


def test_a_specialists_day_from_calibration_to_the_registry(site, truth, page):
    ana, eva = (site.client("reader", site.user("reader", name)) for name in ("Ana Ríos", "Eva Luna"))
    specialist = site.sign_in(page, "clinician")
    run = Run(
        site,
        truth,
        [ana.username, eva.username],
        specialist=specialist,
        calibration_strips=2,
        overlap=1,
        repeats=0,
    )
    for reader in (ana, eva):
        run.read_all(reader, lambda task: truth[task.subject.recording_id])
    page.goto(f"{site.url}/labelling")
    page.get_by_role("link", name="Start reading").click()
    for task_id in run.waiting(site.client("clinician", specialist)):
        press(page, "2" if truth[run.task(task_id).subject.recording_id] == "af" else "1")
    expect(page.locator("#saved")).to_have_text("All saved")
    page.goto(site.url + run.path)
    expect(page.get_by_role("row", name="Ana Ríos").first).to_contain_text("1.00")
    page.get_by_role("button", name="Begin labelling").click()
    page.get_by_role("button", name="Deal to the readers").click()
    expect(page.locator("h1")).to_contain_text("Main round")

    run.read_all(ana, lambda _: "sinus")
    run.read_all(eva, lambda _: {"rhythm": "af", "p_waves": "unclear", "notes": MARKUP})
    page.reload()
    expect(page.get_by_text("These people may need a call")).to_be_visible()
    page.get_by_role("link", name="Adjudicate 2").click()
    for words in ("disagreement", "Ana Ríos", "P waves: Cannot tell", MARKUP):
        expect(page.locator("#opinions")).to_contain_text(words)
    for key in "2u14":
        press(page, key)
    expect(page.locator("#saved")).to_have_text("All saved")
    page.get_by_role("link", name="Back to the campaign").click()
    expect(page.get_by_role("row").filter(has_text="Adjudicated")).to_have_count(2)
    assert [case["outcome"]["rhythm"] for case in run.cases(only="adjudicated")] == ["sinus", "other"]

    page.get_by_role("button", name="Close the campaign").click()
    page.get_by_role("button", name="Close it").click()
    expect(page.locator("h1")).to_contain_text("Closed")
    page.goto(f"{site.url}/labelling?language=es")
    with page.expect_download() as download:
        page.get_by_role("link", name="Descargar el registro").click()
    assert download.value.path().read_bytes().count(b".dat") >= 4

    page.get_by_role("button", name="Nueva campaña").click()
    page.get_by_label("Nombre").fill("Abril")
    page.get_by_label("Cuántas", exact=True).fill("3")
    page.get_by_label("Incluir también").check()
    page.get_by_role("button", name="Repartir").click()
    expect(page.get_by_text("Elija al menos un lector.")).to_be_visible()
    page.locator(f"[name=readers][value={ana.username}]").check()
    page.get_by_role("button", name="Repartir").click()
    expect(page.get_by_role("row", name="Ana Ríos 0 de 4")).to_be_visible()
