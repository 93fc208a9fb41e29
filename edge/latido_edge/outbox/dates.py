"""Start times that are put right once the device learns the time.

A recording is kept with the boot that it was made in and the uptime at its start. Learning when that boot
began dates it exactly. For an earlier boot it only gives a limit, since a Pi cannot tell how long it was off.
"""

from datetime import UTC, datetime
from sqlite3 import Connection, Row

from latido.messages import Dating, RecordingHeader
from latido.messages.device import ClockState
from latido_edge.outbox.letters import enqueue

_CLOSE_ENOUGH_S = 2
_EARLIEST_S = datetime(2025, 1, 1, tzinfo=UTC).timestamp()
"""A clock that says less has never been set."""


def learn(db: Connection, boot: str, boot_at_s: float, clock: ClockState) -> None:
    db.execute(
        "UPDATE device SET boot = ?, boot_at_s = ?, clock = ?, latest_s = ?",
        [boot, boot_at_s, clock, boot_at_s],
    )
    limit_s = boot_at_s
    for row in db.execute("SELECT * FROM recordings ORDER BY rowid DESC").fetchall():
        if row["boot"] == boot:
            _move(db, row, boot_at_s + row["uptime_s"], clock)
            _note_latest(db, boot_at_s + row["uptime_s"] + _lasted_s(row))
        elif clock in ("set", "verified") and row["clock"] in ("unchecked", "estimated"):
            limit_s -= _lasted_s(row)
            if _EARLIEST_S <= row["started_s"] <= limit_s:
                limit_s = row["started_s"]
            else:
                _move(db, row, limit_s, "estimated")


def note_end(db: Connection, recording_id: str) -> None:
    row = db.execute("SELECT * FROM recordings WHERE id = ?", [recording_id]).fetchone()
    _note_latest(db, row["started_s"] + _lasted_s(row))
    if row["revision"] and _header(row).mode == "screening":
        _tell(db, recording_id)


def _move(db: Connection, row: Row, started_s: float, clock: ClockState) -> None:
    is_close = abs(started_s - row["started_s"]) < _CLOSE_ENOUGH_S
    if is_close and clock == row["clock"]:
        return
    db.execute(
        "UPDATE recordings SET started_s = ?, clock = ?, revision = revision + 1 WHERE id = ?",
        [row["started_s"] if is_close else started_s, clock, row["id"]],
    )
    # The site hears nothing of a screening that may yet be cancelled.
    if not (row["open"] and _header(row).mode == "screening"):
        _tell(db, row["id"])


def _tell(db: Connection, recording_id: str) -> None:
    row = db.execute("SELECT * FROM recordings WHERE id = ?", [recording_id]).fetchone()
    started_at = datetime.fromtimestamp(round(row["started_s"]), UTC)
    enqueue(
        db,
        [Dating(recording=_header(row), started_at=started_at, clock=row["clock"], revision=row["revision"])],
    )


def _note_latest(db: Connection, time_s: float) -> None:
    db.execute("UPDATE device SET latest_s = max(latest_s, ?)", [time_s])


def _lasted_s(row: Row) -> float:
    """A file or a simulation can run faster than the clock."""
    header = _header(row)
    return 0.0 if header.replayed or header.simulated else float(row["sealed"] / header.fs)


def _header(row: Row) -> RecordingHeader:
    return RecordingHeader.model_validate_json(row["header"])
