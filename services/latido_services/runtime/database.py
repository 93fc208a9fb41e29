"""The connection to Redis, and what is common to everything kept there."""

import itertools
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Generic, Self, TypeVar, cast

from pydantic import BaseModel, ConfigDict
from redis import ConnectionError as RedisConnectionError
from redis import Redis
from redis.backoff import NoBackoff
from redis.client import Pipeline
from redis.retry import Retry

from latido.errors import LatidoError
from latido.messages import check_version

_SCHEMA = 1
_LEASE_MS = 10_000
_COMMIT = """
local token, serial, lasts_ms = ARGV[1], ARGV[2], ARGV[3]
local held = redis.call('get', KEYS[1])
if not held or held:sub(1, #token) ~= token then return 0 end
local at = held == token .. serial and #ARGV + 1 or 4
while at <= #ARGV do
    local last = at + ARGV[at]
    redis.call(unpack(ARGV, at + 1, last))
    at = last + 1
end
if lasts_ms == '0' then redis.call('del', KEYS[1])
else redis.call('set', KEYS[1], token .. serial, 'px', lasts_ms) end
return 1
"""
"""Each command follows its length. The serial tells a request that a broken connection made come twice."""

_Item = TypeVar("_Item")


class Record(BaseModel):
    """Kept in Redis as JSON."""

    model_config = ConfigDict(frozen=True)


class Page(BaseModel, Generic[_Item]):
    items: list[_Item]
    total: int
    next_offset: int | None
    """None on the last page."""

    @classmethod
    def of(cls, items: list[_Item], offset: int, total: int) -> "Page[_Item]":
        end = offset + len(items)
        return cls(items=items, total=total, next_offset=end if end < total else None)


def connect(url: str) -> Redis:
    """Connects on first use, and again after a failure."""
    try:
        return Redis.from_url(
            url,
            decode_responses=True,
            socket_timeout=10,
            socket_connect_timeout=3,
            # A command that timed out may yet run, so only a broken connection is worth a second try.
            retry=Retry(NoBackoff(), 1, supported_errors=(RedisConnectionError,)),
        )
    except ValueError:
        raise LatidoError("LATIDO_REDIS_URL must look like redis://:password@host:port/0") from None


def check_schema(redis: Redis) -> None:
    redis.set("schema", _SCHEMA, nx=True)
    check_version("the data in Redis", int(cast(str, redis.get("schema"))), _SCHEMA)


def newest(redis: Redis, index: str, offset: int, limit: int) -> list[str]:
    """One page of a sorted set, highest score first."""
    return cast(list[str], redis.zrevrange(index, offset, offset + limit - 1))


class LeaseUnavailable(Exception):
    """Another replica has this piece of work."""


class Lease:
    """The sole right to a piece of work. It lapses by itself when its holder dies."""

    def __init__(self, redis: Redis, name: str, reads: Pipeline | None = None) -> None:
        """`reads` are made in the request that takes the lease, and leave their `answers`."""
        self._redis = redis
        self._key = f"lease:{name}"
        self._reads = reads
        self._token = secrets.token_hex(8)
        self._serials = itertools.count()
        self._released = False

    def __enter__(self) -> Self:
        request = self._reads or self._redis.pipeline()
        request.set(self._key, self._token, nx=True, px=_LEASE_MS)
        *self.answers, taken = request.execute()
        if not taken:
            raise LeaseUnavailable
        self._released = False
        return self

    def __exit__(self, *_: object) -> None:
        if not self._released:
            self._commit([], 0)

    def is_held(self) -> bool:
        return str(self._redis.get(self._key)).startswith(self._token)

    def renew(self) -> None:
        with self.transaction():
            pass

    @contextmanager
    def transaction(self, *, last: bool = False) -> Iterator[Pipeline]:
        """Changes made all at once, and only if the lease still holds. They renew it, and the last end it."""
        with self._redis.pipeline() as changes:
            yield changes
            commands = [word for words, _ in changes.command_stack for word in (len(words), *words)]
        if not self._commit(commands, 0 if last else _LEASE_MS):
            raise LeaseUnavailable
        self._released = last

    def _commit(self, commands: list[Any], lasts_ms: int) -> bool:
        serial = next(self._serials)
        return bool(self._redis.eval(_COMMIT, 1, self._key, self._token, serial, lasts_ms, *commands))
