"""The file that admits one device to one site."""

import codecs
from pathlib import Path
from typing import Self

from pydantic import Field, field_validator

from latido.errors import LatidoError
from latido.messages.base import MAX_PAYLOAD_BYTES, DeviceId, Versioned

_KEY_BYTES = 32


class Enrolment(Versioned):
    device_id: DeviceId
    """Also the device's user name at the broker."""
    host: str = Field(min_length=1, max_length=253)
    port: int = Field(ge=1, le=65_535)
    password: str = Field(min_length=1, repr=False)
    ca_certificates: str | None = Field(default=None, min_length=1)
    """PEM. When present the device uses TLS and trusts these alone."""
    model_key: bytes | None = None
    """The site's Ed25519 public key. The device takes only models that it signed."""

    @field_validator("host")
    @classmethod
    def _can_be_looked_up(cls, host: str) -> str:
        try:
            host.encode("idna")
        except UnicodeError:
            raise ValueError("this is not a host name") from None
        return host

    @field_validator("model_key")
    @classmethod
    def _is_a_key(cls, key: bytes | None) -> bytes | None:
        if key is not None and len(key) != _KEY_BYTES:
            raise ValueError(f"a key is {_KEY_BYTES} bytes long, not {len(key)}")
        return key

    @classmethod
    def read(cls, path: Path) -> Self:
        try:
            with path.open("rb") as file:
                content = file.read(MAX_PAYLOAD_BYTES + 1)
            return cls.decode(content.removeprefix(codecs.BOM_UTF8))
        except OSError as error:
            raise LatidoError(f"cannot read the enrolment file {path}: {error.strerror}") from None
        except LatidoError as error:
            raise LatidoError(f"{path} is not a usable enrolment file: {error}") from None
