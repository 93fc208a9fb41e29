"""Messages on the device's disk. Only a receipt from ingest removes one."""

import fcntl
import sqlite3
import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple, Self

from latido.errors import LatidoError
from latido.messages import Event, Message, Status, check_version, digest
from latido.messages.topics import sender_of, topic_of

_VERSION = 1
_SCHEMA = f"""
BEGIN;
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
PRAGMA user_version = {_VERSION};
COMMIT;
"""
_ENQUEUE = "INSERT OR IGNORE INTO queue (urgent, digest, topic, payload)"


class Letter(NamedTuple):
    urgent: bool
    digest: str
    topic: str
    payload: bytes


class Outbox:
    """Opening it ends a recording that a crash left open, and gives refused messages another try."""

    def __init__(self, folder: Path, device_id: str) -> None:
        self._path = folder / "outbox.sqlite"
        self._device_id = device_id
        self._lock = threading.Lock()
        with ExitStack() as resources, self._explained():
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            try:
                fcntl.flock(
                    resources.enter_context((folder / "lock").open("w")), fcntl.LOCK_EX | fcntl.LOCK_NB
                )
            except BlockingIOError:
                raise LatidoError(f"another agent is using {folder}") from None
            self._db = sqlite3.connect(self._path, check_same_thread=False)
            resources.callback(self._db.close)
            self._prepare()
            self._recover()
            self._resources = resources.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    def put(self, messages: Sequence[Message], endings: Sequence[Message] = ()) -> None:
        """Store messages, all or none. A status replaces the one before.

        `endings` replace the earlier endings, and are sent only if the agent dies before the next `put`.
        """
        with self._transaction() as db:
            if any(isinstance(message, Status) for message in messages):
                topic = topic_of(Status, self._device_id)
                self._waiting -= db.execute(
                    "DELETE FROM queue WHERE urgent AND topic = ? AND refusal IS NULL", [topic]
                ).rowcount
            self._waiting += db.executemany(
                f"{_ENQUEUE} VALUES (?, ?, ?, ?)", self._letters(messages)
            ).rowcount
            db.execute("DELETE FROM endings")
            db.executemany("INSERT INTO endings VALUES (?, ?, ?, ?)", self._letters(endings))

    def first(self, count: int) -> list[Letter]:
        """Events and the status, then the signal, each oldest first."""
        with self._transaction() as db:
            rows = db.execute(
                "SELECT urgent, digest, topic, payload FROM queue WHERE refusal IS NULL"
                " ORDER BY urgent DESC, id LIMIT ?",
                [count],
            )
            return [Letter(*row) for row in rows]

    def settle(self, stored: Iterable[str], refused: Mapping[str, str]) -> None:
        """Forget what is stored. Keep what was refused, but stop sending it."""
        with self._transaction() as db:
            self._waiting -= db.executemany(
                "DELETE FROM queue WHERE digest = ? AND refusal IS NULL", [(name,) for name in stored]
            ).rowcount
            self._waiting -= db.executemany(
                "UPDATE queue SET refusal = ? WHERE digest = ? AND refusal IS NULL",
                [(reason, name) for name, reason in refused.items()],
            ).rowcount

    @property
    def waiting(self) -> int:
        with self._lock:
            return self._waiting

    def refusals(self) -> dict[str, int]:
        """How many messages were refused for each reason."""
        with self._transaction() as db:
            return dict(db.execute("SELECT refusal, count(*) FROM queue WHERE refusal NOT NULL GROUP BY 1"))

    def _letters(self, messages: Sequence[Message]) -> Iterator[Letter]:
        for message in messages:
            payload = message.encode()
            topic = topic_of(type(message), self._device_id)
            yield Letter(isinstance(message, Event | Status), digest(payload), topic, payload)

    def _prepare(self) -> None:
        (version,) = self._db.execute("PRAGMA user_version").fetchone()
        check_version(f"the outbox {self._path}", version, _VERSION)
        self._db.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;")
        if not version:
            self._db.executescript(_SCHEMA)

    def _recover(self) -> None:
        with self._transaction() as db:
            db.execute("DELETE FROM queue WHERE urgent AND topic LIKE ?", [topic_of(Status, "%")])
            db.execute(f"{_ENQUEUE} SELECT * FROM endings")
            db.execute("DELETE FROM endings")
            db.execute("UPDATE queue SET refusal = NULL WHERE refusal NOT NULL")
            oldest = db.execute("SELECT topic FROM queue LIMIT 1").fetchone()
            if oldest and (owner := sender_of(oldest[0])) != self._device_id:
                raise LatidoError(
                    f"{self._path.parent} holds unsent messages of the device {owner}; "
                    "send them with that device's enrolment file and --drain, or use another folder"
                )
            self._waiting: int = db.execute("SELECT count(*) FROM queue").fetchone()[0]

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        with self._lock, self._explained(), self._db:
            yield self._db

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (OSError, sqlite3.Error) as error:
            raise LatidoError(f"cannot use the outbox {self._path}: {error}") from error
