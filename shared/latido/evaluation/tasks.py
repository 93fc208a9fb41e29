"""Every measurement, by the name that `latido evaluate` takes."""

from latido.evaluation import (
    atrial_tasks,
    beat_tasks,
    forecast_tasks,
    heartprint_tasks,
    holter_tasks,
    strip_tasks,
)
from latido.evaluation.bench import Task

TASKS: dict[str, Task] = {
    "strips": strip_tasks.strips,
    "screening": strip_tasks.screening,
    "seconds": holter_tasks.seconds,
    "beat-times": holter_tasks.beat_times,
    "false-episodes": holter_tasks.false_episodes,
    "delay": holter_tasks.delay,
    "device": holter_tasks.device,
    "ventricular": holter_tasks.ventricular,
    "other-leads": strip_tasks.other_leads,
    "robustness": strip_tasks.robustness,
    "qrs": beat_tasks.qrs,
    "qrs-in-noise": beat_tasks.qrs_in_noise,
    "labels": beat_tasks.labels,
    "p-waves": beat_tasks.p_waves,
    "forecast-folds": forecast_tasks.folds,
    "forecast-onsets": forecast_tasks.onsets,
    "forecast-false-alerts": forecast_tasks.false_alerts,
    "heartprint": heartprint_tasks.published_table,
    "f-waves": atrial_tasks.known_wave,
    "aftdb": atrial_tasks.termination,
    "aftdb-low-peaks": atrial_tasks.low_peaks,
    "aftdb-study": atrial_tasks.termination_study,
}
