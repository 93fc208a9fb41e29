"""Deal items to readers at random, with a set overlap and hidden repeats."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from latido.errors import LatidoError

REPEAT_GAP = 20
"""A repeat comes at least this many items after the first reading, or half the queue if that is less."""


class Turn(NamedTuple):
    item: int
    is_repeat: bool


def deal(
    count: int,
    readers: Sequence[str],
    rng: np.random.Generator,
    *,
    overlap: float = 0,
    overlap_readers: int = 2,
    repeats: float = 0,
    keep_order: bool = False,
) -> dict[str, list[Turn]]:
    """Each reader's queue of the items 0 to `count` - 1. Their first readings differ by one at most.

    The share `overlap` of the items goes to `overlap_readers` readers each, and the rest to one. Each reader
    gets the share `repeats` of their items again. Both round up. Queues are shuffled, unless `keep_order`.
    """
    if not readers or len(set(readers)) < len(readers):
        raise LatidoError("there must be at least one reader, and none named twice")
    if not (0 <= overlap <= 1 and 0 <= repeats <= 1):
        raise LatidoError(f"overlap and repeats are shares from 0 to 1, not {overlap:g} and {repeats:g}")
    if overlap and not 2 <= overlap_readers <= len(readers):
        raise LatidoError(f"an overlap needs 2 to {len(readers)} readers an item, not {overlap_readers}")
    shared = set(rng.permutation(count)[: _share_of(count, overlap)].tolist())
    hands: list[list[int]] = [[] for _ in readers]
    for item in range(count):
        least_busy = np.argsort([len(hand) for hand in hands] + rng.random(len(hands)))
        for reader in least_busy[: overlap_readers if item in shared else 1]:
            hands[reader].append(item)
    return {
        reader: _with_repeats(hand if keep_order else rng.permutation(hand).tolist(), repeats, rng)
        for reader, hand in zip(readers, hands, strict=True)
    }


def _share_of(count: int, share: float) -> int:
    return math.ceil(round(count * share, 6))


def _with_repeats(items: list[int], share: float, rng: np.random.Generator) -> list[Turn]:
    wanted = _share_of(len(items), share)
    gap = min(REPEAT_GAP, len(items) // 2, len(items) - wanted)
    places = {Turn(item, False): float(place) for place, item in enumerate(items)}
    for place in rng.permutation(len(items) - gap)[:wanted].tolist():
        places[Turn(items[place], True)] = rng.uniform(place + gap, len(items))
    return sorted(places, key=places.__getitem__)
