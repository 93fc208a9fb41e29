"""What all payloads share: JSON, a version and a size limit."""

import hashlib
from typing import Annotated, ClassVar, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from latido.errors import LatidoError
from latido.messages.faults import check_version, explain

_VERSION = 1
MAX_PAYLOAD_BYTES = 256 * 1024

DeviceId = Annotated[str, Field(pattern=r"^[0-9a-f]{12}$")]


class Part(BaseModel):
    """Unknown fields are ignored, so an optional field can be added within one version."""

    model_config = ConfigDict(
        frozen=True, allow_inf_nan=False, ser_json_bytes="base64", val_json_bytes="base64"
    )


class Versioned(Part):
    v: int = Field(default=_VERSION, ge=1)

    @field_validator("v")
    @classmethod
    def _is_known(cls, v: int) -> int:
        check_version("this", v, _VERSION)
        return v

    def encode(self) -> bytes:
        return self.model_dump_json().encode()

    @classmethod
    def decode(cls, payload: bytes) -> Self:
        """Raises a `LatidoError` that names the first fault."""
        if len(payload) > MAX_PAYLOAD_BYTES:
            raise LatidoError(f"it is {len(payload)} bytes long; the limit is {MAX_PAYLOAD_BYTES}")
        try:
            return cls.model_validate_json(payload)
        except ValidationError as error:
            raise LatidoError(explain(error)) from None


class Message(Versioned):
    TOPIC: ClassVar[str]
    """With `{device}` standing for a device's id."""


def digest(payload: bytes) -> str:
    """The name by which a receipt refers to a payload, even to one that cannot be parsed."""
    return hashlib.sha256(payload).hexdigest()[:24]
