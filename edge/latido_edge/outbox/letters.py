"""Messages as they are sent."""

from collections.abc import Iterable
from sqlite3 import Connection
from typing import NamedTuple, Self

from latido.messages import Chunk, Close, Message, Omission, digest
from latido.messages.topics import topic_of


class Letter(NamedTuple):
    urgent: bool
    digest: str
    topic: str
    payload: bytes

    @classmethod
    def of(cls, message: Message, device_id: str) -> Self:
        payload = message.encode()
        is_routine = isinstance(message, Chunk | Omission) or (
            isinstance(message, Close) and message.outcome is None
        )
        return cls(not is_routine, digest(payload), topic_of(type(message), device_id), payload)


def enqueue(db: Connection, messages: Iterable[Message]) -> None:
    for message in messages:
        (device_id,) = db.execute("SELECT id FROM device").fetchone()
        db.execute(
            "INSERT OR IGNORE INTO queue (urgent, digest, topic, payload) VALUES (?, ?, ?, ?)",
            Letter.of(message, device_id),
        )


def queued(db: Connection, *, urgent: bool, count: int) -> list[Letter]:
    rows = db.execute(
        "SELECT urgent, digest, topic, payload FROM queue WHERE refusal IS NULL AND urgent = ?"
        " ORDER BY id LIMIT ?",
        [urgent, count],
    )
    return [Letter(*row) for row in rows]
