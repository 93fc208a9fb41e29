"""How well beats are found and labelled, and P waves marked."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from latido.af import PWaveMethod, QrsMethod
from latido.arrays import FloatArray
from latido.beats import Beats
from latido.evaluation.bench import Bench, read_lead, resample
from latido.evaluation.matching import match
from latido.evaluation.metrics import Counts, Figures, scores, share
from latido.evaluation.references import Reference, ludb_rhythm, read_reference, read_waves

_QRS_WITHIN_S, _P_WITHIN_S = 0.15, 0.04


def qrs(bench: Bench) -> Figures:
    """QRS complexes on mitdb DS2, within 150 ms, by each method."""
    figures: Figures = {}
    for method in QrsMethod:
        using = bench if method is QrsMethod.NETWORK else Bench(bench.data, bench.detector.using(qrs=method))
        counts = [
            qrs_counts(read_reference(r).beat_s, using.analysis(r).beats.time_s)
            for r in bench.records("mitdb")
        ]
        figures |= scores(f"QRS, {method},", counts, "F1", "Se", "PPV", places=4)
    return figures


def qrs_in_noise(bench: Bench) -> Figures:
    """The same, on each record's first ten minutes, with nstdb's three noises added throughout."""
    parts = [read_lead(bench.data / "nstdb" / name)[0][-600 * 360 :] for name in ("bw", "em", "ma")]
    noise = np.sum([(part - part.mean()) / part.std() for part in parts], axis=0)
    figures: Figures = {}
    for snr_db in (12, 6, 0):
        counts: dict[QrsMethod, list[Counts]] = {method: [] for method in QrsMethod}
        for record in bench.records("mitdb"):
            (samples, fs), beat_s = read_lead(record), read_reference(record).beat_s
            beat_s = beat_s[beat_s < len(noise) / fs]
            # The signal's power is defined as nstdb does: that of a sine as high as the QRS.
            height = np.median(
                [np.ptp(samples[max(at - 18, 0) : at + 18]) for at in (beat_s * fs).astype(int)]
            )
            noisy = samples[: len(noise)] + noise / noise.std() * height / np.sqrt(8) * 10 ** (-snr_db / 20)
            for method in QrsMethod:
                found = Bench(bench.data, bench.detector.using(qrs=method)).analyze(noisy, fs).beats
                counts[method].append(qrs_counts(beat_s, found.time_s))
        for method in QrsMethod:
            figures |= scores(f"QRS at {snr_db} dB, {method},", counts[method], "F1")
    return figures


def labels(bench: Bench) -> Figures:
    """V and S on mitdb DS2, on both leads, and resampled."""
    records = bench.records("mitdb")
    views = {
        "first lead": (bench.analysis(record).beats for record in records),
        "second lead": (bench.analysis(record, 1).beats for record in records),
        "250 Hz": (bench.analyze(*resample(*read_lead(record), 250)).beats for record in records),
        "128 Hz": (bench.analyze(*resample(*read_lead(record), 128)).beats for record in records),
    }
    references = [read_reference(record) for record in records]
    figures: Figures = {}
    for view, found in views.items():
        pairs = list(zip(references, found, strict=True))
        for label in "VS":
            figures |= scores(
                f"{label}, {view},", [label_counts(*pair, label) for pair in pairs], "F1", "Se", "PPV"
            )
    return figures


def p_waves(bench: Bench) -> Figures:
    """P peaks on lead II of the ludb test records, within 40 ms, by each method."""
    figures: Figures = {}
    records = bench.records("ludb")
    in_af = [*bench.records("chapman_af"), *(r for r in records if "fibrillation" in ludb_rhythm(r))]
    for method in PWaveMethod:
        using = Bench(bench.data, bench.detector.using(p_waves=method))
        counts, errors_ms = zip(*(_p_counts(r, using.analysis(r, 1).beats) for r in records), strict=True)
        figures |= scores(f"P waves, {method},", counts, "F1", "Se", "PPV")
        figures[f"PR, {method}, mean absolute error"] = f"{np.mean(np.abs(np.concatenate(errors_ms))):.0f} ms"
        marked = np.concatenate([np.isfinite(using.analysis(record, 1).beats.p_s) for record in in_af])
        figures[f"Beats in AF given a P wave, {method}"] = share(marked)
    return figures


def qrs_counts(reference_s: FloatArray, found_s: FloatArray, within_s: float = _QRS_WITHIN_S) -> Counts:
    hits = len(match(reference_s, found_s, within_s)[0])
    return hits, len(found_s) - hits, len(reference_s) - hits, 0


def label_counts(reference: Reference, found: Beats, label: str) -> Counts:
    """Missed and invented beats count as errors. As in AAMI EC57, fusion and unclassifiable beats do not."""
    true, mine = match(reference.beat_s, found.time_s, _QRS_WITHIN_S)
    said, truth = found.label[mine] == label, reference.label[true]
    hits, excused = int(np.sum(said & (truth == label))), int(np.sum(said & np.isin(truth, ["F", "Q"])))
    return (
        hits,
        int(np.sum(found.label == label)) - hits - excused,
        int(np.sum(reference.label == label)) - hits,
        0,
    )


def _p_counts(record: Path, found: Beats) -> tuple[Counts, Iterable[float]]:
    """ludb leaves each record's first and last beats unmarked, so only the marked span counts."""
    waves = read_waves(record, "ii")
    start_s, end_s = min([*waves.p[:, 0], waves.qrs[0, 0]]), max([*waves.p[:, 2], waves.qrs[-1, 2]])
    inside = (found.p_s >= start_s) & (found.p_s <= end_s)
    true, mine = match(waves.p[:, 1], found.p_s[inside], _P_WITHIN_S)
    following = np.append(waves.qrs[:, 0], np.nan)[np.searchsorted(waves.qrs[:, 0], waves.p[true, 1])]
    errors_ms = found.pr_ms[inside][mine] - (following - waves.p[true, 0]) * 1000
    return qrs_counts(waves.p[:, 1], found.p_s[inside], _P_WITHIN_S), errors_ms[np.isfinite(errors_ms)]
