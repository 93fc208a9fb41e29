"""A recording's samples in the blob store, in pages of a fixed length."""

from collections.abc import Iterator
from functools import partial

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
        self.coverage = self._saved = coverage
        self._unsaved: dict[int, list[tuple[slice, FloatArray]]] = {}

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
            self._unsaved.setdefault(index, []).append((on_page, samples[here]))
        self.coverage = coverage

    def save(self) -> None:
        """Put what was added on disk. Only then may the new coverage be recorded.

        It is laid over the page as it is at that moment, so a writer whose lease has lapsed undoes nothing.
        """
        for index in self._unsaved:
            self._blobs.update(f"{self._prefix}/{index}", partial(self._merged, index))
        self._unsaved.clear()
        self._saved = self.coverage

    def _merged(self, index: int, stored: bytes | None) -> bytes:
        return pack_samples(self._page(index, stored))

    def _page(self, index: int, stored: bytes | None = None) -> FloatArray:
        if stored is None and self._saved.within(index * PAGE_SAMPLES, (index + 1) * PAGE_SAMPLES):
            stored = self._blobs.get(f"{self._prefix}/{index}")
        page = (
            np.full(PAGE_SAMPLES, np.nan) if stored is None else unpack_samples(stored, PAGE_SAMPLES).copy()
        )
        for on_page, samples in self._unsaved.get(index, ()):
            page[on_page] = samples
        return page


def _pages(start: int, stop: int, origin: int) -> Iterator[tuple[int, slice, slice]]:
    """Each page of a range, with the range's part in it, counted from the page and from `origin`."""
    for index in range(start // PAGE_SAMPLES, (stop - 1) // PAGE_SAMPLES + 1):
        base = index * PAGE_SAMPLES
        first, last = max(start, base), min(stop, base + PAGE_SAMPLES)
        yield index, slice(first - base, last - base), slice(first - origin, last - origin)
