"""The outbox's SQLite file: its format, its lock, and how much room it has."""

import errno
import fcntl
import logging
import secrets
import shutil
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from latido.errors import LatidoError
from latido.files import make_folder, rename_durably
from latido.messages import check_version
from latido_edge.outbox.salvage import is_damage, salvage

_log = logging.getLogger(__name__)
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
_MEMORY, _MEMORY_BYTES = Path(":memory:"), 20_000_000
_CARD_ERRORS = (errno.EROFS, errno.ENOSPC, errno.EIO)
_CARD_CODES = (sqlite3.SQLITE_READONLY, sqlite3.SQLITE_IOERR, sqlite3.SQLITE_FULL)


def is_in_use(folder: Path) -> bool:
    """Whether an agent is running on the folder."""
    try:
        with (folder / "lock").open() as lock:
            fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


def set_aside_in(folder: Path) -> list[Path]:
    """Outboxes that were found damaged. They stay until someone deletes them."""
    return sorted(folder.glob("damaged-*.sqlite"))


class Unwritable(LatidoError):
    """The card is read-only, failing or full."""


class Mended(LatidoError):
    """The file was damaged and has been replaced, so what failed can be tried again."""


class Database:
    """A guest only reads, and may do so while an agent runs. With no folder, it is kept in memory."""

    def __init__(
        self, folder: Path | None, device_id: str | None, *, guest: bool = False, mends: bool = True
    ) -> None:
        self.path = folder / FILE_NAME if folder else _MEMORY
        self.lock = threading.RLock()
        self.was_damaged = bool(folder and set_aside_in(folder))
        self._device_id = device_id
        self._mends = mends and not guest
        with ExitStack() as resources, self._explained():
            if folder and not guest:
                make_folder(folder)
                try:
                    lock = resources.enter_context((folder / "lock").open("w"))
                    fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                except BlockingIOError:
                    raise LatidoError(f"another agent is using {folder}") from None
                self.mind_ballast()
                resources.callback(self._keep_the_logs_room)
            self._db = _connect(self.path)
            resources.callback(lambda: self._db.close())
            with suppress(Mended), self._explained():
                check_version(f"the outbox {self.path}", _pragma(self._db, "user_version"), len(_MIGRATIONS))
                if guest:
                    self._db.execute("PRAGMA query_only = ON")
                else:
                    _prepare(self._db)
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
        size, reusable = (
            _pragma(self._db, pages) * _pragma(self._db, "page_size")
            for pages in ("page_count", "freelist_count")
        )
        growth = _MEMORY_BYTES - size if self.path is _MEMORY else max(self._free_bytes() - RESERVE_BYTES, 0)
        return min(max_bytes - size, growth) + reusable

    def mind_ballast(self) -> None:
        """Even deleting takes room. So some is set aside, and given back when the disk is full."""
        if self.path is _MEMORY:
            return
        ballast = self.path.with_name("ballast")
        with suppress(OSError):
            free = self._free_bytes()
            if free < 2 * _LOG_BYTES:
                ballast.unlink()
            elif free > RESERVE_BYTES and not (ballast.exists() and ballast.stat().st_size == _BALLAST_BYTES):
                ballast.write_bytes(bytes(_BALLAST_BYTES))

    def _keep_the_logs_room(self) -> None:
        """Closing deletes the log, and the next start needs room for another."""
        with suppress(OSError), self.path.with_name("ballast").open("xb") as ballast:
            ballast.write(bytes(_LOG_BYTES))

    def _free_bytes(self) -> int:
        return shutil.disk_usage(self.path.parent).free

    def _mend(self) -> None:
        draft = self.path.with_name("mended.sqlite")
        aside = self.path.with_name(f"damaged-{secrets.token_hex(4)}.sqlite")
        for suffix in ("", "-wal"):
            Path(f"{draft}{suffix}").unlink(missing_ok=True)
        with closing(_connect(draft)) as new:
            _prepare(new)
            # The log is copied into the file at the end, so it needs its room twice.
            least_free = (self._free_bytes() + RESERVE_BYTES) // 2
            with new:
                salvage(self._db, new, self._device_id, lambda: self._free_bytes() > least_free)
        self._db.close()
        for suffix in ("-wal", "-shm", ""):
            with suppress(FileNotFoundError):
                Path(f"{self.path}{suffix}").replace(f"{aside}{suffix}")
        rename_durably(draft, self.path)
        self._db, self.was_damaged = _connect(self.path), True
        _prepare(self._db)
        _log.error("the outbox was damaged; what could be read is in a new one, and the old is %s", aside)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            try:
                yield
            except sqlite3.Error as error:
                if not (self._mends and is_damage(error)):
                    raise
                self._mend()
                raise Mended(f"the outbox {self.path} was damaged") from error
        except (OSError, sqlite3.Error) as error:
            code = getattr(error, "sqlite_errorcode", 0) & 0xFF
            is_the_card = code in _CARD_CODES or getattr(error, "errno", None) in _CARD_ERRORS
            kind = Unwritable if is_the_card else LatidoError
            raise kind(f"cannot use the outbox {self.path}: {error}") from error


def _connect(path: Path) -> sqlite3.Connection:
    db = sqlite3.connect(path, check_same_thread=False)
    db.row_factory = sqlite3.Row
    return db


def _prepare(db: sqlite3.Connection) -> None:
    # Small pages make each commit one or two of the card's blocks.
    db.executescript(
        "PRAGMA page_size = 1024; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;"
        "PRAGMA secure_delete = OFF;"
    )
    db.execute(f"PRAGMA wal_autocheckpoint = {_LOG_BYTES // _pragma(db, 'page_size')}")
    if steps := _MIGRATIONS[_pragma(db, "user_version") :]:
        db.executescript(f"BEGIN; {''.join(steps)} PRAGMA user_version = {len(_MIGRATIONS)}; COMMIT;")


def _pragma(db: sqlite3.Connection, name: str) -> int:
    return int(db.execute(f"PRAGMA {name}").fetchone()[0])
