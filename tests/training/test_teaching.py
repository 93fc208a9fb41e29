import numpy as np

from latido.af import load_detector
from latido.evaluation.matching import match
from latido.signal.filters import band_limit
from latido.simulation import simulate
from latido.training.examples import Example, Rhythm
from latido.training.teaching import DOUBTFUL, model_labelled


def labelled(*leads):
    networks = load_detector().front_end
    ecg = np.array([band_limit(lead, 250, 100) for lead in leads])
    example = Example("simulated", "one", ecg, np.full(60, Rhythm.OTHER))
    return model_labelled([example], networks.waves, networks.rhythm, networks.shapes)


def test_model_labels_are_the_true_ones_or_doubtful():
    source = simulate("bigeminy", 60, 250)
    (found,) = labelled(source.samples, -source.samples)
    true, mine = match(source.beats.time_s, found.beat_s, 0.1)
    sure = found.label[mine] != DOUBTFUL
    assert np.sum(found.label == "V") > 10
    assert found.label[mine][sure].tolist() == source.beats.label[true][sure].tolist()


def test_leads_that_disagree_on_the_beats_teach_nothing():
    samples = simulate("sinus", 60, 250).samples
    assert labelled(samples, samples)
    assert not labelled(samples, np.roll(samples, 90))
