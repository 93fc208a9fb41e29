import sqlite3
from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from tests.edge.rig import DEVICE, assembled, drain, feed, noise, only, station, writer
from tests.system.harness import header

from latido.errors import LatidoError
from latido.messages import Chunk, Close, Event, Omission, Status, digest, pack_samples
from latido.messages.topics import topic_of
from latido_edge.export import export
from latido_edge.outbox import PAGE_SAMPLES, Outbox, Worth, database

PAGE_S = PAGE_SAMPLES / 250
SAMPLES = noise(60 * PAGE_SAMPLES)


def event(recording, start_s=1):
    return Event(recording=recording, kind="start", start_s=start_s, model_version="1")


def status(backlog):
    return Status(model_version="1", backlog=backlog, reading=None)


def write_pages(recording, first, stop):
    for page in range(first, stop):
        recording.add(SAMPLES[page * PAGE_SAMPLES : (page + 1) * PAGE_SAMPLES])


def pages_of(kind, messages):
    return [message.first_sample // PAGE_SAMPLES for message in only(kind, messages)]


def assert_accounted_for(messages, length):
    samples, omitted = assembled(messages, length), np.zeros(length, dtype=bool)
    for one in only(Omission, messages):
        omitted[one.first_sample : one.first_sample + one.n_samples] = True
    assert np.array_equal(samples, np.where(omitted, np.inf, SAMPLES[:length]))
    assert [close.n_samples for close in only(Close, messages)] == [length]
    return omitted.sum() / 250


def test_events_go_first_then_their_strips_then_the_live_signal_then_the_backlog(tmp_path):
    with Outbox(tmp_path, DEVICE) as outbox:
        recording = writer(outbox)
        write_pages(recording, 0, 4)
        recording.add(SAMPLES[:100])
        recording.keep(2.1 * PAGE_S, 2.9 * PAGE_S, Worth.STRIP)
        recording.save([event(recording.header)])
        outbox.announce(status(1))
        outbox.announce(status(2))
        assert [one.payload for one in outbox.first(2)] == [
            event(recording.header).encode(),
            status(2).encode(),
        ]
        assert outbox.backlog.signal_s == pytest.approx(4 * PAGE_S)
        assert pages_of(Chunk, drain(outbox)) == [2, 4, 0, 1, 3]
        assert outbox.waiting == 0


@settings(max_examples=15)
@given(st.lists(st.integers(1, 20_000) | st.sampled_from(["offer", "answer", "hurry"]), max_size=14))
def test_every_sample_arrives_however_saves_and_receipts_interleave_before_a_crash(tmp_path_factory, steps):
    folder, messages, offered, length = tmp_path_factory.mktemp("state"), [], [], 1
    with Outbox(folder, DEVICE) as outbox:
        recording = writer(outbox)
        recording.add(SAMPLES[:1])
        for step in steps:
            if step == "offer":
                offered += outbox.first(3)
            elif step == "answer" and offered:
                letter = offered.pop()
                messages += [Chunk.decode(letter.payload)] if letter.topic.endswith("signal") else []
                outbox.settle([letter.digest], {})
            elif step == "hurry":
                recording.save([event(recording.header, length)])
            elif isinstance(step, int):
                recording.add(SAMPLES[length : (length := length + step)])
                recording.save()
    with Outbox(folder, DEVICE) as outbox:
        assert assert_accounted_for(messages + drain(outbox), length) == 0


def test_what_went_live_is_not_sent_again(tmp_path):
    with Outbox(tmp_path, DEVICE) as outbox:
        recording = writer(outbox)
        recording.add(SAMPLES[:2500])
        messages = drain(outbox)
        recording.add(SAMPLES[2500:20_000])
        recording.close()
        chunks = only(Chunk, messages + drain(outbox))
    assert [(one.first_sample, len(one.values)) for one in chunks] == [
        (0, 2500),
        (2500, 13_884),
        (16_384, 3616),
    ]


def test_a_power_cut_at_any_moment_would_lose_less_than_two_seconds_at_few_writes(tmp_path):
    now_s, saved_s, writes = 0, 0, 0
    with Outbox(tmp_path, DEVICE) as outbox:
        recording = writer(outbox, timer=lambda: now_s)
        for piece in np.split(SAMPLES[:25_000], 500):
            now_s += 0.2
            assert now_s - saved_s < 1.6
            writes += recording.add(piece)
            with closing(sqlite3.connect(tmp_path / "outbox.sqlite")) as db:
                saved_s = database_length(db) / 250
    assert writes < 100 / 1.3


def database_length(db):
    return db.execute(
        "SELECT max(sealed, (SELECT total(count) FROM tail) + sealed) FROM recordings"
    ).fetchone()[0]


def test_a_write_that_a_power_cut_tore_costs_only_that_write(tmp_path):
    """A kill leaves what was written with the kernel. Losing power can also cut the log anywhere."""
    with Outbox(tmp_path / "live", DEVICE) as outbox:
        recording, log, sizes = writer(outbox), tmp_path / "live/outbox.sqlite-wal", {}
        for start in range(0, 18_000, 375):
            recording.add(SAMPLES[start : start + 375])
            recording.save()
            sizes[start + 375] = log.stat().st_size
        main, logged = (tmp_path / "live/outbox.sqlite").read_bytes(), log.read_bytes()
    for cut in np.random.default_rng(0).integers(sizes[375], len(logged), 8).tolist():
        (folder := tmp_path / str(cut)).mkdir()
        (folder / "outbox.sqlite").write_bytes(main)
        (folder / "outbox.sqlite-wal").write_bytes(logged[:cut] + b"\xaa" * 700)
        synced = max(length for length, size in sizes.items() if size <= cut)
        with Outbox(folder, DEVICE) as outbox:
            messages = drain(outbox)
        (close,) = only(Close, messages)
        assert synced <= close.n_samples < synced + 376
        assert assert_accounted_for(messages, close.n_samples) == 0


def test_a_crash_ends_the_episode_under_way(tmp_path):
    with Outbox(tmp_path, DEVICE) as outbox:
        recording = writer(outbox)
        recording.entry.episode = event(recording.header)
        recording.add(SAMPLES[:5000])
    with Outbox(tmp_path, DEVICE) as outbox:
        assert [(one.kind, one.start_s, one.end_s) for one in only(Event, drain(outbox))] == [("end", 1, 20)]


def test_a_full_outbox_drops_the_oldest_uneventful_signal_then_episodes_and_never_strips(tmp_path):
    with Outbox(tmp_path, DEVICE, max_mb=0.6) as outbox:
        recording = writer(outbox)
        recording.keep(0, 1, Worth.STRIP)
        recording.keep(2.1 * PAGE_S, 5.9 * PAGE_S, Worth.EPISODE)
        recording.keep(30.1 * PAGE_S, 59.9 * PAGE_S, Worth.EPISODE)
        recording.save([event(recording.header)])
        write_pages(recording, 0, 60)
        recording.close()
        lost_s, messages = outbox.backlog.lost_s, drain(outbox)
    dropped = pages_of(Omission, messages)
    assert dropped == [1, *range(6, 30), 2, 3, 4, 5, *range(30, 60)][: len(dropped)]
    assert 29 < len(dropped) < 45
    assert only(Event, messages) and {one.reason for one in only(Omission, messages)} == {"disk_full"}
    assert assert_accounted_for(messages, len(SAMPLES)) == pytest.approx(lost_s)
    assert (tmp_path / "outbox.sqlite").stat().st_size < 600_000


def test_the_outbox_stops_growing_when_something_else_has_filled_the_disk(tmp_path, monkeypatch):
    with Outbox(tmp_path, DEVICE) as outbox:
        recording = writer(outbox)
        write_pages(recording, 0, 20)
        assert (tmp_path / "ballast").exists()
        monkeypatch.setattr(database.shutil, "disk_usage", lambda _: SimpleNamespace(free=0))
        write_pages(recording, 20, 60)
        recording.close()
        messages = drain(outbox)
        assert not (tmp_path / "ballast").exists()
    assert (tmp_path / "ballast").exists()
    assert pages_of(Chunk, messages) == list(range(len(only(Omission, messages)), 60))
    assert 10 < len(only(Chunk, messages)) <= 20


def test_while_nothing_can_be_written_alerts_still_go_and_the_loss_is_reported_after(tmp_path):
    with Outbox(tmp_path, DEVICE) as outbox:
        recording = writer(outbox)
        write_pages(recording, 0, 1)
        with outbox._database.transaction() as db:
            db.execute("PRAGMA query_only = ON")
        write_pages(recording, 1, 12)
        assert not recording.save([event(recording.header)])
        assert outbox.problem and outbox.first(1)[0].payload == event(recording.header).encode()
        db.execute("PRAGMA query_only = OFF")
        assert recording.close()
        assert assert_accounted_for(drain(outbox), 12 * PAGE_SAMPLES) == pytest.approx(3 * PAGE_S)


def test_a_page_that_the_card_damaged_is_reported_and_holds_nothing_up(tmp_path):
    with Outbox(tmp_path, DEVICE) as outbox:
        recording = writer(outbox)
        write_pages(recording, 0, 3)
        recording.close()
    file = tmp_path / "outbox.sqlite"
    content, part = file.read_bytes(), pack_samples(SAMPLES[PAGE_SAMPLES : 2 * PAGE_SAMPLES])[5000:5016]
    file.write_bytes(content.replace(part, bytes(16)))
    with Outbox(tmp_path, DEVICE) as outbox:
        messages = drain(outbox)
    assert [one.reason for one in only(Omission, messages)] == ["damaged"]
    assert assert_accounted_for(messages, 3 * PAGE_SAMPLES) == PAGE_S


def test_only_a_receipt_removes_a_message_and_a_refused_one_is_kept_for_the_next_start(tmp_path):
    with Outbox(tmp_path, DEVICE) as outbox:
        recording = writer(outbox)
        write_pages(recording, 0, 2)
        recording.close()
        close, first, second = outbox.first(9)
        for _ in range(2):
            outbox.settle([first.digest, "unknown"], {close.digest: "no", second.digest: "no"})
        assert (outbox.first(9), outbox.waiting, outbox.refusals()) == ([], 0, {"no": 2})
        assert outbox.backlog.refused == 2
        outbox.retry_refused()
        assert outbox.first(9) == [close, second]
        outbox.settle([], {close.digest: "no"})
    with Outbox(tmp_path, DEVICE) as outbox:
        assert outbox.first(9) == [close, second]


def test_a_version_1_outbox_is_sent_as_it_was_written(tmp_path):
    recording = header().model_dump_json(exclude={"mode", "participant_code", "clock"})
    payloads = [f'{{"v":1,"recording":{recording},"n_samples":{n}}}'.encode() for n in (1, 2)]
    with closing(sqlite3.connect(tmp_path / "outbox.sqlite")) as db, db:
        db.executescript(f"PRAGMA journal_mode = WAL; {database._MIGRATIONS[0]} PRAGMA user_version = 1;")
        for table, kind, payload in [
            ("queue", Close, payloads[0]),
            ("endings", Close, payloads[1]),
            ("queue", Status, b""),
        ]:
            row = [kind is Status, digest(payload), topic_of(kind, DEVICE), payload]
            db.execute(f"INSERT INTO {table} (urgent, digest, topic, payload) VALUES (?, ?, ?, ?)", row)
    with Outbox(tmp_path, None) as outbox:
        assert (outbox.device_id, [letter.payload for letter in outbox.first(9)]) == (DEVICE, payloads)
        assert [close.n_samples for close in drain(outbox)] == [1, 2]


def test_a_folder_serves_one_agent_at_a_time(tmp_path):
    with Outbox(tmp_path, DEVICE), pytest.raises(LatidoError, match="another agent"):
        Outbox(tmp_path, DEVICE)


def test_one_devices_messages_are_never_sent_as_anothers(tmp_path):
    with Outbox(tmp_path, DEVICE) as outbox:
        writer(outbox).add(SAMPLES[:10])
    with pytest.raises(LatidoError, match=f"unsent messages of the device {DEVICE}"):
        Outbox(tmp_path, "f" * 12)
    with Outbox(tmp_path, DEVICE) as outbox:
        assert assert_accounted_for(drain(outbox), 10) == 0
    with Outbox(tmp_path, "f" * 12) as outbox:
        assert outbox.first(9) == []


def test_a_newer_outbox_is_refused_and_left_alone(tmp_path):
    file = tmp_path / "outbox.sqlite"
    with closing(sqlite3.connect(file)) as db:
        db.execute("PRAGMA user_version = 3")
    content = file.read_bytes()
    with pytest.raises(LatidoError, match="newer Latido"):
        Outbox(tmp_path, DEVICE)
    assert file.read_bytes() == content


def test_whichever_block_the_card_zeroes_alerts_go_on_and_no_wrong_sample_is_sent(tmp_path):
    with Outbox(tmp_path, DEVICE) as outbox:
        old = writer(outbox)
        write_pages(old, 0, 4)
        old.close()
    content, accounted = (tmp_path / "outbox.sqlite").read_bytes(), 0
    damages = [(at, 1024) for at in range(0, 20_480, 1024)] + [
        (at, 4096) for at in range(20_480, len(content), 8192)
    ]
    for at, size in damages:
        (folder := tmp_path / str(at)).mkdir()
        (folder / "outbox.sqlite").write_bytes(content[:at] + bytes(size) + content[at + size :])
        with Outbox(folder, DEVICE) as outbox:
            assert export(outbox, folder).messages or outbox.was_damaged
            new = writer(outbox)
            new.add(SAMPLES[:PAGE_SAMPLES])
            assert new.close([event(new.header)]), at
            messages = drain(outbox)
            assert outbox.waiting == 0
        assert event(new.header) in messages, at
        assert (
            assert_accounted_for([one for one in messages if one.recording == new.header], PAGE_SAMPLES) == 0
        )
        earlier = [one for one in messages if one.recording == old.header]
        if only(Close, earlier) and only(Chunk | Omission, earlier):
            accounted += 1
            assert_accounted_for(earlier, 4 * PAGE_SAMPLES)
        else:
            assert database.set_aside_in(folder), at
    assert accounted >= len(damages) - 6


def test_a_last_write_that_failed_is_made_later_with_its_outcome(tmp_path):
    with station(tmp_path) as device:
        device.prepare("screening", "P7")
        device.start()
        feed(device, np.zeros(5000))
        with device.outbox._database.transaction() as db:
            db.execute("PRAGMA query_only = ON")
        feed(device, np.zeros(2500))
        assert (device.task.saved, device.outbox.screenings()) == (False, [("P7", "unreadable")])
        db.execute("PRAGMA query_only = OFF")
        device.stop()
        messages = drain(device.outbox)
        assert (device.outbox.problem, device.outbox.screenings()) == (None, [("P7", "unreadable")])
    assert [close.outcome for close in only(Close, messages)] == ["unreadable"]
    assert not assembled(messages, 7500).any()
