"""Hears from Redis which keys change."""

from typing import Any, Self

from redis import Redis


class Changes:
    def __init__(self, redis: Redis) -> None:
        """`redis` must speak protocol 2 and leave answers as bytes."""
        self._connection: Any = redis.connection_pool.make_connection()

    def __enter__(self) -> Self:
        self._ask("CLIENT", "TRACKING", "ON", "REDIRECT", self._ask("CLIENT", "ID"), "BCAST")
        self._ask("SUBSCRIBE", "__redis__:invalidate")
        return self

    def __exit__(self, *_: object) -> None:
        self._connection.disconnect()

    def take(self) -> set[bytes]:
        """Every key that changed between the last call and this one."""
        changed: set[bytes] = set()
        # Redis tells of a change after the other answers of the same turn, so one ping might overtake it.
        for _ in range(2):
            message = self._ask("PING")
            while message[0] != b"pong":
                if message[2] is None:
                    raise ConnectionError("Redis was emptied")
                changed.update(message[2])
                message = self._connection.read_response()
        return changed

    def _ask(self, *command: object) -> Any:
        self._connection.send_command(*command)
        return self._connection.read_response()
