from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from latido.analysis import analyze
from latido.arrays import true_runs
from latido.beats import Beats
from latido.errors import LatidoError
from latido.forecast import ALERT_RISK, Course, Forecaster, RiskModel, forecast, load_risk_model
from latido.forecast.points import pack_points, unpack_points
from latido.forecast.timing import MARKS, mark_beats
from latido.formats import read_file
from latido.models import load_bundle, shipped_names

MODEL = load_risk_model()
QUIET = [0.8, 0.81, 0.82, 0.81]
RESTLESS = [*[1.1] * 7, 0.6, 1.3, 1.1, 0.6, 0.5, 0.5, 0.5, 1.4]


def beats_of(*spells):
    """Each spell is a cycle of intervals and its length in seconds."""
    rr_s = np.concatenate([cycle * round(length_s / sum(cycle)) for cycle, length_s in spells])
    return Beats.at(np.cumsum(rr_s))


def follow(beats, **seconds):
    af = np.zeros(int(beats.time_s[-1]) + 1)
    af[seconds.get("af", slice(0))], af[seconds.get("lost", slice(0))] = 0.99, np.nan
    forecaster = Forecaster()
    course = forecaster.add(beats, af, MODEL)
    return forecaster.forecast(MODEL), course


@pytest.mark.parametrize(
    ("rr_s", "expected"),
    [([0.5, 0.9], "atrial"), ([0.5, 1.1], "compensated"), ([0.5, 0.5, 0.9], "run"), ([0.3, 0.5], None)],
)
def test_timing_alone_tells_premature_beats_apart_and_from_noise(rr_s, expected):
    totals = dict(zip(MARKS, mark_beats(np.array([0.8] * 15 + rr_s + [0.8] * 5)).sum(axis=0), strict=True))
    assert {kind for kind in ("atrial", "compensated", "run") if totals[kind]} == {expected} - {None}


def test_ectopy_raises_the_risk_and_alerts_at_most_twice_an_hour():
    found, course = follow(beats_of((QUIET, 600), (RESTLESS, 3600)))
    assert course.risk[590] < 0.1 < ALERT_RISK < np.max(course.risk[-30:])
    assert len(found.alerts_s) == 2
    assert found.alerts_s[0] > 600 and found.alerts_s[1] - found.alerts_s[0] >= 1800


def test_the_published_alarm_waits_for_30_seconds_under_the_limit():
    found, course = follow(beats_of((QUIET, 200), ([0.8, 0.8, 0.5, 1.1], 100), (QUIET, 300)))
    ((fell, rose),) = true_runs(course.stationary[:, 0] < 0.95)
    assert true_runs(course.alarm).tolist() == [[fell + 29, rose]]
    assert (found.markov.alarm_count, found.markov.alarm, found.markov.p_normal) == (1, False, 1)


@pytest.mark.parametrize(
    ("length_s", "seconds", "why"),
    [
        (300, {"af": slice(-30, None)}, "af"),
        (300, {"lost": slice(-15, None)}, "unreadable"),
        (30, {}, "too_short"),
    ],
)
def test_there_is_no_risk_in_af_or_without_enough_signal(length_s, seconds, why):
    found, _ = follow(beats_of((QUIET, length_s)), **seconds)
    assert (found.risk, found.undefined) == (None, why)


def test_an_episode_raises_the_risk_after_it_without_a_second_alert():
    beats = beats_of((QUIET, 600))
    found, course = follow(beats, af=slice(200, 500))
    assert np.isnan(course.risk[230:500]).all()
    assert found.risk > ALERT_RISK > 3 * follow(beats)[0].risk
    assert found.alerts_s == []


def test_no_interval_reaches_across_a_gap():
    time_s = np.delete(np.arange(1, 200) * 0.8, [150, 151])
    found, _ = follow(Beats.at(time_s, gap_after=np.arange(len(time_s)) == 149))
    assert found.markov.p_normal == 1 > follow(Beats.at(time_s))[0].markov.p_normal


@given(st.sets(st.integers(1, 399), max_size=8), st.sampled_from([0, 0.6]))
def test_any_pieces_with_a_restart_between_each_give_the_same_as_the_whole(cuts, spill_s):
    plain = beats_of((QUIET, 60), (RESTLESS, 340))
    beats = Beats.at(plain.time_s, gap_after=np.arange(len(plain)) % 37 == 0)
    beats.pr_ms[::3] = np.resize([160, 110, 220], len(beats))[: len(beats.pr_ms[::3])]
    af = np.repeat([0, 0.9, 0.1, np.nan, 0], [200, 60, 40, 30, 70])
    whole, pieces, edges = Forecaster(), Forecaster(), [0, *sorted(cuts), 400]
    expected, courses = whole.add(beats, af, MODEL), []
    for start, stop in pairwise(edges):
        courses.append(pieces.add(beats.between(start + spill_s, stop + spill_s), af[start:stop], MODEL))
        pieces = Forecaster.model_validate_json(pieces.model_dump_json())
    for name, values in vars(Course.join(courses)).items():
        np.testing.assert_allclose(values, getattr(expected, name), atol=1e-5)
    assert (pieces.alerts_s, pieces.markov) == (whole.alerts_s, whole.markov)
    points = unpack_points(b"".join(map(pack_points, courses, edges)))
    np.testing.assert_allclose(points[:, 0], expected.risk[29::30], atol=0.0021)


@pytest.mark.parametrize("time_s", [[], [1.0], [1.0, 500.0]])
def test_next_to_no_beats_is_a_result(time_s):
    found, _ = forecast(analyze(Beats.at(time_s)))
    assert (found.risk, found.markov.p_normal, found.markov.alarm) == (None, None, False)


def test_real_af_has_no_risk_just_where_the_analysis_confirms_it(data_dir):
    analysis = analyze(read_file(data_dir / "mitdb" / "202.atr"))
    in_af = forecast(analysis)[1].in_af
    inside = np.zeros(len(in_af), dtype=bool)
    for episode in analysis.findings.episodes:
        inside[int(episode.start_s) : int(episode.end_s) + 15] = True
    assert in_af.sum() > 300 and inside[in_af].all()


def test_the_shipped_model_has_its_figures_and_is_no_detector():
    assert "nsrdb risk, alerts a day" in MODEL.card.figures
    assert "forecast" not in shipped_names()
    with pytest.raises(LatidoError, match="not a forecast"):
        RiskModel.from_bundle(load_bundle())
