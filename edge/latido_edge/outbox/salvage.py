"""Copies what can still be read of a damaged outbox into a new one."""

import sqlite3
import time
from collections.abc import Callable
from contextlib import suppress
from sqlite3 import Connection

from latido.messages import Omission
from latido_edge.outbox.letters import enqueue
from latido_edge.outbox.recordings import header_of

_SIGNAL_PATIENCE_S = 25
"""Recording waits meanwhile, and so does the watchdog."""


def is_damage(error: BaseException | None) -> bool:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def salvage(old: Connection, new: Connection, device_id: str | None, has_room: Callable[[], bool]) -> None:
    """Strips go first. A page whose signal is left behind is reported as damaged when its turn comes."""
    whole = {
        name: _copy(old, new, name) for name in ("device", "queue", "recordings", "tail", "pages", "tally")
    }
    new.execute("DELETE FROM device WHERE rowid < (SELECT max(rowid) FROM device)")
    new.execute("UPDATE device SET id = coalesce(id, ?)", [device_id])
    new.execute("DELETE FROM pages WHERE recording NOT IN (SELECT id FROM recordings)")
    if not (whole["tail"] and new.execute("SELECT 1 FROM recordings WHERE open").fetchone()):
        new.execute("DELETE FROM tail")
    if not whole["pages"]:
        _report_unlisted(new)
    deadline = time.monotonic() + _SIGNAL_PATIENCE_S
    for (page,) in new.execute("SELECT id FROM pages ORDER BY worth DESC, id DESC").fetchall():
        if time.monotonic() > deadline or not has_room():
            break
        with suppress(sqlite3.DatabaseError):
            rows = old.execute("SELECT * FROM signal WHERE page = ?", [page]).fetchall()
            new.executemany("INSERT INTO signal VALUES (?, ?)", rows)


def _copy(old: Connection, new: Connection, table: str) -> bool:
    """From each end as far as the damage. Returns whether there was none."""
    rows, is_whole = {}, False
    for order in ("ASC", "DESC"):
        with suppress(sqlite3.DatabaseError):
            for row_id, *row in old.execute(f"SELECT rowid, * FROM {table} ORDER BY rowid {order}"):
                rows[row_id] = row
            is_whole = True
            break
    for _, row in sorted(rows.items()):
        new.execute(f"INSERT OR IGNORE INTO {table} VALUES ({', '.join('?' * len(row))})", row)
    return is_whole


def _report_unlisted(new: Connection) -> None:
    """What is no longer listed was either sent or lost. The site knows which."""
    for recording_id, sealed in new.execute("SELECT id, sealed FROM recordings").fetchall():
        header, start = header_of(new, recording_id), 0
        pages = new.execute(
            "SELECT first, count FROM pages WHERE recording = ? ORDER BY first", [recording_id]
        )
        for first, count in [*pages, (sealed, 0)]:
            if first > start:
                enqueue(
                    new,
                    [
                        Omission(
                            recording=header, first_sample=start, n_samples=first - start, reason="damaged"
                        )
                    ],
                )
            start = first + count
