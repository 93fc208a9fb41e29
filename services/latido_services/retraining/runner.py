"""Gives each run in turn a process of its own, and starts one when enough new labels have settled."""

import logging
import subprocess
import sys
import threading
import time
from contextlib import suppress

from latido.adaptation.choices import DEFAULT_METHOD
from latido.messages import ModelsChanged
from latido_services.runtime.bus import Bus
from latido_services.runtime.database import Lease, LeaseUnavailable
from latido_services.runtime.labels import Labels
from latido_services.runtime.models import Models
from latido_services.runtime.processes import spawn
from latido_services.runtime.runs import Run, Runs
from latido_services.runtime.settings import Settings
from latido_services.runtime.stores import Stores

_log = logging.getLogger(__name__)
_MOST_STARTS = 3
_MOST_STALLED_MINUTES = 20


class Runner:
    def __init__(self, settings: Settings, stores: Stores, bus: Bus, stopping: threading.Event) -> None:
        self._settings = settings
        self._stores = stores
        self._bus = bus
        self._stopping = stopping
        self._runs = Runs(stores.redis)

    def take_turn(self) -> None:
        if not self._runs.open() and not self._is_due():
            return
        with suppress(LeaseUnavailable), Lease(self._stores.redis, "retraining") as lease:
            if not self._runs.open() and self._is_due():
                self._runs.request(Run(method=DEFAULT_METHOD, requested_by=None))
            for run in self._runs.open()[:1]:
                if run.method == DEFAULT_METHOD and not run.repeats:
                    self._runs.set_labels_seen(Labels(self._stores.redis).settled_count())
                self._carry_out(run, lease)
                self._bus.publish(ModelsChanged())

    def _is_due(self) -> bool:
        settled, seen = Labels(self._stores.redis).settled_count(), self._runs.labels_seen()
        if settled < seen:
            self._runs.set_labels_seen(settled)
        return self._runs.labels_until_due(settled, self._settings.retrain_after_labels) == 0

    def _carry_out(self, run: Run, lease: Lease) -> None:
        """A run that was cut short starts again, on the labels it had."""
        if run.starts >= _MOST_STARTS:
            fail(
                self._stores,
                run,
                f"it died {run.starts} times; see the retraining service's log, and its memory",
            )
            return
        run = self._runs.update(run, starts=run.starts + 1)
        variables = self._settings.as_variables() | {"PYTHONHASHSEED": "0"}  # skl2onnx writes sets in order
        process = spawn([sys.executable, "-P", "-m", f"{__package__}.job", run.id], variables)
        deadline = time.monotonic() + _MOST_STALLED_MINUTES * 60
        try:
            while process.poll() is None and not self._stopping.is_set() and time.monotonic() < deadline:
                with suppress(subprocess.TimeoutExpired):
                    process.wait(1)
                lease.renew()
                if (now := self._runs.get(run.id)) and now != run:
                    run, deadline = now, time.monotonic() + _MOST_STALLED_MINUTES * 60
                    self._bus.publish(ModelsChanged())
        finally:
            process.kill()
            process.wait()
        if (run := self._runs.get(run.id) or run).is_over:
            return
        if time.monotonic() >= deadline:
            fail(self._stores, run, f"it made no progress for {_MOST_STALLED_MINUTES} minutes")
        else:
            self._runs.update(run, status="waiting", starts=run.starts - self._stopping.is_set())


def fail(stores: Stores, run: Run, error: str) -> None:
    _log.error("run %s failed: %s", run.id, error)
    models = Models(stores.redis, stores.blobs)
    if (model := models.get(run.version or "")) and model.verdict == "checking":
        models.save(model.model_copy(update={"problem": error}))
    Runs(stores.redis).update(run, status="failed", error=error)
