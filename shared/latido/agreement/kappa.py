"""Cohen's and Fleiss' kappa, with large-sample standard errors and 95% intervals."""

import math
from collections.abc import Hashable, Iterable, Sequence

import numpy as np
from pydantic import BaseModel, ConfigDict

from latido.arrays import FloatArray
from latido.errors import LatidoError

_Z = 1.959964


class Kappa(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    count: int
    """Of the items that were read at least twice."""
    observed: float | None = None
    """The share of agreement, before chance is allowed for."""
    value: float | None = None
    """None with fewer than two items, or if every answer is the same."""
    standard_error: float | None = None
    low: float | None = None
    high: float | None = None


def cohen_kappa(first: Sequence[Hashable], second: Sequence[Hashable]) -> Kappa:
    """Between two readings of the same items, in the same order."""
    if len(first) != len(second):
        raise LatidoError(f"the readings must be of the same items, but have {len(first)} and {len(second)}")
    if not len(first):
        return Kappa(count=0)
    one, other = np.split(_tallies([[answer] for answer in (*first, *second)]), 2)
    by_chance = (one @ other.mean(axis=0) + other @ one.mean(axis=0)) / 2
    return _kappa((one * other).sum(axis=1), by_chance)


def fleiss_kappa(items: Iterable[Sequence[Hashable]]) -> Kappa:
    """Among any readers. Each item is the answers it got, however many. An item with one is left out."""
    if not (compared := [answers for answers in items if len(answers) > 1]):
        return Kappa(count=0)
    tallies = _tallies(compared)
    readers = tallies.sum(axis=1)
    shares = tallies / readers[:, None]
    agreed = (tallies * (tallies - 1)).sum(axis=1) / (readers * (readers - 1))
    return _kappa(agreed, shares @ shares.mean(axis=0), float(readers.mean()))


def _tallies(items: Sequence[Sequence[Hashable]]) -> FloatArray:
    """How often each item, a row, got each answer, a column."""
    answers = dict.fromkeys(answer for item in items for answer in item)
    columns = {answer: column for column, answer in enumerate(answers)}
    tallies = np.zeros((len(items), len(columns)))
    rows = np.repeat(np.arange(len(items)), [len(item) for item in items])
    np.add.at(tallies, (rows, np.array([columns[answer] for item in items for answer in item])), 1)
    return tallies


def _kappa(agreed: FloatArray, by_chance: FloatArray, readers: float = 2) -> Kappa:
    """From each item's agreement, and its part in the agreement that chance would give."""
    count, observed, room = len(agreed), float(agreed.mean()), 1 - float(by_chance.mean())
    if count < 2 or room < 1e-12:
        return Kappa(count=count, observed=observed)
    value = 1 - (1 - observed) / room
    variance = float(np.var(agreed - 2 * (1 - value) * by_chance))
    # Kappa ± 1.96 errors has no width when readers agree on all of a few strips. So the share of
    # disagreement gets Wilson's interval, for the number of trials that would give this same error.
    # A variance below the binomial one may only mean that a rare answer has not come up yet.
    binomial = observed * (1 - observed)
    cautious = max(variance, min(binomial * 2 / readers, variance + 2 / count))
    trials = count * binomial / cautious if binomial > 0 else count
    least, most = _wilson(1 - observed, trials)
    return Kappa(
        count=count,
        observed=observed,
        value=value,
        standard_error=math.sqrt(variance / count) / room,
        low=max(1 - most / room, -1),
        high=min(1 - least / room, 1),
    )


def _wilson(share: float, trials: float) -> tuple[float, float]:
    pull = _Z**2 / trials
    half = math.sqrt(pull * share * (1 - share) + pull**2 / 4)
    return (share + pull / 2 - half) / (1 + pull), (share + pull / 2 + half) / (1 + pull)
