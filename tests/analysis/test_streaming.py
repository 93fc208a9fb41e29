import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from latido.af import load_detector
from latido.analysis import (
    BLOCK_S,
    Block,
    BlockFeatures,
    Monitor,
    Tally,
    analyze,
    analyze_block,
    block_samples,
    blocks_ready,
    describe_block,
    storage,
)
from latido.errors import LatidoError
from latido.recording import Recording
from latido.simulation import simulate

FS = 243.7


@pytest.fixture(scope="module")
def paroxysm():
    simulation = simulate("paroxysmal-af", 380, FS, seed=2)
    simulation.samples[round(238 * FS) : round(243 * FS)] = np.nan
    return simulation


@pytest.fixture(scope="module")
def first_block(paroxysm):
    samples = paroxysm.samples[slice(*block_samples(0, FS))]
    return samples, analyze_block(samples, FS, 0, load_detector())


@settings(max_examples=8)
@given(cuts=st.lists(st.floats(0, 1), max_size=12))
def test_any_chunks_with_restarts_give_the_batch_result(paroxysm, cuts):
    detector, samples = load_detector(), paroxysm.samples
    stored, done, times = Tally().model_dump_json(), 0, []
    for received, closed in [
        *((int(cut * len(samples)), False) for cut in sorted(cuts)),
        (len(samples), True),
    ]:
        tally = Tally.model_validate_json(stored)
        for index in range(done, done := blocks_ready(received, FS, closed)):
            block = analyze_block(samples[:received][slice(*block_samples(index, FS))], FS, index, detector)
            tally.add(Block.from_bytes(block.to_bytes()))
            times += block.beats.time_s.tolist()
        stored = tally.model_dump_json()
    batch = analyze(Recording.from_array(samples, FS))
    assert batch.findings.episodes
    assert Tally.model_validate_json(stored).findings(detector.version) == batch.findings
    assert times == batch.beats.time_s.tolist()


@pytest.mark.parametrize("shift", range(-3, 4))
def test_a_beat_on_the_edge_of_a_block_is_counted_once(shift):
    sinus = simulate("sinus", 140, 500)
    on_edge_s = sinus.beats.between(BLOCK_S + 1, 140).time_s[0]
    found = analyze(
        Recording.from_array(sinus.samples[round((on_edge_s - BLOCK_S) * 500) + shift :], 500)
    ).beats
    assert len(found.between(BLOCK_S - 0.3, BLOCK_S + 0.3)) == 1


@pytest.mark.parametrize("extra", [0, 1, 4, 6, 200, 251])
def test_a_recording_may_end_anywhere_near_the_edge_of_a_block(extra):
    samples = simulate("sinus", 122, 250).samples[: BLOCK_S * 250 + extra]
    findings = analyze(Recording.from_array(samples, 250)).findings
    assert findings.duration_s == pytest.approx(len(samples) / 250, abs=0.021)
    assert (findings.verdict, findings.unreadable) == ("no_af", [])


def test_blocks_must_be_added_in_order(first_block):
    tally = Tally()
    tally.add(first_block[1])
    with pytest.raises(LatidoError, match="must start at 120 s"):
        tally.add(first_block[1])


def test_features_are_stored_for_every_ten_seconds(first_block):
    features = BlockFeatures.from_bytes(describe_block(first_block[0], FS, 0, first_block[1]).to_bytes())
    assert features.start_s.tolist() == list(range(0, 120, 10))
    assert features.rr[0, 0] == pytest.approx(np.diff(first_block[1].beats.between(0, 10).time_s).mean())
    assert np.all((features.wavelet.sum(axis=1) > 0.98) & (features.wavelet.sum(axis=1) < 1.001))


def test_a_stored_block_that_is_newer_or_damaged_is_refused(first_block):
    with pytest.raises(LatidoError, match=r"format 2.*upgrade"):
        Block.from_bytes(storage.pack(2, {}))
    for damaged in (b"", b"nonsense", first_block[1].to_bytes()[:-200]):
        with pytest.raises(LatidoError, match="damaged"):
            Block.from_bytes(damaged)


@pytest.fixture(scope="module")
def ticks(paroxysm):
    return Monitor(FS, load_detector()).push(paroxysm.samples[: round(230 * FS)])


def test_the_monitor_raises_one_episode_promptly(paroxysm, ticks):
    onset_s, end_s = paroxysm.af_spans[0]
    events = [(tick.time_s, event) for tick in ticks for event in tick.events if tick.time_s < end_s + 20]
    assert [event.kind for _, event in events] == ["start", "confirmed", "end"]
    assert len({event.start_s for _, event in events}) == 1
    assert events[0][0] < onset_s + 10
    assert (events[0][1].start_s, events[2][1].end_s) == pytest.approx((onset_s, end_s), abs=7)
    assert [tick.time_s for tick in ticks] == list(range(1, 231))


@settings(max_examples=4)
@given(size=st.integers(1, 3000))
def test_the_monitor_ticks_alike_for_any_chunk_size(paroxysm, ticks, size):
    monitor, samples = Monitor(FS, load_detector()), paroxysm.samples[: round(40 * FS)]
    assert [
        tick for at in range(0, len(samples), size) for tick in monitor.push(samples[at : at + size])
    ] == ticks[:40]


def test_closing_the_monitor_ends_its_episode(paroxysm):
    monitor = Monitor(FS, load_detector())
    monitor.push(paroxysm.samples[: round(45 * FS)])
    assert [(event.kind, event.end_s) for event in monitor.close()] == [("end", 45)]
    assert monitor.close() == ()


def test_the_monitor_says_why_it_cannot_read():
    last = Monitor(250, load_detector()).push(np.zeros(12 * 250))[-1]
    assert (last.unreadable, last.af_probability, last.heart_rate_bpm, last.in_af) == (
        "flat",
        None,
        None,
        False,
    )


def test_the_monitor_warns_of_asystole_at_once():
    samples = simulate("sinus", 24).samples
    samples[20 * 250 :] = np.random.default_rng(0).normal(0, 0.01, 4 * 250)
    ticks = Monitor(250, load_detector()).push(samples)
    assert (ticks[19].review, ticks[23].review) == ((), ("pause",))
