"""How a site tells a device which model to run, and how the device fetches it and answers."""

from typing import Annotated, Literal

from pydantic import Field

from latido.messages.base import Message, Part
from latido.models.bundle import MAX_FILE_BYTES

PIECE_BYTES = 16 * 1024
"""Small enough not to hold up an alert's receipt on a poor link."""
MAX_REASON_CHARACTERS = 300
MAX_WITHDRAWN = 100

_Sha256 = Annotated[str, Field(pattern=r"^[0-9a-f]{64}$")]
_Version = Annotated[str, Field(min_length=1, max_length=100)]
_Offset = Annotated[int, Field(ge=0, le=MAX_FILE_BYTES)]
_Serial = Annotated[int, Field(ge=0, lt=2**53)]

UpdateState = Literal["downloading", "on_trial", "running", "failed", "unmanaged"]
Fault = Literal["signature", "damaged", "incompatible", "self_test", "crashed", "disk", "pinned", "no_key"]


class Offer(Part):
    """A bundle, named by its seal: the file that holds its card, and so the digests of all the rest."""

    version: _Version
    seal_sha256: _Sha256
    seal_bytes: _Offset
    signature: bytes = Field(max_length=64)


class WantedModel(Message):
    """Retained."""

    TOPIC = "latido/devices/{device}/down/model"

    serial: _Serial
    """A device tries an offer once for each serial."""
    offer: Offer | None
    """None stands for the model that the device was installed with."""
    withdrawn: tuple[_Version, ...] = Field(default=(), max_length=MAX_WITHDRAWN)
    """The device must neither run these nor fall back on them."""


class PieceWanted(Message):
    TOPIC = "latido/devices/{device}/up/model/piece"

    sha256: _Sha256
    offset: _Offset
    request: str = Field(pattern=r"^[0-9a-f]{8}$")
    """New each time, so that only one of a site's replicas answers."""


class Piece(Message):
    TOPIC = "latido/devices/{device}/down/model/piece"

    sha256: _Sha256
    offset: _Offset
    content: bytes = Field(max_length=PIECE_BYTES)
    """Empty where the site's copy has ended."""


class ModelReport(Message):
    """A state, not an event: it is sent again on each connection and every minute."""

    TOPIC = "latido/devices/{device}/up/model"

    running: _Version
    serial: _Serial = 0
    wanted: _Version | None = None
    """With `serial`, the last `WantedModel` that the device heard."""
    state: UpdateState = "running"
    share_fetched: float | None = Field(default=None, ge=0, le=1)
    fault: Fault | None = None
    reason: str | None = Field(default=None, max_length=MAX_REASON_CHARACTERS)


class ModelsChanged(Message):
    TOPIC = "latido/site/models"
