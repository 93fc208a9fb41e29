"""Only the site's receipt removes something from the outbox, or a full disk, which the site is told of."""

import functools
import itertools
import logging
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from sqlite3 import Connection
from typing import ParamSpec, Self, TypeVar

from latido.errors import LatidoError
from latido.messages import Chunk, Message, Status, pack_samples
from latido.messages.device import ClockState, Outcome
from latido_edge.outbox import dates, recordings
from latido_edge.outbox.database import FILE_NAME, Database, Mended, is_in_use
from latido_edge.outbox.letters import Letter, enqueue, queued
from latido_edge.outbox.parcels import Parcels, chunk_of
from latido_edge.outbox.recordings import PAGE_SAMPLES, Entry, Worth

_log = logging.getLogger(__name__)
DEFAULT_MAX_MB = 8000
_HEADROOM_BYTES = 100_000
_MOST_UNCLOSED = 200

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def _again_if_mended(work: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    @functools.wraps(work)
    def attempt(*arguments: _Arguments.args, **named: _Arguments.kwargs) -> _Result:
        try:
            return work(*arguments, **named)
        except Mended:
            return work(*arguments, **named)

    return attempt


@dataclass(frozen=True)
class Backlog:
    messages: int
    signal_s: float
    withheld_s: float
    """Kept back by events-only mode, and still here."""
    lost_s: float
    """Ever."""
    unreported_losses: int
    refused: int


class Outbox:
    """Opening it ends a recording that a crash left open, and gives refused messages another try.

    With no `device_id` it is taken to be that of its last agent. A guest changes nothing.
    A damaged file is replaced by what can be read of it, if `mends`. With no folder it lives in memory.
    """

    def __init__(
        self,
        folder: Path | None,
        device_id: str | None,
        max_mb: float = DEFAULT_MAX_MB,
        *,
        guest: bool = False,
        mends: bool = True,
    ) -> None:
        self.events_only = False
        self.problem: str | None = None
        """Why the last write failed."""
        self._max_bytes = round(max_mb * 1e6)
        self._guest = guest
        self._status: Letter | None = None
        self._unsaved: dict[Letter, Message] = {}
        self._backlog: Backlog | None = None
        self._tail_is_strip = False
        self.in_memory = folder is None
        self.unclosed: list[Entry] = []
        """Recordings whose last write failed. It is tried again with each later one."""
        self._database = Database(folder, device_id, guest=guest, mends=mends)
        try:
            self.device_id = self._open(device_id)
        except BaseException:
            self._database.close()
            raise
        self._parcels = Parcels(self.device_id)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._database.close()

    def save(self, entry: Entry | None, messages: Sequence[Message] = ()) -> bool:
        """All or none. False if the disk will not take it; the messages are then sent from memory."""
        with self._database.lock:
            self._unsaved |= {Letter.of(message, self.device_id): message for message in messages}
            try:
                try:
                    self._save(entry)
                except LatidoError:
                    self._database.mind_ballast()
                    with self._database.transaction() as db:
                        self._make_room(db)
                    self._save(entry)
            except LatidoError as error:
                if not self.problem:
                    _log.error("%s; alerts are still sent, and lost signal will be reported", error)
                self.problem, self._backlog = str(error), None
                if entry and entry.close:
                    self.unclosed = [*self.unclosed, entry][-_MOST_UNCLOSED:]
                return False
            self.problem = None
            self._unsaved.clear()
            self.unclosed = []
            return True

    @property
    def was_damaged(self) -> bool:
        return self._database.was_damaged

    def retry_refused(self) -> None:
        with suppress(LatidoError), self._database.transaction() as db:
            _forget_refusals(db)
            self._backlog = None

    def discard(self, recording_id: str) -> None:
        with suppress(LatidoError), self._database.transaction() as db:
            recordings.discard(db, recording_id)
            self._backlog = None

    def announce(self, status: Status) -> None:
        """It replaces the one before, and is never written to the disk."""
        with self._database.lock:
            self._status = Letter.of(status, self.device_id)

    def first(self, count: int, max_bytes: float = float("inf")) -> list[Letter]:
        """Events and the status, then their strips, the live signal, and the backlog from its oldest.

        What the disk cannot give holds up nothing before it.
        """
        with self._database.lock:
            urgent: list[Letter] = []
            routine: list[Letter] = []
            try:
                self._gather(urgent, routine, count, max_bytes)
            except LatidoError:
                if not (self._unsaved or urgent or self._status):
                    raise
            return [*self._unsaved, *urgent, *filter(None, [self._status]), *routine][:count]

    @_again_if_mended
    def settle(self, stored: Iterable[str], refused: Mapping[str, str]) -> None:
        """Forget what is stored. Keep what was refused, but stop sending it."""
        answers: dict[str, str | None] = {**dict.fromkeys(stored), **refused}
        with self._database.transaction() as db:
            before = db.total_changes
            self._unsaved = {
                one: message for one, message in self._unsaved.items() if one.digest not in answers
            }
            self._status = None if self._status and self._status.digest in answers else self._status
            for digest, refusal in answers.items():
                if refusal is None:
                    db.execute("DELETE FROM queue WHERE digest = ?", [digest])
                else:
                    db.execute("UPDATE queue SET refusal = ? WHERE digest = ?", [refusal, digest])
                self._parcels.settle(db, digest, refusal)
            self._backlog = self._backlog if db.total_changes == before else None

    def everything(self, stored: Collection[str] = ()) -> Iterator[Letter]:
        """All that it holds, withheld signal too. What `stored` names is forgotten instead."""
        with self._database.transaction() as db:
            (first, tail), last = recordings.read_tail(db), []
            if len(tail):
                header = recordings.header_of(
                    db, db.execute("SELECT id FROM recordings WHERE open").fetchone()[0]
                )
                chunk = Chunk(recording=header, first_sample=first, samples=pack_samples(tail))
                last = [Letter.of(chunk, self.device_id)] * (header.mode != "screening")
            ids = [("queue", one) for (one,) in db.execute("SELECT id FROM queue ORDER BY urgent DESC, id")]
            ids += [("pages", one) for (one,) in db.execute("SELECT id FROM pages ORDER BY worth < 2, id")]
            unsaved = list(self._unsaved)
        yield from unsaved
        for start in range(0, len(ids), 32):  # A few at a time, so that recording goes on.
            with self._database.transaction() as db:
                letters = [self._take(db, table, one, stored) for table, one in ids[start : start + 32]]
                self._backlog = None
            yield from filter(None, letters)
        yield from last

    @property
    @_again_if_mended
    def backlog(self) -> Backlog:
        with self._database.transaction() as db:
            self._backlog = self._backlog or Backlog(
                *db.execute(
                    "SELECT (SELECT count(*) FROM queue WHERE refusal IS NULL)"
                    " + count(*) FILTER (WHERE NOT withheld AND refusal IS NULL),"
                    " total((count - sent) / fs) FILTER (WHERE NOT withheld),"
                    " total((count - sent) / fs) FILTER (WHERE withheld), "
                    "(SELECT lost_s FROM device),"
                    " (SELECT count(*) FROM queue WHERE topic LIKE '%/omission'),"
                    " (SELECT count(refusal) FROM queue) + count(refusal) FROM pages"
                ).fetchone()
            )
            return self._backlog

    @property
    def waiting(self) -> int:
        """Above 0 until all that can be sent has been acknowledged."""
        with self._database.lock:
            backlog = self.backlog
            releasing = backlog.withheld_s > 0 and not self.events_only and bool(self.first(1))
            return backlog.messages + len(self._unsaved) + (self._status is not None) + releasing

    @property
    def room_bytes(self) -> int:
        with self._database.transaction():
            return self._database.room_bytes(self._max_bytes)

    @_again_if_mended
    def refusals(self) -> dict[str, int]:
        """How many messages were refused for each reason."""
        with self._database.transaction() as db:
            query = "SELECT refusal FROM queue UNION ALL SELECT refusal FROM pages"
            return dict(
                db.execute(
                    f"SELECT refusal, count(*) FROM ({query}) WHERE refusal NOT NULL GROUP BY 1"
                ).fetchall()
            )

    @_again_if_mended
    def known_time(self, boot: str) -> tuple[float, ClockState | None]:
        """When this boot began and how that is known; or else the last time of earlier boots, and None."""
        with self._database.transaction() as db:
            row = db.execute("SELECT * FROM device").fetchone()
        return (row["boot_at_s"], row["clock"]) if row["boot"] == boot else (row["latest_s"], None)

    def learn_time(self, boot: str, boot_at_s: float, clock: ClockState) -> None:
        with self._database.transaction() as db:
            dates.learn(db, boot, boot_at_s, clock)
            self._backlog = None

    @_again_if_mended
    def screenings(self) -> list[tuple[str, Outcome]]:
        """Each one's participant code and outcome, since the tally was last cleared."""
        with self._database.transaction() as db:
            closes = [entry.close for entry in self.unclosed if entry.close]
            unsaved = [(one.recording.participant_code or "", one.outcome) for one in closes if one.outcome]
            return [(code, outcome) for code, outcome in [*db.execute("SELECT * FROM tally"), *unsaved]]

    def clear_screenings(self) -> None:
        with self._database.transaction() as db:
            db.execute("DELETE FROM tally")

    @_again_if_mended
    def _open(self, device_id: str | None) -> str:
        with self._database.transaction() as db:
            claimed = _claim(db, device_id, self._database.path.parent)
            if not self._guest:
                _recover(db, claimed)
            return claimed

    @_again_if_mended
    def _save(self, entry: Entry | None) -> None:
        with self._database.transaction() as db:
            enqueue(db, self._unsaved.values())
            for earlier in self.unclosed:
                recordings.save(db, earlier, sent=0)
            changed = entry and recordings.save(db, entry, self._parcels.sent_to(entry.header.id))
            self._tail_is_strip = bool(entry and entry.worths.get(entry.stop // PAGE_SAMPLES) == Worth.STRIP)
            if self._unsaved:
                self._parcels.hurry()
            if changed or self._unsaved or self.unclosed:
                self._database.mind_ballast()
                self._make_room(db)

    @_again_if_mended
    def _gather(self, urgent: list[Letter], routine: list[Letter], count: int, max_bytes: float) -> None:
        with self._database.transaction() as db:
            before = db.total_changes
            urgent[:], routine[:] = queued(db, urgent=True, count=count), []
            waiting = itertools.chain(
                self._parcels.pages(db, count, strips=True, events_only=self.events_only),
                self._parcels.live(db) if self._tail_is_strip or not self.events_only else [],
                queued(db, urgent=False, count=count),
                self._parcels.pages(db, count, strips=False, events_only=self.events_only),
            )
            while len(urgent) + len(routine) < count and max_bytes > 0 and (letter := next(waiting, None)):
                routine.append(letter)
                max_bytes -= len(letter.payload)
            if db.total_changes != before:  # A damaged page was given up, and its report is to be sent.
                self._backlog = None
                routine += [one for one in queued(db, urgent=False, count=count) if one not in routine]

    def _make_room(self, db: Connection) -> None:
        self._backlog = None
        while self._database.room_bytes(self._max_bytes) < _HEADROOM_BYTES and recordings.drop_least_worth(
            db
        ):
            pass

    def _take(self, db: Connection, table: str, row_id: int, stored: Collection[str]) -> Letter | None:
        if not (row := db.execute(f"SELECT * FROM {table} WHERE id = ?", [row_id]).fetchone()):
            return None
        if table == "queue":
            letter = Letter(row["urgent"], row["digest"], row["topic"], row["payload"])
        else:
            try:
                letter = Letter.of(chunk_of(db, row), self.device_id)
            except ValueError:
                return Letter.of(recordings.omission_of(db, row, "damaged"), self.device_id)
        if letter.digest not in stored:
            return letter
        if not self._guest:
            db.execute(f"DELETE FROM {table} WHERE id = ?", [row_id])
        return None


def open_beside_agent(folder: Path, device_id: str | None, *, mends: bool = True) -> Outbox:
    """An outbox that exists, as a guest if an agent is running on it."""
    try:
        (folder / FILE_NAME).stat()
    except OSError as error:
        raise LatidoError(f"cannot find an outbox in {folder}: {error.strerror}") from None
    return Outbox(folder, device_id, guest=is_in_use(folder), mends=mends)


def _claim(db: Connection, device_id: str | None, folder: Path) -> str:
    owner: str | None = db.execute("SELECT id FROM device").fetchone()[0]
    holds_any = any(db.execute(f"SELECT 1 FROM {table}").fetchone() for table in ("queue", "pages", "tail"))
    if device_id and owner != device_id and holds_any:
        raise LatidoError(
            f"{folder} holds unsent messages of the device {owner}; "
            "send them with that device's enrolment file and --drain, or use another folder"
        )
    if not (claimed := device_id or owner):
        raise LatidoError(f"nothing has been recorded in {folder}")
    return claimed


def _forget_refusals(db: Connection) -> None:
    for table in ("queue", "pages"):
        db.execute(f"UPDATE {table} SET refusal = NULL WHERE refusal NOT NULL")


def _recover(db: Connection, device_id: str) -> None:
    if db.execute("UPDATE device SET id = ? WHERE id IS NOT ?", [device_id, device_id]).rowcount:
        db.execute("DELETE FROM recordings")
    recordings.end_abandoned(db)
    _forget_refusals(db)
    db.execute("DELETE FROM recordings WHERE clock = 'verified' AND id NOT IN (SELECT recording FROM pages)")
