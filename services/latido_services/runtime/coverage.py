"""Which samples of a recording have been stored, and which will not come."""

from typing import Self

from latido.errors import LatidoError
from latido.messages import Omission
from latido_services.runtime.database import Record

_MAX_HOLES = 1000
_MAX_RANGES = 10_000

Ranges = tuple[tuple[int, int], ...]
"""Start and stop, in order, never touching."""


class Coverage(Record):
    ranges: Ranges = ()
    total: int | None = None
    """The recording's length, once it is closed."""
    provisional: bool = False
    """The site closed it, not the device. Anything that comes from beyond `total` opens it again."""
    lost: Ranges = ()
    withheld: Ranges = ()
    """What the device had to drop, and what it kept back to spare its link. Stored samples override both."""
    with_beats: Ranges = ()
    """The part of those two for which the device sent its beats."""
    revision: int = 0
    """Counts the times that something came for a span already given up, which outdates the analysis."""

    @property
    def received(self) -> int:
        return sum(stop - start for start, stop in self.ranges)

    @property
    def contiguous(self) -> int:
        """How many samples there are before the first hole that may yet be filled."""
        settled = self._settled
        return settled[0][1] if settled and settled[0][0] == 0 else 0

    @property
    def extent(self) -> int:
        """How long the recording is known to be."""
        return max([self.total or 0, *(one[-1][1] for one in (self.ranges, self.lost, self.withheld) if one)])

    @property
    def is_whole(self) -> bool:
        """It is closed, and nothing more is expected."""
        return self.contiguous == self.total

    @property
    def still_lost(self) -> Ranges:
        return _without(self.lost, self.ranges)

    @property
    def still_withheld(self) -> Ranges:
        return _without(_without(self.withheld, self.lost), self.ranges)

    def within(self, start: int, stop: int) -> list[tuple[int, int]]:
        return _within(self.ranges, start, stop)

    def added_within(self, earlier: Self, start: int, stop: int) -> Ranges:
        return _without(tuple(self.within(start, stop)), tuple(earlier.within(start, stop)))

    def beats_only_within(self, start: int, stop: int) -> Ranges:
        """Where there are the device's beats and no signal."""
        return _without(tuple(_within(self.with_beats, start, stop)), tuple(self.within(start, stop)))

    def adding(self, start: int, stop: int) -> Self:
        ranges = _union(self.ranges, ((start, stop),))
        return self._open_at(stop)._changed(self._is_given_up(start, stop), ranges=ranges)

    def omitting(self, omission: Omission) -> Self:
        start, stop = omission.first_sample, omission.first_sample + omission.n_samples
        span, kind = ((start, stop),), "withheld" if omission.reason == "events_only" else "lost"
        brings_beats = omission.beats is not None and bool(_without(span, self.with_beats))
        return self._open_at(stop)._changed(
            brings_beats and self._is_given_up(start, stop),
            with_beats=_union(self.with_beats, span) if brings_beats else self.with_beats,
            **{kind: _union(getattr(self, kind), span)},
        )

    def closed_at(self, total: int) -> Self:
        if self.provisional and total > self.extent:
            return self._open_at(total).closed_at(total)
        if self.total not in (None, total):
            raise LatidoError(f"the recording was already closed at sample {self.total}")
        if total < self.extent:
            raise LatidoError(f"the recording has {self.extent} samples, so it cannot close at {total}")
        return self.model_copy(update={"total": total, "provisional": False})

    @property
    def _settled(self) -> Ranges:
        return _union(self.ranges, self.lost + self.withheld) if self.lost or self.withheld else self.ranges

    def _is_given_up(self, start: int, stop: int) -> bool:
        omitted = _union((), tuple(_within(self.lost + self.withheld, start, stop)))
        return bool(omitted and _without(omitted, self.ranges))

    def _open_at(self, stop: int) -> Self:
        if self.total is None or stop <= self.total:
            return self
        if not self.provisional:
            raise LatidoError(f"the recording was closed at sample {self.total}, before this chunk's end")
        return self.model_copy(update={"total": None, "provisional": False, "revision": self.revision + 1})

    def _changed(self, outdates: bool, **ranges: Ranges) -> Self:
        changed = self.model_copy(update={**ranges, "revision": self.revision + outdates})
        if len(changed._settled) > _MAX_HOLES:
            raise LatidoError(f"the recording already has {_MAX_HOLES} holes")
        if max(map(len, ranges.values())) > _MAX_RANGES:
            raise LatidoError(f"the recording is already in {_MAX_RANGES} pieces")
        return changed


def _within(ranges: Ranges, start: int, stop: int) -> list[tuple[int, int]]:
    return [(max(a, start), min(b, stop)) for a, b in ranges if max(a, start) < min(b, stop)]


def _union(ranges: Ranges, more: Ranges) -> Ranges:
    joined: list[tuple[int, int]] = []
    for start, stop in sorted(ranges + more):
        if joined and start <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(joined[-1][1], stop)
        else:
            joined.append((start, stop))
    return tuple(joined)


def _without(ranges: Ranges, others: Ranges) -> Ranges:
    left, passed = [], 0
    for start, stop in ranges:
        while passed < len(others) and others[passed][0] < stop:
            a, b = others[passed]
            if a > start:
                left.append((start, a))
            start = max(start, b)
            if b > stop:
                break
            passed += 1
        if start < stop:
            left.append((start, stop))
    return tuple(left)
