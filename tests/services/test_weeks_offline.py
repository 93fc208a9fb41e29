"""A device that records out of reach, and what the site makes of it afterwards."""

import random
import signal
import sqlite3
import threading
import time
from contextlib import closing, suppress
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import numpy as np
import pytest
from playwright.sync_api import expect
from tests.edge.rig import feed, station, writer
from tests.system.harness import DEADLINE_S, eventually, free_ports

from latido.af import load_detector
from latido.analysis import analyze
from latido.recording import Recording
from latido.simulation import simulate
from latido_edge import clock
from latido_edge.agent import Options, run_agent
from latido_edge.outbox import PAGE_SAMPLES, Outbox, Worth
from latido_edge.page_beats import PageBeats

PAGE_S = PAGE_SAMPLES / 250
SAMPLES = simulate("paroxysmal-af", 9 * PAGE_S).samples.round(3)


def deliver(device, folder, **options):
    run_agent(device, folder, None, Options(**options), threading.Event())


def record(device, folder, samples=SAMPLES, **options):
    """With the first page as its only strip. Returns the site's id for it."""
    detector = load_detector()
    with Outbox(folder, device.device_id, **options) as outbox:
        recording, beats = writer(outbox), PageBeats(250, SimpleNamespace(run=lambda work: work(detector)))
        recording.keep(0, 1, Worth.STRIP)
        for piece in np.array_split(samples, len(samples) // 5000):
            beats.push(piece)
            recording.add(piece)
            recording.entry.beats |= beats.take(closed=False)
        recording.entry.beats |= beats.take(closed=True)
        recording.close()
    return f"{device.device_id}-{recording.header.id}"


@pytest.fixture
def export(latido, tmp_path):
    def run(*options):
        (stick := tmp_path / "stick").mkdir(exist_ok=True)
        result = latido("edge", "export", stick, "--state-dir", tmp_path, *options)
        assert result.status == 0, result.err
        return [stick / line for line in result.out.splitlines()]

    return run


def upload(site, content):
    return site.api.post("/transfers", content=content)


def test_an_agent_killed_at_random_moments_accounts_for_every_sample(site):
    device, chance, on_disk = site.enrol(), random.Random(7), {}
    folder = site.folder / device.device_id

    def open_recording():
        with (
            suppress(sqlite3.Error),
            closing(sqlite3.connect(f"{(folder / 'outbox.sqlite').as_uri()}?mode=ro", uri=True)) as db,
        ):
            query = "SELECT id, sealed + (SELECT total(count) FROM tail) FROM recordings WHERE open"
            return next((row for row in db.execute(query) if row[0] not in on_disk), None)

    for seed, speed in enumerate([0, 40, 0, 0]):
        agent = site.start_agent(device, "--simulate", "paroxysmal-af", "--seed", seed, "--speed", speed)
        eventually(open_recording)
        time.sleep(chance.uniform(0, 1.5))
        name, count = eventually(open_recording)
        on_disk[name] = seed, count
        agent.send_signal(signal.SIGKILL)
        agent.wait(DEADLINE_S)
    deliver(device, folder)

    assert len(site.recordings_of(device)) == len(on_disk)
    for name, (seed, count) in on_disk.items():
        stored = site.completed(f"{device.device_id}-{name}")
        assert (stored["missing_s"], round(stored["duration_s"] * 250) >= count) == (0, True)
        expected = simulate("paroxysmal-af", stored["duration_s"], seed=seed).samples.round(3)
        assert np.array_equal(site.samples(stored["id"]), expected)
        assert all(alert["end_s"] is not None for alert in stored["alerts"])


def test_events_only_sends_beats_that_still_show_the_af_and_the_signal_can_follow(site, tmp_path):
    device, whole = site.enrol(), analyze(Recording.from_array(SAMPLES, 250)).findings
    recording_id = record(device, tmp_path)
    deliver(device, tmp_path, events_only=True)

    stored = site.completed(recording_id)
    assert (stored["duration_s"], stored["missing_s"]) == pytest.approx((PAGE_S, 8 * PAGE_S))
    assert [span.reason for span in site.stores.recordings.get(recording_id).omitted] == ["events_only"]
    assert (stored["verdict"], stored["af_burden"]) == ("af", pytest.approx(whole.af_burden, abs=0.05))
    assert stored["findings"]["summary"]["beat_count"] == pytest.approx(whole.summary.beat_count, abs=2)
    assert stored["findings"]["summary"]["pause_count"] == whole.summary.pause_count

    deliver(device, tmp_path, events_only=False)
    stored = site.completed(recording_id)
    assert (stored["missing_s"], stored["findings"]) == (0, whole.model_dump(mode="json"))
    with Outbox(tmp_path, device.device_id) as outbox:
        assert list(outbox.everything()) == []


def test_a_recording_that_lost_signal_to_a_full_disk_completes_and_says_how_much(site, tmp_path):
    device = site.enrol()
    recording_id = record(device, tmp_path, max_mb=0.1)
    deliver(device, tmp_path)
    stored, (lost,) = site.completed(recording_id), site.stores.recordings.get(recording_id).omitted
    assert (lost.reason, lost.start_s) == ("lost", PAGE_S)
    assert (
        stored["missing_s"]
        == pytest.approx(lost.end_s - lost.start_s)
        == pytest.approx(site.device(device)["lost_s"], abs=1)
    )
    kept = np.isfinite(samples := site.samples(recording_id))
    assert np.array_equal(samples[kept], SAMPLES[kept]) and kept[:PAGE_SAMPLES].all()


def test_a_device_that_boots_in_1970_gets_its_times_from_the_site(site, tmp_path, monkeypatch):
    monkeypatch.setattr(clock, "is_synchronised", lambda: False)
    monkeypatch.setattr(
        clock,
        "time",
        SimpleNamespace(
            time=time.monotonic, clock_gettime=time.clock_gettime, CLOCK_MONOTONIC=time.CLOCK_MONOTONIC
        ),
    )
    device, began = site.enrol(), datetime.now(UTC)
    recording_id = record(device, tmp_path, SAMPLES[:5000])
    deliver(device, tmp_path)
    origin = site.stores.recordings.get(recording_id).origin
    assert (origin.reported_start.year < 1980, origin.clock) == (True, "verified")
    taken = datetime.now(UTC) - began  # The site's word on the time may have been that long on its way.
    assert abs(origin.started_at - began) < taken + timedelta(seconds=2)


def test_a_stick_and_then_a_connection_bring_everything_once(site, tmp_path, export):
    device = site.enrol()
    with station(tmp_path, device) as running:
        running.start_monitoring("P-12")
        feed(running, SAMPLES[:17_000])
        running.mark_symptom("palpitations")
        (early,) = export()  # While the agent has the folder.
        feed(running, SAMPLES[17_000:18_000])
        running.stop()
    (file,) = export()
    (recording_id,) = upload(site, early.read_bytes()).json()["recordings"]
    assert site.get(f"/recordings/{recording_id}")["duration_s"] == 68
    with site.client("volunteer") as volunteer:
        answer = volunteer.post("/transfers", files={"file": file.read_bytes()}).raise_for_status().json()
    assert (answer["recordings"], answer["problems"]) == ([recording_id], {})
    before = site.completed(recording_id)

    deliver(device, tmp_path)
    upload(site, file.read_bytes()).raise_for_status()
    assert len(site.recordings_of(device)) == len(before["alerts"]) == 1
    assert [site.completed(recording_id)[key] for key in ("alerts", "findings")] == [
        before["alerts"],
        before["findings"],
    ]
    assert np.array_equal(site.samples(recording_id), SAMPLES[:18_000])
    assert [(one.at_s, one.feelings) for one in site.stores.alerts.symptoms(recording_id)] == [
        (68, ("palpitations",))
    ]
    assert site.stores.recordings.get(recording_id).origin.participant_code == "P-12"


def test_a_damaged_file_gives_what_it_still_holds_and_says_what_is_wrong(site, tmp_path, export):
    device = site.enrol()
    record(device, tmp_path, SAMPLES[:40_000])
    content = export()[0].read_bytes()
    for changed, cause in [
        (content[:-99] + b"?" + content[-98:], "damaged"),
        (content[: content.rindex(b"\n", 0, -1)], "missing"),
    ]:
        answer = upload(site, changed).json()
        assert (len(answer["stored"]), cause in str(answer["problems"])) == (content.count(b"\n") - 2, True)
    for changed, cause in [
        (b"", "not a .latido file"),
        (content.replace(b'"v":1', b'"v":2', 1), "newer Latido"),
        (content.replace(device.device_id.encode(), b"0" * 12), "not enrolled"),
    ]:
        assert cause in upload(site, changed).json()["detail"]
    assert upload(site, b"\xef\xbb\xbf" + content.replace(b"\n", b"\r\n")).json()["problems"] == {}


def test_the_transfer_page_takes_a_stick_and_its_receipt_frees_the_device(site, tmp_path, export, page):
    device = site.enrol("<b>Posta</b> $&")
    record(device, tmp_path, SAMPLES[:5000])
    (file,), other = export(), tmp_path / "notes.latido"
    other.write_text("shopping list")
    site.sign_in(page, "volunteer")
    page.goto(f"{site.url}/transfer")
    page.get_by_label("Files from the stick").set_input_files([file, other])
    page.get_by_role("button", name="Upload").click()
    expect(page.locator("#outcomes li")).to_contain_text(
        ["Device: <b>Posta</b> $&. Recordings: 1", "not a .latido file"]
    )
    with page.expect_download() as download:
        page.get_by_text("Save the receipt").click()
    download.value.save_as(file.with_name(download.value.suggested_filename))
    assert export() == []
    with Outbox(tmp_path, device.device_id) as outbox:
        assert outbox.waiting == 0


def test_the_check_follows_the_way_to_the_site(site, tmp_path, latido, monkeypatch):
    monkeypatch.setenv("LATIDO_ADC_BUS", "999")
    device, file = site.enrol(), tmp_path / "device.json"

    def check(**changes):
        file.write_bytes(device.model_copy(update=changes).encode())
        return latido("edge", "check", "--enrolment", file, "--state-dir", tmp_path).out

    report = check()
    for said in (
        "accepts this device and answers",
        "as does the site",
        "room for about",
        "cannot open /dev/i2c-999",
    ):
        assert said in report
    assert "revoked or is for another site" in check(password="wrong")
    (tmp_path / "outbox.sqlite").write_bytes(b"x" * 999)
    report = check(port=free_ports(1)[0])
    assert "is the site running" in report and "not a database" in report
