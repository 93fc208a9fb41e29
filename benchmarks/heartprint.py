"""The speed of the heartprint on one core, beside its peers, on the audited day-long records of sddb.

    python benchmarks/heartprint.py --data data

No other package makes heartprints. The peers are NeuroKit2's time-domain HRV, which does less, on the first
hour (left out unless `pip install neurokit2`), and wfdb's reader for the reading.
"""

import argparse
import statistics
import time
import warnings
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import wfdb

from latido.beats import Beats
from latido.formats import read_file
from latido.heartprint import heartprint

DAY_LONG_S = 23 * 3600
PEER_BEATS = 4000
"""About an hour, which keeps the run short."""


def cpu_ms(work: Callable[[], object], repeats: int) -> float:
    spent = []
    for _ in range(repeats):
        start_s = time.process_time()
        work()
        spent.append(1000 * (time.process_time() - start_s))
    return statistics.median(spent)


def measure(file: Path, beats: Beats) -> dict[str, float]:
    spent = {
        "Latido, heartprint": cpu_ms(lambda: heartprint(beats), 5),
        "Latido, reading": cpu_ms(lambda: read_file(file), 3),
        "wfdb, reading": cpu_ms(lambda: wfdb.rdann(str(file.with_suffix("")), file.suffix[1:]), 1),
    }
    if find_spec("neurokit2"):
        import neurokit2

        peaks = np.round(1000 * beats.time_s[:PEER_BEATS]).astype(np.int64)
        spent[f"NeuroKit2 hrv_time, first {PEER_BEATS} beats only"] = cpu_ms(
            lambda: neurokit2.hrv_time(peaks, sampling_rate=1000), 1
        )
    return spent


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--data", type=Path, default=Path("data"))
    parser.add_argument("--records", type=int, default=5, help="how many, those with most beats first")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")

    read = {file: read_file(file) for file in (arguments.data / "sddb").glob("*.atr")}
    days = [(file, b) for file, b in read.items() if isinstance(b, Beats) and b.time_s[-1] >= DAY_LONG_S]
    if not days:
        parser.error(f"there is no sddb in {arguments.data}; run `latido data fetch sddb`")
    days = sorted(days, key=lambda day: -len(day[1]))[: arguments.records]
    print(f"{len(days)} records of {len(days[-1][1]):,} to {len(days[0][1]):,} beats")
    results = [measure(*day) for day in days]
    for name in results[0]:
        spent = [result[name] for result in results]
        print(f"{name}: median {statistics.median(spent):.0f} ms of CPU, at most {max(spent):.0f}")


if __name__ == "__main__":
    main()
