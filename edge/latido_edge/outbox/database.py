"""The outbox's SQLite file: its format, its lock, and how much room it has."""

import fcntl
import shutil
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from latido.errors import LatidoError
from latido.messages import check_version

_MIGRATIONS = (
    """
    CREATE TABLE queue (
        id INTEGER PRIMARY KEY,
        urgent INTEGER NOT NULL,
        digest TEXT NOT NULL UNIQUE,
        topic TEXT NOT NULL,
        payload BLOB NOT NULL,
        refusal TEXT
    );
    CREATE INDEX sending_order ON queue (urgent DESC, id) WHERE refusal IS NULL;
    CREATE INDEX urgent_topics ON queue (topic) WHERE urgent;
    CREATE TABLE endings (urgent INTEGER, digest TEXT, topic TEXT, payload BLOB);
    """,
    """
    DELETE FROM queue WHERE topic LIKE '%/up/status';
    INSERT OR IGNORE INTO queue (urgent, digest, topic, payload) SELECT * FROM endings;
    DROP TABLE endings;
    DROP INDEX urgent_topics;
    CREATE TABLE device (id TEXT, lost_s REAL, boot TEXT, boot_at_s REAL, clock TEXT, latest_s REAL);
    INSERT INTO device VALUES ((SELECT substr(topic, 16, 12) FROM queue LIMIT 1), 0, NULL, 0, NULL, 0);
    CREATE TABLE recordings (
        id TEXT PRIMARY KEY,
        header TEXT NOT NULL,
        boot TEXT NOT NULL,
        uptime_s REAL NOT NULL,
        started_s REAL NOT NULL,
        clock TEXT NOT NULL,
        revision INTEGER NOT NULL DEFAULT 0,
        sealed INTEGER NOT NULL DEFAULT 0,
        open INTEGER NOT NULL DEFAULT 1,
        episode BLOB
    );
    CREATE INDEX open_recordings ON recordings (id) WHERE open;
    CREATE TABLE tail (first INTEGER PRIMARY KEY, count INTEGER NOT NULL, samples BLOB NOT NULL);
    CREATE TABLE pages (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        recording TEXT NOT NULL,
        first INTEGER NOT NULL,
        count INTEGER NOT NULL,
        fs REAL NOT NULL,
        sent INTEGER NOT NULL,
        worth INTEGER NOT NULL,
        withheld INTEGER NOT NULL DEFAULT 0,
        refusal TEXT,
        beats BLOB
    );
    CREATE UNIQUE INDEX page_places ON pages (recording, first);
    CREATE INDEX page_order ON pages (withheld, worth < 2, id);
    CREATE TABLE signal (page INTEGER PRIMARY KEY, samples BLOB NOT NULL);
    CREATE TRIGGER page_gone AFTER DELETE ON pages BEGIN DELETE FROM signal WHERE page = old.id; END;
    CREATE TABLE tally (code TEXT, outcome TEXT);
    """,
)
FILE_NAME = "outbox.sqlite"
RESERVE_BYTES = 16_000_000
"""The outbox stops growing when no more of the disk than this is free."""
_BALLAST_BYTES = 4_000_000
_LOG_BYTES = 1_000_000


def is_in_use(folder: Path) -> bool:
    """Whether an agent is running on the folder."""
    try:
        with (folder / "lock").open() as lock:
            fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


class Database:
    """A guest only reads, and may do so while an agent runs."""

    def __init__(self, folder: Path, *, guest: bool = False) -> None:
        self.path = folder / FILE_NAME
        self.lock = threading.RLock()
        with ExitStack() as resources, self._explained():
            if not guest:
                folder.mkdir(mode=0o700, parents=True, exist_ok=True)
                try:
                    lock = resources.enter_context((folder / "lock").open("w"))
                    fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                except BlockingIOError:
                    raise LatidoError(f"another agent is using {folder}") from None
                self.mind_ballast()
                resources.callback(self._keep_the_logs_room)
            self._db = sqlite3.connect(self.path, check_same_thread=False)
            resources.callback(self._db.close)
            self._db.row_factory = sqlite3.Row
            version = self._pragma("user_version")
            check_version(f"the outbox {self.path}", version, len(_MIGRATIONS))
            if guest:
                self._db.execute("PRAGMA query_only = ON")
            else:
                self._prepare(version)
            self._resources = resources.pop_all()

    def close(self) -> None:
        with self.lock:
            self._resources.close()

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        """What it changes is synced to the disk when it ends, all or none."""
        with self.lock, self._explained(), self._db:
            self._db.execute("BEGIN")
            yield self._db

    def room_bytes(self, max_bytes: int) -> int:
        """How much more fits, within a transaction. Room that deleting has freed is used again."""
        page_bytes = self._pragma("page_size")
        size, reusable = self._pragma("page_count") * page_bytes, self._pragma("freelist_count") * page_bytes
        growth = max(shutil.disk_usage(self.path.parent).free - RESERVE_BYTES, 0)
        return min(max_bytes - size, growth) + reusable

    def mind_ballast(self) -> None:
        """Even deleting takes room. So some is set aside, and given back when the disk is full."""
        ballast = self.path.with_name("ballast")
        with suppress(OSError):
            free = shutil.disk_usage(self.path.parent).free
            if free < 2 * _LOG_BYTES:
                ballast.unlink()
            elif free > RESERVE_BYTES and not (ballast.exists() and ballast.stat().st_size == _BALLAST_BYTES):
                ballast.write_bytes(bytes(_BALLAST_BYTES))

    def _keep_the_logs_room(self) -> None:
        """Closing deletes the log, and the next start needs room for another."""
        with suppress(OSError), self.path.with_name("ballast").open("xb") as ballast:
            ballast.write(bytes(_LOG_BYTES))

    def _prepare(self, version: int) -> None:
        # Small pages make each commit one or two of the card's blocks.
        self._db.executescript(
            "PRAGMA page_size = 1024; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;"
            "PRAGMA secure_delete = OFF;"
        )
        self._db.execute(f"PRAGMA wal_autocheckpoint = {_LOG_BYTES // self._pragma('page_size')}")
        if steps := _MIGRATIONS[version:]:
            self._db.executescript(
                f"BEGIN; {''.join(steps)} PRAGMA user_version = {len(_MIGRATIONS)}; COMMIT;"
            )

    def _pragma(self, name: str) -> int:
        return int(self._db.execute(f"PRAGMA {name}").fetchone()[0])

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (OSError, sqlite3.Error) as error:
            raise LatidoError(f"cannot use the outbox {self.path}: {error}") from error
