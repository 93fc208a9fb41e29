import numpy as np
import pytest

from latido.analysis import choose_lead
from latido.errors import LatidoError
from latido.recording import Recording
from latido.simulation import simulate

ECG = simulate("sinus", 30).samples
TIME_S = np.arange(len(ECG)) / 250
PULSE = np.sin(2 * np.pi * 1.1 * TIME_S) + 0.4 * np.sin(2 * np.pi * 2.2 * TIME_S + 1)
NOISE = np.random.default_rng(0).normal(size=len(ECG))


def recording(**leads):
    return Recording.from_array(list(leads.values()), 250, list(leads))


@pytest.mark.parametrize(
    ("leads", "expected"),
    [
        ({"I": ECG, "II": ECG, "V1": ECG}, 1),
        ({"PLETH": PULSE, "RESP": np.sin(TIME_S), "V": ECG}, 2),
        ({"a": PULSE, "b": ECG}, 1),
        ({"II": 0 * ECG, "I": NOISE, "V2": ECG}, 2),
        ({"ABP": PULSE, "ECG": NOISE}, 1),
    ],
)
def test_an_ecg_lead_with_good_signal_is_chosen(leads, expected):
    assert choose_lead(recording(**leads)) == expected


@pytest.mark.parametrize(("wanted", "expected"), [("v1", 1), ("II", 0), (1, 1), ("0", 0)])
def test_a_lead_is_named_or_counted(wanted, expected):
    assert choose_lead(recording(II=ECG, V1=ECG), wanted) == expected


@pytest.mark.parametrize("wanted", ["V9", "2", -1, ""])
def test_an_unknown_lead_lists_the_choices(wanted):
    with pytest.raises(LatidoError, match=r"II \(0\), V1 \(1\)"):
        choose_lead(recording(II=ECG, V1=ECG), wanted)
