"""Recordings that someone wants analysed again with the active model."""

from collections.abc import Iterable
from contextlib import suppress

from latido_services.runtime.backlog import Backlog
from latido_services.runtime.database import Lease, LeaseUnavailable
from latido_services.runtime.stores import Stores

_AT_ONCE = 10
"""So that a whole archive does not hold up live recordings."""


class Reanalysis:
    def __init__(self, stores: Stores) -> None:
        self._stores = stores
        self.wanted = Backlog(stores.redis, "reanalysis")

    def request(self, recording_ids: Iterable[str]) -> None:
        with self._stores.redis.pipeline() as changes:
            for recording_id in recording_ids:
                self.wanted.mark(changes, recording_id)
            changes.execute()

    def feed(self, active_version: str) -> bool:
        """Hands the next few to the features service. Returns whether it has new work."""
        recordings, marks, fed = self._stores.recordings, self.wanted.marks(), False
        for recording_id in sorted(marks)[:_AT_ONCE]:
            with suppress(LeaseUnavailable), Lease(self._stores.redis, f"features:{recording_id}") as lease:
                recording = recordings.get(recording_id)
                if not recording or recording.progress.error:
                    self.wanted.clear(recording_id, marks[recording_id])
                elif recording.progress.finished and recording.progress.model_version != active_version:
                    with lease.transaction() as changes:
                        recordings.reopen(changes, recording)
                    fed = True
                elif recording.status != "analysing":
                    self.wanted.clear(recording_id, marks[recording_id])
        return fed
