"""Every kappa of one question in one round of reading."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import combinations
from typing import NamedTuple

from pydantic import BaseModel

from latido.agreement.kappa import Kappa, cohen_kappa, fleiss_kappa


class Reading(NamedTuple):
    item: str
    reader: str
    answer: str
    is_repeat: bool = False


class Pair(BaseModel):
    first: str
    second: str
    kappa: Kappa


class Agreement(BaseModel):
    """Repeats count only within readers. Readers with nothing to compare are left out."""

    between_all: Kappa
    """Fleiss'."""
    between: list[Pair]
    """Cohen's, on the items that the two share."""
    within_all: Kappa
    """Fleiss', over everyone's first readings and repeats."""
    within: dict[str, Kappa]
    """Cohen's, between a reader's first readings and repeats."""
    against_reference: dict[str, Kappa]
    """Cohen's."""


def measure_agreement(readings: Iterable[Reading], reference: Mapping[str, str] | None = None) -> Agreement:
    """`reference` gives a specialist's answer for each item that has one."""
    firsts: defaultdict[str, dict[str, str]] = defaultdict(dict)
    repeats: defaultdict[str, dict[str, str]] = defaultdict(dict)
    by_item = defaultdict(list)
    for reading in readings:
        (repeats if reading.is_repeat else firsts)[reading.reader][reading.item] = reading.answer
        if not reading.is_repeat:
            by_item[reading.item].append(reading.answer)
    readers = sorted(firsts)
    return Agreement(
        between_all=fleiss_kappa(by_item.values()),
        between=[
            Pair(first=first, second=second, kappa=_cohen(shared))
            for first, second in combinations(readers, 2)
            if (shared := _shared(firsts[first], firsts[second]))
        ],
        within_all=fleiss_kappa(pair for one in readers for pair in _shared(firsts[one], repeats[one])),
        within={one: _cohen(shared) for one in readers if (shared := _shared(firsts[one], repeats[one]))},
        against_reference={
            one: _cohen(shared) for one in readers if (shared := _shared(firsts[one], reference or {}))
        },
    )


def _shared(one: Mapping[str, str], other: Mapping[str, str]) -> list[tuple[str, str]]:
    return [(answer, other[item]) for item, answer in one.items() if item in other]


def _cohen(pairs: list[tuple[str, str]]) -> Kappa:
    return cohen_kappa([first for first, _ in pairs], [second for _, second in pairs])
