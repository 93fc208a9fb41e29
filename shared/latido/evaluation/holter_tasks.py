"""Episodes in long recordings, and the device's promptness."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from latido.analysis import Findings, Monitor, analyze
from latido.arrays import FloatArray, true_runs
from latido.beats import Beats
from latido.evaluation.bench import Bench, in_episode, read_lead
from latido.evaluation.metrics import Counts, Figures, count, scores, share
from latido.evaluation.references import VENTRICULAR_RHYTHMS, Reference, read_reference

_LEAD_IN_S, _WAIT_S = 40, 60
_CLEAR_BEFORE_S, _LASTING_S = 10, 10


def seconds(bench: Bench) -> Figures:
    """AF on mitdb DS2, second by second. AF in unreadable signal counts as missed."""
    counts = [_second_counts(read_reference(r), bench.analysis(r).findings) for r in bench.records("mitdb")]
    return scores("DS2 AF", counts, "Se", "PPV", "F1")


def beat_times(bench: Bench) -> Figures:
    """AF on afdb, second by second, from its unaudited beat times alone."""
    counts = [
        _second_counts(read_reference(r), _from_beat_times(bench, r, "qrs")) for r in bench.records("afdb")
    ]
    return scores("afdb AF", counts, "Se", "Sp", "PPV")


def false_episodes(bench: Bench) -> Figures:
    """Confirmed episodes in the healthy people of nsrdb, from beat times alone."""
    findings = [_from_beat_times(bench, record, "atr") for record in bench.records("nsrdb")]
    days = sum(found.readable_s for found in findings) / 86_400
    confirmed = sum(episode.confirmed for found in findings for episode in found.episodes)
    return {
        "nsrdb confirmed false episodes a day": f"{confirmed / days:.2f} ({confirmed} in {days:.1f} days)"
    }


def delay(bench: Bench) -> Figures:
    """From AF's onset to the device's first flag. One not flagged within a minute counts as endless."""
    groups = {"DS2": list(_mitdb_onsets(bench)), "afpdb": list(_afpdb_onsets(bench))}
    delays = {name: [_delay_s(bench, *onset) for onset in onsets] for name, onsets in groups.items()}
    delays["both"] = delays["DS2"] + delays["afpdb"]
    return {
        f"Median delay, {name}": f"{np.median(values):.1f} s ({len(values)} onsets; {np.isinf(values).sum()} "
        f"not flagged, {values.count(0)} flagged already)"
        for name, values in delays.items()
    }


def device(bench: Bench) -> Figures:
    """The device's own flag on mitdb DS2, second by second, and its confirmed alerts with no AF in them."""
    counts, false_alerts, alerts = [], 0, 0
    for record in bench.records("mitdb"):
        (samples, fs), reference = read_lead(record), read_reference(record)
        ticks = Monitor(fs, bench.detector).push(samples)
        in_af = reference.in_af(np.array([tick.time_s for tick in ticks]))
        counts.append(count(in_af, [tick.in_af for tick in ticks]))
        confirmed = [(e.start_s, tick.time_s) for tick in ticks for e in tick.events if e.kind == "confirmed"]
        alerts += len(confirmed)
        false_alerts += sum(not in_af[int(start_s) : int(at_s)].any() for start_s, at_s in confirmed)
    return scores("Device, DS2 AF", counts, "Se", "PPV") | {
        "Device, false confirmed alerts": f"{false_alerts} of {alerts}"
    }


def ventricular(bench: Bench) -> Figures:
    """Whether cudb's test records, and each 10 s of their tachycardia or fibrillation, go to review."""
    whole, pieces = [], []
    for record in bench.records("cudb"):
        samples, fs = read_lead(record)
        rhythm = read_reference(record).rhythm_at(np.arange(len(samples) // fs) + 0.5)
        runs = true_runs(np.isin(rhythm, VENTRICULAR_RHYTHMS))
        whole += [bench.analysis(record).findings.review] * bool(len(runs))
        for at_s in (at_s for start_s, end_s in runs for at_s in range(start_s, end_s - 9, 10)):
            pieces.append(
                bench.analyze(samples[round(at_s * fs) : round((at_s + 10) * fs)], fs).findings.review
            )
    figures = {}
    for name, reviews in (("records", whole), ("10 s pieces", pieces)):
        figures[f"cudb {name} in review"] = share([bool(review) for review in reviews])
        figures[f"cudb {name} named ventricular"] = share(
            ["ventricular_rhythm" in review for review in reviews]
        )
    return figures


def _second_counts(reference: Reference, findings: Findings) -> Counts:
    time_s = np.arange(int(findings.duration_s)) + 0.5
    said = in_episode(findings, time_s)
    for span in findings.unreadable:
        said[int(span.start_s) : int(span.end_s)] = False
    return count(reference.in_af(time_s), said)


def _from_beat_times(bench: Bench, record: Path, extension: str) -> Findings:
    return analyze(Beats.at(read_reference(record, extension).beat_s), detector=bench.detector).findings


def _mitdb_onsets(bench: Bench) -> Iterator[tuple[FloatArray, float, float]]:
    """Episodes of 10 s or more that follow 10 s without AF."""
    for record in bench.records("mitdb"):
        reference = read_reference(record)
        for onset_s in reference.change_s[reference.rhythm == "AFIB"]:
            before, after = np.arange(-_CLEAR_BEFORE_S, 0, 0.5), np.arange(0, _LASTING_S, 0.5)
            if (
                onset_s > _LEAD_IN_S
                and reference.in_af(onset_s + after).all()
                and not reference.in_af(onset_s + before).any()
            ):
                yield *read_lead(record), onset_s


def _afpdb_onsets(bench: Bench) -> Iterator[tuple[FloatArray, float, float]]:
    for record in bench.records("afpdb"):
        if record.name.startswith("p") and record.name[1:].isdecimal() and int(record.name[1:]) % 2 == 0:
            (before, fs), (after, _) = read_lead(record), read_lead(record.with_name(record.name + "c"))
            yield np.concatenate([before, after]), fs, len(before) / fs


def _delay_s(bench: Bench, samples: FloatArray, fs: float, onset_s: float) -> float:
    start_s = int(onset_s) - _LEAD_IN_S
    ticks = Monitor(fs, bench.detector).push(samples[round(start_s * fs) : round((onset_s + _WAIT_S) * fs)])
    flagged = [tick.time_s + start_s - onset_s for tick in ticks[_LEAD_IN_S - 1 :] if tick.in_af]
    return max(flagged[0], 0) if flagged else np.inf
