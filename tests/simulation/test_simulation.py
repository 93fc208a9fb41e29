import itertools

import numpy as np
import pytest
from wfdb.processing import xqrs_detect

from latido.analysis import analyze
from latido.errors import LatidoError
from latido.simulation import SCENARIOS, simulate, stream


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_the_stream_begins_with_the_simulation_and_the_seed_chooses_the_person(scenario):
    streamed = np.concatenate(list(itertools.islice(stream(scenario, 513.625, seed=3), 30)))
    assert np.array_equal(streamed, simulate(scenario, 30, 513.625, seed=3).samples)
    assert not np.array_equal(streamed, simulate(scenario, 30, 513.625, seed=4).samples)


@pytest.mark.parametrize("scenario", ["sinus", "paroxysmal-af", "bigeminy"])
def test_an_independent_detector_finds_the_true_beats(scenario):
    simulation = simulate(scenario, 60)
    found_s = xqrs_detect(simulation.samples, simulation.fs, verbose=False) / simulation.fs
    distance_s = np.abs(found_s[:, None] - simulation.beats.time_s)
    assert (distance_s.min(axis=0) < 0.06).mean() > 0.95
    assert (distance_s.min(axis=1) < 0.06).mean() > 0.95


@pytest.mark.parametrize("seed", range(3))
def test_a_model_trained_on_real_ecg_reads_each_scenario_as_intended(seed):
    simulations = {scenario: simulate(scenario, 220, seed=seed) for scenario in SCENARIOS}
    found = {scenario: analyze(one.recording).findings for scenario, one in simulations.items()}
    (true_span,), (episode,) = simulations["paroxysmal-af"].af_spans, found.pop("paroxysmal-af").episodes
    assert (episode.start_s, episode.end_s) == pytest.approx(true_span, abs=12)
    assert not any(findings.episodes for findings in found.values())
    assert found["bigeminy"].summary.ventricular.burden == pytest.approx(0.5, abs=0.05)
    assert {"noise", "flat"} <= {span.reason for span in found["loose-leads"].unreadable}
    assert (found["sinus"].review, found["sinus"].unreadable) == ([], [])


def test_atrial_ectopy_comes_before_af():
    simulation = simulate("paroxysmal-af", 600)
    assert len(simulation.af_spans) >= 2
    for start_s, _ in simulation.af_spans:
        assert (simulation.beats.between(max(start_s - 25, 0), start_s + 0.01).label == "S").sum() >= 3


@pytest.mark.parametrize(("arguments", "cause"), [(("flutter", 9), "scenario"), (("sinus", 0), "duration")])
def test_bad_arguments_are_named(arguments, cause):
    with pytest.raises(LatidoError, match=cause):
        simulate(*arguments)
