"""A bundle's seal: its card, sizes and self-test in one file, which a site signs with Ed25519."""

import hashlib
import secrets
from typing import Annotated, Self

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey
from pydantic import Field, model_validator

from latido.adaptation.self_test import Probe, make_probes
from latido.af import Detector
from latido.messages.base import Versioned
from latido.messages.rollout import Offer
from latido.models import Bundle, Card
from latido.models.bundle import MAX_FILE_BYTES


class Seal(Versioned):
    card: Card
    sizes: dict[Annotated[str, Field(pattern=r"^[0-9a-f]{64}$")], Annotated[int, Field(le=MAX_FILE_BYTES)]]
    """In bytes, by each file's digest."""
    probes: list[Probe] = Field(min_length=1)

    @model_validator(mode="after")
    def _covers_the_card(self) -> Self:
        if self.sizes.keys() != set(self.card.sha256.values()):
            raise ValueError("the sizes are not those of the card's files")
        return self

    @classmethod
    def of(cls, bundle: Bundle) -> Self:
        """Runs the model, and raises a `LatidoError` if it does not work."""
        return cls(
            card=bundle.card,
            sizes={sha256(content): len(content) for content in bundle.files.values()},
            probes=make_probes(Detector.from_bundle(bundle)),
        )

    def signed(self, private_key: bytes) -> Offer:
        content, version = self.encode(), self.card.version
        signature = Ed25519PrivateKey.from_private_bytes(private_key).sign(_claim(version, sha256(content)))
        return Offer(
            version=version, seal_sha256=sha256(content), seal_bytes=len(content), signature=signature
        )


def is_signed(offer: Offer, public_key: bytes) -> bool:
    claim = _claim(offer.version, offer.seal_sha256)
    try:
        Ed25519PublicKey.from_public_bytes(public_key).verify(offer.signature, claim)
    except InvalidSignature:
        return False
    return True


def new_private_key() -> bytes:
    return secrets.token_bytes(32)


def public_key_of(private_key: bytes) -> bytes:
    return Ed25519PrivateKey.from_private_bytes(private_key).public_key().public_bytes_raw()


def sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _claim(version: str, seal_sha256: str) -> bytes:
    return f"latido model {version} {seal_sha256}".encode()
