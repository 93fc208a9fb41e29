"""The atrial indices against a known f wave and on aftdb, and the whole study on aftdb."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from latido.arrays import FloatArray
from latido.atrial import Cancellation, atrial_indices, spectrum
from latido.atrial.cancellation import cancel_qrst
from latido.atrial.filters import RATE_HZ, clean
from latido.beats import Beats
from latido.errors import LatidoError
from latido.evaluation.bench import Bench, read_lead
from latido.evaluation.known_f_waves import with_f_waves
from latido.evaluation.metrics import Figures, count, quote, share
from latido.formats import read_file
from latido.recording import Recording
from latido.signal.peaks import around
from latido.surgery import Member, Procedure
from latido.surgery.example import NAME, example_records
from latido.surgery.results import Estimate

_LOW_HZ, _TOLERANCE_HZ = 4.05, 0.25


def known_wave(bench: Bench) -> Figures:
    """Simulated f waves of 4 to 8.5 Hz, added to real QRST complexes of mitdb DS2 at AF's intervals."""
    records = bench.records("mitdb")
    errors_hz, residues = [], dict[Cancellation, list[float]]()
    for seed, (record, hz) in enumerate(zip(records, np.linspace(4, 8.5, len(records)), strict=True)):
        if (
            made := with_f_waves(*read_lead(record, 1), _beats(record.with_suffix(".atr")), hz, seed)
        ) is None:
            continue
        found = atrial_indices(Recording.from_array(made.ecg, RATE_HZ, simulated=True)).indices
        errors_hz.append(abs((found.dominant_frequency_hz or np.inf) - hz))
        for method in Cancellation:
            residues.setdefault(method, []).append(1000 * made.qrs_residue(method))
    figures = {
        f"frequency within {_TOLERANCE_HZ} Hz": share([error <= _TOLERANCE_HZ for error in errors_hz]),
        "frequency error, median and worst, Hz": f"{np.median(errors_hz):.2f}, {max(errors_hz):.2f}",
    }
    figures |= {f"{m} residue in the QRS, median, µV RMS": f"{np.median(r):.1f}" for m, r in residues.items()}
    smaller = np.less(residues[Cancellation.SVD], residues[Cancellation.AVERAGE])
    return figures | {"svd leaves less than average": share(smaller)}


def termination(bench: Bench) -> Figures:
    """Dominant frequency in AF that goes on against AF about to stop by itself (aftdb; not surgery)."""
    figures = {}
    for method, groups in [*((method, "nt") for method in Cancellation), (Cancellation.SVD, "ns")]:
        records = example_records(bench.data, groups)
        peaks_hz = [
            atrial_indices(read_file(r), cancellation=method).indices.dominant_frequency_hz for r in records
        ]
        figures[f"{groups[0]} against {groups[1]}, {method}"] = _separation(records, peaks_hz)
    return figures


def low_peaks(bench: Bench) -> Figures:
    """Why plain average-beat subtraction gives peaks of 3 to 4 Hz on aftdb, one remedy at a time."""
    records, figures = example_records(bench.data), {}
    remedies: dict[str, Callable[[Path, int], float | None]] = {
        "plain": partial(_plain_peak_hz, whole_t=False, level=False),
        "whole T wave": partial(_plain_peak_hz, whole_t=True, level=False),
        "level edges": partial(_plain_peak_hz, whole_t=False, level=True),
        "both": partial(_plain_peak_hz, whole_t=True, level=True),
        "svd, artefacts kept": _svd_peak_hz,
        "svd, artefacts blanked": lambda r, lead: (
            atrial_indices(read_file(r), lead).indices.dominant_frequency_hz
        ),
    }
    for lead in (0, 1):
        for name, peak_hz in remedies.items():
            figures[f"lead {lead}, {name}"] = _separation(records, [peak_hz(r, lead) for r in records])
    return figures


def termination_study(bench: Bench) -> Figures:
    """The cohort study on aftdb's n and t: spontaneous termination, not surgery. Each fold is exported."""
    from latido.surgery import statistics
    from latido.surgery.study import export_model, run_study

    members = [
        Member(
            code=record.stem,
            outcome="success" if record.name[0] == "t" else "failure",
            indices=atrial_indices(read_file(record)).indices,
        )
        for record in example_records(bench.data)
    ]
    study = run_study(members, Procedure.SPONTANEOUS_TERMINATION, NAME)
    if (found := study.trial("ecg").performance) is None:
        raise LatidoError("too few of aftdb's records could be measured")
    figures = {
        name: _quoted(getattr(found, name)) for name in ("sensitivity", "specificity", "accuracy", "auc")
    }
    figures |= {"permutation p": f"{found.p:.3f}", "verdict": study.trial("ecg").verdict}
    if figures["verdict"] != "usable":
        return figures
    stopped, exported = np.array([case.success for case in study.cases]), []
    for case in study.cases:
        model = export_model(study.model_copy(update={"cases": [c for c in study.cases if c != case]}), "ecg")
        exported.append(model.probabilities(np.array([[case.values[n] for n in model.card.inputs]]))[0])
    probability = np.array(exported)
    tp, _, _, tn = count(stopped, probability > 0.5)
    return figures | {
        "ONNX probabilities, auc": _quoted(statistics.auc_estimate(stopped, probability)),
        "ONNX probabilities, right at 0.5": f"{tp + tn} of {len(stopped)}",
        "ONNX probabilities, Brier": f"{np.mean((probability - stopped) ** 2):.3f}",
    }


def _quoted(found: Estimate) -> str:
    return quote(found.value, found.low, found.high, 2)


def _separation(records: list[Path], peaks_hz: list[float | None]) -> str:
    from latido.surgery.statistics import auc_estimate

    measured = {record.stem: hz for record, hz in zip(records, peaks_hz, strict=True) if hz is not None}
    found = auc_estimate(np.array([name[0] == "n" for name in measured]), np.array([*measured.values()]))
    low = " ".join(name for name, hz in measured.items() if hz < _LOW_HZ) or "none"
    return f"AUC {_quoted(found)} on {len(measured)}; peaks of 3 to 4 Hz: {low}"


def _beats(path: Path) -> Beats:
    beats = read_file(path)
    assert isinstance(beats, Beats)
    return beats


def _supplied(record: Path, lead: int) -> tuple[FloatArray, FloatArray]:
    return clean(*read_lead(record, lead)), _beats(record.with_suffix(".qrs")).time_s


def _svd_peak_hz(record: Path, lead: int) -> float | None:
    return spectrum.dominant_frequency_hz(
        spectrum.welch(np.nan_to_num(cancel_qrst(*_supplied(record, lead))))
    )


def _plain_peak_hz(record: Path, lead: int, whole_t: bool, level: bool) -> float | None:
    """The mean beat, from 0.3 of the shortest RR before R to 0.7 after it, taken from the whole minute."""
    ecg, beats_s = _supplied(record, lead)
    peaks = np.round(beats_s * RATE_HZ).astype(np.int64)
    shortest = np.diff(peaks).min()
    before, after = (110, 450) if whole_t else (round(0.3 * shortest), round(0.7 * shortest))
    mean = around(ecg, peaks, before, after).mean(axis=0)
    if level:
        mean -= np.linspace(mean[0], mean[-1], len(mean))
    ventricles = np.convolve(np.bincount(peaks, minlength=len(ecg)), mean)[before:][: len(ecg)]
    return spectrum.dominant_frequency_hz(spectrum.welch(ecg - ventricles))
