import itertools
import random
import signal

import numpy as np
import pytest
import wfdb
from tests.system.harness import DEADLINE_S, Peer, chunk, eventually, header

from latido.analysis import analyze
from latido.formats import read_file
from latido.messages import Chunk, Close, Event, Status, digest
from latido.messages.topics import topic_of
from latido.simulation import simulate


def test_a_replayed_record_is_stored_exactly_and_gives_the_command_lines_findings(site, data_dir, onset_202):
    """Replay is costly, so only one pair gets the whole record."""
    path, in_af_s = (onset_202, 450) if site.pair == "embedded" else (data_dir / "mitdb" / "202.hea", 1400)
    analysis = analyze(read_file(path))
    device = site.enrol()
    assert site.start_agent(device, "--replay", path, "--speed", 0).wait(DEADLINE_S) == 0

    (listed,) = site.recordings_of(device)
    recording = site.completed(listed["id"])
    original = wfdb.rdrecord(path.with_suffix("")).p_signal[:, analysis.lead_index]
    assert np.array_equal(site.samples(recording["id"]), original)
    assert (recording["duration_s"], recording["missing_s"]) == (len(original) / 360, 0)
    assert recording["findings"] == analysis.findings.model_dump(mode="json")
    for spans in (recording["findings"]["episodes"], recording["alerts"]):
        assert any(span["confirmed"] and span["start_s"] < in_af_s < span["end_s"] for span in spans)
    assert site.device(device)["model_version"] == recording["model_version"]
    eventually(lambda: not site.device(device)["online"])


def test_shuffled_repeated_and_overlapping_chunks_change_nothing(site):
    simulation = simulate("paroxysmal-af", 280)
    samples, recording, chance = simulation.samples, header(), random.Random(1)
    cuts = [0, *sorted(chance.sample(range(1, len(samples)), 40)), len(samples)]
    messages = [
        chunk(recording, a, samples[a : b + chance.choice([0, 99])]) for a, b in itertools.pairwise(cuts)
    ]
    messages = [*messages, *messages[::3], Close(recording=recording, n_samples=len(samples))]
    chance.shuffle(messages)
    device = site.enrol()
    with Peer.of(device) as peer:
        assert not any(peer.send(*messages[:20]) + peer.send(*messages[20:]))

    stored = site.completed(f"{device.device_id}-{recording.id}")
    assert np.array_equal(site.samples(stored["id"]), samples)
    assert stored["findings"] == analyze(simulation.recording).findings.model_dump(mode="json")
    assert stored["findings"]["verdict"] == "af"


def test_a_recording_with_a_hole_says_so_and_completes_only_when_it_is_filled(site):
    samples, recording, device = simulate("sinus", 30).samples, header(), site.enrol()
    with Peer.of(device) as peer:
        ends = chunk(recording, 0, samples[:2500]), chunk(recording, 5000, samples[5000:])
        peer.send(*ends, Close(recording=recording, n_samples=7500))
        (listed,) = site.recordings_of(device)
        assert [listed[key] for key in ("status", "duration_s", "missing_s")] == ["receiving", 20, 10]
        assert (listed["verdict"], listed["af_burden"]) == (None, None)
        drawn = site.get(f"/recordings/{listed['id']}/trace")["samples"]
        assert [value is None for value in drawn] == [2500 <= index < 5000 for index in range(7500)]
        peer.send(chunk(recording, 2500, samples[2500:5000]))
    assert site.completed(listed["id"])["verdict"] == "no_af"


def test_an_episodes_events_make_one_alert_in_any_order(site):
    recording, device = header(simulated=True), site.enrol()
    with Peer.of(device) as peer:
        for kind, end_s in [("end", 70), ("confirmed", None), ("start", None), ("start", None)]:
            peer.send(Event(recording=recording, kind=kind, start_s=12, end_s=end_s, model_version="1"))
        for kind, end_s in [("start", None), ("end", 4), ("start", None)]:  # Withdrawn, so never listed.
            peer.send(Event(recording=recording, kind=kind, start_s=1, end_s=end_s, model_version="1"))
    (alert,) = [one for one in site.every("/alerts") if one["device_id"] == device.device_id]
    assert [alert[key] for key in ("start_s", "end_s", "confirmed", "simulated")] == [12, 70, True, True]


def test_malformed_messages_are_set_aside_with_reasons_and_stop_nothing(site):
    recording, device, ramp = header(), site.enrol(), np.arange(250.0)
    signal_topic, good = topic_of(Chunk, device.device_id), chunk(recording, 0, ramp)
    faults = {
        "Invalid JSON": (signal_topic, b"\xff\x00 not JSON"),
        "newer Latido": (signal_topic, good.encode().replace(b'"v":1', b'"v":2')),
        "recording.fs: Input should be greater": (signal_topic, good.encode().replace(b"250.0", b"0")),
        "the limit is 262144": (signal_topic, b" " * 300_000),
        "no such topic": (f"{signal_topic}/more", b"{}"),
        "other samples are already stored": (signal_topic, chunk(recording, 100, -ramp).encode()),
        "recording.fs differs": (signal_topic, chunk(header(id=recording.id, fs=300), 250, ramp).encode()),
        "cannot close at 9": (
            topic_of(Close, device.device_id),
            Close(recording=recording, n_samples=9).encode(),
        ),
    }
    before = site.get("/set-aside")["count"]
    with Peer.of(device) as peer:
        peer.send(good)
        *reasons, last = peer.send_raw(*faults.values(), (signal_topic, chunk(recording, 250, ramp).encode()))

    assert last is None
    for expected, reason in zip(faults, reasons, strict=True):
        assert expected in reason
    set_aside = site.get("/set-aside", limit=len(faults))
    assert set_aside["count"] == before + len(faults)
    assert {one["reason"] for one in set_aside["items"]} == set(reasons)
    assert np.array_equal(site.samples(f"{device.device_id}-{recording.id}"), np.tile(ramp, 2))


def test_signal_that_cannot_be_written_gets_no_receipt_but_its_alert_is_raised(site):
    recording, device = header(), site.enrol()
    obstacle = site.data_dir / "blobs" / "recordings" / f"{device.device_id}-{recording.id}"
    obstacle.parent.mkdir(parents=True, exist_ok=True)
    obstacle.touch()
    samples = chunk(recording, 0, np.ones(250))
    with Peer.of(device) as peer:
        for message in (samples, Event(recording=recording, kind="start", start_s=0, model_version="1")):
            peer.publish(topic_of(type(message), device.device_id), message.encode())
        peer.publish(
            topic_of(Status, device.device_id), Status(model_version="1", backlog=0, reading=None).encode()
        )
        eventually(lambda: site.device(device)["model_version"])
        receipts = peer.heard.get(timeout=DEADLINE_S)[1].decode()
        assert digest(samples.encode()) not in receipts
        (listed,) = site.recordings_of(device)
        assert (listed["duration_s"], listed["alert_count"]) == (0, 1)
        obstacle.unlink()
        assert peer.send(samples) == [None]


@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGINT])
def test_an_agent_that_is_stopped_in_af_closes_its_recording_and_its_episode(site, ending):
    device = site.enrol()
    agent = site.start_agent(device, "--simulate", "paroxysmal-af", "--speed", 15)
    assert eventually(lambda: (now := site.device(device)["reading"]) and now["in_af"] and now)["simulated"]
    agent.send_signal(ending)
    assert agent.wait(DEADLINE_S) == (-ending if ending == signal.SIGKILL else 0)
    eventually(lambda: not site.device(device)["online"])
    assert site.start_agent(device, "--drain").wait(DEADLINE_S) == 0

    (listed,) = site.recordings_of(device)
    recording = site.completed(listed["id"])
    assert recording["simulated"]
    assert {alert["end_s"] is not None for alert in recording["alerts"]} == {True}
    expected = simulate("paroxysmal-af", recording["duration_s"]).samples.round(3)
    assert np.array_equal(site.samples(recording["id"]), expected)
