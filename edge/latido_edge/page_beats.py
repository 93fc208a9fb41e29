"""The beats of each page of signal, which are sent when the signal is not."""

import numpy as np

from latido.analysis import BLOCK_S, analyze_block, block_samples, blocks_ready
from latido.analysis.monitor import Judge
from latido.arrays import FloatArray
from latido.beats import Beats
from latido.messages import pack_beats
from latido_edge.outbox import PAGE_SAMPLES


class PageBeats:
    """They are found as the site would find them, a block at a time."""

    def __init__(self, fs: float, judge: Judge) -> None:
        self._fs = fs
        self._judge = judge
        self._pieces: list[FloatArray] = []
        self._first = self._stop = 0
        self._blocks = self._pages = 0
        self._beats = Beats.at([])

    def push(self, samples: FloatArray) -> None:
        self._pieces.append(samples)
        self._stop += len(samples)

    def take(self, *, closed: bool) -> dict[int, bytes]:
        """The packed beats of the pages that are newly known, by the page's index."""
        while self._blocks < blocks_ready(self._stop, self._fs, closed):
            self._analyze_next()
        known = self._stop + PAGE_SAMPLES - 1 if closed else int(self._blocks * BLOCK_S * self._fs)
        pages, self._pages = range(self._pages, known // PAGE_SAMPLES), known // PAGE_SAMPLES
        packed = {}
        for page in pages:
            start_s, stop_s = (
                page * PAGE_SAMPLES / self._fs,
                min((page + 1) * PAGE_SAMPLES, self._stop) / self._fs,
            )
            packed[page] = pack_beats(self._beats.between(start_s, stop_s).shifted(-start_s))
            self._beats = self._beats.between(stop_s, np.inf)
        return packed

    def _analyze_next(self) -> None:
        held, (start, stop) = np.concatenate(self._pieces), block_samples(self._blocks, self._fs)
        samples = held[start - self._first : stop - self._first]
        block = self._judge.run(lambda detector: analyze_block(samples, self._fs, self._blocks, detector))
        self._beats, self._blocks = Beats.join([self._beats, block.beats]), self._blocks + 1
        needed = min(block_samples(self._blocks, self._fs)[0], self._stop)
        self._pieces, self._first = [held[needed - self._first :]], needed
