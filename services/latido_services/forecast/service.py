"""Runs whenever the features service has moved a recording on."""

import threading

from latido.forecast import load_risk_model
from latido.messages import ForecastChanged, RecordingAnalysed
from latido_services.forecast.advance import advance, is_behind
from latido_services.runtime.settings import Settings
from latido_services.runtime.stores import Stores
from latido_services.runtime.worker import Job, work


def run(settings: Settings, stores: Stores, stopping: threading.Event) -> None:
    model = load_risk_model()
    job = Job(
        "forecast",
        woken_by=[RecordingAnalysed],
        backlog=stores.recordings.to_forecast,
        is_behind=lambda recording: is_behind(stores, recording, model),
        advance=lambda recording_id, lease: advance(stores, recording_id, model, lease),
        set_failure=stores.forecasts.set_failure,
        announcement=lambda recording_id: ForecastChanged(recording_id=recording_id),
    )
    work(job, settings, stores, stopping)
