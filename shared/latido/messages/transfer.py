"""The file that carries a device's messages on a USB stick, and the receipt that goes back.

Each message is a line with its own digest, so damage costs only the lines that it touches.
"""

import codecs
from collections.abc import Iterable, Iterator, Sequence
from typing import BinaryIO, Literal, NamedTuple

from latido.errors import LatidoError
from latido.messages.base import MAX_PAYLOAD_BYTES, DeviceId, Versioned, digest
from latido.messages.device import RecordingMessage
from latido.messages.topics import DEVICE_WRITES, decode_from_device

TRANSFER_SUFFIX, RECEIPT_SUFFIX = ".latido", ".latido-receipt"
MAX_TRANSFER_BYTES = 64_000_000
MAX_TRANSFER_MESSAGES = 20_000
RECEIPT_TITLE = "latido-receipt 1"
_MAX_LINE_BYTES = MAX_PAYLOAD_BYTES + 100


class TransferHeader(Versioned):
    format: Literal["latido-transfer"]
    device_id: DeviceId
    messages: int


class Line(NamedTuple):
    digest: str
    message: RecordingMessage


def pack_transfer(device_id: str, messages: Sequence[tuple[str, bytes]]) -> bytes:
    """Each message is a topic and a payload."""
    header = TransferHeader(format="latido-transfer", device_id=device_id, messages=len(messages))
    lines = [
        f"{digest(payload)} {topic.rpartition('/')[2]} ".encode() + payload for topic, payload in messages
    ]
    return b"\n".join([header.encode(), *lines, b""])


def read_transfer(file: BinaryIO) -> tuple[TransferHeader, Iterator[Line | str]]:
    """The messages, each replaced by the reason if it cannot be read."""
    first = file.readline(1000).removeprefix(codecs.BOM_UTF8)
    if b"latido-transfer" not in first:
        raise LatidoError(
            f"this is not a {TRANSFER_SUFFIX} file as `latido edge export` or the kiosk wrote it"
        )
    try:
        header = TransferHeader.decode(first)
    except LatidoError as error:
        raise LatidoError(f"the file's first line cannot be used: {error}") from None
    return header, _lines(file, header)


def read_receipt(lines: Iterable[str]) -> set[str]:
    """The digests of the messages that a site has stored."""
    title, *digests = [line.strip() for line in lines if line.strip()] or [""]
    if title != RECEIPT_TITLE:
        newer = title.startswith("latido-receipt ")
        raise LatidoError(
            "it is from a newer Latido" if newer else "it is not a receipt from the transfer page"
        )
    return set(digests)


def _lines(file: BinaryIO, header: TransferHeader) -> Iterator[Line | str]:
    count, prefix = 0, DEVICE_WRITES.format(device=header.device_id).removesuffix("#")
    for _ in range(2 * MAX_TRANSFER_MESSAGES):
        if not (line := file.readline(_MAX_LINE_BYTES)):
            break
        if line.strip():
            count += 1
            yield _read_line(line.strip(), prefix)
    else:
        yield f"a file may hold {MAX_TRANSFER_MESSAGES} messages at most; the rest was not read"
    if count < header.messages:
        yield "part of the file is missing; export it again"


def _read_line(line: bytes, prefix: str) -> Line | str:
    name, kind, payload = [*line.split(b" ", 2), b"", b""][:3]
    if name != digest(payload).encode():
        return "part of the file is damaged; export it again"
    try:
        message = decode_from_device(prefix + kind.decode(errors="replace"), payload)
    except LatidoError as error:
        return str(error)
    return (
        Line(name.decode(), message) if isinstance(message, RecordingMessage) else "it is about no recording"
    )
