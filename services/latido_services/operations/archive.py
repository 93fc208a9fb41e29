"""The backup file: a tar archive in which every member carries its checksum, written and read in one pass."""

import hashlib
import io
import tarfile
import time
from collections.abc import Iterator
from datetime import datetime
from typing import IO

from pydantic import BaseModel, ValidationError

from latido.errors import LatidoError
from latido.messages import check_version

FORMAT = 1
MAX_MEMBER_BYTES = 512 << 20
_FIRST = "latido-backup.json"
_LAST = "end"
_BUFFER_BYTES = 1 << 16


class _Versioned(BaseModel):
    format: int = FORMAT


class Manifest(_Versioned):
    made_at: datetime
    made_by: str
    """The version of Latido."""
    redis_schema: int


class Damaged(LatidoError):
    def __init__(self, fault: str) -> None:
        super().__init__(f"the backup is damaged: {fault}")


class Writer:
    def __init__(self, file: IO[bytes], manifest: Manifest) -> None:
        self._file = file
        self._chain = hashlib.sha256()
        self.add(_FIRST, manifest.model_dump_json().encode())

    def add(self, name: str, content: bytes) -> None:
        """Not through `TarFile`, which remembers every member and would close an unfinished archive."""
        if len(content) > MAX_MEMBER_BYTES:
            raise LatidoError(f"{name} is over {MAX_MEMBER_BYTES >> 20} MB, which a backup cannot hold")
        member = tarfile.TarInfo(name)
        member.size, member.mode, member.mtime = len(content), 0o600, int(time.time())
        member.pax_headers = {"comment": (checksum := _checksum(name, content))}
        self._chain.update(checksum.encode())
        self._file.writelines([member.tobuf(), content, bytes(-len(content) % tarfile.BLOCKSIZE)])

    def finish(self) -> None:
        """The last member vouches for the list of all the others."""
        self.add(_LAST, self._chain.hexdigest().encode())
        self._file.write(bytes(2 * tarfile.BLOCKSIZE))
        self._file.flush()


def read(file: IO[bytes]) -> tuple[Manifest, Iterator[tuple[str, bytes]]]:
    """Each member is checked before it is given. The archive is whole only if the iterator ends quietly."""
    members = _members(file)
    try:
        name, content = next(members)
    except (Damaged, StopIteration):
        name, content = "", b""
    if name != _FIRST:
        raise LatidoError("this is not a backup made by `latido backup`, or its start is damaged")
    try:
        check_version("the backup", _Versioned.model_validate_json(content).format, FORMAT)
        return Manifest.model_validate_json(content), members
    except ValidationError:
        raise Damaged(f"{_FIRST} cannot be read") from None


def _members(file: IO[bytes]) -> Iterator[tuple[str, bytes]]:
    chain = hashlib.sha256()
    for member, content in _unchecked(file):
        if member.pax_headers.get("comment") != (checksum := _checksum(member.name, content)):
            raise Damaged(f"{member.name!r} does not match its checksum")
        if member.name == _LAST:
            if content != chain.hexdigest().encode():
                raise Damaged("some of its files are missing")
            return
        if any(not part or part.startswith(".") for part in member.name.split("/")):
            raise Damaged(f"{member.name!r} is not a name that Latido stores")
        chain.update(checksum.encode())
        yield member.name, content
    raise Damaged("it ends too soon")


def _unchecked(file: IO[bytes]) -> Iterator[tuple[tarfile.TarInfo, bytes]]:
    try:
        with tarfile.open(fileobj=file, mode="r|*", bufsize=_BUFFER_BYTES) as tar:
            while member := tar.next():
                tar.members.clear()  # type: ignore[attr-defined]  # Or memory grows with the archive.
                if not member.isreg() or member.size > MAX_MEMBER_BYTES:
                    raise tarfile.ReadError(f"{member.name!r} is not a file that Latido stores")
                yield member, (tar.extractfile(member) or io.BytesIO()).read()
    except (tarfile.TarError, EOFError, ValueError) as error:
        raise Damaged(str(error)) from None


def _checksum(name: str, content: bytes) -> str:
    checksum = hashlib.sha256(name.encode(errors="replace") + b"\0")
    checksum.update(content)
    return checksum.hexdigest()
