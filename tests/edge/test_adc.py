import itertools
import os
import threading
from pathlib import Path

import numpy as np
import psutil
import pytest
import smbus2
from tests.edge.board import Board, VirtualTime
from tests.system.harness import command_of, eventually

from latido.analysis import analyze
from latido.arrays import true_runs
from latido.recording import Recording
from latido.simulation import simulate
from latido_edge.adc import sampler
from latido_edge.adc.pins import Pins
from latido_edge.adc.records import POLLED, RECORD
from latido_edge.adc.retiming import RECORDS, Retimer, true_rate_hz
from latido_edge.adc.settings import AdcSettings
from latido_edge.adc.source import adc
from latido_edge.check import wiring

HEART = simulate("sinus", 42, fs=2000)
SKIN = (0.8 * HEART.samples / np.abs(HEART.samples).max()).tolist()
STATIC = np.random.default_rng(0).normal(0, 0.3, 4000)
ALWAYS = [(0, 99)]


def ecg(time_s):
    return SKIN[round(time_s * 2000)]


def humming(hz, millivolts):
    return lambda time_s: ecg(time_s) + millivolts * np.sin(2 * np.pi * hz * time_s)


@pytest.fixture
def sample(monkeypatch):
    """Runs the sampler on a board for so many seconds of virtual time."""

    def run(duration_s, millivolts=ecg, late_share=0.0, **options):
        time = VirtualTime(late_share)
        board = Board(millivolts, time, **options).plug_in(monkeypatch.setattr)
        monkeypatch.setattr(sampler, "time", time)
        monkeypatch.setattr(sampler, "SMBus", smbus2.SMBus)
        connections = AdcSettings().wiring
        with Pins(connections) as pins:
            records = itertools.takewhile(
                lambda _: time.now_s < duration_s, sampler.conversions(connections, pins)
            )
            run.board = board
            return np.array(list(records), RECORDS)

    return run


def pieces_of(records, **settings):
    retimer = Retimer(AdcSettings(**settings))
    return [piece for batch in np.array_split(records, 37) for piece in retimer.push(batch)]


def signal_of(records, **settings):
    samples = np.concatenate([piece.samples for piece in pieces_of(records, **settings)])
    return samples, records["time_ns"][0] / 1e9 + np.arange(len(samples)) / 250


@pytest.mark.parametrize("clock", [0.9, 1.1])
@pytest.mark.parametrize("ready_loose", [[], ALWAYS, [(15, 99)]], ids=["paced", "polled", "comes loose"])
def test_heart_rate_holds_through_a_wrong_clock_lost_conversions_and_bus_faults(sample, clock, ready_loose):
    faults = {"bus_down": [(8, 8.002), (20, 21)], "power_cut": [(30, 30.2)], "ready_loose": ready_loose}
    records = sample(40, clock=clock, late_share=0.03, **faults)
    samples, time_s = signal_of(records)
    assert np.mean(np.diff(records["time_ns"]) > 6e6) > 0.01, "the model lost too few conversions"
    assert bool(records["flags"][-1] & POLLED) == bool(ready_loose)
    assert time_s[-1] == pytest.approx(40, abs=0.3)

    found = analyze(Recording.from_array(samples, 250))
    found_s, true_s = found.beats.time_s + time_s[0], HEART.beats.time_s
    nearest = np.abs(found_s[:, None] - true_s).argmin(axis=1)
    assert np.abs(found_s - true_s[nearest]).max() < 0.02
    assert len(found_s) >= np.sum(true_s < 40) - 5
    true_bpm = 60 / np.diff(true_s[true_s < 40]).mean()
    assert found.findings.heart_rate_bpm == pytest.approx(true_bpm, rel=0.005)
    assert found.findings.verdict == "no_af"
    for start_s, stop_s in [(20, 21), (30, 30.2)]:
        assert np.isnan(samples[(time_s > start_s + 0.01) & (time_s < stop_s)]).all()
        assert np.isfinite(samples[(time_s > stop_s + 0.15) & (time_s < stop_s + 1)]).mean() > 0.95


def test_the_chip_is_set_up_as_its_data_sheet_says_and_its_true_rate_is_measured(sample):
    records = sample(3, clock=243 / 250, late_share=0.05)
    assert [sample.board.registers[index] for index in (1, 2, 3)] == [0x42A0, 0x0000, 0x8000]
    assert true_rate_hz(records) == pytest.approx(243, abs=0.05)


@pytest.mark.parametrize(("gain", "faults"), [(1100, {}), (100, {"ready_loose": ALWAYS})])
def test_samples_are_the_skins_millivolts_at_their_true_times(sample, gain, faults):
    samples, time_s = signal_of(sample(4, clock=0.9, gain=gain, **faults), gain=gain, mains_hz=0)
    assert np.abs(samples - [ecg(at_s) for at_s in time_s]).max() < 0.05 * max(SKIN)


@pytest.mark.parametrize(("hum_hz", "mains_hz", "left"), [(50, 50, 0), (60, 60, 0), (60, 50, 0.2)])
def test_the_configured_mains_hum_is_removed(sample, hum_hz, mains_hz, left):
    records = sample(3, lambda time_s: 0.2 * np.sin(2 * np.pi * hum_hz * time_s), clock=1.1)
    assert np.abs(signal_of(records, mains_hz=mains_hz)[0][400:]).max() == pytest.approx(left, abs=0.02)


def test_a_loose_lead_a_stuck_amplifier_and_a_dead_bus_are_told_apart_and_are_gaps(sample):
    records = sample(10, lead_off=[(1, 2)], saturated=[(4, 5)], bus_down=[(7, 8)])
    contacts = [contact for contact, _ in itertools.groupby(piece.contact for piece in pieces_of(records))]
    assert contacts == ["good", "lead_off", "good", "saturated", "good", "no_adc", "good"]
    gaps_s = true_runs(np.isnan(signal_of(records)[0])) / 250
    assert gaps_s == pytest.approx(np.array([[1, 2], [4.2, 5], [7, 8]]), abs=0.25)


def test_beats_that_touch_a_rail_are_kept(sample):
    samples, _ = signal_of(sample(4, lambda time_s: 4 * ecg(time_s)), mains_hz=0)
    assert np.isfinite(samples).all()
    assert samples.max() == pytest.approx(1.5, abs=0.15)


def test_the_sampler_never_waits_for_a_busy_reader_and_loses_nothing():
    (reading, writing), stalled, count = os.pipe(), threading.Event(), 250 * 120

    def records():
        for index in itertools.count():
            if index == count:
                stalled.set()
            yield index * 4_000_000, index % 1000, 0

    writer = threading.Thread(target=sampler.deliver, args=(records(), writing))
    writer.start()
    with open(reading, "rb") as pipe:  # noqa: PTH123
        assert stalled.wait(60), "two minutes of conversions did not fit"
        received = np.frombuffer(pipe.read(count * RECORD.size), RECORDS)
    writer.join()
    os.close(writing)
    assert np.array_equal(received["time_ns"], np.arange(count) * 4_000_000)


def test_the_real_sampler_process_feeds_the_source_and_is_replaced_if_it_dies(monkeypatch):
    here = Path(__file__).parent
    path = [here / "plugged_in", here.parents[1], *filter(None, [os.environ.get("PYTHONPATH")])]
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(map(str, path)))

    def samplers():
        return [one for one in psutil.Process().children() if "latido_edge.adc.sampler" in command_of(one)]

    pieces = adc(AdcSettings(), waits_for_bus=True).pieces
    # Three samples of a sine tell its frequency, so conversions that a busy computer misses do no harm.
    whole = (piece.samples for piece in pieces if np.isfinite(piece.samples).all())
    samples = np.array(list(itertools.islice(whole, 5)))
    before, middle, after = samples[:, :20], samples[:, 15:35], samples[:, 30:]
    turn = np.arccos(np.sum((before + after) * middle) / np.sum(2 * middle**2))
    assert turn / (2 * np.pi) * 250 / 15 == pytest.approx(2, rel=0.03)
    eventually(samplers)[0].kill()
    contacts = (contact for contact, _ in itertools.groupby(piece.contact for piece in pieces))
    assert "no_adc" in contacts and next(contacts) == "good"
    pieces.close()
    assert not samplers()


@pytest.mark.parametrize(
    ("options", "status", "said"),
    [
        ({"clock": 0.92}, 0, "ok       wiring      the ready pin pulses at 230.0 Hz"),
        ({"ready_loose": ALWAYS}, 0, "GPIO 5 does not pulse"),
        ({"millivolts": humming(60, 0.1)}, 0, "set LATIDO_ADC_MAINS_HZ=60"),
        ({"millivolts": humming(50, 0.5)}, 0, "strong hum, 0.5 mV"),
        ({"gain": 100}, 0, "gain really 1100"),
        ({"bus_down": ALWAYS}, 1, "check its VDD, GND, SDA and SCL"),
        ({"address": 0x49}, 1, "set LATIDO_ADC_ADDRESS=0x49"),
        ({"bus_down": [(3, 3.1)]}, 1, "a wire is loose"),
        ({"clock": 2}, 1, "ADS1015"),
        ({"lead_off": ALWAYS}, 1, "an electrode is off (LO+)"),
        ({"saturated": ALWAYS}, 1, "stuck at 3.29 V"),
        ({"millivolts": lambda _: -1}, 1, "flat at 0.55 V"),
        (
            {"millivolts": lambda time_s: STATIC[round(time_s * 250)]},
            1,
            "no clear heartbeat",
        ),
    ],
)
def test_the_check_names_what_is_wrong(sample, monkeypatch, latido, options, status, said):
    records = sample(wiring.LISTEN_S + 0.5, **options)
    monkeypatch.setattr(wiring, "sampled", lambda _: (batch for batch in [records]))
    result = latido("edge", "check")
    assert (result.status, said in result.out) == (status, True), result.out


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("ADDRESS", "0x50", "LATIDO_ADC_ADDRESS"),
        ("MAINS_HZ", "55", "0, 50 or 60"),
        ("GAIN", "nan", "LATIDO_ADC_GAIN"),
    ],
)
def test_a_wrong_setting_is_named(monkeypatch, latido, name, value, cause):
    monkeypatch.setenv(f"LATIDO_ADC_{name}", value)
    assert cause in latido("edge", "check").err
