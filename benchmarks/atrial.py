"""The speed of the atrial indices on one core: 180 s of real AF, brought to 1 kHz.

    python benchmarks/atrial.py --data data

No other package cancels QRST complexes and gives these indices. For sample entropy the peers are antropy and
NeuroKit2, each left out unless it is installed.
"""

import argparse
import statistics
import timeit
from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from time import process_time

import numpy as np

from latido.atrial import Cancellation, atrial_indices, sample_entropy
from latido.evaluation.bench import read_lead, resample
from latido.recording import Recording


def report(name: str, work: Callable[[], object]) -> None:
    value = work()  # The first call loads models, or compiles.
    spent_s = statistics.median(timeit.repeat(work, timer=process_time, number=1, repeat=5))
    print(f"{name}: {1000 * spent_s:.0f} ms of CPU, giving {value:.6f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--data", type=Path, default=Path("data"))
    samples, fs = resample(*read_lead(parser.parse_args().data / "afpdb" / "p16c"), 1000)
    recording = Recording.from_array(samples[:180_000], fs)
    for method in Cancellation:
        report(
            f"180 s, {method}, with beats and noise found",
            lambda method=method: (
                atrial_indices(recording, cancellation=method).indices.dominant_frequency_hz
            ),
        )
    wave = atrial_indices(recording).traces.main_wave
    wave = wave[np.isfinite(wave)]
    tolerance = 0.35 * float(wave.std())
    report(f"Sample entropy of {len(wave)} values, Latido", lambda: sample_entropy(wave))
    peers = {
        "antropy": lambda peer: peer.sample_entropy(wave, order=2, tolerance=tolerance),
        "neurokit2": lambda peer: peer.entropy_sample(wave, dimension=2, tolerance=tolerance)[0],
    }
    for name, measure in peers.items():
        if find_spec(name):
            report(f"The same, {name}", lambda name=name, measure=measure: measure(import_module(name)))


if __name__ == "__main__":
    main()
