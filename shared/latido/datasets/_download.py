"""Downloads one file over a connection that may drop at any moment."""

import hashlib
import ssl
import threading
import urllib.request
from collections.abc import Callable
from http import HTTPStatus
from http.client import HTTPException, IncompleteRead
from pathlib import Path
from urllib.error import HTTPError

from latido.errors import LatidoError

_TIMEOUT_S = 60
_FIRST_WAIT_S = 1.0
_LONGEST_WAIT_S = 30.0
_MAX_FILE_BYTES = 1_000_000_000
_PIECE_BYTES = 1 << 16
_TRY_AGAIN = (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)


def has_checksum(path: Path, sha256: str) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest() == sha256


class Downloader:
    """`retries` counts failures in a row that bring no new bytes, so a slow line still gets there."""

    def __init__(self, base_url: str, retries: int, on_bytes: Callable[[int], None]) -> None:
        self._base_url = base_url
        self._retries = retries
        self._on_bytes = on_bytes
        self.stop = threading.Event()

    def get(self, name: str, target: Path, part: Path, sha256: str | None) -> None:
        """`target` appears only once it is whole and right. Until then its bytes are kept in `part`."""
        url = f"{self._base_url}/{name}"
        for _ in range(2):
            if not (sha256 and has_checksum(part, sha256)):
                self._complete(url, part)
            if sha256 is None or has_checksum(part, sha256):
                part.replace(target)
                return
            part.unlink()
        raise LatidoError(f"{url} arrived twice with the wrong checksum; try another source with --mirror")

    def _complete(self, url: str, part: Path) -> None:
        part.touch()
        failures, furthest = 0, part.stat().st_size
        while not self.stop.is_set():
            try:
                return self._continue(url, part)
            except HTTPError as error:
                error.close()
                cause = f"the server answered {error.code} {error.reason}"
                if error.code == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE and part.stat().st_size:
                    part.write_bytes(b"")
                    continue
                if error.code < HTTPStatus.INTERNAL_SERVER_ERROR and error.code not in _TRY_AGAIN:
                    raise LatidoError(f"cannot download {url}: {cause}; check --mirror") from None
            except (OSError, HTTPException) as error:
                reason = getattr(error, "reason", error)
                if isinstance(reason, ssl.SSLCertVerificationError):
                    raise LatidoError(
                        f"cannot trust {url}: {reason.verify_message}; check the clock and the network"
                    ) from None
                cause = "the connection dropped" if isinstance(error, HTTPException) else str(reason)
            size = part.stat().st_size
            failures, furthest = (0, size) if size > furthest else (failures + 1, furthest)
            if failures > self._retries:
                raise LatidoError(f"cannot download {url}: {cause}. Run the command again to carry on")
            if failures:
                self.stop.wait(min(_FIRST_WAIT_S * 2 ** (failures - 1), _LONGEST_WAIT_S))
        raise LatidoError("the download was stopped")

    def _continue(self, url: str, part: Path) -> None:
        have = part.stat().st_size
        headers = {"User-Agent": "latido"} | ({"Range": f"bytes={have}-"} if have else {})
        with urllib.request.urlopen(
            urllib.request.Request(url, headers=headers), timeout=_TIMEOUT_S
        ) as reply:
            resumed = reply.headers.get("Content-Range", "").startswith(f"bytes {have}-")
            with part.open("ab" if resumed else "wb", buffering=0) as file:
                while piece := reply.read1(_PIECE_BYTES):
                    if self.stop.is_set():
                        raise InterruptedError
                    if file.tell() + len(piece) > _MAX_FILE_BYTES:
                        raise LatidoError(f"{url} is far larger than any file of these sets; check --mirror")
                    try:
                        file.write(piece)
                    except OSError as error:
                        raise LatidoError(f"cannot write in {part.parent}: {error.strerror}") from None
                    self._on_bytes(len(piece))
            if reply.length:  # Bytes that were promised and did not come.
                raise IncompleteRead(b"")
