"""Signal on the disk. The open recording's latest samples are its tail, and each full page is then sealed.

Sealing compresses a page as a whole, and pages are what a backlog is sent in.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from enum import IntEnum
from sqlite3 import Connection, Row

import numpy as np

from latido.arrays import FloatArray
from latido.errors import LatidoError
from latido.messages import (
    MAX_CHUNK_SAMPLES,
    Close,
    Event,
    Message,
    Omission,
    RecordingHeader,
    pack_samples,
    unpack_samples,
)
from latido.messages.device import OmissionReason
from latido_edge.outbox import dates
from latido_edge.outbox.letters import enqueue

PAGE_SAMPLES = MAX_CHUNK_SAMPLES
_YOUNG_S = 240
"""A younger page may yet turn out to lead up to an event, and its beats are not known yet."""


class Worth(IntEnum):
    """The numbers are stored."""

    UNEVENTFUL = 0
    EPISODE = 1
    STRIP = 2


@dataclass
class Entry:
    """What a recorder has yet to save."""

    header: RecordingHeader
    boot: str
    uptime_s: float
    """Of the first sample."""
    first: int = 0
    samples: FloatArray = field(default_factory=lambda: np.empty(0))
    worths: dict[int, Worth] = field(default_factory=dict)
    beats: dict[int, bytes] = field(default_factory=dict)
    """Both by the page's index."""
    episode: Event | None = None
    """The one under way, which a crash must not leave open."""
    close: Close | None = None

    @property
    def stop(self) -> int:
        return self.first + len(self.samples)


def save(db: Connection, entry: Entry, sent: int) -> bool:
    """The site already has the tail up to `sent`. Returns whether more than the tail changed."""
    header = entry.header
    if not db.execute("SELECT 1 FROM recordings WHERE id = ?", [header.id]).fetchone():
        end_abandoned(db)
        db.execute(
            "INSERT INTO recordings (id, header, boot, uptime_s, started_s, clock) VALUES (?, ?, ?, ?, ?, ?)",
            [
                *(header.id, header.model_dump_json(), entry.boot, entry.uptime_s),
                *(header.started_at.timestamp(), header.clock or "unchecked"),
            ],
        )
    before = db.total_changes
    if entry.first > (saved := saved_to(db)):
        _seal(db, header, entry.worths, sent)
        _give_up(
            db,
            Omission(recording=header, first_sample=saved, n_samples=entry.first - saved, reason="disk_full"),
        )
        db.execute("UPDATE recordings SET sealed = ? WHERE open", [entry.first])
    edges = range(PAGE_SAMPLES - entry.first % PAGE_SAMPLES, len(entry.samples), PAGE_SAMPLES)
    first, pieces = entry.first, [piece for piece in np.split(entry.samples, edges) if len(piece)]
    for piece in pieces:
        db.execute("INSERT INTO tail VALUES (?, ?, ?)", [first, len(piece), pack_samples(piece)])
        if (first := first + len(piece)) % PAGE_SAMPLES == 0:
            _seal(db, header, entry.worths, sent)
    if entry.close:
        _seal(db, header, entry.worths, sent)
        _end(db, entry.close, [])
    _describe(db, entry)
    return db.total_changes - before > len(pieces)


def end_abandoned(db: Connection) -> None:
    """Ends a recording that a crash left open, and its episode, at the last sample saved.

    A screening that never gave a result is thrown away, as when it is cancelled.
    """
    if row := db.execute("SELECT * FROM recordings WHERE open").fetchone():
        header, n_samples = RecordingHeader.model_validate_json(row["header"]), saved_to(db)
        if header.mode == "screening":
            discard(db, header.id)
            return
        _seal(db, header, {row["sealed"] // PAGE_SAMPLES: Worth.STRIP}, sent=0)
        events = [Event.decode(row["episode"])] if row["episode"] else []
        ends = [
            event.model_copy(update={"kind": "end", "end_s": max(n_samples / header.fs, event.start_s)})
            for event in events
        ]
        _end(db, Close(recording=header, n_samples=n_samples), ends)


def discard(db: Connection, recording_id: str) -> None:
    """For an open recording of which nothing has been sent."""
    if db.execute("DELETE FROM recordings WHERE id = ? AND open", [recording_id]).rowcount:
        db.execute("DELETE FROM tail")
        db.execute("DELETE FROM pages WHERE recording = ?", [recording_id])


def drop_least_worth(db: Connection) -> bool:
    """The oldest uneventful page, or else the oldest inside an episode. False if only strips are left."""
    page = db.execute(
        "SELECT pages.* FROM pages JOIN recordings ON recordings.id = recording"
        " WHERE worth < ? AND (NOT open OR sealed - first - count > ? * fs) ORDER BY worth, pages.id LIMIT 1",
        [Worth.STRIP, _YOUNG_S],
    ).fetchone()
    if page:
        drop(db, page, "disk_full")
    return page is not None


def drop(db: Connection, page: Row, reason: OmissionReason) -> None:
    """The site is told, unless it already knows that this signal is not coming."""
    # Deleting a damaged page's signal would follow its broken links, so it is cut loose and left.
    page_id = -page["id"] if reason == "damaged" else page["id"]
    db.execute("UPDATE pages SET id = ? WHERE id = ?", [page_id, page["id"]])
    db.execute("DELETE FROM pages WHERE id = ?", [page_id])
    if not page["withheld"]:
        _give_up(db, omission_of(db, page, reason))


def omission_of(db: Connection, page: Row, reason: OmissionReason) -> Omission:
    """With the page's beats, unless the disk has damaged them."""
    header = header_of(db, page["recording"])
    omission = Omission(recording=header, first_sample=page["first"], n_samples=page["count"], reason=reason)
    with suppress(ValueError):
        return Omission.model_validate(dict(omission) | {"beats": page["beats"]})
    return omission


def header_of(db: Connection, recording_id: str) -> RecordingHeader:
    (stored,) = db.execute("SELECT header FROM recordings WHERE id = ?", [recording_id]).fetchone()
    return RecordingHeader.model_validate_json(stored)


def saved_to(db: Connection) -> int:
    """The open recording's length, or 0."""
    tail, sealed = "SELECT max(first + count) FROM tail", "SELECT sealed FROM recordings WHERE open"
    return int(db.execute(f"SELECT coalesce(({tail}), ({sealed}), 0)").fetchone()[0])


def read_tail(db: Connection) -> tuple[int, FloatArray]:
    """Its first sample's index, and its samples. A piece that the disk has damaged is missing."""
    rows = db.execute("SELECT * FROM tail ORDER BY first").fetchall()
    pieces: list[FloatArray] = [np.empty(0)]
    for row in rows:
        try:
            pieces.append(unpack_samples(row["samples"], row["count"]))
        except LatidoError:
            pieces.append(np.full(row["count"], np.nan))
    return rows[0]["first"] if rows else 0, np.concatenate(pieces)


def _seal(db: Connection, header: RecordingHeader, worths: Mapping[int, Worth], sent: int) -> None:
    first, samples = read_tail(db)
    if not len(samples):
        return
    db.execute("DELETE FROM tail")
    db.execute("UPDATE recordings SET sealed = ? WHERE open", [first + len(samples)])
    if sent < first + len(samples):
        worth = Worth.STRIP if header.mode == "screening" else worths.get(first // PAGE_SAMPLES, 0)
        page_id = db.execute(
            "INSERT INTO pages (recording, first, count, fs, sent, worth) VALUES (?, ?, ?, ?, ?, ?)",
            [header.id, first, len(samples), header.fs, max(sent - first, 0), worth],
        ).lastrowid
        db.execute("INSERT INTO signal VALUES (?, ?)", [page_id, pack_samples(samples)])


def _describe(db: Connection, entry: Entry) -> None:
    recording_id, episode = entry.header.id, entry.episode.encode() if entry.episode else None
    db.execute("UPDATE recordings SET episode = ? WHERE open AND episode IS NOT ?", [episode, episode])
    for index, worth in entry.worths.items():
        db.execute(
            "UPDATE pages SET worth = ?, withheld = withheld AND ? WHERE recording = ? AND worth < ?"
            " AND first >= ? AND first < ?",
            [
                worth,
                worth < Worth.STRIP,
                recording_id,
                worth,
                index * PAGE_SAMPLES,
                (index + 1) * PAGE_SAMPLES,
            ],
        )
    for index, beats in entry.beats.items():
        first = index * PAGE_SAMPLES
        db.execute(
            "UPDATE pages SET beats = ? WHERE recording = ? AND first = ? AND count = ?",
            [beats, recording_id, first, min(entry.stop - first, PAGE_SAMPLES)],
        )


def _end(db: Connection, close: Close, messages: Sequence[Message]) -> None:
    header = close.recording
    db.execute("UPDATE recordings SET open = 0, episode = NULL WHERE open")
    enqueue(db, [*messages, close])
    dates.note_end(db, header.id)
    if close.outcome:
        db.execute("INSERT INTO tally VALUES (?, ?)", [header.participant_code, close.outcome])


def _give_up(db: Connection, omission: Omission) -> None:
    enqueue(db, [omission])
    db.execute("UPDATE device SET lost_s = lost_s + ?", [omission.n_samples / omission.recording.fs])
