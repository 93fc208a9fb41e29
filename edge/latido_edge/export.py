"""Copies the outbox to a USB stick. Nothing leaves the outbox until a receipt for it comes back."""

import logging
import secrets
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from latido.errors import LatidoError
from latido.files import write_durably
from latido.messages.transfer import (
    MAX_TRANSFER_MESSAGES,
    RECEIPT_SUFFIX,
    TRANSFER_SUFFIX,
    pack_transfer,
    read_receipt,
)
from latido_edge.outbox import Letter, Outbox
from latido_edge.outbox.database import Mended

_log = logging.getLogger(__name__)
_FILE_BYTES = 16_000_000
"""Most of a day: little enough to upload again when a poor connection breaks."""
_MAX_RECEIPT_BYTES = 20_000_000


@dataclass(frozen=True)
class Exported:
    files: list[Path]
    messages: int
    size_bytes: int


def export(outbox: Outbox, folder: Path) -> Exported:
    """Files from earlier exports stay, and uploading them again does no harm."""
    try:
        return _export(outbox, folder)
    except Mended:
        return _export(outbox, folder)


def _export(outbox: Outbox, folder: Path) -> Exported:
    files: list[Path] = []
    messages = size_bytes = 0
    name = f"latido-{outbox.device_id}-{secrets.token_hex(3)}"
    try:
        for letters in _in_files(outbox.everything(_receipted(folder))):
            content = pack_transfer(outbox.device_id, [(one.topic, one.payload) for one in letters])
            path = folder / f"{name}-{len(files) + 1:03}{TRANSFER_SUFFIX}"
            write_durably(path, content)
            files.append(path)
            messages, size_bytes = messages + len(letters), size_bytes + len(content)
    except OSError as error:
        raise LatidoError(
            f"cannot write to {folder}: {error.strerror}; "
            f"the {len(files)} files written so far can be uploaded"
        ) from None
    return Exported(files, messages, size_bytes)


def _receipted(folder: Path) -> set[str]:
    stored: set[str] = set()
    for path in folder.glob(f"[!.]*{RECEIPT_SUFFIX}*"):
        try:
            with path.open(encoding="utf-8-sig", errors="replace") as file:
                stored |= read_receipt(file.read(_MAX_RECEIPT_BYTES).splitlines())
        except (OSError, LatidoError) as error:
            _log.warning("ignoring %s: %s", path.name, error)
    return stored


def _in_files(letters: Iterable[Letter]) -> Iterator[list[Letter]]:
    batch: list[Letter] = []
    size = 0
    for letter in letters:
        batch.append(letter)
        size += len(letter.payload)
        if size >= _FILE_BYTES or len(batch) >= MAX_TRANSFER_MESSAGES:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch
