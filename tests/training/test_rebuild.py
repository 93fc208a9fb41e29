import numpy as np
import pytest
import torch

from latido.af import Detector
from latido.af.default_features import NAMES
from latido.beats.waves import WaveMap
from latido.evaluation import splits
from latido.evaluation.beat_tasks import qrs_counts
from latido.evaluation.metrics import score
from latido.models.onnx import OnnxModel
from latido.signal.conditioning import condition
from latido.simulation import simulate
from latido.training import encoder, fitting, head, rhythm, sampling, shapes, waves
from latido.training.default import build_default
from latido.training.sklearn_export import export_classifier

KEPT = {
    "cinc2017": 60,
    "mitdb": 3,
    "ludb": 8,
    "afpdb": 1,
    "aftdb": 3,
    "chapman_af": 4,
    "cudb": 1,
    "ltafdb": 1,
    "nstdb": 3,
}


@pytest.fixture
def small_data(data_dir, tmp_path):
    """A few training records of each set, beside a test record whose signal would fail to read."""
    for dataset, count in KEPT.items():
        (folder := tmp_path / "data" / dataset).mkdir(parents=True)
        for record in splits.records(data_dir, dataset, test=False)[:count]:
            for file in [*record.parent.glob(f"{record.name}[._]*"), *record.parent.glob("REFERENCE*")]:
                if not (folder / file.name).exists():
                    (folder / file.name).symlink_to(file)
        for record in splits.records(data_dir, dataset, test=True)[:1]:
            (folder / f"{record.name}.hea").write_text("unreadable")
    return tmp_path / "data"


def test_the_default_bundle_rebuilds_without_opening_a_test_record(small_data, tmp_path, monkeypatch):
    """Each export is held to its network as it is made, so this checks those too."""
    for module, steps in ((waves, 110), (rhythm, 5), (shapes, 20), (encoder, 25)):
        monkeypatch.setattr(module, "STEPS", steps)
    monkeypatch.setattr(shapes, "CLIPS", 40)
    monkeypatch.setattr(encoder, "_CALIBRATION_CLIPS", 20)
    for name, value in (("_BATCH", 12), ("_FRESH", 6), ("_KEPT", 256)):
        monkeypatch.setattr(sampling, name, value)
    bundle = build_default(small_data, tmp_path / "work")
    sinus = simulate("sinus", 30)
    marks = WaveMap(Detector.from_bundle(bundle).front_end.waves, condition(sinus.samples, sinus.fs).ecg)
    assert score([qrs_counts(sinus.beats.time_s, marks.qrs_s())], "F1")[0] > 0.9


def test_training_resumes_from_its_checkpoint(tmp_path):
    network, steps = torch.nn.Linear(1, 1), []

    def loss(_rng):
        steps.append(1)
        if len(steps) == 260:
            raise KeyboardInterrupt
        return (network(torch.ones(1)) - 1).square().sum()

    with pytest.raises(KeyboardInterrupt):
        fitting.fit(network, loss, 300, tmp_path / "state.pt", rate=0.05)
    network = torch.nn.Linear(1, 1)
    fitting.fit(network, loss, 300, tmp_path / "state.pt", rate=0.05)
    assert len(steps) == 260 + 50
    assert network(torch.ones(1)).item() == pytest.approx(1, abs=0.02)


def test_the_exported_head_agrees_with_its_source():
    features = np.random.default_rng(0).normal(size=(200, len(NAMES)))
    fitted = head.fit([head.Row(row, row[0] + row[5] > 0, 1.0) for row in features])
    exported = OnnxModel(export_classifier(fitted, len(NAMES)))
    np.testing.assert_allclose(exported(features), fitted.predict_proba(features), atol=1e-4)
