"""Fetches the files that a device lacks, a piece at a time, from wherever an earlier try stopped."""

import queue
import secrets
import time
from collections.abc import Callable
from contextlib import suppress

from latido.messages import Message
from latido.messages.rollout import Offer, Piece, PieceWanted
from latido.models import load_bundle
from latido_edge.updates.checks import Refused, read_seal
from latido_edge.updates.shelf import Shelf

_PATIENCE_S = (4, 8, 16, 32, 60)


class Download:
    """`pause` is called often with the share fetched, and ends the download by raising."""

    def __init__(
        self,
        shelf: Shelf,
        pieces: queue.Queue[Piece],
        send: Callable[[Message], None],
        pause: Callable[[float], None],
    ) -> None:
        self._shelf = shelf
        self._pieces = pieces
        self._send = send
        self._pause = pause
        self._share = 0.0

    def fetch(self, offer: Offer) -> None:
        if self._shelf.read(offer.seal_sha256) is None:
            self._file(offer.seal_sha256, offer.seal_bytes, lambda _: 0)
        sizes = read_seal(self._shelf, offer).sizes
        shipped = load_bundle()
        for name, digest in shipped.card.sha256.items():
            if digest in sizes and self._shelf.read(digest) is None:
                self._shelf.append(digest, shipped.files[name][self._shelf.fetched_bytes(digest) :])
                self._shelf.finish(digest)
        lacking = {digest: size for digest, size in sizes.items() if self._shelf.read(digest) is None}
        done, total = 0, max(sum(lacking.values()), 1)

        def share_at(offset: int) -> float:
            return min((done + offset) / total, 1)

        for digest, size in lacking.items():
            self._file(digest, size, share_at)
            done += size

    def _file(self, digest: str, size: int, share_at: Callable[[int], float]) -> None:
        """A power cut can garble the part already fetched, so a bad file is fetched once more."""
        for _ in range(2):
            while (offset := self._shelf.fetched_bytes(digest)) < size:
                self._share = share_at(offset)
                if not (content := self._piece(digest, offset)):
                    raise Refused("damaged", f"the site's copy of a file ends at {offset} of {size} bytes")
                self._shelf.append(digest, content)
            if self._shelf.finish(digest) is not None:
                return
        raise Refused("damaged", "a file does not match its signed digest, so it is damaged or was changed")

    def _piece(self, digest: str, offset: int) -> bytes:
        tries, ask_at = 0, 0.0
        while True:
            self._pause(self._share)
            if time.monotonic() >= ask_at:
                self._send(PieceWanted(sha256=digest, offset=offset, request=secrets.token_hex(4)))
                ask_at = time.monotonic() + _PATIENCE_S[min(tries, len(_PATIENCE_S) - 1)]
                tries += 1
            with suppress(queue.Empty):
                piece = self._pieces.get(timeout=0.2)
                if (piece.sha256, piece.offset) == (digest, offset):
                    return piece.content
