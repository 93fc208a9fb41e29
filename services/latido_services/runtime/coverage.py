"""Which samples of a recording have been stored."""

from typing import Self

from latido.errors import LatidoError
from latido_services.runtime.database import Record

_MAX_RANGES = 1000


class Coverage(Record):
    ranges: tuple[tuple[int, int], ...] = ()
    """Start and stop, in order, never touching."""
    total: int | None = None
    """The recording's length, once it is closed."""

    @property
    def received(self) -> int:
        return sum(stop - start for start, stop in self.ranges)

    @property
    def contiguous(self) -> int:
        """How many samples there are before the first hole."""
        return self.ranges[0][1] if self.ranges and self.ranges[0][0] == 0 else 0

    @property
    def extent(self) -> int:
        """How long the recording is known to be."""
        return max(self.total or 0, self.ranges[-1][1] if self.ranges else 0)

    @property
    def is_whole(self) -> bool:
        return self.contiguous == self.total

    def within(self, start: int, stop: int) -> list[tuple[int, int]]:
        return [(max(a, start), min(b, stop)) for a, b in self.ranges if max(a, start) < min(b, stop)]

    def adding(self, start: int, stop: int) -> Self:
        if self.total is not None and stop > self.total:
            raise LatidoError(f"the recording was closed at sample {self.total}, before this chunk's end")
        before = [(a, b) for a, b in self.ranges if b < start]
        after = [(a, b) for a, b in self.ranges if a > stop]
        touching = [(start, stop), *self.ranges[len(before) : len(self.ranges) - len(after)]]
        ranges = (*before, (min(a for a, _ in touching), max(b for _, b in touching)), *after)
        if len(ranges) > _MAX_RANGES:
            raise LatidoError(f"the recording already has {_MAX_RANGES} holes")
        return self.model_copy(update={"ranges": ranges})

    def closed_at(self, total: int) -> Self:
        if self.total not in (None, total):
            raise LatidoError(f"the recording was already closed at sample {self.total}")
        if total < self.extent:
            raise LatidoError(f"the recording has {self.extent} samples, so it cannot close at {total}")
        return self.model_copy(update={"total": total})
