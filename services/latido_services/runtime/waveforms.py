"""A recording's samples in the blob store, in pages of a fixed length."""

from collections.abc import Iterator

import numpy as np

from latido.arrays import FloatArray
from latido.errors import LatidoError
from latido.messages import pack_samples, unpack_samples
from latido_services.runtime.blobs import Blobs
from latido_services.runtime.coverage import Coverage

PAGE_SAMPLES = 16_384


class Waveform:
    """Only what `coverage` lists counts as stored, so a write that a crash cut short is simply made again."""

    def __init__(self, blobs: Blobs, recording_id: str, coverage: Coverage) -> None:
        self._blobs = blobs
        self._prefix = f"recordings/{recording_id}/signal"
        self.coverage = coverage
        self._unsaved: dict[int, FloatArray] = {}

    def read(self, start: int, stop: int) -> FloatArray:
        """NaN where nothing is stored."""
        samples = np.full(stop - start, np.nan)
        for first, last in self.coverage.within(start, stop):
            for index, on_page, here in _pages(first, last, start):
                samples[here] = self._page(index)[on_page]
        return samples

    def add(self, start: int, samples: FloatArray) -> None:
        """Stored samples never change: a repeat does nothing, and a contradiction is refused."""
        stop = start + len(samples)
        coverage = self.coverage.adding(start, stop)
        for first, last in self.coverage.within(start, stop):
            if not np.array_equal(
                self.read(first, last), samples[first - start : last - start], equal_nan=True
            ):
                raise LatidoError(f"other samples are already stored from {first} to {last}")
        if coverage == self.coverage:
            return
        for index, on_page, here in _pages(start, stop, start):
            page = self.read(index * PAGE_SAMPLES, (index + 1) * PAGE_SAMPLES)
            page[on_page] = samples[here]
            self._unsaved[index] = page
        self.coverage = coverage

    def save(self) -> None:
        """Put what was added on disk. Only then may the new coverage be recorded."""
        for index, page in self._unsaved.items():
            self._blobs.put(f"{self._prefix}/{index}", pack_samples(page))
        self._unsaved.clear()

    def _page(self, index: int) -> FloatArray:
        if index in self._unsaved:
            return self._unsaved[index]
        return unpack_samples(self._blobs.get(f"{self._prefix}/{index}"), PAGE_SAMPLES)


def _pages(start: int, stop: int, origin: int) -> Iterator[tuple[int, slice, slice]]:
    """Each page of a range, with the range's part in it, counted from the page and from `origin`."""
    for index in range(start // PAGE_SAMPLES, (stop - 1) // PAGE_SAMPLES + 1):
        base = index * PAGE_SAMPLES
        first, last = max(start, base), min(stop, base + PAGE_SAMPLES)
        yield index, slice(first - base, last - base), slice(first - origin, last - origin)
