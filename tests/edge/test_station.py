import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from tests.edge.rig import assembled, drain, feed, only, station

from latido.analysis import AfEvent, Monitor, Tick
from latido.errors import LatidoError
from latido.messages import Chunk, Close, Danger, Event, Symptom
from latido.simulation import simulate
from latido_edge import recorder
from latido_edge.screening import tally
from latido_edge.sources import Piece
from latido_edge.strips import Strips

SAMPLES = simulate("paroxysmal-af", 70).samples.round(3)
SAMPLES[300:400] = np.nan
SINUS = simulate("sinus", 31).samples.round(3)


@settings(max_examples=3)
@given(cuts=st.lists(st.integers(1, len(SAMPLES) - 1), unique=True, max_size=30).map(sorted))
def test_pieces_of_any_size_give_every_sample_once_and_one_episode(tmp_path_factory, cuts):
    with station(tmp_path_factory.mktemp("state")) as device:
        device.start_monitoring("A-1")
        for piece in np.split(SAMPLES, cuts):
            device.take(Piece(piece))
        device.stop()
        messages = drain(device.outbox)
    assert np.array_equal(assembled(messages, len(SAMPLES)), SAMPLES, equal_nan=True)
    assert [(one.n_samples, one.recording.participant_code) for one in only(Close, messages)] == [
        (17_500, "A-1")
    ]
    assert [event.kind for event in only(Event, messages)] == ["start", "confirmed", "end"]
    assert [event.start_s for event in only(Event, messages)] == [pytest.approx(23, abs=10)] * 3


def test_the_classifier_can_change_in_the_middle_of_a_recording(tmp_path):
    with station(tmp_path) as device:
        device.start_monitoring(None)
        feed(device, SAMPLES[:5000])
        with device.classifier:
            device.classifier.choose("rr-forest")
            feed(device, SAMPLES[5000:])
        expected = Monitor(250, device.classifier.run(lambda detector: detector)).push(SAMPLES)[-1]
        assert device.task.tick.af_probability == expected.af_probability
        assert only(Event, drain(device.outbox))[-1].model_version.startswith("rr-forest")


def test_each_day_is_a_recording_and_no_sample_falls_between_them(tmp_path, monkeypatch):
    monkeypatch.setattr(recorder, "_DAY_S", 12)
    with station(tmp_path) as device:
        device.start_monitoring("A-1")
        feed(device, SINUS)
        device.stop()
        closes = only(Close, drain(device.outbox))
    assert [(one.n_samples / 250, one.recording.participant_code) for one in closes] == [
        (12, "A-1"),
        (12, "A-1"),
        (7, "A-1"),
    ]


def test_presses_close_together_and_the_feelings_named_after_them_are_one_symptom(tmp_path):
    with station(tmp_path) as device:
        with pytest.raises(LatidoError, match="not monitoring"):
            device.mark_symptom(None)
        device.start_monitoring(None)
        for seconds, feeling in [(1, None), (2, None), (12, "dizziness"), (1, None)]:
            feed(device, np.zeros(250 * seconds))
            device.mark_symptom(feeling)
        marked = [(one.at_s, one.feeling) for one in only(Symptom, drain(device.outbox))]
    assert marked == [(1, None), (1, "dizziness"), (16, None)]


def with_gap(samples, start_s, stop_s):
    return np.where(
        (np.arange(len(samples)) >= start_s * 250) & (np.arange(len(samples)) < stop_s * 250), np.nan, samples
    )


@pytest.mark.parametrize(
    ("samples", "contact", "outcome", "reason"),
    [
        (SINUS, "good", "no_af", None),
        (SAMPLES[250 * 35 :], "good", "possible_af", "af"),
        (simulate("bigeminy", 31).samples, "good", "review", "frequent_ventricular_beats"),
        (simulate("sinus", 80, fs=100).samples, "good", "review", "fast_rate"),
        (np.zeros(8000), "good", "unreadable", "flat"),
        (np.full(8000, np.nan), "lead_off", "unreadable", "lead_off"),
        (with_gap(SINUS, 12, 31), "good", "unreadable", "missing"),
    ],
)
def test_a_screening_gives_one_result_and_tells_the_site_what_it_was(
    tmp_path, samples, contact, outcome, reason
):
    with station(tmp_path) as device:
        device.prepare("screening", "P7")
        device.start()
        feed(device, samples[:7000], 333, contact)
        assert (device.phase, drain(device.outbox)) == ("screening", [])
        feed(device, samples[7000:8000], 333, contact)
        result, messages = device.task, drain(device.outbox)
    assert (result.outcome, result.urgent) == (outcome, reason == "fast_rate")
    assert reason in result.reasons if reason else not result.reasons
    assert [(one.outcome, one.recording.mode) for one in only(Close, messages)] == [(outcome, "screening")]
    assert np.array_equal(assembled(messages, 7500), samples[:7500], equal_nan=True)
    assert bool(only(Event, messages)) or outcome != "possible_af"


@pytest.mark.parametrize("is_cancelled", [True, False], ids=["cancelled", "power cut"])
def test_a_screening_cut_short_leaves_nothing(tmp_path, is_cancelled):
    with station(tmp_path) as device:
        device.prepare("screening", "P7")
        device.start()
        feed(device, SINUS[:3000])
        device.task.writer.save()
        if is_cancelled:
            device.stop()
    with station(tmp_path) as device:
        assert (drain(device.outbox), device.outbox.screenings()) == ([], [])


def test_urgent_advice_outlasts_a_repeat_and_a_restart_but_not_the_workshop(tmp_path):
    def is_urgent(samples):
        with station(tmp_path) as device:
            device.prepare("screening", "P7")
            device.start()
            feed(device, samples[:7500], 2500)
            return device.task.urgent

    assert is_urgent(simulate("sinus", 80, fs=100).samples) and is_urgent(SINUS)
    with station(tmp_path) as device:
        device.begin_workshop()
    assert not is_urgent(simulate("bigeminy", 31).samples)


def test_the_tally_counts_each_participant_once_by_their_most_serious_result():
    results = [("A", "unreadable"), ("A", "no_af"), ("B", "possible_af"), ("B", "no_af"), ("C", "unreadable")]
    assert tally(results) == {"no_af": 1, "possible_af": 1, "review": 0, "unreadable": 1}


def test_strips_cover_an_episodes_ends_its_hours_and_dangers_but_not_a_withdrawn_flag():
    events = {
        100: AfEvent("start", 98),
        104: AfEvent("end", 98, 102),
        500: AfEvent("start", 495),
        5000: AfEvent("end", 495, 4990),
    }
    strips, spans = Strips(), set()
    for second in range(1, 6000):
        review = ("pause",) * (5500 <= second < 5510)
        spans |= set(
            strips.after(
                Tick(second, 0.5, False, 70, None, tuple(filter(None, [events.get(second)])), review)
            )
        )
    assert sorted(spans) == [(0, 30), (465, 525), (4075, 4135), (4960, 5020), (5470, 5530)]


def test_a_danger_found_offline_goes_ahead_of_the_signal_and_is_not_repeated_each_second(tmp_path):
    with station(tmp_path) as device:
        device.start_monitoring(None)
        feed(device, simulate("sinus", 50, fs=100).samples)
        device.stop()
    with station(tmp_path) as device:
        messages = [one for one in drain(device.outbox) if isinstance(one, Danger | Chunk)]
    assert [getattr(one, "sign", "signal") for one in messages] == ["fast_rate", "signal"]
