"""Bulk data, kept in a folder or a bucket under keys such as `recordings/ID/signal/7`."""

import errno
import os
import shutil
from collections.abc import Iterator
from pathlib import Path

from latido.errors import LatidoError
from latido.files import make_folder, sync, write_durably
from latido_services.runtime.settings import Settings


class MissingBlob(LatidoError):
    pass


class Blobs:
    """The folder store. Trouble that may pass, such as a full disk, is an `OSError`."""

    def __init__(self, data_dir: Path, reserve_mb: int = 0) -> None:
        """It leaves `reserve_mb` of the disk free, so that Redis goes on storing alerts."""
        self._root = data_dir / "blobs"
        self._reserve_mb = reserve_mb

    def put(self, key: str, content: bytes) -> None:
        """When this returns the blob is on disk. A crash leaves the old content or the new."""
        write_durably(self._room_for(key, content), content)

    def append(self, key: str, content: bytes) -> None:
        """When this returns it is on disk. A failure may leave a part of it, and changes nothing earlier."""
        path = self._room_for(key, content)
        with path.open("ab") as file:
            if not file.tell():
                sync(path.parent)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())

    def get(self, key: str) -> bytes:
        try:
            return (self._root / key).read_bytes()
        except FileNotFoundError:
            raise MissingBlob(f"the stored file {key} is missing from the data folder") from None

    def delete_under(self, prefix: str) -> None:
        shutil.rmtree(self._root / prefix, ignore_errors=True)
        if left := next(self.keys_under(prefix), None):
            raise OSError(errno.EIO, f"cannot delete the stored file {left}")

    def keys_under(self, prefix: str = "") -> Iterator[str]:
        """In no order. A prefix is made of whole parts of a key: `a/b` does not hold `a/bc/d`."""
        for folder, _, names in os.walk(self._root / prefix, onerror=_unless_deleted):
            above = Path(folder).relative_to(self._root)
            yield from (str(above / name) for name in names if not name.startswith("."))

    def free_bytes(self) -> int | None:
        """On the disk, reserve included. None if there is no telling."""
        return shutil.disk_usage(next(one for one in (self._root, *self._root.parents) if one.exists())).free

    def _room_for(self, key: str, content: bytes) -> Path:
        path = self._root / key
        make_folder(folder := path.parent)
        if self._reserve_mb and shutil.disk_usage(folder).free - len(content) < self._reserve_mb << 20:
            raise OSError(errno.ENOSPC, f"the disk is full but for its reserve of {self._reserve_mb} MB")
        return path


def open_blobs(settings: Settings) -> Blobs:
    if settings.blob_url is None:
        return Blobs(settings.data_dir, settings.disk_reserve_mb)
    from latido_services.runtime.bucket import Bucket

    return Bucket(settings.blob_url)


def _unless_deleted(error: OSError) -> None:
    if not isinstance(error, FileNotFoundError):
        raise error
