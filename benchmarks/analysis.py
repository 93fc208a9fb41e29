"""The speed of the analysis on one core, beside its peers.

    python benchmarks/analysis.py --data data

A peer that is not installed is left out: `pip install neurokit2 openecg`. The long records are mitdb's
half-hours joined end to end, at 360 Hz. The slow peers read the first half-hour of every six hours, and
their time is scaled to a day.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from latido.af import load_detector
from latido.analysis import Monitor
from latido.arrays import FloatArray
from latido.evaluation.bench import read_lead

FS = 360
DAY = 86_400 * FS
ONE_CORE = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


def write_days(day: FloatArray, days: int, folder: Path) -> Path:
    with (folder / f"days{days}.dat").open("wb") as file:
        for _ in range(days):
            np.round(day * 200).astype("<i2").tofile(file)
    header = folder / f"days{days}.hea"
    header.write_text(f"days{days} 1 {FS} {days * DAY}\ndays{days}.dat 16 200/mV 16 0 0 0 0 II\n")
    return header


def run_analyze(file: Path) -> tuple[float, float, float]:
    """Wall seconds, CPU seconds and peak megabytes of the whole command."""
    # A child's peak memory starts from its parent's, so a small process in between does the measuring.
    measure = (
        "import resource, subprocess, sys, time; start = time.perf_counter(); "
        "subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True); "
        "used = resource.getrusage(resource.RUSAGE_CHILDREN); "
        "print([time.perf_counter() - start, used.ru_utime + used.ru_stime, used.ru_maxrss / 1024])"
    )
    command = [sys.executable, "-c", measure, sys.executable, "-m", "latido", "analyze", str(file), "--json"]
    wall_s, cpu_s, megabytes = json.loads(subprocess.check_output(command))
    return wall_s, cpu_s, megabytes


def cpu_s_a_day(analyse: Callable[[FloatArray], object], day: FloatArray) -> float:
    analyse(day[: 60 * FS])
    pieces = [day[start : start + 1800 * FS] for start in range(0, DAY, DAY // 4)]
    start_s = time.process_time()
    for piece in pieces:
        analyse(piece)
    return (time.process_time() - start_s) * DAY / sum(map(len, pieces))


def peers() -> dict[str, Callable[[FloatArray], object]]:
    import sleepecg

    found = {"sleepecg, beats only": lambda ecg: sleepecg.detect_heartbeats(ecg, FS)}
    if find_spec("neurokit2"):
        import neurokit2

        found["NeuroKit2 ecg_process"] = lambda ecg: neurokit2.ecg_process(ecg, sampling_rate=FS)
    if find_spec("openecg"):
        import openecg

        found["openecg report"] = lambda ecg: openecg.report(ecg, fs=FS)
    return found


def device_ms(day: FloatArray) -> list[float]:
    monitor, spent_ms = Monitor(FS, load_detector()), []
    for second in day[: DAY // 48 * 48].reshape(48, -1)[:, : 30 * FS].reshape(-1, FS):
        start_s = time.process_time()
        monitor.push(second)
        spent_ms.append(1000 * (time.process_time() - start_s))
    return spent_ms[20:]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--data", type=Path, default=Path("data"))
    parser.add_argument("--days", type=int, nargs="*", default=[1, 10])
    parser.add_argument("--no-peers", action="store_true")
    arguments = parser.parse_args()
    if not ONE_CORE.items() <= os.environ.items():
        os.execve(sys.executable, [sys.executable, *sys.argv], os.environ | ONE_CORE)
    os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])
    warnings.simplefilter("ignore")

    records = sorted((arguments.data / "mitdb").glob("*.hea"))
    day = np.resize(np.concatenate([read_lead(record)[0][: DAY // 48] for record in records]), DAY)
    for strip in ("cinc2017/A00004.hea", "formats/kardia-ios-1l.pdf", "formats/kardia-ios-6l.pdf"):
        if (arguments.data / strip).exists():
            wall_s, cpu_s, _ = np.median([run_analyze(arguments.data / strip) for _ in range(7)], axis=0)
            print(f"latido analyze {strip}: {wall_s:.2f} s, {cpu_s:.2f} s of CPU", flush=True)
    spent_ms = device_ms(day)
    print(f"Device update: mean {np.mean(spent_ms):.1f} ms, 99% under {np.percentile(spent_ms, 99):.1f} ms")
    with tempfile.TemporaryDirectory() as folder:
        for days in arguments.days:
            _, cpu_s, megabytes = run_analyze(write_days(day, days, Path(folder)))
            print(f"latido analyze, {days} days: {cpu_s:.1f} CPU s, {megabytes:.0f} MB", flush=True)
    for name, analyse in {} if arguments.no_peers else peers().items():
        print(f"{name}: {cpu_s_a_day(analyse, day):.0f} CPU s a day", flush=True)


if __name__ == "__main__":
    main()
