"""Uploads and pages. The shared site has too few labels for any model to become active on it."""

import json
import zipfile
from io import BytesIO

import pytest
from tests.adaptation.bundles import shifted, with_head
from tests.system.harness import eventually

from latido.models import load_bundle
from latido_services.runtime.models import Model, Models

GOOD = shifted(0.05, "uploaded", description="<script>alert(1)</script>")


def archive(changes, folder=""):
    with zipfile.ZipFile(BytesIO(GOOD.to_archive())) as source:
        files = {name: source.read(name) for name in source.namelist()} | changes
    with zipfile.ZipFile(out := BytesIO(), "w", zipfile.ZIP_DEFLATED) as target:
        for name, content in files.items():
            target.writestr(folder + name, content)
    return out.getvalue()


def card(**changes):
    return {"card.json": json.dumps(GOOD.card.model_dump() | changes)}


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (lambda: b"", "not a usable model bundle"),
        (lambda: GOOD.to_archive()[:-30], "not a usable model bundle"),
        (lambda: archive({"head.onnx": b"other"}), "does not match"),
        (lambda: archive({"card.json": "[" * 60_000}), "not a usable model bundle"),
        (lambda: archive(card(limits=["x" * 70_000])), "64 kB"),
        (lambda: archive(card(features="latido-2")), "upgrade"),
        (lambda: archive(card(format=2)), "upgrade"),
        (lambda: archive(card(format=None)), "does not give its format"),
        (lambda: archive(card(description="\ud800")), "in its card"),
        (lambda: with_head(b"\xff not a graph", "noise").to_archive(), "not an ONNX file"),
    ],
    ids=[
        "empty",
        "truncated",
        "tampered",
        "nested",
        "long",
        "features",
        "format",
        "no-format",
        "unicode",
        "not-onnx",
    ],
)
def test_a_bad_bundle_is_refused_with_its_reason(site, content, reason):
    before = site.get("/models")["total"]
    answer = site.api.post("/models", content=content())
    assert answer.status_code == 422 and reason in answer.json()["detail"]
    assert site.get("/models")["total"] == before


def test_an_upload_goes_to_the_gate_and_waits_for_labels(site):
    answer = site.api.post("/models", content=archive({}, folder="my model/"))
    assert (answer.status_code, answer.json()["status"]) == (201, "checking")
    path = f"/models/{GOOD.card.version}"
    eventually(lambda: site.get(path)["status"] != "checking")
    model = site.get(path)
    assert model["status"] == "needs_labels" and model["comparison"]["shortfall"]["with_af"] > 0
    assert model["comparison"]["reference"]["af_strips"] > 200
    assert site.api.post("/models", content=GOOD.to_archive()).status_code == 200
    assert site.api.post(f"{path}/approve", json={"canaries": [site.enrol().device_id]}).status_code == 409
    assert site.api.post(f"{path}/rollback").status_code == 409
    first = site.get("/models")["items"][0]
    assert (first["version"], first["status"]) == (load_bundle().card.version, "active")
    for page in ("/models", "/models/runs", "/models/drift?by=device", f"{path}/disagreements", path):
        text = site.api.get(site.url + page, headers={"Accept-Language": "es"}).raise_for_status().text
    assert "Faltan etiquetas" in text and "<script>alert" not in text


def test_a_gain_that_lacks_only_proof_asks_for_labels_and_cannot_be_approved(site):
    estimate = {"value": 0, "low": 0, "high": 0}
    scores = {"log_loss": dict.fromkeys(["active", "candidate", "change"], estimate)}
    trial = {"strips": 60, "af_strips": 20, "patients": 60, "scores": scores}
    comparison = {
        "run_id": "0",
        "against": load_bundle().card.version,
        "site": trial,
        "reference": trial,
        "shortfall": {"with_af": 37, "without_af": 74},
        "own_networks": False,
        "broken": ["site_gain"],
    }
    model = Model(card=shifted(0.07, "unproved").card, comparison=comparison)
    Models(site.stores.redis, site.stores.blobs).save(model)
    shown = site.get(f"/models/{model.version}")
    assert (shown["status"], shown["can_be_approved"]) == ("needs_labels", False)
    text = site.api.get(f"{site.url}/models/{model.version}").text
    assert "could still be chance" in text and "37 with AF, 74 without" in text


def test_a_model_that_holds_its_training_rows_is_not_kept(site):
    model = site.api.post("/models", content=load_bundle("wavelet-knn").to_archive()).json()
    assert (model["status"], model["holds_rows"]) == ("rejected", True)
    assert site.api.get(f"/models/{model['version']}/bundle").status_code == 404
