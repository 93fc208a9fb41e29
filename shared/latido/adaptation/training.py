"""Fits a candidate to a site's labelled strips, with scikit-learn."""

import numpy as np

from latido.adaptation import gate
from latido.adaptation.choices import DEFAULT_METHOD
from latido.adaptation.head import adapted_heads
from latido.adaptation.public import PublicSet
from latido.adaptation.strips import Strips
from latido.af.detector import HEAD
from latido.af.feature_sets import DEFAULT_FEATURES
from latido.errors import LatidoError
from latido.models import Bundle, Card, load_bundle
from latido.models.onnx import OnnxModel

_LIMIT = "Fitted to one site's people and recorders; it may do worse anywhere else."


def features_of(method: str) -> str:
    if method == DEFAULT_METHOD:
        return DEFAULT_FEATURES
    from latido.study.methods import METHODS

    return METHODS[method].features


def train_candidate(
    method: str,
    base: Bundle,
    strips: Strips,
    seed: int = 0,
    rehearsal: Strips | None = None,
    reference: Strips | None = None,
) -> Bundle:
    """The base's networks with a new head. `strips` hold the method's features, from those networks."""
    strips = strips.where(strips.row_counts > 0)
    if strips.is_af.all() or not strips.is_af.any():
        raise LatidoError("the strips that the model can read do not hold both AF and other rhythms")
    labels = f"{len(strips):,} labelled strips of {len(set(strips.patient)):,} participants at one site"
    if method == DEFAULT_METHOD:
        rehearsal = rehearsal or PublicSet.load("rehearsal").strips[DEFAULT_FEATURES]
        reference = reference or PublicSet.load("reference").strips[DEFAULT_FEATURES]
        head = _adapted(OnnxModel(base.files[HEAD]), strips, seed, rehearsal, reference)
        description = f"{base.card.version}, with its head adapted to the site's labels."
    else:
        head, description = _published(method, strips, seed)
    card = Card(
        name=f"site-{method}",
        description=description,
        features=features_of(method),
        training_data=[labels, *base.card.training_data],
        limits=[_LIMIT, *base.card.limits],
    )
    return Bundle.of(card, {**load_bundle().files, **base.files, HEAD: head})


def _adapted(base: OnnxModel, strips: Strips, seed: int, rehearsal: Strips, reference: Strips) -> bytes:
    """The first head that the reference set lets by, or else the last. Only it meets the held-out strips."""
    before = reference.probabilities(base)
    for head in adapted_heads(base, strips, rehearsal, seed):
        after = reference.probabilities(OnnxModel(head))
        trial = gate.compare(gate.Answers(reference.is_af, reference.patient, before, after))
        if not gate.broken_rules(None, trial):
            break
    return head


def _published(method: str, strips: Strips, seed: int) -> tuple[bytes, str]:
    from latido.study.bundles import train_head
    from latido.study.methods import METHODS

    order = np.random.default_rng(seed).permutation(len(strips.rows))
    try:
        head = train_head(method, strips.rows[order], np.repeat(strips.is_af, strips.row_counts)[order])
    except ValueError as error:
        raise LatidoError(f"{method} cannot be fitted to these strips: {error}") from error
    return head, f"{METHODS[method].title}, after {METHODS[method].authors}, fitted to the site's labels."
