"""Everything in Redis at one instant, as commands that any Redis or Valkey accepts.

Their own dump formats are not used, since neither reads the other's. Every key is copied, then each one that
changed meanwhile is copied again, until a round ends in which none did. On a busy site the last round runs
with writes paused.
"""

import gzip
import itertools
import json
import time
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import IO, Any

from redis import Redis, ResponseError
from redis.backoff import NoBackoff
from redis.retry import Retry

from latido.errors import LatidoError
from latido_services.operations.archive import MAX_MEMBER_BYTES, Damaged
from latido_services.operations.changes import Changes

STAGING = b"restoring:"
"""A restore gathers its keys under this prefix."""
PASSING = (b"lease:", b"health:", b"replicas:", b"online:", STAGING)
"""These describe running processes. They are neither backed up nor replaced."""

_BATCH = 500
_PART_BYTES = 4 << 20
_FREE_ROUNDS = 3
_PAUSED_ROUNDS = 4
_PAUSE_MS = 5000
"""Well within a lease, and Redis ends it even if this process dies."""
_WRITES = {"DEL", "SET", "HSET", "RPUSH", "SADD", "ZADD", "XADD", "PEXPIREAT"}

_Command = list[Any]


def connect_raw(url: str, timeout_s: float = 30) -> Redis:
    """Answers come as Redis sends them, and no command is ever sent twice."""
    redis = Redis.from_url(
        url, protocol=2, socket_connect_timeout=3, socket_timeout=timeout_s, retry=Retry(NoBackoff(), 0)
    )
    redis.response_callbacks.clear()
    return redis


def write_snapshot(redis: Redis, spool: IO[bytes]) -> None:
    """One command a line. A later copy of a key begins by deleting the earlier one."""

    def copy(keys: Iterable[bytes]) -> None:
        for batch in _batches(sorted(keys)):
            spool.writelines(map(_encode, _commands(redis, batch)))

    with Changes(redis) as changes:
        changed: set[bytes] = set()
        for keys in scan(redis):
            copy(_lasting(keys))
            changed |= _lasting(changes.take())
        for turn in range(_FREE_ROUNDS + _PAUSED_ROUNDS):
            if not changed:
                return
            with _paused(redis, turn >= _FREE_ROUNDS):
                copy(changed | _lasting(changes.take()))
                changed = _lasting(changes.take())
    if changed:
        raise LatidoError(
            "Redis changes faster than it can be copied; allow CLIENT PAUSE, or try at a quieter time"
        )


def parts(spool: IO[bytes]) -> Iterator[bytes]:
    spool.seek(0)
    while lines := spool.readlines(_PART_BYTES):
        yield gzip.compress(b"".join(lines), compresslevel=3)


def stage(redis: Redis, part: bytes) -> None:
    """Loads one part under `STAGING`, where no service looks."""
    for batch in _batches(_decode(part)):
        with redis.pipeline(transaction=False) as writes:
            for name, key, *arguments in batch:
                _ask(writes, name, STAGING + key, *arguments)
            writes.execute()


def scan(redis: Redis, pattern: bytes = b"*") -> Iterator[list[bytes]]:
    cursor = None
    while cursor != b"0":
        cursor, keys = _ask(redis, "SCAN", cursor or 0, "MATCH", pattern, "COUNT", _BATCH)
        yield keys


def _commands(redis: Redis, keys: list[bytes]) -> Iterator[_Command]:
    """A key that changes while it is read may come out wrong. It is then read again in the next round."""
    facts = _ask_all(redis, [[question, key] for key in keys for question in ("TYPE", "PTTL")])
    now_ms, kinds = int(time.time() * 1000), facts[::2]
    contents = _ask_all(redis, [_question(key, kind) for key, kind in zip(keys, kinds, strict=True)])
    for key, kind, life_ms, content in zip(keys, kinds, facts[1::2], contents, strict=True):
        yield ["DEL", key]
        if content is not None and not isinstance(content, ResponseError):
            yield from _writes(key, kind, content)
        if life_ms >= 0:
            yield ["PEXPIREAT", key, str(now_ms + life_ms)]


def _question(key: bytes, kind: bytes) -> _Command:
    questions: dict[bytes, _Command] = {
        b"none": ["GET", key],
        b"string": ["GET", key],
        b"hash": ["HGETALL", key],
        b"list": ["LRANGE", key, "0", "-1"],
        b"set": ["SMEMBERS", key],
        b"zset": ["ZRANGE", key, "0", "-1", "WITHSCORES"],
        b"stream": ["XRANGE", key, "-", "+"],
    }
    if kind not in questions:
        raise LatidoError(f"Redis holds {key!r}, of the type {kind!r}, which is not Latido's")
    return questions[kind]


def _writes(key: bytes, kind: bytes, content: Any) -> Iterator[_Command]:
    if kind in (b"string", b"none"):
        yield ["SET", key, content]
    elif kind == b"stream":
        yield from (["XADD", key, entry, *fields] for entry, fields in content)
    else:
        name = {b"hash": "HSET", b"list": "RPUSH", b"set": "SADD", b"zset": "ZADD"}[kind]
        # Reversed, each score comes before its member.
        yield from ([name, key, *batch] for batch in _batches(content[::-1] if kind == b"zset" else content))


@contextmanager
def _paused(redis: Redis, wanted: bool) -> Iterator[None]:
    """Some managed stores forbid it. The round then takes its chance."""
    paused = False
    if wanted:
        with suppress(ResponseError):
            paused = _ask(redis, "CLIENT", "PAUSE", _PAUSE_MS, "WRITE")
    try:
        yield
    finally:
        if paused:
            _ask(redis, "CLIENT", "UNPAUSE")


def _lasting(keys: Iterable[bytes]) -> set[bytes]:
    return {key for key in keys if not key.startswith(PASSING)}


def _ask(redis: Redis, *command: object) -> Any:
    return redis.execute_command(*command)  # type: ignore[no-untyped-call]


def _ask_all(redis: Redis, commands: list[_Command]) -> list[Any]:
    with redis.pipeline(transaction=False) as reads:
        for command in commands:
            _ask(reads, *command)
        answers = reads.execute(raise_on_error=False)
    for answer in answers:
        if isinstance(answer, Exception) and not str(answer).startswith("WRONGTYPE"):
            raise answer
    return answers


def _batches(items: Iterable[Any]) -> Iterator[list[Any]]:
    rest = iter(items)
    while batch := list(itertools.islice(rest, _BATCH)):
        yield batch


def _encode(command: _Command) -> bytes:
    """Bytes that are not UTF-8 become lone surrogates, which JSON can carry."""
    words = [word if isinstance(word, str) else word.decode(errors="surrogateescape") for word in command]
    return json.dumps(words, separators=(",", ":")).encode() + b"\n"


def _decode(part: bytes) -> Iterator[list[Any]]:
    try:
        inflater = zlib.decompressobj(wbits=31)
        lines = inflater.decompress(part, MAX_MEMBER_BYTES).splitlines()
        if not inflater.eof:
            raise ValueError
        for line in lines:
            name, key, *arguments = json.loads(line)
            if name not in _WRITES:
                raise ValueError
            yield [name, *(word.encode(errors="surrogateescape") for word in (key, *arguments))]
    except (zlib.error, ValueError, TypeError, AttributeError, RecursionError):
        raise Damaged("its copy of Redis cannot be read") from None
