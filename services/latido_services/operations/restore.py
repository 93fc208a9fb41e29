"""Fills an empty site, running or not, from an archive. The site gets all of it or none."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, suppress
from dataclasses import dataclass
from typing import cast

from redis import Redis, RedisError

from latido.errors import LatidoError
from latido.messages import check_version
from latido_services.operations import archive, snapshot
from latido_services.operations.backup import AT_ONCE, Summary
from latido_services.runtime.aftermath import watch_for_holes
from latido_services.runtime.database import LeaseUnavailable
from latido_services.runtime.erasure import erase_recordings
from latido_services.runtime.long_lease import LongLease
from latido_services.runtime.settings import Settings
from latido_services.runtime.stores import Stores
from latido_services.runtime.users import ADMIN

_BEGUN = "restore-begun"
"""The top folders of the blob store that an unfinished restore made, and that may be thrown away."""
_SWAP = """
local staging, staged = ARGV[1], {}
for _, key in ipairs(redis.call('keys', '*')) do
    local stays = false
    for _, prefix in ipairs(ARGV) do stays = stays or key:sub(1, #prefix) == prefix end
    if key:sub(1, #staging) == staging then table.insert(staged, key) end
    if not stays then redis.call('del', key) end
end
for _, key in ipairs(staged) do redis.call('rename', key, key:sub(#staging + 1)) end
"""
_SWAP_TIMEOUT_S = 600


@dataclass
class _Rest:
    """What an archive holds besides Redis and the blobs."""

    files: int = 0
    authority: bytes | None = None
    erased: tuple[str, ...] = ()


def restore_from(
    settings: Settings, stores: Stores, manifest: archive.Manifest, members: Iterator[tuple[str, bytes]]
) -> tuple[Summary, bytes | None]:
    """Also returns the certificate authority of the site that was backed up, if it had one."""
    check_version("the data in the backup", manifest.redis_schema, int(cast(str, stores.redis.get("schema"))))
    raw = snapshot.connect_raw(settings.redis_url.get_secret_value(), _SWAP_TIMEOUT_S)
    try:
        with closing(raw), LongLease(stores.redis, "restore") as lease:
            _require_empty(stores)
            _clear_up(stores, raw)
            if next(stores.blobs.keys_under("recordings"), None):
                raise LatidoError(
                    "the blob store already holds recordings; restore into a new folder or bucket"
                )
            try:
                rest = _stage(stores, raw, members)
                if not lease.is_held():
                    raise LatidoError("Redis was out of reach for too long; run the restore again")
                _require_empty(stores)
            except (LatidoError, OSError, RedisError, KeyboardInterrupt):
                with suppress(LatidoError, OSError, RedisError):
                    _require_empty(stores)
                    _clear_up(stores, raw)
                raise
            raw.eval(_SWAP, 0, snapshot.STAGING, *snapshot.PASSING)
    except LeaseUnavailable:
        raise LatidoError("another restore is running, or was killed in the last 10 s") from None
    erase_recordings(stores, rest.erased)
    watch_for_holes(stores.redis)
    return Summary(manifest.made_at, stores.redis.zcard("recordings"), rest.files), rest.authority


def _stage(stores: Stores, raw: Redis, members: Iterator[tuple[str, bytes]]) -> _Rest:
    rest, folders = _Rest(), {key.partition("/")[0] for key in stores.blobs.keys_under()}
    pending: deque[Future[None]] = deque()
    with ThreadPoolExecutor(AT_ONCE) as pool:
        for name, content in members:
            folder, _, key = name.partition("/")
            if folder == "redis":
                snapshot.stage(raw, content)
            elif folder == "blobs" and key:
                if (top := key.partition("/")[0]) not in folders:
                    folders.add(top)
                    stores.redis.sadd(_BEGUN, top)
                pending.append(pool.submit(stores.blobs.put, key, content))
                rest.files += 1
            elif name == "authority.pem":
                rest.authority = content
            elif name == "erased":
                rest.erased = tuple(content.decode(errors="replace").split())
            else:
                raise archive.Damaged(f"{name!r} does not belong in it")
            if len(pending) > AT_ONCE:
                pending.popleft().result()
        for one in pending:
            one.result()
    if not raw.exists(snapshot.STAGING + b"schema"):
        raise archive.Damaged("it holds no copy of Redis")
    if not all(one.replace("-", "").isalnum() for one in rest.erased):
        raise archive.Damaged("its list of erased recordings cannot be read")
    return rest


def _require_empty(stores: Stores) -> None:
    """A site that has only been started and signed in to is empty."""
    redis = stores.redis
    held = {
        "recordings": redis.exists("recordings"),
        "devices": redis.exists("devices"),
        "workshops": redis.exists("workshops"),
        "cohorts": redis.exists("cohorts"),
        "users": set(redis.hkeys("users")) - {ADMIN},
    }
    if found := [name for name, any_held in held.items() if any_held]:
        raise LatidoError(f"this site already has {' and '.join(found)}; restore into an empty one")


def _clear_up(stores: Stores, raw: Redis) -> None:
    """Removes what an unfinished restore left."""
    for folder in stores.redis.smembers(_BEGUN):
        stores.blobs.delete_under(str(folder))
    for keys in filter(None, snapshot.scan(raw, snapshot.STAGING + b"*")):
        raw.delete(*keys)
    stores.redis.delete(_BEGUN)
