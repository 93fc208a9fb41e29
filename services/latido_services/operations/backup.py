"""Writes a site, running or not, into one archive."""

import tempfile
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import IO, cast

from latido.errors import LatidoError
from latido_services.operations import archive, snapshot
from latido_services.runtime.blobs import Blobs, MissingBlob
from latido_services.runtime.settings import Settings
from latido_services.runtime.stores import Stores
from latido_services.runtime.tombstones import ERASED

AT_ONCE = 8
"""A bucket takes far longer to answer than to send."""


@dataclass(frozen=True)
class Summary:
    made_at: datetime
    recordings: int
    files: int

    def __str__(self) -> str:
        return f"{self.recordings} recordings in {self.files} files, as of {self.made_at:%Y-%m-%d %H:%M} UTC"


def back_up(settings: Settings, stores: Stores, file: IO[bytes], authority: Path | None) -> Summary:
    """Redis goes first. Blobs are written before Redis names them, so a later copy of them has all it names.

    The exception is a recording erased in between, so the archive ends with the list of those.
    """
    _require_blobs(stores)
    raw = snapshot.connect_raw(settings.redis_url.get_secret_value())
    with closing(raw), tempfile.TemporaryFile() as spool:
        erased_before = stores.redis.smembers(ERASED)
        snapshot.write_snapshot(raw, spool)
        made_at, recordings = datetime.now(UTC), stores.redis.zcard("recordings")
        schema = int(cast(str, stores.redis.get("schema")))
        writer = archive.Writer(
            file, archive.Manifest(made_at=made_at, made_by=version("latido"), redis_schema=schema)
        )
        for index, part in enumerate(snapshot.parts(spool)):
            writer.add(f"redis/{index}.jsonl.gz", part)
    if authority:
        writer.add("authority.pem", authority.read_bytes())
    files = 0
    for key, content in _contents(stores.blobs):
        if content is not None:
            writer.add(f"blobs/{key}", content)
            files += 1
    writer.add("erased", "\n".join(map(str, stores.redis.smembers(ERASED) - erased_before)).encode())
    writer.finish()
    return Summary(made_at, recordings, files)


def _require_blobs(stores: Stores) -> None:
    """Run with other settings than the site's, a backup would look whole and hold no signal."""
    ids = [one.origin.id for one in stores.recordings.page(0, 200).items if one.coverage.received]
    if ids and not any(next(stores.blobs.keys_under(f"recordings/{one}"), None) for one in ids):
        raise LatidoError(
            "the site's recordings are not in this blob store; "
            "give LATIDO_DATA_DIR and LATIDO_BLOB_URL the values that the site runs with"
        )


def _contents(blobs: Blobs) -> Iterator[tuple[str, bytes | None]]:
    def fetch(key: str) -> tuple[str, bytes | None]:
        try:
            return key, blobs.get(key)
        except MissingBlob:  # Deleted since it was listed.
            return key, None

    pending: deque[Future[tuple[str, bytes | None]]] = deque()
    with ThreadPoolExecutor(AT_ONCE) as pool:
        for key in blobs.keys_under():
            pending.append(pool.submit(fetch, key))
            if len(pending) > AT_ONCE:
                yield pending.popleft().result()
        yield from (one.result() for one in pending)
