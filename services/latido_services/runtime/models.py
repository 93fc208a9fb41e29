"""The models that a site has trained or been given, their files, and the key that signs them."""

from datetime import UTC, datetime
from functools import cache
from typing import Literal

from pydantic import Field
from redis import Redis

from latido.adaptation.gate import Rule, Shortfall, Trial
from latido.adaptation.seal import Seal, new_private_key, public_key_of, sha256
from latido.errors import LatidoError
from latido.messages.rollout import Offer
from latido.models import Bundle, Card, load_bundle
from latido_services.runtime.blobs import Blobs
from latido_services.runtime.database import Record, newest


class Comparison(Record):
    run_id: str
    against: str
    """The version that was active."""
    site: Trial | None
    shortfall: Shortfall | None
    """What is lacking for a trial at the site, or for it to prove the gain that it shows."""
    reference: Trial
    own_networks: bool
    """If either model has its own networks, the reference set tries only its head."""
    broken: tuple[Rule, ...]
    seal_sha256: str | None = None
    """Of the seal that approval would sign."""


class Model(Record):
    card: Card
    added_at: datetime = Field(default_factory=lambda: datetime.now(UTC))
    trained_in: str | None = None
    """A run's id. None for an upload."""
    base: Card | None = None
    """The model whose head it adapts."""
    holds_rows: bool = False
    """Then its files are not kept."""
    comparison: Comparison | None = None
    problem: str | None = None
    """Why it could not be compared."""

    @property
    def version(self) -> str:
        return self.card.version

    @property
    def verdict(self) -> Literal["checking", "needs_labels", "rejected", "passed"]:
        if self.holds_rows or self.problem:
            return "rejected"
        if not (comparison := self.comparison):
            return "checking"
        if comparison.shortfall and (comparison.site or not comparison.broken):
            return "needs_labels"
        return "rejected" if comparison.broken else "passed"


@cache
def installed_bundle(name_or_path: str) -> Bundle:
    """The one in LATIDO_MODEL, which is active until another is approved."""
    return load_bundle(name_or_path)


class Models:
    def __init__(self, redis: Redis, blobs: Blobs) -> None:
        self._redis = redis
        self._blobs = blobs

    def get(self, version: str) -> Model | None:
        stored = self._redis.hget("model-records", version)
        return Model.model_validate_json(stored) if stored else None

    def versions(self) -> list[str]:
        """The newest first."""
        return newest(self._redis, "models", 0, 0)

    def save(self, model: Model) -> None:
        with self._redis.pipeline() as changes:
            changes.hset("model-records", model.version, model.model_dump_json())
            changes.zadd("models", {model.version: model.added_at.timestamp()}, nx=True)
            changes.execute()

    def keep_files(self, bundle: Bundle) -> None:
        for content in bundle.files.values():
            self._blobs.put(_file_key(sha256(content)), content)

    def file(self, digest: str) -> bytes:
        return self._blobs.get(_file_key(digest))

    def bundle(self, card: Card) -> Bundle:
        files = {name: self.file(digest) for name, digest in card.sha256.items()}
        if any(sha256(content) != card.sha256[name] for name, content in files.items()):
            raise LatidoError(f"a stored file of model {card.version} is damaged; upload the model again")
        return Bundle(card, files)

    def bundle_of(self, version: str) -> Bundle:
        if not (model := self.get(version)):
            raise LatidoError(f"this site has no model {version}")
        return self.bundle(model.card)

    def keep_seal(self, seal: Seal) -> str:
        """Returns its digest."""
        self._blobs.put(_file_key(digest := sha256(seal.encode())), seal.encode())
        return digest

    def sign(self, version: str) -> None:
        """On approval. Only from then on may devices fetch the model's files."""
        model = self.get(version)
        digest = model.comparison.seal_sha256 if model and model.comparison else None
        if not digest or sha256(content := self.file(digest)) != digest:
            raise LatidoError("the model's stored seal is damaged; check the model again")
        seal = Seal.decode(content)
        offer = seal.signed(self._private_key())
        self.keep_seal(seal)
        with self._redis.pipeline() as changes:
            changes.hset("model-offers", offer.version, offer.model_dump_json())
            changes.sadd("model-files", offer.seal_sha256, *seal.sizes)
            changes.execute()

    def offer(self, version: str) -> Offer | None:
        stored = self._redis.hget("model-offers", version)
        return Offer.model_validate_json(stored) if stored else None

    def is_offered(self, digest: str) -> bool:
        return bool(self._redis.sismember("model-files", digest))

    def public_key(self) -> bytes:
        return public_key_of(self._private_key())

    def _private_key(self) -> bytes:
        self._redis.set("signing-key", new_private_key().hex(), nx=True)
        return bytes.fromhex(str(self._redis.get("signing-key")))


def _file_key(digest: str) -> str:
    return f"models/{digest}"
