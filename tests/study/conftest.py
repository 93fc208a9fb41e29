import numpy as np
import pytest

from latido.simulation import simulate
from latido.study.labelled import read_strips


@pytest.fixture(scope="session")
def labelled_set(tmp_path_factory):
    """Thirty-two simulated people with four 12 s strips each. Every second person is in AF."""
    folder, lines = tmp_path_factory.mktemp("labelled"), ["file,label,patient"]
    for person in range(32):
        in_af = person % 2 == 1
        samples = simulate("paroxysmal-af" if in_af else "sinus", 90, 100, seed=person).samples[4000:8800]
        for number, strip in enumerate(samples.reshape(4, -1)):
            rows = np.column_stack([np.arange(len(strip)) / 100, strip])
            np.savetxt(
                folder / f"{person}-{number}.csv", rows, "%.3f", ",", header="time (s),ECG (mV)", comments=""
            )
            lines.append(f"{person}-{number}.csv,{'af' if in_af else 'normal'},person {person}")
    (folder / "labels.csv").write_text("\n".join(lines))
    return folder


@pytest.fixture(scope="session")
def strips(labelled_set):
    return read_strips(labelled_set)
