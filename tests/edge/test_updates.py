"""The device's side of a rollout. tests/system/test_retraining.py runs it through a broker."""

import os
import shutil
from functools import cache

import numpy as np
import pytest
from tests.adaptation.bundles import fragile, hanging, shifted
from tests.edge.rig import ENROLMENT, feed, station
from tests.system.harness import eventually

from latido.adaptation.seal import Seal, new_private_key, public_key_of, sha256
from latido.af import Detector, load_detector
from latido.analysis.judge import judge_windows
from latido.messages import Enrolment, ModelReport, Piece, WantedModel
from latido.messages.rollout import PIECE_BYTES
from latido.models import load_bundle
from latido.simulation import simulate
from latido_edge.updates import Updater, slots
from latido_edge.updates.shelf import Shelf
from latido_edge.updates.slots import TRIAL_WINDOWS

KEY = new_private_key()
OWN = load_detector()
BUNDLES = {
    "good": lambda: shifted(0.2, "good"),
    "better": lambda: shifted(0.4, "better", networks=True),
    "large": lambda: load_bundle("wavelet-network"),
    "fragile": fragile,
    "hanging": hanging,
}


@cache
def sealed(name):
    return Seal.of(bundle := BUNDLES[name]()), bundle.files


@cache
def stretch(rhythm):
    """The wavelet network misjudges some simulated strips, so the seed is one that every model gets right."""
    samples = simulate("paroxysmal-af", 60, 100, seed=3).samples[-1000:]
    sinus = simulate("sinus", 10, 100, seed=3).samples
    slow = np.interp(np.arange(1000) / 2.6, np.arange(1000), sinus)
    return OWN.front_end.read({"af": samples, "sinus": sinus, "slow": slow}[rhythm], 100)


def log_odds(detector, rhythm="af"):
    return judge_windows(stretch(rhythm), np.array([[0, 10]]), detector)[0]


def finds_af(updater, rhythm):
    return updater.run(lambda detector: log_odds(detector, rhythm) > 0)


def classifies_well(updater):
    return finds_af(updater, "af") and not finds_af(updater, "sinus")


class Device:
    """An updater, and the other end of its link."""

    def __init__(self, folder, key=KEY, **options):
        enrolment = Enrolment(
            device_id="0" * 12, host="h", port=1, password="p", model_key=key and public_key_of(key)
        )
        self.updater = Updater(folder, enrolment, OWN, **options)
        self.files, self.asked, self.reports = {}, [], []
        self.pieces_left = 1000

    def __enter__(self):
        self.updater.__enter__().connected(self._hear)
        return self

    def __exit__(self, *_):
        self.updater.__exit__()

    def _hear(self, message):
        if isinstance(message, ModelReport):
            self.reports.append(message)
            return
        self.asked.append((message.sha256, message.offset))
        if self.pieces_left:
            self.pieces_left -= 1
            content = self.files[message.sha256][message.offset :][:PIECE_BYTES]
            piece = Piece(sha256=message.sha256, offset=message.offset, content=content)
            self.updater.receive(self.updater.topics[1], piece.encode())

    def offer(self, name, serial, key=KEY, spoil=lambda content: content, withdrawn=(), **changes):
        seal, files = sealed(name)
        seal = seal.model_copy(update=changes)
        self.files |= {sha256(one): spoil(one) for one in files.values()}
        self.files[sha256(seal.encode())] = seal.encode()
        self.want(seal.signed(key), serial, withdrawn)
        return self

    def want(self, offer, serial, withdrawn=()):
        self.serial = serial
        wanted = WantedModel(serial=serial, offer=offer, withdrawn=[version(name) for name in withdrawn])
        self.updater.receive(self.updater.topics[0], wanted.encode())
        return self

    def outcome(self, *states):
        def reported():
            last = self.reports[-1] if self.reports else None
            settled = last and last.serial == self.serial and last.state != "downloading"
            return settled and last.state in (states or [last.state]) and last

        return eventually(reported)

    def prove(self, name, serial):
        assert self.offer(name, serial).outcome().state == "on_trial"
        for _ in range(TRIAL_WINDOWS):
            finds_af(self.updater, "af")
        self.outcome("running")


def version(name):
    return sealed(name)[0].card.version


@pytest.fixture(scope="module")
def proven(tmp_path_factory):
    with Device(folder := tmp_path_factory.mktemp("proven")) as device:
        device.prove("good", 1)
    return folder


@pytest.fixture
def folder(proven, tmp_path):
    """Of a device that runs the model called good."""
    return shutil.copytree(proven, tmp_path / "models")


def test_a_device_fetches_only_what_it_lacks_and_keeps_the_model_over_a_restart(folder):
    with Device(folder) as device:
        assert device.offer("better", 2).outcome().running == version("better")
        assert sum(len(device.files[digest]) for digest in dict(device.asked)) < 20_000
    with Device(folder) as device:
        assert device.updater.version == version("better") and classifies_well(device.updater)
        assert device.offer("good", 3).outcome().running == version("good") and not device.asked
        assert device.want(None, 4).outcome("running").running == OWN.version


def test_a_download_resumes_after_a_restart(folder):
    head = sealed("large")[0].card.sha256["head.onnx"]
    with Device(folder) as device:
        device.pieces_left = 3
        device.offer("large", 2)
        eventually(lambda: (head, 2 * PIECE_BYTES) in device.asked)
        assert device.updater.version == version("good")
    with Device(folder).offer("large", 2) as device:
        assert device.outcome().running == version("large")
        assert device.asked[0] == (head, 2 * PIECE_BYTES)


def card_with(**changes):
    return {"card": sealed("large")[0].card.model_copy(update=changes)}


def other_answers():
    return {"probes": [one.model_copy(update={"af_probability": 0.5}) for one in sealed("good")[0].probes]}


@pytest.mark.parametrize(
    ("trouble", "fault", "reason"),
    [
        (lambda: {"key": new_private_key()}, "signature", "not signed"),
        (lambda: {"spoil": lambda content: content[:-1] + b"!"}, "damaged", "does not match"),
        (lambda: {"spoil": lambda content: content[:20_000]}, "damaged", "ends at 20000"),
        (lambda: card_with(features="latido-2"), "incompatible", "latido-2"),
        (lambda: card_with(features="rr-1"), "incompatible", "does not fit"),
        (lambda: card_with(format=2), "incompatible", "newer Latido"),
        (lambda: {"v": 2}, "incompatible", "newer Latido"),
        (other_answers, "self_test", "got 0.50 at the site"),
    ],
    ids=["forged", "tampered", "truncated", "features", "shape", "format", "seal", "self-test"],
)
def test_a_bad_bundle_leaves_the_device_on_its_good_model(folder, trouble, fault, reason):
    with Device(folder) as device:
        report = device.offer("large", 2, **trouble()).outcome()
        assert (report.state, report.fault, report.running) == ("failed", fault, version("good"))
        assert reason in report.reason and classifies_well(device.updater)


def test_a_model_that_fails_in_use_gives_way_without_losing_the_window(folder):
    with Device(folder) as device:
        assert device.offer("fragile", 2).outcome().running == version("fragile")
        assert not finds_af(device.updater, "slow")
        report = device.outcome("failed")
        assert (report.fault, report.running) == ("crashed", version("good"))
    with Device(folder) as device:
        assert device.offer("fragile", 2).outcome().state == "failed"
        assert device.offer("fragile", 3).outcome().state == "on_trial"


def test_a_model_that_hangs_is_stopped_and_gives_way_without_losing_the_window(folder, monkeypatch):
    def judge(detector):
        monkeypatch.undo()  # Only the model that hangs gets the short limit.
        judge_windows(stretch("slow"), np.array([[0, 10]]), detector)
        return detector.version

    with Device(folder) as device:
        device.prove("hanging", 2)
        monkeypatch.setattr(slots, "PATIENCE_S", 0.1)
        assert device.updater.run(judge) == version("good")
        report = device.outcome("failed")
        assert (report.fault, report.running) == ("crashed", version("good"))
        assert "no answer within 0.1 s" in report.reason


def test_an_error_that_every_model_meets_is_not_held_against_the_new_one(folder):
    with Device(folder) as device:
        with pytest.raises(ZeroDivisionError):
            device.updater.run(lambda _: 1 / 0)
        assert device.updater.version == version("good")


@pytest.mark.parametrize("is_power_cut", [False, True])
def test_a_proven_model_is_given_up_if_the_agent_keeps_dying_but_not_for_power_cuts(
    folder, tmp_path, monkeypatch, is_power_cut
):
    if is_power_cut:
        monkeypatch.setattr(slots, "boot_id", lambda: os.urandom(8).hex())
    with Device(folder) as device:
        device.prove("better", 2)
    for death in range(3):
        with Device(folder) as device:
            assert device.updater.version == version("better") and classifies_well(device.updater)
            folder = shutil.copytree(folder, tmp_path / str(death))
    with Device(folder) as device:
        report = device.offer("better", 2).outcome()
    expected = (None, version("better")) if is_power_cut else ("crashed", version("good"))
    assert (report.fault, report.running) == expected


def test_deaths_in_a_self_test_are_held_against_the_new_model_alone(folder, tmp_path, monkeypatch):
    disks = [folder]
    monkeypatch.setattr(
        "latido_edge.updates.updater.self_test",
        lambda *_: disks.append(shutil.copytree(disks[-1], tmp_path / str(len(disks)))),
    )
    for _ in range(4):
        with Device(disks[-1]).offer("better", 2) as device:
            report = device.outcome()
    assert (len(disks), report.fault, report.running) == (4, "crashed", version("good"))


def test_a_power_cut_at_any_moment_of_an_update_leaves_a_good_model(folder, tmp_path, monkeypatch):
    """Each copy is the disk just before a sync, with whatever was not yet synced left as garbage."""
    cuts, synced, fsync = [], set(), os.fsync

    def cut_then_sync(descriptor):
        cuts.append(shutil.copytree(folder, tmp_path / str(len(cuts))))
        files = {file.stat().st_ino: file for file in folder.rglob("*") if file.is_file()}
        synced.intersection_update(files)
        for inode in files.keys() - synced:
            (cuts[-1] / files[inode].relative_to(folder)).write_bytes(bytes(100))
        fsync(descriptor)
        synced.add(os.fstat(descriptor).st_ino)

    with Device(folder) as device, monkeypatch.context() as patch:
        synced.update(file.stat().st_ino for file in folder.rglob("*"))
        patch.setattr(os, "fsync", cut_then_sync)
        device.offer("large", 2).outcome()
    found, head = [], sealed("large")[0].card.sha256["head.onnx"]
    mid_download = next(cut for cut in cuts if (cut / "files" / f"{head}.part").exists())
    intact = {version(name): log_odds(Detector.from_bundle(BUNDLES[name]())) for name in ("good", "large")}
    for cut in cuts:
        device = Device(cut)
        device.pieces_left = 0
        with device:
            found.append(device.updater.version)
            assert classifies_well(device.updater)
            assert device.updater.run(log_odds) == pytest.approx(intact[found[-1]], abs=1e-3)
    assert list(dict.fromkeys(found)) == [version("good"), version("large")]
    with Device(mid_download).offer("large", 2) as device:
        assert device.outcome().running == version("large")


def test_a_full_disk_refuses_a_new_model_but_not_a_rollback(folder, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    with Device(folder) as device, monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        report = device.offer("large", 2).outcome()
        assert (report.fault, report.running) == ("disk", version("good"))
        assert device.want(None, 3).outcome("running").running == OWN.version


def test_files_that_rot_on_the_disk_are_fetched_again(folder):
    (folder / "files" / sealed("good")[0].card.sha256["head.onnx"]).write_bytes(b"rot")
    with Device(folder).offer("good", 1) as device:
        assert device.outcome().running == version("good") and device.asked


@pytest.mark.parametrize(("options", "fault"), [({"pinned": True}, "pinned"), ({"key": None}, "no_key")])
def test_a_device_that_takes_no_updates_says_why(folder, options, fault):
    with Device(folder, **options) as device:
        report = device.offer("better", 2).outcome()
        assert (report.state, report.fault, report.running) == ("unmanaged", fault, OWN.version)


def test_a_trial_does_not_pass_while_the_electrodes_are_off(folder):
    silence = OWN.front_end.read(np.full(1000, np.nan), 100)
    with Device(folder) as device:
        assert device.offer("better", 9).outcome().state == "on_trial"
        for _ in range(TRIAL_WINDOWS):
            device.updater.run(lambda detector: judge_windows(silence, np.array([[0, 10]]), detector))
            device.updater.run(lambda detector: detector.version)
    assert device.reports[-1].state == "on_trial"


def test_two_screenings_finish_a_trial(folder):
    enrolment = ENROLMENT.model_copy(update={"model_key": public_key_of(KEY)})
    with Device(folder) as device:
        device.offer("better", 2).outcome("on_trial")
    with station(folder.parent, enrolment) as kiosk, kiosk.classifier:
        for is_on_trial in (True, False):
            kiosk.prepare("screening", "P7")
            kiosk.start()
            feed(kiosk, simulate("sinus", 30).samples, 2500)
            assert Shelf(folder).state().on_trial == is_on_trial


def fallback_of(updater):
    failing = updater.version

    def work(detector):
        assert detector.version != failing
        return detector.version

    return updater.run(work)


@pytest.mark.parametrize("is_heard_late", [False, True])
def test_a_withdrawn_model_is_never_fallen_back_on(folder, is_heard_late):
    """The device has never run the model that replaces it."""
    with Device(folder) as device:
        if is_heard_late:
            device.offer("better", 2).outcome()
        assert device.offer("better", 3, withdrawn=["good"]).outcome().running == version("better")
        assert fallback_of(device.updater) == OWN.version


def test_a_withdrawn_model_is_left_before_the_wanted_one_has_come(folder):
    with Device(folder) as device:
        device.prove("better", 2)
        device.pieces_left = 0
        device.offer("large", 3, withdrawn=["better"])
        eventually(lambda: device.updater.version == version("good"))
