import json

import numpy as np
import pytest
from playwright.sync_api import expect
from tests.system.harness import eventually

from latido.simulation import simulate
from latido.surgery.example import example_records, example_table
from latido_services.runtime.cohorts import Cohorts

SPONTANEOUS = "spontaneous-termination"


def parts(header):
    return [header, header.with_suffix(".dat")]


def files(*paths):
    return [("files", (path.name, path.read_bytes())) for path in paths]


def new_cohort(site, procedure="cox-maze", **more):
    made = site.api.post("/surgery/cohorts", json={"name": "At discharge", "procedure": procedure} | more)
    return f"/surgery/cohorts/{made.raise_for_status().json()['id']}"


def send(site, cohort, table, *paths, **fields):
    return site.api.post(f"{cohort}/import", files=[("table", ("t.csv", table)), *files(*paths)], data=fields)


def patients(site, cohort):
    return {p["code"]: p for p in site.get("/surgery/patients", cohort_id=cohort.split("/")[-1])["items"]}


def studied(site, cohort):
    site.api.post(f"{cohort}/study").raise_for_status()
    eventually(lambda: not site.get(cohort)["studying"])
    return site.get(f"{cohort}/study")


def loaded(page):
    """Whether each picture could be drawn. It takes one look, since a live page may swap them between two."""
    page.wait_for_load_state()
    look = """() => {
        const pictures = [...document.querySelectorAll("img.picture")];
        const waiting = pictures.find((one) => !one.complete);
        waiting?.scrollIntoView();
        return !waiting && JSON.stringify(pictures.map((one) => one.naturalWidth > 0));
    }"""
    return json.loads(page.wait_for_function(look).json_value())


def test_a_surgeon_goes_from_a_cohort_to_a_new_patients_prediction(site, page, data_dir, tmp_path):
    """On aftdb, which is spontaneous termination of AF and not surgery. The new patient is from afpdb."""
    (table := tmp_path / "aftdb.csv").write_text(example_table(data_dir))
    site.sign_in(page, "clinician")
    page.goto(f"{site.url}/surgery")
    page.get_by_role("button", name="New cohort").click()
    page.get_by_label("Name", exact=True).fill("aftdb <b>")
    page.locator("[name=procedure]").select_option(SPONTANEOUS)
    page.get_by_role("button", name="Create").click()
    page.get_by_role("button", name="Import a table").click()
    cohort = page.url.removeprefix(site.url)
    page.locator("#import [name=table]").set_input_files(table)
    page.locator("#import [name=files]").set_input_files(
        [p for h in example_records(data_dir) for p in parts(h)]
    )
    page.get_by_role("button", name="Import", exact=True).click()
    expect(page.locator("[data-part=ecgs] dd")).to_have_text("20")
    page.keyboard.press("Escape")
    page.get_by_role("button", name="Run the study").click()
    page.get_by_role("button", name="Activate", exact=True).click()
    expect(page.locator("#study")).to_contain_text("ECG model in use")
    expect(page.get_by_text("Cannot be activated")).to_have_count(2)

    page.get_by_role("link", name="Full report").click()
    expect(page.locator("h1")).to_have_text("aftdb <b>: Spontaneous termination of AF (not surgery)")
    assert loaded(page) == [True, True]

    page.goto(site.url + cohort)
    page.get_by_role("button", name="New patient").click()
    page.locator("#new-patient [name=code]").fill("new")
    page.locator("#new-patient [name=files]").set_input_files(parts(data_dir / "afpdb" / "p04c.hea"))
    page.get_by_role("button", name="Add", exact=True).click()
    expect(page.locator(".chance dd")).to_contain_text("%")
    expect(page.locator("#results")).to_contain_text("Chance of spontaneous termination of AF (not surgery)")
    expect(page.locator("#prediction .notice")).to_contain_text(
        "outside the cohort's range in: Dominant freq"
    )
    assert loaded(page) == [True, True]
    patient = page.url.removeprefix(site.url)
    assert site.get(f"{patient}/prediction")["probability"] > 0.5  # Its f waves are slow.

    page.get_by_role("button", name="Outcome and clinical values").click()
    page.locator("#edit [name=outcome]").select_option(label="AF stopped")
    page.get_by_label("Weight (kg)").fill("71,5")
    page.locator("#edit").get_by_role("button", name="Save").click()
    expect(page.get_by_text("Weight (kg): 71.5")).to_be_visible()
    page.close()  # It may still be fetching pictures of what is erased below.
    assert site.get(patient)["outcome"] == "success"
    assert "run one first" in site.api.put(f"{cohort}/model", json={"kind": "ecg"}).json()["detail"]

    # The model never saw the newcomer, but it holds the others' values.
    site.api.delete(patient).raise_for_status()
    assert site.get(cohort)["active"]
    gone = patients(site, cohort)["n01"]["id"]
    site.api.delete(f"/surgery/patients/{gone}").raise_for_status()
    assert (site.get(cohort)["active"], site.get(cohort)["study"]) == (None, None)
    assert not [key for key in site.stores.blobs.keys_under("surgery") if gone in key or cohort[-16:] in key]


def test_without_a_model_a_patient_gets_indices_and_is_told_how_to_build_one(site, data_dir):
    record = data_dir / "chapman_af" / "JS00001.hea"
    sent = files(record, *record.parent.glob("JS00001_*.dat"))
    cohort_id = new_cohort(site).split("/")[-1]
    made = site.api.post("/surgery/patients/import", files=sent, data={"code": "1", "cohort_id": cohort_id})
    patient = f"/surgery/patients/{made.raise_for_status().json()['id']}"
    indices = eventually(lambda: site.get(patient)["indices"])
    assert (indices["lead"], indices["warnings"][0]) == ("V1", "short")
    assert site.api.get(f"{patient}/prediction").status_code == 404
    text = site.api.get(site.url + patient, headers={"Accept-Language": "es"}).text
    assert "Derivación V1" in text
    assert "Para crear uno con sus propios pacientes" in text


def test_a_table_can_be_sent_again_and_an_empty_cell_erases_nothing(site, tmp_path):
    cohort = new_cohort(site)
    (junk := tmp_path / "a.edf").write_bytes(b"\0junk")
    table = "Paciente;Nombre;ECG;Edad;Ritmo al alta;Urea\n=1;Ana Pérez;a.edf;61;RS;40\nB;Luis;;70;;\n"
    first = send(site, cohort, table.encode("cp1252"), junk, also="urea").raise_for_status().json()
    assert (first["added"], first["ignored_columns"], list(first["unreadable"])) == (2, ["Nombre"], ["=1"])
    again = send(site, cohort, b"patient,age,outcome,urea\n=1,,,\nb,,AF,55\n").json()
    assert (again["added"], again["updated"], again["without_ecg"]) == (0, 2, ["=1", "b"])
    stored = {code: (p["outcome"], p["clinical"]) for code, p in patients(site, cohort).items()}
    assert stored == {"=1": ("success", {"age": 61, "urea": 40}), "B": ("failure", {"age": 70, "urea": 55})}
    assert "\n'=1,SR,61" in site.api.get(f"{cohort}/patients.csv").text

    refused = send(site, cohort, b"patient,age\nC,50\nD,old\n")
    assert (refused.status_code, len(patients(site, cohort))) == (422, 2)
    assert "row 3: in 'age', 'old' is not a number" in refused.json()["detail"]
    twin = site.api.post("/surgery/patients/import", data={"code": "b", "cohort_id": cohort[-16:]})
    assert twin.status_code == 409

    assert studied(site, cohort)["trials"][1]["verdict"] == "too_small"
    refused = site.api.put(f"{cohort}/model", json={"kind": "clinical"})
    assert (refused.status_code, "too small" in refused.json()["detail"]) == (409, True)
    assert site.api.get(f"{cohort}/study.html").is_success

    ids = [patient["id"] for patient in patients(site, cohort).values()]
    assert site.client("clinician").delete(cohort).status_code == 403
    site.api.delete(cohort).raise_for_status()
    assert not [key for one in (*ids, cohort[-16:]) for key in site.stores.redis.keys(f"[cs]*{one}")]
    assert not Cohorts(site.stores.redis, site.stores.blobs).to_study.marks()


@pytest.mark.parametrize(("seconds", "unasked"), [(80, True), (620, False)])
def test_a_short_recording_with_af_is_measured_unasked_and_a_long_one_on_request(
    site, tmp_path, seconds, unasked
):
    np.savetxt(file := tmp_path / "ecg.csv", simulate("paroxysmal-af", seconds, 100).samples, "%.3f")
    recording_id = site.completed(site.upload(file, fs="100").json()["items"][0]["id"])["id"]
    address = f"/recordings/{recording_id}/atrial"
    eventually(lambda: recording_id not in site.stores.recordings.to_surgery)
    assert site.get(address)["status"] == ("complete" if unasked else "on_request")
    site.api.post(address).raise_for_status()
    indices = eventually(lambda: site.get(address)["indices"])
    assert 5.3 < indices["dominant_frequency_hz"] < 7.2
    assert ("excerpt" in indices["warnings"]) != unasked
    assert "Dominant frequency" in site.get(f"{address}/panel")["html"]
