"""Bulk data, kept in a folder under keys such as `recordings/ID/signal/7`."""

import os
import secrets
import shutil
from pathlib import Path

from latido.errors import LatidoError


class Blobs:
    def __init__(self, data_dir: Path) -> None:
        self._root = data_dir / "blobs"

    def put(self, key: str, content: bytes) -> None:
        """When this returns the blob is on disk. A crash leaves the old content or the new."""
        path = self._root / key
        _make_folder(path.parent)
        draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}")
        try:
            with draft.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
        _sync(path.parent)

    def get(self, key: str) -> bytes:
        try:
            return (self._root / key).read_bytes()
        except FileNotFoundError:
            raise LatidoError(f"the stored file {key} is missing from the data folder") from None

    def delete_under(self, prefix: str) -> None:
        shutil.rmtree(self._root / prefix, ignore_errors=True)


def _make_folder(folder: Path) -> None:
    if not folder.is_dir():
        _make_folder(folder.parent)
        folder.mkdir(mode=0o700, exist_ok=True)
        _sync(folder.parent)


def _sync(folder: Path) -> None:
    """A new name survives a power cut only once its folder is synced."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
