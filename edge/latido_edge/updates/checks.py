"""What a model must pass before it may classify."""

from collections.abc import Iterator
from contextlib import contextmanager

from latido.adaptation.seal import Seal, is_signed
from latido.adaptation.self_test import strict
from latido.af import Detector
from latido.af.feature_sets import FEATURE_SETS
from latido.errors import LatidoError
from latido.messages import check_version
from latido.messages.rollout import Fault, Offer
from latido.models.bundle import FORMAT, Bundle
from latido_edge.updates.shelf import Shelf


class Refused(Exception):
    def __init__(self, fault: Fault, reason: str) -> None:
        super().__init__(reason)
        self.fault = fault


@contextmanager
def failing_as(fault: Fault) -> Iterator[None]:
    try:
        yield
    except LatidoError as error:
        raise Refused(fault, str(error)) from error


def check_signature(offer: Offer, key: bytes | None) -> None:
    if not key or not is_signed(offer, key):
        raise Refused("signature", "it is not signed with the key in this device's enrolment file")


def read_seal(shelf: Shelf, offer: Offer) -> Seal:
    """It says whether the model can run here before any of the model is fetched."""
    with failing_as("incompatible"):
        seal = Seal.decode(_sound(shelf, offer.seal_sha256))
        check_version("the bundle", seal.card.format, FORMAT)
    if seal.card.features not in FEATURE_SETS:
        raise Refused("incompatible", f"it reads features {seal.card.features!r}; upgrade Latido here")
    return seal


def load(shelf: Shelf, offer: Offer, key: bytes | None) -> Detector:
    check_signature(offer, key)
    card = read_seal(shelf, offer).card
    files = {name: _sound(shelf, digest) for name, digest in card.sha256.items()}
    with failing_as("incompatible"):
        return strict(Detector.from_bundle(Bundle(card, files)))


def _sound(shelf: Shelf, digest: str) -> bytes:
    if (content := shelf.read(digest)) is None:
        raise Refused("damaged", "one of its files on this device is missing or damaged")
    return content
