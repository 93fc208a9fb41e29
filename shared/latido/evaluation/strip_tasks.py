"""Verdicts on short strips."""

from collections.abc import Callable

import numpy as np

from latido.arrays import FloatArray
from latido.evaluation.bench import Bench, read_lead, resample
from latido.evaluation.metrics import Figures, count, scores, share
from latido.evaluation.references import cinc_labels, ludb_rhythm

_ROBUSTNESS_STRIPS = 60
_CALIBRATION_EDGES = (0, 0.03, 0.2, 0.5, 0.8, 1.0001)


def strips(bench: Bench) -> Figures:
    """AF against all else on the cinc2017 test strips."""
    labels = cinc_labels(bench.data)
    records = bench.records("cinc2017")
    counts = [count(labels[r.name] == "A", bench.analysis(r).findings.verdict == "af") for r in records]
    return scores("cinc2017 AF", counts, "F1", "Se", "PPV")


def screening(bench: Bench) -> Figures:
    """The same strips as a workshop would sort them, and the probabilities' calibration."""
    labels, records = cinc_labels(bench.data), bench.records("cinc2017")
    label = np.array([labels[record.name] for record in records])
    findings = [bench.analysis(record).findings for record in records]
    unreadable = np.array([found.verdict == "unreadable" for found in findings])
    reviewed = np.array([bool(found.review) for found in findings])
    figures = {
        "No verdict, of strips not labelled noisy": share(unreadable[label != "~"]),
        "AF cleared with nothing to review": share(~reviewed[label == "A"]),
        "Normal strips sent to review": share(reviewed[label == "N"]),
        "Noisy strips sent to review": share(reviewed[label == "~"]),
    }
    probability = np.array([found.af_probability for found in findings if found.af_probability is not None])
    is_af, bins = label[~unreadable] == "A", np.digitize(probability, _CALIBRATION_EDGES)
    figures["Brier score"] = f"{np.mean((probability - is_af) ** 2):.4f}"
    for number in np.unique(bins):
        span = f"{_CALIBRATION_EDGES[number - 1]:g} to {min(_CALIBRATION_EDGES[number], 1):g}"
        figures[f"Probability {span}"] = (
            f"mean {probability[bins == number].mean():.1%}; AF in {share(is_af[bins == number])}"
        )
    return figures


def other_leads(bench: Bench) -> Figures:
    """Each of twelve leads alone, on the 10 s test records of chapman_af (AF) and ludb (the rest)."""
    others = [record for record in bench.records("ludb") if ludb_rhythm(record).startswith("Sinus")]
    counts = [
        count([is_af] * 12, [bench.analysis(record, lead).findings.verdict == "af" for lead in range(12)])
        for is_af, records in ((True, bench.records("chapman_af")), (False, others))
        for record in records
    ]
    return scores("Any of 12 leads, AF", counts, "Se", "Sp")


def robustness(bench: Bench) -> Figures:
    """How often a harmless change keeps the verdict, on 60 test strips each of normal, AF and other."""
    rng = np.random.default_rng(0)

    def with_hum(samples: FloatArray, fs: float) -> tuple[FloatArray, float]:
        return samples + 0.5 * np.sin(2 * np.pi * rng.choice([50, 60]) * np.arange(len(samples)) / fs + 1), fs

    def with_gap(samples: FloatArray, fs: float) -> tuple[FloatArray, float]:
        since = np.arange(len(samples)) - rng.integers(len(samples) - round(fs))
        return np.where((since >= 0) & (since < fs), np.nan, samples), fs

    changes: dict[str, Callable[[FloatArray, float], tuple[FloatArray, float]]] = {
        "inverted": lambda samples, fs: (-samples, fs),
        "rescaled": lambda samples, fs: (samples * 1000, fs),
        "offset": lambda samples, fs: (samples + 2048, fs),
        "resampled to 100 Hz": lambda samples, fs: resample(samples, fs, 100),
        "resampled to 1,000 Hz": lambda samples, fs: resample(samples, fs, 1000),
        "0.5 mV of hum": with_hum,
        "a 1 s gap": with_gap,
    }
    labels, records = cinc_labels(bench.data), bench.records("cinc2017")
    chosen = [
        r for label in "NAO" for r in [r for r in records if labels[r.name] == label][:_ROBUSTNESS_STRIPS]
    ]
    return {
        f"Verdict unchanged, {name}": share(
            [
                bench.analyze(*change(*read_lead(r))).findings.verdict == bench.analysis(r).findings.verdict
                for r in chosen
            ]
        )
        for name, change in changes.items()
    }
