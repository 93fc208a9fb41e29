"""From a public set's own labels to a running device, on a site whose first model misses AF.

The tests share one site, and run in order.
"""

import itertools

import numpy as np
import pytest
from playwright.sync_api import expect
from tests.adaptation.bundles import shifted
from tests.system.harness import DEADLINE_S, Peer, Site, command_of, eventually, running

from latido.evaluation import splits
from latido.evaluation.bench import read_lead
from latido.evaluation.references import cinc_labels
from latido.messages import WantedModel
from latido.messages.topics import topic_of
from latido.models import Bundle, load_bundle
from latido_services.runtime.erasure import erase_recording

FIRST = shifted(-4, "elsewhere")
SHIPPED = load_bundle().card.version
STRIPS_A_CLASS = 45


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("retraining")
    FIRST.save(folder / "first")
    variables = {
        "LATIDO_MODEL": str(folder / "first"),
        "LATIDO_RETRAIN_AFTER_LABELS": str(2 * STRIPS_A_CLASS),
    }
    with Site(folder, "mosquitto+redis", **variables) as running_site:
        yield running_site


@pytest.fixture(scope="module")
def labels(site, data_dir):
    truth, records, found = cinc_labels(data_dir), splits.records(data_dir, "cinc2017", test=False), []
    for label, rhythm in (("A", "af"), ("N", "sinus")):
        for record in itertools.islice((r for r in records if truth[r.name] == label), STRIPS_A_CLASS):
            samples, fs = read_lead(record)
            recording_id = site.store(samples, id=f"{int(record.name[1:]):020x}", fs=fs)
            found.append({"recording_id": recording_id, "rhythm": rhythm})
    for label in found:
        site.completed(label["recording_id"])
    return found


def enter(site, labels):
    site.api.post("/labelling/labels/import", json={"labels": labels}).raise_for_status()


def post(site, path, **body):
    return site.api.post(path, json=body).raise_for_status().json()


def finished(site, run):
    eventually(lambda: site.get(f"/runs/{run['id']}")["status"] in ("done", "needs_labels", "failed"))
    return site.get(f"/runs/{run['id']}")


def active(site):
    (version,) = [one["version"] for one in site.get("/models")["items"] if one["status"] == "active"]
    return version


@pytest.fixture(scope="module")
def trained(site, labels):
    """The run that the labels start by themselves. Its process is killed once on the way."""
    enter(site, labels[:3])
    early = finished(site, post(site, "/runs"))
    assert early["status"] == "needs_labels" and 20 < early["shortfall"]["with_af"] <= 30
    site.stores.redis.delete("runs-labels-seen")
    enter(site, labels)
    run = eventually(lambda: [one for one in site.get("/runs")["items"] if not one["requested_by"]])[0]
    jobs = eventually(lambda: running(one for one in site.children if run["id"] in command_of(one)))
    jobs[0].kill()
    run = finished(site, run)
    assert (run["status"], run["starts"]) == ("done", 2), site.log
    return run


@pytest.fixture(scope="module")
def canary(site):
    return site.enrol("first <b>")


def test_labels_lead_to_a_device_that_reports_the_new_model(site, labels, trained, canary, data_dir, page):
    version, absent = trained["version"], site.enrol("far away")
    model = site.get(f"/models/{version}")
    assert model["status"] == "passed", model["comparison"]
    assert model["comparison"]["site"]["scores"]["sensitivity"]["change"]["low"] > 0
    site.sign_in(page, "admin")
    page.goto(f"{site.url}/models/{version}")
    page.get_by_role("link", name="Strips on which they disagree").click()
    expect(page.get_by_text("This model is right").first).to_be_visible()

    agent = site.start_agent(canary, "--replay", data_dir / "mitdb" / "210.hea", "--speed", 7)
    eventually(lambda: site.device(canary)["model_version"] == SHIPPED and site.recordings_of(canary))
    page.goto(f"{site.url}/models/{version}")
    page.get_by_label("first <b>").check()
    page.get_by_role("button", name="Approve").click()
    expect(page.locator(".standing h2")).to_have_text(version)
    eventually(lambda: site.device(canary)["model_version"] == version)

    agent.terminate()
    assert agent.wait() == 0
    (recording,) = site.recordings_of(canary)
    assert site.completed(recording["id"])["missing_s"] == 0
    sent = site.samples(recording["id"])
    np.testing.assert_allclose(sent, read_lead(data_dir / "mitdb" / "210")[0][: len(sent)])
    with Peer.of(absent) as peer:
        peer.subscribe(topic_of(WantedModel, absent.device_id))
        assert WantedModel.decode(peer.heard.get(timeout=DEADLINE_S)[1]).offer.version == version

    def analysed_by(label):
        recording = site.stores.recordings.get(label["recording_id"])
        return recording.status == "complete" and recording.progress.model_version

    assert analysed_by(labels[0]) == FIRST.card.version
    post(site, f"/recordings/{labels[0]['recording_id']}/reanalysis")
    eventually(lambda: analysed_by(labels[0]) == version)
    assert analysed_by(labels[1]) == FIRST.card.version

    def drift():
        return {row["model_version"]: row for row in site.get("/drift")["items"]}

    eventually(lambda: version in drift() and drift()[FIRST.card.version]["judged"] == len(labels))
    assert (
        10
        < drift()[FIRST.card.version]["missed_af"]
        < drift()[FIRST.card.version]["judged_af"]
        == STRIPS_A_CLASS
    )


def test_a_model_trained_on_shuffled_labels_cannot_be_approved(site, labels, trained):
    held_out = {
        one["recording_id"]
        for one in site.get(f"/runs/{trained['id']}/labels", limit=200)["items"]
        if one["held_out"]
    }
    training = [one for one in labels if one["recording_id"] not in held_out]
    rhythms = np.random.default_rng(0).permutation([one["rhythm"] for one in training]).tolist()
    enter(site, [one | {"rhythm": rhythm} for one, rhythm in zip(training, rhythms, strict=True)])
    run = finished(site, post(site, "/runs"))
    assert site.get(f"/models/{run['version']}")["status"] == "rejected"
    canaries = [site.enrol().device_id]
    assert site.api.post(f"/models/{run['version']}/approve", json={"canaries": canaries}).status_code == 409
    assert active(site) == trained["version"]
    for one, is_signed in ((run, False), (trained, True)):
        assert (b"seal.sig" in site.api.get(f"/models/{one['version']}/bundle").content) == is_signed


def test_a_tampered_file_stops_the_rollout_at_its_canary(site, trained, canary, page):
    site.sign_in(page, "admin")
    page.goto(f"{site.url}/models")
    page.once("dialog", lambda question: question.accept())
    page.get_by_role("button", name="Roll back").click()
    eventually(lambda: active(site) == FIRST.card.version)

    upload = shifted(0.1, "uploaded")
    path = f"/models/{upload.card.version}"
    page.get_by_label("A bundle as a .zip file").set_input_files(
        {"name": "model.zip", "mimeType": "application/zip", "buffer": upload.to_archive()}
    )
    page.get_by_role("button", name="Upload").click()
    expect(page.get_by_text("Waits for approval")).to_be_visible()
    site.stores.blobs.put(f"models/{upload.card.sha256['head.onnx']}", FIRST.files["head.onnx"])
    agent = site.start_agent(canary, "--simulate", "sinus", "--speed", 3)
    eventually(lambda: site.device(canary)["model_version"] == SHIPPED)
    post(site, f"{path}/approve", canaries=[canary.device_id])
    eventually(lambda: site.get(path)["status"] == "stopped")
    assert site.get("/rollout")["rollout"]["failures"][canary.device_id]["fault"] == "damaged"
    eventually(lambda: (site.device(canary)["reading"] or {}).get("af_probability") is not None)
    assert site.device(canary)["model_version"] == SHIPPED
    assert active(site) == FIRST.card.version
    agent.terminate()


def test_a_run_repeats_exactly_until_one_of_its_recordings_is_erased(site, trained):
    assert finished(site, post(site, f"/runs/{trained['id']}/repeat"))["version"] == trained["version"]
    bundle = Bundle.from_archive(site.api.get(f"/models/{trained['version']}/bundle").content)
    assert len(bundle.files["head.onnx"]) < 1000

    used = site.get(f"/runs/{trained['id']}/labels", limit=200)["items"]
    erase_recording(site.stores, next(one["recording_id"] for one in used if not one["held_out"]))
    again = finished(site, post(site, f"/runs/{trained['id']}/repeat"))
    assert again["training_labels"] == trained["training_labels"] - 1
    assert again["version"] != trained["version"]
