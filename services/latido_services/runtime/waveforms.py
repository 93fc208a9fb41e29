"""A recording's samples in the blob store, in pages of a fixed length."""

from collections.abc import Iterator

import numpy as np

from latido.arrays import FloatArray
from latido.errors import LatidoError
from latido_services.runtime.blobs import Blobs
from latido_services.runtime.coverage import Coverage
from latido_services.runtime.pieces import pack_piece, unpack_page

PAGE_SAMPLES = 16_384
_PAGES_KEPT = 16


class Waveform:
    """Only what `coverage` lists counts as stored, so a write that a crash cut short is simply made again."""

    def __init__(self, blobs: Blobs, recording_id: str, coverage: Coverage) -> None:
        self._blobs = blobs
        self._prefix = f"recordings/{recording_id}/signal"
        self.coverage = self._saved = coverage
        self._unsaved: dict[int, list[tuple[slice, FloatArray]]] = {}
        self._decoded: dict[int, FloatArray] = {}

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

        A page is only ever added to, so a writer whose lease has lapsed undoes nothing.
        """
        for index in self._unsaved:
            start, stop = index * PAGE_SAMPLES, (index + 1) * PAGE_SAMPLES
            if added := self.coverage.added_within(self._saved, start, stop):
                page = self._with_unsaved(index, np.empty(PAGE_SAMPLES))
                pieces = b"".join(pack_piece(a - start, page[a - start : b - start]) for a, b in added)
                # A whole page covers whatever is there, and a bucket then need not be read first.
                write = self._blobs.put if added == ((start, stop),) else self._blobs.append
                write(f"{self._prefix}/{index}", pieces)
        self._unsaved.clear()
        self._decoded.clear()
        self._saved = self.coverage

    def _page(self, index: int) -> FloatArray:
        if index not in self._decoded:
            if len(self._decoded) >= _PAGES_KEPT:
                self._decoded.clear()
            start = index * PAGE_SAMPLES
            saved = [(a - start, b - start) for a, b in self._saved.within(start, start + PAGE_SAMPLES)]
            content = self._blobs.get(f"{self._prefix}/{index}") if saved else b""
            self._decoded[index] = unpack_page(content, PAGE_SAMPLES, saved)
        return self._with_unsaved(index, self._decoded[index])

    def _with_unsaved(self, index: int, page: FloatArray) -> FloatArray:
        for on_page, samples in self._unsaved.get(index, ()):
            page[on_page] = samples
        return page


def _pages(start: int, stop: int, origin: int) -> Iterator[tuple[int, slice, slice]]:
    """Each page of a range, with the range's part in it, counted from the page and from `origin`."""
    for index in range(start // PAGE_SAMPLES, (stop - 1) // PAGE_SAMPLES + 1):
        base = index * PAGE_SAMPLES
        first, last = max(start, base), min(stop, base + PAGE_SAMPLES)
        yield index, slice(first - base, last - base), slice(first - origin, last - origin)
