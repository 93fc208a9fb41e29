import csv
import io
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from latido.beats import Beats
from latido.beats.corrections import Correction, corrected
from latido.errors import LatidoError
from latido.evaluation.bench import Bench
from latido.evaluation.heartprint_tasks import published_table
from latido.formats import read_file
from latido.heartprint import Settings, day_and_night, heartprint
from latido.heartprint.table import summary_table

PUBLISHED_MIN_MAX_MEAN = {
    "nn_mean_ms": (580, 1391, 902),
    "nn_sd_ms": (43, 320, 160),
    "ci_mean_ms": (339, 1232, 610),
    "ci_sd_ms": (17, 584, 127),
}


def beats_of(labels, ci_s=0.5):
    """Sinus beats 0.8 s apart, with each V early and followed by a compensatory pause."""
    is_v = np.array(list(labels)) == "V"
    return Beats.at(0.8 * np.arange(1, len(labels) + 1) + is_v * (ci_s - 0.8), list(labels))


def test_the_sddb_records_match_the_published_table(data_dir):
    figures = published_table(Bench(data_dir, None))
    for index, published in PUBLISHED_MIN_MAX_MEAN.items():
        assert tuple(map(float, figures[f"sddb {index}"].split("/"))) == pytest.approx(published, abs=30)


def test_record_46_is_bigeminy_with_fixed_coupling_and_too_short_for_risk_marks(data_dir):
    found, day_long = (heartprint(read_file(data_dir / "sddb" / name)) for name in ("46.atr", "35.atr"))
    assert (found.nib_mode, found.patterns.repetitive, found.coupling.kind) == (1, True, "fixed")
    assert [mark.met for mark in found.risk_marks] == [None] * 3
    assert [mark.met for mark in day_long.risk_marks] == [True, True, False]


def test_a_short_series_gives_the_intervals_worked_out_on_paper():
    found = heartprint(Beats.at([0, 1, 1.5, 3, 3.6, 4, 5, 5.8, 6.2], list("NNVNVVNNV")))
    assert (found.nn_mean_ms, found.ci_mean_ms, found.ci_sd_ms, found.pvc_count) == (900, 500, 100, 4)
    assert found.histograms.nib.counts[:4] == [1, 1, 1, 0]
    assert np.flatnonzero(found.histograms.vv.counts).tolist() == [4, 21, 22]
    assert found.histograms.nn_ci == [(32, 16, 1), (40, 20, 1), (40, 24, 1)]


@given(st.lists(st.tuples(st.sampled_from("NNNVVSQ"), st.integers(0, 9)), min_size=1, max_size=60))
def test_the_counts_are_those_of_a_plain_loop(series):
    labels, gaps = "".join(label for label, _ in series), [draw == 0 for _, draw in series]
    found = heartprint(Beats.at(beats_of(labels).time_s, list(labels), gaps), Settings(nib_max=60))
    stretches = "".join(label + "|" * gap for label, gap in zip(labels, gaps, strict=True)).split("|")
    between = [part for stretch in stretches for part in stretch.split("V")[1:-1]]
    nib = Counter(part.count("N") for part in between if not part or "N" in part)
    assert found.histograms.nib.counts == [nib[count] for count in range(61)]
    assert found.snib == max(nib.values(), default=0)
    assert sum(found.histograms.ci.counts) == sum(stretch.count("NV") for stretch in stretches)


def test_each_pattern_is_counted_with_its_share():
    rest = "N" * 30
    found = heartprint(beats_of(rest.join(["", "VNVNVNV", "VNNVNNV", "VV", "VV", "VVVVV", "VNV", "VSV", ""])))
    patterns = found.patterns
    counted = [patterns.bigeminy, patterns.trigeminy, patterns.couplets, patterns.runs]
    assert [(one.count, one.share) for one in counted] == [(1, 0.2), (1, 0.15), (2, 0.2), (1, 0.25)]


@pytest.mark.parametrize(("nibs", "present"), [((3, 5, 7), True), ((3, 4, 5, 6), False), ((3,), False)])
def test_concealed_bigeminy_needs_several_odd_counts_and_few_even(nibs, present):
    found = heartprint(beats_of("".join("N" * nib + "V" for nib in nibs * 25)))
    assert found.patterns.concealed_bigeminy.present is present


def test_coupling_is_fixed_variable_or_unjudged():
    labels = "NNNV" * 50
    wandering = np.random.default_rng(0).uniform(0.35, 0.7, len(labels))
    assert heartprint(beats_of(labels)).coupling.kind == "fixed"
    assert heartprint(beats_of(labels, wandering)).coupling.kind == "variable"
    assert heartprint(beats_of(labels[:36])).coupling is None


def test_unbroken_bigeminy_still_fills_the_lower_panels():
    assert heartprint(beats_of("NV" * 20 + "N")).histograms.nn_ci == [(32, 20, 20)]


@pytest.mark.parametrize(
    ("exclude", "count", "mean_ms"), [("none", 0, 841.2), ("out-of-range", 1, 800), ("all", 4, 800)]
)
def test_spurious_intervals_are_listed_and_excluded_as_asked(exclude, count, mean_ms):
    rr_s = np.full(103, 0.8)
    rr_s[[20, 50, 70, 71]] = 5, 1.6, 0.4, 0.4
    found = heartprint(Beats.at(np.cumsum(rr_s)), Settings(exclude=exclude))
    assert [one.kind for one in found.spurious] == ["too_long", "missed_beat", "extra_beat", "extra_beat"]
    assert (found.excluded_count, found.nn_mean_ms) == (count, mean_ms)


def test_day_night_and_a_range_each_see_only_their_own_beats():
    beats = beats_of("N" * 4500 + "NNV" * 1500 + "N" * 4500)
    day, night = day_and_night(beats, Settings(start_time="22:30", night_from="23:30", night_to="00:30"))
    assert (day.pvc_count, night.pvc_count, round(night.pvc_per_hour), round(day.analysed_s, -1)) == (
        0,
        1500,
        1500,
        7200,
    )
    assert heartprint(beats, Settings(from_s=3600, to_s=3840)).pvc_count == 100


def test_limits_change_the_picture_and_not_the_indices():
    beats = beats_of("NNNV" * 20)
    narrow = heartprint(beats, Settings(nib_max=2, ci_max_s=0.4, ci_bins=4))
    assert (narrow.histograms.ci.counts, narrow.histograms.ci.outside) == ([0] * 4, 20)
    assert (narrow.nib_mode, narrow.snib, narrow.ci_mean_ms) == (3, 19, 500)


@pytest.mark.parametrize("labels", ["", "N", "V", "NN"])
def test_next_to_no_beats_is_a_result(labels):
    found = heartprint(beats_of(labels))
    assert (found.pvc_count, found.ci_mean_ms, found.nib_mode, found.snib) == (
        labels.count("V"),
        None,
        None,
        0,
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [({"period": "night"}, "start time"), ({"nn_bins": 10**6}, "nn_bins.*400"), ({"to_s": 0}, "end after")],
)
def test_impossible_settings_are_named(changes, message):
    with pytest.raises(LatidoError, match=message):
        Settings().changed(**changes)


def test_the_last_correction_of_a_beat_stands_and_a_removed_beat_keeps_its_gap():
    beats = Beats.at([1, 2, 3, 4], list("NNNN"), [False, False, True, False])
    log = [(2.05, "V"), (3, "X"), (1, "X"), (1, "S"), (3.5, "V")]
    fixed = corrected(beats, [Correction(time_s=time_s, label=label) for time_s, label in log])
    assert fixed == Beats.at([1, 2, 4], list("SVN"), [False, True, False])
    assert beats.label.tolist() == list("NNNN")


def test_a_name_stays_text_in_a_spreadsheet():
    table = summary_table([("=cmd()", "all", False, heartprint(beats_of("NNV"))), ("b", "", False, "@bad")])
    first, second = csv.DictReader(io.StringIO(table))
    assert (first["name"], first["pvc_count"], second["error"]) == ("'=cmd()", "1", "'@bad")
