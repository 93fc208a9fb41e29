"""The folder that keeps the outbox."""

import shutil
import sqlite3
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from latido.errors import LatidoError
from latido.files import make_folder, write_durably
from latido_edge.check.finding import Finding
from latido_edge.outbox import Outbox, open_beside_agent
from latido_edge.outbox.database import FILE_NAME, RESERVE_BYTES, set_aside_in

_BYTES_A_DAY = 30_000_000
"""For a noisy signal."""
_WANTED_DAYS = 28
_SLOW_SYNC_S = 0.4


def check_disk(state_dir: Path, device_id: str | None) -> Iterator[Finding]:
    try:
        make_folder(state_dir)
        with tempfile.TemporaryDirectory(dir=state_dir) as scratch:
            started = time.monotonic()
            write_durably(Path(scratch) / "probe", bytes(4096))
            took_s = time.monotonic() - started
    except OSError as error:
        yield Finding("disk", "FAULT", f"cannot write to {state_dir}: {error.strerror}")
        return
    if took_s > _SLOW_SYNC_S:
        yield Finding(
            "disk",
            "warning",
            f"a write took {took_s:.1f} s, so a power cut may cost over 2 s: change the card",
        )
    for path in set_aside_in(state_dir):
        yield Finding("disk", "FAULT", f"the card damaged an outbox, now {path}: change the card")
    room_bytes = shutil.disk_usage(state_dir).free - RESERVE_BYTES
    if (state_dir / FILE_NAME).exists():
        try:
            with open_beside_agent(state_dir, device_id, mends=False) as outbox:
                room_bytes = outbox.room_bytes
                yield from _check_outbox(outbox, state_dir / FILE_NAME)
        except LatidoError as error:
            yield Finding("disk", "FAULT", str(error))
    days = max(room_bytes, 0) / _BYTES_A_DAY
    room = f"there is room for about {days:.0f} days of signal"
    if days >= _WANTED_DAYS:
        yield Finding("disk", "ok", room)
    else:
        yield Finding(
            "disk", "warning" if days >= 1 else "FAULT", f"{room}, after which the oldest is dropped"
        )


def _check_outbox(outbox: Outbox, path: Path) -> Iterator[Finding]:
    try:
        with closing(sqlite3.connect(path)) as db:
            (soundness,) = db.execute("PRAGMA quick_check(1)").fetchone()
    except sqlite3.Error as error:
        soundness = str(error)
    if soundness != "ok":
        yield Finding("disk", "FAULT", f"{path} is damaged: export what can be read, then change the card")
        return
    backlog = outbox.backlog
    yield Finding(
        "disk", "ok", f"the outbox is sound; {backlog.signal_s / 3600:.1f} h of signal wait to be sent"
    )
    if backlog.lost_s:
        yield Finding("disk", "warning", f"{backlog.lost_s / 3600:.1f} h of signal have been dropped so far")
    for reason, count in outbox.refusals().items():
        yield Finding("connection", "warning", f"the site refused {count} messages: {reason}")
