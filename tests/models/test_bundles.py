import json
import shutil

import pytest

from latido.af import load_detector
from latido.analysis import Monitor, analyze
from latido.errors import LatidoError
from latido.models import Bundle, load_bundle, shipped_names
from latido.models.bundle import SHIPPED
from latido.simulation import simulate


@pytest.fixture
def copy(tmp_path):
    return shutil.copytree(SHIPPED / "wavelet-network", tmp_path / "model")


def edit_card(folder, **changes):
    card = folder / "card.json"
    card.write_text(json.dumps(json.loads(card.read_text()) | changes))


def test_the_shipped_models_are_under_ten_megabytes():
    assert {"default", "wavelet-network", "wavelet-svm", "wavelet-knn", "wavelet-vote"} <= set(
        shipped_names()
    )
    assert sum(path.stat().st_size for path in SHIPPED.rglob("*.*")) < 10_000_000


@pytest.mark.parametrize("name", shipped_names())
def test_a_shipped_model_has_a_full_card_and_runs_on_files_and_devices(name):
    detector, sinus = load_detector(name), simulate("sinus", 32)
    assert detector.card.training_data and detector.card.limits and "cinc2017 AF F1" in detector.card.figures
    findings = analyze(sinus.recording, detector=detector).findings
    assert (findings.readable_s, findings.model_version) == (32, detector.version)
    in_af = analyze(simulate("paroxysmal-af", 90).recording, detector=detector)
    assert in_af.findings.af_burden > findings.af_burden
    assert 0 <= Monitor(sinus.fs, detector).push(sinus.samples[:3000])[-1].af_probability <= 1


def test_a_bundle_is_the_same_as_an_archive(tmp_path):
    load_bundle().save(tmp_path / "model.zip")
    assert load_bundle(tmp_path / "model.zip") == load_bundle()


def test_the_version_follows_the_files_and_not_the_prose():
    bundle = load_bundle()
    assert (
        Bundle.of(bundle.card.model_copy(update={"limits": []}), bundle.files).card.version
        == bundle.card.version
    )
    assert Bundle.of(bundle.card, {**bundle.files, "head.onnx": b"x"}).card.version != bundle.card.version


def test_a_changed_file_is_refused(copy):
    (copy / "head.onnx").write_bytes((copy / "head.onnx").read_bytes()[:-1])
    with pytest.raises(LatidoError, match=r"head\.onnx does not match"):
        load_detector(copy)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format": 2}, "format is 2.*upgrade"),
        ({"features": "latido-99"}, "latido-99.*upgrade"),
        ({"features": "rr-1"}, "does not fit"),
        ({"sha256": {"../../secret.onnx": "0"}}, "sha256"),
        ({"sha256": {}}, "has no head.onnx"),
    ],
)
def test_a_bundle_that_cannot_work_is_refused_when_loaded(copy, changes, message):
    edit_card(copy, **changes)
    with pytest.raises(LatidoError, match=message):
        load_detector(copy)


def test_a_truncated_archive_and_an_unknown_name_are_refused(tmp_path):
    load_bundle().save(path := tmp_path / "model.zip")
    path.write_bytes(path.read_bytes()[:5000])
    with pytest.raises(LatidoError, match="not a usable model bundle"):
        load_detector(path)
    with pytest.raises(LatidoError, match="one of: default"):
        load_detector("nothing")
