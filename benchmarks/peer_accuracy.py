"""openecg's two AF verdicts on the test splits of `latido evaluate strips seconds`.

    pip install openecg
    python benchmarks/peer_accuracy.py --data data

It reads 10 s at a time, at the 500 Hz that its network was made for. A strip is AF if at least half of its
windows are.
"""

import argparse
from pathlib import Path

import numpy as np
import openecg
from openecg.deploy import OnnxCodec

from latido.arrays import BoolArray
from latido.evaluation import splits
from latido.evaluation.bench import read_lead, resample
from latido.evaluation.metrics import count, scores
from latido.evaluation.references import cinc_labels, read_reference

FS = 500
WINDOW_S = 10
VERDICTS = ("openecg network", "openecg rules")


def verdicts(record: Path, network: OnnxCodec) -> BoolArray:
    """A row for each of the two verdicts, and a column for each window."""
    samples, _ = resample(*read_lead(record), FS)
    windows = np.resize(samples, (max(len(samples) // (WINDOW_S * FS), 1), WINDOW_S * FS))
    reports = [openecg.report(window, fs=FS, model=network) for window in windows]
    if failed := [flag for report in reports for flag in report.flags if flag.startswith("codec_")]:
        raise RuntimeError(f"openecg could not run its network: {failed[0]}")
    return np.transpose(
        [(report.rhythm["label"] == "afib", report.afib_check["is_afib"]) for report in reports]
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--data", type=Path, default=Path("data"))
    data, network = parser.parse_args().data, OnnxCodec()
    labels = cinc_labels(data)
    strips = {record: verdicts(record, network) for record in splits.records(data, "cinc2017", test=True)}
    for row, name in enumerate(VERDICTS):
        counts = [
            count(labels[record.name] == "A", said[row].mean() >= 0.5) for record, said in strips.items()
        ]
        print(name, scores("cinc2017 AF", counts, "F1", "Se", "PPV"), flush=True)
    holters = {
        record: verdicts(record, network).repeat(WINDOW_S, axis=1)
        for record in splits.records(data, "mitdb", test=True)
    }
    for row, name in enumerate(VERDICTS):
        counts = [
            count(read_reference(record).in_af(np.arange(said.shape[1]) + 0.5), said[row])
            for record, said in holters.items()
        ]
        print(name, scores("DS2 AF", counts, "Se", "PPV", "F1"), flush=True)


if __name__ == "__main__":
    main()
