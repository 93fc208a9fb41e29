"""Each role's day, in a browser."""

import re
import secrets

import numpy as np
import wfdb
from playwright.sync_api import expect
from tests.services.screening import Kiosk, post, settle, strip, workshop_with

from latido.messages import Enrolment

MARKUP = '<img src=x onerror=alert(1)> "Ñusta" {0}'


def test_a_volunteer_runs_a_workshop_in_spanish(site, page, tmp_path):
    site.sign_in(page, "volunteer")
    page.goto(f"{site.url}/?language=es")
    expect(page.locator("h1")).to_have_text("Talleres")
    expect(page.locator(".bar nav a")).to_have_text(["Talleres", "Subir", "Dispositivos"])

    with Kiosk(site, kiosk_name := f"quiosco {secrets.token_hex(3)}") as kiosk:
        page.get_by_role("link", name="Nuevo taller").click()
        page.get_by_label("Nombre", exact=True).fill(MARKUP)
        page.get_by_label("Último día").fill("2199-01-01")
        page.get_by_label(kiosk_name).check()
        page.get_by_role("button", name="Guardar").click()
        expect(page.locator("h1")).to_contain_text(MARKUP)
        page.wait_for_load_state()
        page.keyboard.press("n")
        codes = []
        for name in (MARKUP, "José Ejemplo"):
            page.keyboard.insert_text(name)
            page.keyboard.press("Tab")
            page.keyboard.insert_text("987 654 321")
            page.keyboard.press("Enter")
            expect(page.locator("#added")).to_contain_text(name)
            codes.append(page.inner_text("#added strong").split()[0])
        kiosk.screen(codes[0], "af")

    flagged = page.get_by_role("row").filter(has_text=MARKUP)
    expect(flagged).to_contain_text(re.compile(r"Señalado, por revisar\s+Simulad"))
    expect(page.locator("#tally-to_call b")).to_have_text("1")
    flagged.get_by_role("button", name="Informado").click()
    expect(page.locator("#tally-to_call b")).to_have_text("0")

    wfdb.wrsamp(codes[1], 250, ["mV"], ["I"], strip("sinus")[:, None], fmt=["16"], write_dir=str(tmp_path))
    np.savetxt(tmp_path / "plano.csv", strip("flat"))
    page.get_by_role("link", name="Subir registros").click()
    page.get_by_label("Elegir archivos").set_input_files(sorted(tmp_path.iterdir()))
    lines = page.locator("#outcomes li")
    expect(lines.first.get_by_label("Código")).to_have_value(codes[1])
    page.get_by_label("Muestreo").fill("250")
    page.get_by_role("button", name="Subir y analizar").click()
    expect(lines).to_contain_text(["No se detectó FA", "Ilegible"])
    page.get_by_role("link", name=codes[1]).click()
    expect(page.locator("h1")).to_contain_text("José Ejemplo")
    assert not page.locator("a[href^='/recordings'], .burden").count()

    page.locator("h1 a").click()
    expect(page.locator(".tallies b")).to_have_text(["3", "3", "1", "1", "0", "1"])
    page.get_by_role("searchbox").fill("jose")
    expect(page.locator("#matches a")).to_have_text([f"{codes[1]} José Ejemplo"])


def test_a_participant_is_added_once_when_the_answer_is_lost(site, page):
    workshop = workshop_with(site)
    site.sign_in(page, "volunteer")
    page.goto(f"{site.url}/workshops/{workshop}")
    address, name = f"/workshops/{workshop}/participants", page.locator("#add [name=name]")
    page.route(f"**/api/v1{address}", lambda route: (route.fetch(), route.abort()), times=1)
    name.fill("Ana Ejemplo")
    name.press("Enter")
    expect(page.locator("#add .problem")).not_to_be_empty()
    (first,) = site.get(address)["items"]
    name.press("Enter")
    expect(page.locator("#added")).to_contain_text(f"{first['code']} · Ana Ejemplo")
    assert site.get(address)["total"] == 1

    expect(page.locator("#add")).not_to_have_attribute("aria-busy", "true")
    name.fill("Ana Ejemplo")  # A namesake is another person.
    name.press("Enter")
    expect(page.locator("#added")).not_to_contain_text(first["code"])
    assert site.get(address)["total"] == 2


def test_a_clinician_works_through_the_inbox_from_the_keyboard(site, page):
    site.sign_in(page, "clinician", site.user("clinician", "Dra. Ejemplo"))
    rows = page.locator(".inbox tbody tr:visible")
    with Kiosk(site) as kiosk:
        workshop = workshop_with(site, kiosk)
        post(site.api, f"/workshops/{workshop}/participants", code="AF1", name=MARKUP)
        page.goto(f"{site.url}/inbox")
        page.get_by_label("Workshop").select_option(workshop)
        page.get_by_role("button", name="Filter").click()
        expect(page.locator("#list")).to_contain_text("Nothing matches")
        kiosk.screen("V1", "bigeminy")
        expect(rows).to_contain_text(["Frequent ventricular beats"])
        page.keyboard.press("j")
        af = kiosk.screen("AF1", "af")

    expect(rows).to_contain_text([MARKUP, "V1"])
    page.keyboard.press("a")  # The new row above has not taken the focus.
    expect(page.locator("#done")).to_contain_text("Acknowledged:")  # The row may go before there is an undo.
    expect(rows).to_contain_text([MARKUP])
    expect(rows).to_have_count(1)
    page.keyboard.press("u")
    expect(rows.nth(1).locator(".opens")).to_be_focused()
    page.keyboard.press("n")
    page.keyboard.type("a known bigeminy\n")
    expect(rows).to_have_count(1)
    expect(rows.locator(".opens")).to_be_focused()

    page.keyboard.press("Enter")
    page.wait_for_url(re.compile(f"/recordings/{af}"))
    page.locator("#review-bar").get_by_role("button", name="Acknowledge").click()
    expect(page.locator("#review-bar")).to_contain_text("Acknowledged by Dra. Ejemplo")
    post(site.api, f"/recordings/{af}/sign-off", conclusion="af")
    settle(site, af)
    page.locator("#review-bar").get_by_role("link", name="AF1").click()
    expect(page.locator(".verdict")).to_contain_text("AF confirmed")
    expect(page.locator(".burden circle.some")).to_have_count(1)
    page.get_by_label("Note").fill("will see her on Monday")
    page.get_by_role("button", name="Told").click()
    expect(page.locator("#calls")).to_contain_text("will see her on Monday")
    with page.expect_download() as download:
        page.get_by_role("link", name="Export all data").click()
    assert download.value.path().read_bytes().startswith(b"PK")

    page.goto(f"{site.url}/inbox?workshop_id={workshop}")
    page.keyboard.press("5")
    expect(rows).to_contain_text(["AF1", "a known bigeminy"])


def test_an_administrator_links_a_stray_screening_and_erases_its_participant(site, page):
    site.sign_in(page, "admin")
    workshop, code = workshop_with(site), secrets.token_hex(4).upper()
    with Kiosk(site) as kiosk:
        recording_id = kiosk.screen(code, "flat")
    page.goto(f"{site.url}/workshops")
    page.get_by_role("link", name="Link them").click()
    page.get_by_role("row").filter(has_text=code).get_by_role("button", name="Link").click()
    page.get_by_label("Workshop").select_option(workshop)
    page.get_by_label("Add a participant").check()
    page.get_by_role("button", name="Save").click()
    expect(page.locator("#list")).not_to_contain_text(code)

    page.goto(f"{site.url}/workshops/{workshop}")
    page.get_by_role("link", name=code).click()
    page.get_by_role("button", name="Erase…").click()
    page.get_by_label("to confirm").fill(code)
    page.get_by_role("button", name="Erase for good").click()
    expect(page.locator("#list")).to_contain_text("Nobody yet")
    assert site.api.get(f"/recordings/{recording_id}").status_code == 404


def test_each_role_starts_on_its_own_page_and_can_open_all_it_is_offered(site):
    for role, home in [
        ("reader", "/labelling"),
        ("volunteer", "/workshops"),
        ("clinician", "/"),
        ("admin", "/"),
    ]:
        client = site.client(role)
        answer = client.get(f"{site.url}/", follow_redirects=True)
        assert answer.url.path == home
        bar = answer.text.partition("<header")[2].partition("</header>")[0]
        for path in set(re.findall(r'href="(/\w+)"', bar)):
            assert client.get(site.url + path, follow_redirects=True).status_code == 200, (role, path)


def test_the_public_page_needs_no_sign_in_and_marks_every_trace_as_simulated(site, page):
    for language, word in [("en", "Simulated"), ("es", "Simulad")]:
        page.goto(f"{site.url}/about?language={language}")
        expect(page.locator("figure .trace")).to_have_count(5)
        expect(page.locator("figcaption .badge")).to_contain_text([word] * 5)


def test_an_operator_enrols_uploads_and_signs_out_in_spanish(site, page, tmp_path):
    site.sign_in(page, "admin")
    page.goto(f"{site.url}/devices")
    page.get_by_role("link", name="Español").click()
    page.get_by_label("Nombre del nuevo dispositivo").fill(MARKUP)
    with page.expect_download() as download:
        page.get_by_role("button", name="Inscribir").click()
    assert Enrolment.read(download.value.path()).port == site.mqtt_port
    expect(page.locator("#list")).to_contain_text(MARKUP)
    page.once("dialog", lambda dialog: MARKUP in dialog.message and dialog.accept())
    page.get_by_role("button", name="Revocar").first.click()
    expect(page.locator("#list tbody tr").first).to_contain_text("Revocado")

    (broken := tmp_path / "<b>roto.csv").touch()
    (flat := tmp_path / "plano.csv").write_text("0.5\n" * 5000)
    page.get_by_role("link", name="Subir").click()
    page.get_by_label("Elegir archivos").set_input_files([broken, flat])
    page.get_by_label("Etiqueta").fill(MARKUP)
    page.get_by_label("Muestreo").fill("250,0")
    page.get_by_role("button", name="Subir y analizar").click()
    refused = page.locator("#outcomes li").filter(has_text="<b>roto.csv")
    expect(refused).to_contain_text("No se pudo leer: el archivo está vacío")
    page.get_by_role("link", name="Abrir el registro").click()
    expect(page.locator("h1")).to_have_text(MARKUP)
    expect(page.locator(".verdict")).to_contain_text("Ilegible")
    assert "No se detectó" not in page.inner_text("#summary") + page.inner_text("#details")

    page.locator(".menu summary").click()
    page.get_by_role("button", name="Salir").click()
    expect(page.locator("h1")).to_have_text("Iniciar sesión")
    page.get_by_label("Usuario").fill("nadie")
    page.get_by_label("Contraseña").fill("admin")
    page.keyboard.press("Enter")
    expect(page.get_by_text("no son correctos")).to_be_visible()
    site.stores.redis.delete("attempts:127.0.0.1")
