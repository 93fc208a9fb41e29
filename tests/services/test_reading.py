"""Corrections, sign-off, reports and FHIR, through the API."""

import json
import re
from datetime import UTC, datetime

import numpy as np
import pypdfium2
import pytest
from fhir.resources.R4B.bundle import Bundle
from fhirclient.models.bundle import Bundle as StrictR4Bundle
from tests.services.screening import Kiosk, post, strip, whole, workshop_with
from tests.system.harness import eventually

from latido.messages import Chunk, Symptom, pack_samples
from latido.simulation import simulate
from latido_services.runtime.erasure import erase_recording

MARKUP = "<b>Ñusta</b> &amp; <img src='x'/> {0}"
PAROXYSMAL = simulate("paroxysmal-af", 230)
STARTED = datetime(2026, 3, 1, 2, 30, tzinfo=UTC)


@pytest.fixture(scope="module")
def kiosk(site):
    with Kiosk(site) as one:
        yield one


@pytest.fixture(scope="module")
def clinician(site):
    return site.client("clinician", site.user("clinician", f"Dra. {MARKUP}"))


@pytest.fixture
def holter(site, kiosk):
    """Its path. It has one episode of AF, with a symptom in it, and a second with no signal."""
    recording, recording_id = kiosk.begin(mode="monitoring", started_at=STARTED)
    samples = PAROXYSMAL.samples.copy()
    samples[250:500] = np.nan
    kiosk.send(Symptom(recording=recording, at_s=60, feeling="dizziness"), *whole(recording, samples))
    site.completed(recording_id)
    return f"/recordings/{recording_id}"


def pdf(client, path, **query):
    answer = client.get(path, params=query).raise_for_status()
    assert answer.headers["content-type"] == "application/pdf"
    return pypdfium2.PdfDocument(answer.content)


def words(document):
    return " ".join(" ".join(page.get_textpage().get_text_range() for page in document).split())


def fhir(client, path):
    """The report, and the other resources by their code or type, once two libraries have accepted them."""
    answer = client.get(f"{path}/fhir").raise_for_status()
    assert answer.headers["content-type"] == "application/fhir+json"
    StrictR4Bundle(bundle := answer.json(), strict=True)
    Bundle.model_validate_json(answer.text)
    addresses = [entry["fullUrl"] for entry in bundle["entry"]]
    assert len(set(addresses)) == len(addresses)
    assert set(re.findall(r'"reference":"(.*?)"', answer.text)) <= set(addresses)
    report, *others = (entry["resource"] for entry in bundle["entry"])
    return report, {
        one["code"]["coding"][0]["code"] if "code" in one else one["resourceType"]: one for one in others
    }


def forecast_af(site, path):
    eventually(lambda: site.get(f"{path}/forecast")["status"] == "complete")
    return site.get(f"{path}/forecast/course")["in_af"]


def test_every_analysis_follows_a_moved_edge_a_label_and_their_undoing(site, clinician, holter):
    found, in_af = site.get(holter), forecast_af(site, holter)
    (episode,) = found["findings"]["episodes"]
    post(
        clinician,
        f"{holter}/corrections/episodes",
        clear=[episode["start_s"], episode["end_s"]],
        mark=[30, 75],
    )
    beat_s = site.get(f"{holter}/trace", start_s=215)["beats"][0]["time_s"]
    post(clinician, f"{holter}/corrections", time_s=beat_s, label="V")

    burden = 45 / found["findings"]["readable_s"]
    listed = next(one for one in site.get("/recordings", limit=200)["items"] if one["id"] == found["id"])
    assert listed["af_burden"] == pytest.approx(burden, abs=1e-4)
    assert site.get(holter)["findings"]["summary"]["ventricular"]["count"] == 1
    assert (
        site.get(f"{holter}/trace")["episodes"] == [] != site.get(f"{holter}/trace", start_s=20)["episodes"]
    )
    assert site.get(f"{holter}/find", kind="V") == {"time_s": beat_s}
    assert site.get(f"{holter}/find", kind="V", from_s=beat_s) == {"time_s": None}
    assert sum(site.get(f"{holter}/outline")["trend"]["af_s"]) == 45
    assert site.get(f"{holter}/rhythm")["labels"].count("V") == 1
    assert in_af[3] and not any(forecast_af(site, holter)[2:])
    eventually(lambda: site.api.get(f"{holter}/heartprint").json().get("pvc_count") == 1)
    report = words(pdf(clinician, f"{holter}/report.pdf"))
    assert f"{100 * burden:.1f} % of analysable" in report and "corrections (2)" in report
    _, resources = fhir(clinician, holter)
    assert resources["af-burden"]["valueQuantity"]["value"] == pytest.approx(100 * burden, abs=0.01)
    assert resources["af-episode"]["effectivePeriod"]["end"] == "2026-03-01T02:31:15+00:00"
    assert resources["ventricular-beats"]["valueInteger"] == 1

    assert site.api.post(f"{holter}/corrections/undo").status_code == 409  # They are someone else's.
    post(site.api, f"{holter}/corrections/1/undo")
    post(clinician, f"{holter}/corrections/undo")
    assert site.get(holter)["findings"] == found["findings"]
    assert forecast_af(site, holter) == in_af
    assert [one["kind"] for one in site.get(f"{holter}/corrections")["items"]] == [
        "undo",
        "undo",
        "beat",
        "rhythm",
    ]

    episodes = f"{holter}/corrections/episodes"
    for path, body, reason in [
        (episodes, {}, "give a span"),
        (episodes, {"mark": [50, 40]}, "at least 1 s"),
        (episodes, {"mark": [50, 4000]}, "within the 230 s"),
        (episodes, {"clear": [0, 5]}, "no episode"),
        (f"{holter}/corrections", {"time_s": 1.5, "label": "N", "missed": True}, "readable"),
        (f"{holter}/corrections", {"time_s": beat_s + 0.1, "label": "N", "missed": True}, "already a beat"),
        (f"{holter}/corrections/1/undo", {}, "in force"),
        (f"{holter}/sign-off", {"conclusion": "fine"}, "conclusion"),
    ]:
        answer = clinician.post(path, json=body)
        assert answer.is_client_error and reason in answer.json()["detail"]


def test_a_signature_holds_until_something_changes(site, clinician, holter):
    def status():
        return site.get(f"{holter}/sign-off")["state"], fhir(clinician, holter)[0]["status"]

    assert status() == ("unsigned", "preliminary")
    read = site.get(f"{holter}/sign-off")["version"]
    post(clinician, f"{holter}/sign-off", conclusion="af", comment=f"{MARKUP}\x00\n" * 45, version=read)
    assert status() == ("signed", "final")
    signed = words(pdf(clinician, f"{holter}/report.pdf"))
    assert f"signed by Dra. {MARKUP}" in signed and signed.count(MARKUP) == 46 and "PRELIMINARY" not in signed

    read = site.get(f"{holter}/sign-off")["version"]
    post(site.api, f"{holter}/corrections/episodes", mark=[3, 8])
    assert status() == ("lapsed", "preliminary")
    assert "changed since it was signed" in words(pdf(clinician, f"{holter}/report.pdf"))
    stale = clinician.post(f"{holter}/sign-off", json={"conclusion": "af", "version": read})
    assert stale.status_code == 409 and "look again" in stale.json()["detail"]

    post(clinician, f"{holter}/sign-off", conclusion="no_af", refer=True)
    assert status() == ("signed", "amended")
    assert (site.get(holter)["verdict"], site.get(holter)["af_burden"]) == ("no_af", 0)
    assert "164889003" not in clinician.get(f"{holter}/fhir").text
    assert "Please see a doctor" in words(pdf(clinician, f"{holter}/result.pdf"))
    assert "mark the AF" in clinician.post(f"{holter}/sign-off", json={"conclusion": "af"}).text

    clinician.delete(f"{holter}/sign-off").raise_for_status()
    assert status() == ("withdrawn", "preliminary")
    erase_recording(site.stores, recording_id := holter.rpartition("/")[2])
    assert clinician.post(f"{holter}/sign-off", json={"conclusion": "no_af"}).status_code == 404
    assert not site.stores.redis.exists(*(f"{kind}:{recording_id}" for kind in ("signoffs", "corrections")))


def test_a_live_recordings_corrections_hold_as_it_grows_and_hide_no_later_af(site, clinician, kiosk):
    recording, recording_id = kiosk.begin(mode="monitoring")
    path, samples = (
        f"/recordings/{recording_id}",
        np.concatenate([PAROXYSMAL.samples, strip("af"), strip("af")]),
    )
    kiosk.send(
        *(
            Chunk(recording=recording, first_sample=first, samples=pack_samples(samples[first:][:10_000]))
            for first in range(0, 40_000, 10_000)
        )
    )
    eventually(lambda: site.get(path)["verdict"] == "af")
    post(clinician, f"{path}/corrections/episodes", clear=[0, 1000])
    assert site.get(path)["verdict"] == "no_af"
    assert "not finished" in words(pdf(clinician, f"{path}/report.pdf"))
    assert "A clinician needs to look" in words(pdf(clinician, f"{path}/result.pdf"))
    assert clinician.post(f"{path}/sign-off", json={"conclusion": "no_af"}).status_code == 409

    kiosk.send(*whole(recording, samples))
    site.completed(recording_id)
    eventually(lambda: site.stores.recordings.get(recording_id).revision)
    episodes = site.get(path)["findings"]["episodes"]
    assert (episodes[0]["start_s"], episodes[-1]["end_s"], site.get(path)["verdict"]) == (120, 290, "af")


def test_the_report_and_the_bundle_hold_what_a_cardiologist_needs(site, clinician, holter):
    findings = site.get(holter)["findings"]
    english = pdf(clinician, f"{holter}/report.pdf", time_zone="America/Lima")
    for expected in [
        *("SIMULATED", "PRELIMINARY", "Analysable time", "AF burden", "Ventricular (V)", "Pauses of 2 s"),
        *("Start of AF", "Dizziness AF detected", "25 mm/s, 10 mm/mV", "2026-02-28 21:30 UTC-05:00"),
        *(findings["model_version"], "not a certified medical device"),
    ]:
        assert expected in words(english)
    spanish = words(pdf(clinician, f"{holter}/report.pdf", language="es"))
    assert f"{100 * findings['af_burden']:.1f} % del tiempo analizable".replace(".", ",") in spanish
    assert "normal" not in (words(english) + spanish).lower()
    assert clinician.get(f"{holter}/report.pdf?time_zone=../nowhere").status_code == 422

    paths = [one for page in english for one in page.get_objects([pypdfium2.raw.FPDF_PAGEOBJ_PATH])]
    sizes_mm = [np.diff(np.reshape(one.get_bounds(), (2, 2)), axis=0)[0] * 25.4 / 72 for one in paths]
    assert any(size == pytest.approx([8, 10], abs=0.5) for size in sizes_mm)  # The pulse: 1 mV.
    assert any(size[0] == pytest.approx(7 * 25, abs=0.6) for size in sizes_mm)  # A row: 7 s.

    report, resources = fhir(clinician, holter)
    assert report["conclusionCode"][0]["coding"] == [
        {"system": "http://snomed.info/sct", "code": "164889003"}
    ]
    assert report["meta"]["security"][0]["code"] == "HTEST"
    assert resources["8867-4"]["valueQuantity"]["code"] == "/min"
    assert resources["Device"]["version"] == [{"value": findings["model_version"]}]
    ecg = resources["131330"]
    first = round(250 * ecg["component"][0]["valueQuantity"]["value"])
    sent = np.array(ecg["valueSampledData"]["data"].split(), dtype=float)
    np.testing.assert_allclose(sent, PAROXYSMAL.samples[first:][:1750], atol=0.002)
    assert ecg["valueSampledData"]["period"] == 4


def test_the_validators_refuse_a_bundle_that_is_wrong():
    wrong = {
        "resourceType": "Bundle",
        "type": "collection",
        "entry": [{"resource": {"resourceType": "Observation"}}],
    }
    for validate in (
        lambda: StrictR4Bundle(wrong, strict=True),
        lambda: Bundle.model_validate_json(json.dumps(wrong)),
    ):
        with pytest.raises(Exception, match="code"):
            validate()


def test_a_volunteer_prints_one_plain_page_that_never_promises_too_much(site, clinician, kiosk):
    volunteer, workshop_id = site.client("volunteer"), workshop_with(site, kiosk)
    person = post(
        site.api, f"/workshops/{workshop_id}/participants", name=MARKUP, birth_year=1950, sex="female"
    )

    def result(recording_id, **query):
        document = pdf(volunteer, f"/recordings/{recording_id}/result.pdf", **query)
        assert len(document) == 1 and MARKUP in words(document)
        return words(document)

    af, flat = (kiosk.screen(person["code"], rhythm) for rhythm in ("af", "flat"))
    clear, promised = (kiosk.screen(person["code"], "sinus", told) for told in ("no_af", "possible_af"))
    assert "You may have atrial fibrillation" in result(af)
    assert "No atrial fibrillation (AF) detected" in result(clear)
    assert "A clinician needs to look" in result(promised)
    assert "could not be read" in result(flat) and "detected" not in result(flat)
    post(clinician, f"/recordings/{af}/sign-off", conclusion="af", comment="for doctors only")
    assert "Se encontró fibrilación" in result(af, language="es") and "doctors only" not in result(af)
    assert {volunteer.get(f"/recordings/{af}/{part}").status_code for part in ("report.pdf", "fhir")} == {403}

    report, resources = fhir(clinician, f"/recordings/{flat}")
    assert "Unreadable" in report["conclusion"] and not {"af-burden", "8867-4"} & resources.keys()
    assert (resources["Patient"]["name"], resources["Patient"]["birthDate"]) == ([{"text": MARKUP}], "1950")
    assert "AF burden" not in words(pdf(clinician, f"/recordings/{flat}/report.pdf"))
    post(clinician, f"/recordings/{promised}/sign-off", conclusion="af")
    assert site.get(f"/recordings/{promised}")["af_burden"] == 1


def test_a_list_of_intervals_has_a_report_with_no_strips_and_no_ectopy(site, clinician, tmp_path):
    (file := tmp_path / "rr.csv").write_text("RR (ms)\n" + "800\n810\n820\n810\n" * 50)
    path = f"/recordings/{site.completed(site.upload(file).json()['items'][0]['id'])['id']}"
    report = words(pdf(clinician, f"{path}/report.pdf"))
    assert "no strips" in report and "the beats have no labels" in report
    assert "ventricular-beats" not in fhir(clinician, path)[1]
    assert len(pdf(clinician, f"{path}/result.pdf")) == 1


def test_a_correction_stored_before_there_were_kinds_still_opens(site, holter):
    beat_s = site.get(f"{holter}/trace", start_s=10)["beats"][0]["time_s"]
    old = {
        "format": 1,
        "time_s": beat_s,
        "label": "Q",
        "was": "N",
        "author": "admin",
        "detector_version": None,
    }
    key = f"corrections:{holter.rpartition('/')[2]}"
    site.stores.redis.rpush(key, json.dumps(old | {"made_at": "2026-01-01T00:00:00Z"}))
    assert site.get(f"{holter}/trace", start_s=10)["beats"][0]["label"] == "Q"
    site.stores.redis.rpush(key, json.dumps(old | {"format": 2}))
    answer = site.api.get(f"{holter}/corrections")
    site.stores.redis.rpop(key)
    assert "upgrade" in answer.json()["detail"].lower()
