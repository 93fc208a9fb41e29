"""Models on the device's disk: files named by their digests, and one small file that says which to run."""

import logging
from collections.abc import Collection
from pathlib import Path

from pydantic import Field

from latido.adaptation.seal import sha256
from latido.errors import LatidoError
from latido.files import make_folder, rename_durably, write_durably
from latido.messages.base import Part, Versioned
from latido.messages.rollout import Fault, Offer, WantedModel

_log = logging.getLogger(__name__)


class Failure(Part):
    serial: int
    version: str
    fault: Fault
    reason: str


class State(Versioned):
    current: Offer | None = None
    previous: Offer | None = None
    """For both, None is the device's own model."""
    on_trial: bool = False
    boot: str | None = None
    unfinished_starts: int = 0
    """Of the agent with the current model, in that boot. A clean stop clears them."""
    strikes: dict[str, int] = Field(default_factory=dict)
    """By version: how many times in a row the agent died in that model's self-test."""
    wanted: WantedModel = WantedModel(serial=0, offer=None)
    failure: Failure | None = None


class Shelf:
    """Files are whole before the state names them, and the state changes in one rename."""

    def __init__(self, folder: Path) -> None:
        self._state = folder / "state.json"
        self._files = folder / "files"

    def state(self) -> State:
        try:
            return State.decode(self._state.read_bytes())
        except FileNotFoundError:
            return State()
        except (OSError, LatidoError) as error:
            _log.warning("cannot use %s, so the device starts on its own model: %s", self._state, error)
            return State()

    def save(self, state: State) -> None:
        make_folder(self._files)
        write_durably(self._state, state.encode())

    def read(self, digest: str) -> bytes | None:
        """None unless the file is here and sound."""
        try:
            content = (self._files / digest).read_bytes()
        except OSError:
            return None
        return content if sha256(content) == digest else None

    def fetched_bytes(self, digest: str) -> int:
        part = self._part(digest)
        return part.stat().st_size if part.exists() else 0

    def append(self, digest: str, content: bytes) -> None:
        make_folder(self._files)
        with self._part(digest).open("ab") as file:
            file.write(content)

    def finish(self, digest: str) -> bytes | None:
        """Keeps what was fetched if it matches its digest, and otherwise throws it away."""
        self.append(digest, b"")
        part = self._part(digest)
        if sha256(content := part.read_bytes()) != digest:
            part.unlink()
            return None
        rename_durably(part, self._files / digest)
        return content

    def keep_only(self, digests: Collection[str]) -> None:
        for file in self._files.glob("*"):
            if file.name not in digests:
                file.unlink()

    def _part(self, digest: str) -> Path:
        return self._files / f"{digest}.part"
