"""The connection to Redis, and what is common to everything kept there."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Generic, TypeVar, cast

from pydantic import BaseModel, ConfigDict
from redis import ConnectionError as RedisConnectionError
from redis import Redis, WatchError
from redis.backoff import NoBackoff
from redis.client import Pipeline
from redis.retry import Retry

from latido.errors import LatidoError
from latido.messages import check_version

_SCHEMA = 1
_LEASE_MS = 10_000
_RELEASE = "if redis.call('get', KEYS[1]) == ARGV[1] then redis.call('del', KEYS[1]) end"
_SET_AND_RELEASE = """
if redis.call('get', KEYS[1]) ~= ARGV[1] then return 0 end
redis.call('hset', KEYS[2], ARGV[2], ARGV[3])
return redis.call('del', KEYS[1])
"""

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

    def __init__(self, redis: Redis, name: str) -> None:
        self._redis = redis
        self._key = f"lease:{name}"
        self._token = secrets.token_hex(8)
        self._released = False

    def __enter__(self) -> "Lease":
        if not self._redis.set(self._key, self._token, nx=True, px=_LEASE_MS):
            raise LeaseUnavailable
        self._released = False
        return self

    def __exit__(self, *_: object) -> None:
        if not self._released:
            self._redis.eval(_RELEASE, 1, self._key, self._token)

    def end_by_setting(self, key: str, field: str, value: str) -> None:
        """A last transaction of one hash field, and the release, in one request instead of four."""
        self._released = bool(
            self._redis.eval(_SET_AND_RELEASE, 2, self._key, key, self._token, field, value)
        )
        if not self._released:
            raise LeaseUnavailable

    def renew(self) -> None:
        with self.transaction():
            pass

    @contextmanager
    def transaction(self) -> Iterator[Pipeline]:
        """Changes that are made all at once, and only if the lease still holds. They renew it."""
        with self._redis.pipeline() as changes:
            try:
                changes.watch(self._key)  # type: ignore[no-untyped-call]
                if changes.get(self._key) != self._token:
                    raise LeaseUnavailable
                changes.multi()
                changes.pexpire(self._key, _LEASE_MS)
                yield changes
                changes.execute()
            except WatchError:
                raise LeaseUnavailable from None
