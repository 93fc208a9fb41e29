import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from latido.errors import LatidoError
from latido_services.runtime.blobs import Blobs
from latido_services.runtime.coverage import Coverage
from latido_services.runtime.pieces import pack_piece
from latido_services.runtime.waveforms import PAGE_SAMPLES, Waveform

SIGNAL = np.random.default_rng(0).normal(size=3 * PAGE_SAMPLES).round(3)
SIGNAL[PAGE_SAMPLES - 50 : PAGE_SAMPLES + 50] = np.nan
edges = st.sampled_from([0, PAGE_SAMPLES, 2 * PAGE_SAMPLES, len(SIGNAL)]) | st.integers(0, len(SIGNAL))
ranges = st.lists(edges, min_size=2, max_size=2, unique=True).map(sorted)


@given(st.lists(st.tuples(ranges, st.booleans()), max_size=6))
def test_exactly_the_recorded_writes_can_be_read_back(writes):
    """A write that reached the disk but not the coverage stands for a crash between the two."""
    coverage, held = Coverage(), np.zeros(len(SIGNAL), dtype=bool)
    with tempfile.TemporaryDirectory() as folder:
        blobs = Blobs(Path(folder))
        for (start, stop), recorded in writes:
            waveform = Waveform(blobs, "r", coverage)
            waveform.add(start, SIGNAL[start:stop])
            waveform.save()
            if recorded:
                coverage, held[start:stop] = waveform.coverage, True
        stored = Waveform(blobs, "r", coverage).read(0, len(SIGNAL))
    assert np.array_equal(stored, np.where(held, SIGNAL, np.nan), equal_nan=True)
    assert coverage.received == held.sum()
    assert coverage.contiguous == np.argmin([*held, False])


def test_a_lost_or_damaged_page_is_an_error_not_a_gap(tmp_path):
    waveform = Waveform(Blobs(tmp_path), "r", Coverage())
    waveform.add(0, SIGNAL[:1000])
    waveform.save()
    page = tmp_path / "blobs/recordings/r/signal/0"
    page.write_bytes(page.read_bytes()[:-1] + b"?")
    with pytest.raises(LatidoError, match="damaged"):
        waveform.read(0, 10)
    page.unlink()
    with pytest.raises(LatidoError, match="missing from the data folder"):
        waveform.read(0, 10)


def test_a_closed_recording_cannot_grow_or_close_elsewhere():
    closed = Coverage().adding(0, 10).closed_at(10)
    assert closed.is_whole
    assert closed.closed_at(10) == closed.adding(2, 10) == closed
    with pytest.raises(LatidoError, match="closed at sample 10"):
        closed.adding(10, 11)
    with pytest.raises(LatidoError, match="already closed"):
        closed.closed_at(11)


def test_holes_are_limited_but_can_still_be_filled():
    ragged = Coverage(ranges=tuple((2 * n, 2 * n + 1) for n in range(1000)))
    with pytest.raises(LatidoError, match="1000 holes"):
        ragged.adding(5000, 5001)
    assert ragged.adding(1, 2).contiguous == 3


def test_a_writer_that_stalled_past_its_lease_undoes_nothing(tmp_path):
    stalled, successor = (Waveform(Blobs(tmp_path), "r", Coverage()) for _ in range(2))
    stalled.add(0, SIGNAL[:1000])
    successor.add(0, SIGNAL[:3000])
    successor.save()
    stalled.save()
    assert np.array_equal(Waveform(Blobs(tmp_path), "r", successor.coverage).read(0, 3000), SIGNAL[:3000])


def grown(blobs, coverage, start, stop):
    waveform = Waveform(blobs, "r", coverage)
    waveform.add(start, SIGNAL[start:stop])
    waveform.save()
    return waveform.coverage


@given(st.integers(1, 100))
def test_a_write_that_was_cut_short_harms_neither_earlier_nor_later_samples(kept):
    with tempfile.TemporaryDirectory() as folder:
        blobs, key = Blobs(Path(folder)), "recordings/r/signal/0"
        coverage = grown(blobs, Coverage(), 0, 100)
        whole = len(blobs.get(key))
        grown(blobs, coverage, 100, 200)
        blobs.put(key, blobs.get(key)[: whole + kept])
        assert np.array_equal(Waveform(blobs, "r", coverage).read(0, 100), SIGNAL[:100])
        coverage = grown(blobs, coverage, 100, 300)
        assert np.array_equal(Waveform(blobs, "r", coverage).read(0, 300), SIGNAL[:300])


def test_a_page_takes_each_sample_once(tmp_path):
    blobs, key = Blobs(tmp_path), "recordings/r/signal/0"
    grown(blobs, grown(blobs, Coverage(), 100, 5000), 0, 6000)
    assert blobs.get(key) == b"".join(
        pack_piece(a, SIGNAL[a:b]) for a, b in [(100, 5000), (0, 100), (5000, 6000)]
    )


def test_a_page_from_a_newer_latido_is_refused(tmp_path, monkeypatch):
    with monkeypatch.context() as newer:
        newer.setattr("latido_services.runtime.pieces._VERSION", 2)
        coverage = grown(Blobs(tmp_path), Coverage(), 0, 100)
    with pytest.raises(LatidoError, match="upgrade"):
        Waveform(Blobs(tmp_path), "r", coverage).read(0, 100)
