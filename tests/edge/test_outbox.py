import sqlite3
from contextlib import closing

import pytest
from tests.system.harness import header

from latido.errors import LatidoError
from latido.messages import Close, Event, Status, digest
from latido_edge.outbox import Outbox

DEVICE, RECORDING = "0123456789ab", header()
EVENT = Event(recording=RECORDING, kind="start", start_s=1, model_version="1")


def close(n_samples):
    return Close(recording=RECORDING, n_samples=n_samples)


def status(backlog):
    return Status(model_version="1", backlog=backlog, reading=None)


def assert_holds(outbox, *messages):
    assert [letter.payload for letter in outbox.first(99)] == [message.encode() for message in messages]
    assert outbox.waiting == len(messages)


def test_events_and_the_latest_status_go_before_the_backlog(tmp_path):
    with Outbox(tmp_path, DEVICE) as outbox:
        outbox.put([close(1), status(1), close(2)])
        outbox.put([EVENT, status(2)])
        assert_holds(outbox, EVENT, status(2), close(1), close(2))


def test_only_a_receipt_removes_a_message_and_a_refused_one_is_kept_for_the_next_start(tmp_path):
    with Outbox(tmp_path, DEVICE) as outbox:
        outbox.put([close(1), close(2), close(3)])
        for _ in range(2):
            outbox.settle([digest(close(1).encode()), "unknown"], {digest(close(2).encode()): "no"})
        assert_holds(outbox, close(3))
        assert outbox.refusals() == {"no": 1}
    with Outbox(tmp_path, DEVICE) as outbox:
        assert_holds(outbox, close(2), close(3))


def test_the_last_endings_are_sent_after_a_crash_and_a_stale_status_is_not(tmp_path):
    with Outbox(tmp_path, DEVICE) as outbox:
        outbox.put([], endings=[close(1)])
        outbox.put([status(1)], endings=[close(2)])
        assert_holds(outbox, status(1))
    with Outbox(tmp_path, DEVICE) as outbox:
        assert_holds(outbox, close(2))


def test_a_folder_serves_one_agent_at_a_time(tmp_path):
    with Outbox(tmp_path, DEVICE), pytest.raises(LatidoError, match="another agent"):
        Outbox(tmp_path, DEVICE)


def test_one_devices_messages_are_never_sent_as_anothers(tmp_path):
    with Outbox(tmp_path, DEVICE) as outbox:
        outbox.put([], endings=[close(1)])
    with pytest.raises(LatidoError, match=f"unsent messages of the device {DEVICE}"):
        Outbox(tmp_path, "f" * 12)
    with Outbox(tmp_path, DEVICE) as outbox:
        assert_holds(outbox, close(1))


def test_a_newer_or_damaged_outbox_is_refused_and_left_alone(tmp_path):
    file = tmp_path / "outbox.sqlite"
    with closing(sqlite3.connect(file)) as db:
        db.execute("PRAGMA user_version = 2")
    for content, cause in [(file.read_bytes(), "newer Latido"), (b"x" * 999, "not a database")]:
        file.write_bytes(content)
        with pytest.raises(LatidoError, match=cause):
            Outbox(tmp_path, DEVICE)
        assert file.read_bytes() == content
