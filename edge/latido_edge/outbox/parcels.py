"""Stored signal as messages, and what a receipt for one of them means."""

import time
from collections.abc import Iterator
from sqlite3 import Connection, DatabaseError, Row
from typing import NamedTuple

from latido.errors import LatidoError
from latido.messages import Chunk, Omission, pack_samples, unpack_samples
from latido_edge.outbox import recordings
from latido_edge.outbox.letters import Letter
from latido_edge.outbox.recordings import PAGE_SAMPLES, Worth
from latido_edge.outbox.salvage import is_damage

_LIVE_EVERY_S = 10
_REMEMBERED = 512
_PAGES = """
SELECT pages.*, open, open AND json_extract(header, '$.mode') = 'screening' AS undecided
FROM pages JOIN recordings ON recordings.id = recording
WHERE withheld = ? AND (worth < 2) = ? AND refusal IS NULL ORDER BY pages.id LIMIT ?
"""


class _Parcel(NamedTuple):
    recording_id: str
    start: int
    stop: int
    beats_only: bool = False


class Parcels:
    """How far the site has the tail is only kept in memory: after a crash the last minute goes again."""

    def __init__(self, device_id: str) -> None:
        self._device_id = device_id
        self._made: dict[_Parcel, Letter] = {}
        self._meanings: dict[str, _Parcel] = {}
        self._live: tuple[_Parcel, Letter] | None = None
        self._live_sent = ("", 0)
        self._live_due = 0.0

    def sent_to(self, recording_id: str) -> int:
        return self._live_sent[1] if self._live_sent[0] == recording_id else 0

    def hurry(self) -> None:
        """The signal of an event follows it at once."""
        self._live_due = 0

    def live(self, db: Connection) -> list[Letter]:
        """What is new in the tail, every few seconds. A screening is only sent once it is over."""
        row = db.execute("SELECT id, sealed FROM recordings WHERE open").fetchone()
        if self._live and not (
            row and self._live[0].recording_id == row["id"] and self._live[0].start >= row["sealed"]
        ):
            self._live = None
        if row and not self._live and time.monotonic() >= self._live_due:
            header, (first, samples) = recordings.header_of(db, row["id"]), recordings.read_tail(db)
            parcel = _Parcel(header.id, max(first, self.sent_to(header.id)), first + len(samples))
            self._live_due = time.monotonic() + (_LIVE_EVERY_S if parcel.start < parcel.stop else 1)
            if parcel.start < parcel.stop and header.mode != "screening":
                packed = pack_samples(samples[parcel.start - first :])
                chunk = Chunk(recording=header, first_sample=parcel.start, samples=packed)
                self._live = parcel, self._letter(parcel, chunk)
        return [self._live[1]] if self._live else []

    def pages(self, db: Connection, count: int, *, strips: bool, events_only: bool) -> Iterator[Letter]:
        """The oldest first. Only as many are read from the disk as are taken."""
        rows = db.execute(_PAGES, [False, not strips, count]).fetchall()
        if not strips and not events_only:
            rows += db.execute(_PAGES, [True, True, count - len(rows)])
        for page in rows:
            spare = events_only and page["worth"] < Worth.STRIP
            # Beats come a few minutes late. A page that has none by the recording's end goes as signal.
            if page["undecided"] or (page["open"] and spare and page["beats"] is None):
                continue
            stop = page["first"] + page["count"]
            parcel = _Parcel(
                page["recording"], page["first"] + page["sent"], stop, spare and bool(page["beats"])
            )
            if letter := self._made.get(parcel) or self._make(db, page, parcel):
                yield letter

    def settle(self, db: Connection, digest: str, refusal: str | None) -> None:
        if (parcel := self._meanings.get(digest)) is None:
            return
        if self._live and self._live[0] == parcel:
            self._live, self._live_sent = (
                None,
                self._live_sent if refusal else (parcel.recording_id, parcel.stop),
            )
        self._made.pop(parcel, None)
        page = "recording = :recording_id AND first BETWEEN :earliest AND :start AND first + count >= :stop"
        values = parcel._asdict() | {"earliest": parcel.stop - PAGE_SAMPLES, "refusal": refusal}
        if refusal:
            db.execute(f"UPDATE pages SET refusal = :refusal WHERE {page}", values)
        elif parcel.beats_only:
            db.execute(f"UPDATE pages SET withheld = 1 WHERE {page} AND worth < 2", values)
        else:
            follows = "first + sent >= :start AND first + sent < :stop"
            db.execute(f"UPDATE pages SET sent = :stop - first WHERE {page} AND {follows}", values)
            db.execute(f"DELETE FROM pages WHERE {page} AND sent = count", values)

    def _make(self, db: Connection, page: Row, parcel: _Parcel) -> Letter | None:
        try:
            message = (
                recordings.omission_of(db, page, "events_only")
                if parcel.beats_only
                else chunk_of(db, page, page["sent"])
            )
        except ValueError:
            recordings.drop(db, page, "damaged")
            return None
        self._made[parcel] = self._letter(parcel, message)
        return self._made[parcel]

    def _letter(self, parcel: _Parcel, message: Chunk | Omission) -> Letter:
        letter = Letter.of(message, self._device_id)
        self._meanings.pop(letter.digest, None)
        self._meanings[letter.digest] = parcel
        if len(self._meanings) > _REMEMBERED:
            forgotten = self._meanings.pop(next(iter(self._meanings)))
            self._made.pop(forgotten, None)
            self._live = None if self._live and self._live[0] == forgotten else self._live
        return letter


def chunk_of(db: Connection, page: Row, skipping: int = 0) -> Chunk:
    """Raises a `ValueError` if the disk has damaged it."""
    try:
        row = db.execute("SELECT samples FROM signal WHERE page = ?", [page["id"]]).fetchone()
    except DatabaseError as error:
        if not is_damage(error):
            raise
        db.rollback()  # SQLite allows no more writes in a transaction that met damage.
        db.execute("BEGIN")
        row = None
    if row is None or not isinstance(packed := row[0], bytes):
        raise LatidoError("the page's signal cannot be read")
    if skipping:
        packed = pack_samples(unpack_samples(packed, PAGE_SAMPLES)[skipping:])
    header = recordings.header_of(db, page["recording"])
    return Chunk(recording=header, first_sample=page["first"] + skipping, samples=packed)
