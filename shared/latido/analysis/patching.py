"""A block for which a device sent some signal, and only its beats for the rest."""

import math
from dataclasses import replace

import numpy as np

from latido.af import Detector, load_detector
from latido.af.feature_sets import DEFAULT_FEATURES
from latido.analysis.block import BLOCK_S, Block
from latido.analysis.judge import analyze_beat_block
from latido.beats import Beats
from latido.signal.quality import State

_SAME_BEAT_S = 0.2


def patch_block(block: Block, beats: Beats, detector: Detector) -> Block:
    """Judge the seconds that `block` lacks from `beats`, which lie where its samples were missing.

    A detector that needs the signal leaves those seconds to the default one.
    """
    if not len(beats):
        return block
    if detector.features.needs_signal and detector.card.features != DEFAULT_FEATURES:
        detector = load_detector()
    duration_s = max(block.end_s, float(beats.time_s[-1]))
    timed = analyze_beat_block(beats, round(block.start_s / BLOCK_S), duration_s, detector)
    own = slice(len(block.state))
    patched = (block.state == State.MISSING) & (timed.state[own] != State.MISSING)
    stronger = (
        timed if math.isnan(block.sustained_logit) or timed.sustained_logit > block.sustained_logit else block
    )
    return replace(
        block,
        has_signal=bool(patched.mean() < 0.5),
        beats=_interleaved(block.beats, timed.beats),
        af_logit=np.where(patched, timed.af_logit[own], block.af_logit),
        quality=np.where(patched, timed.quality[own], block.quality),
        state=np.where(patched, timed.state[own], block.state),
        review=tuple(dict.fromkeys(block.review + timed.review)),
        sustained_logit=stronger.sustained_logit,
        evidence=stronger.evidence,
    )


def _interleaved(seen: Beats, sent: Beats) -> Beats:
    """No interval joins a beat of one kind to a beat of the other."""
    both = Beats.join([seen, sent])
    order = np.argsort(both.time_s, kind="stable")
    order = order[np.diff(both.time_s[order], prepend=-np.inf) >= _SAME_BEAT_S]
    was_sent = order >= len(seen)
    gap_after = both.gap_after[order] | np.diff(was_sent, append=was_sent[-1:])
    return Beats(both.time_s[order], both.label[order], gap_after, both.p_s[order], both.pr_ms[order])
