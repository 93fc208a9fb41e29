"""A site's slow chores: retention every hour, and the holes that a restore leaves."""

import logging
import threading
from datetime import UTC, datetime

from latido_services.runtime.aftermath import give_up_holes
from latido_services.runtime.audit import Audit
from latido_services.runtime.retention import apply_retention
from latido_services.runtime.settings import Settings
from latido_services.runtime.stores import Stores

_log = logging.getLogger(__name__)
_TURN_S = 30
_RETENTION_EVERY_S = 3600


def start_upkeep(settings: Settings, stores: Stores, stopping: threading.Event) -> None:
    """Its thread ends when the service stops. Several replicas may run it."""

    def repeat() -> None:
        while not stopping.wait(_TURN_S):
            try:
                give_up_holes(stores)
                is_wanted = settings.retention_days or settings.audit_days
                if is_wanted and stores.redis.set("lease:upkeep", 1, nx=True, ex=_RETENTION_EVERY_S):
                    apply_retention(stores, settings.retention_days, unflagged=settings.retention_unflagged)
                    if settings.audit_days:
                        Audit(stores.redis).trim(settings.audit_days, datetime.now(UTC))
            except Exception:  # The thread must outlive it.
                _log.exception("upkeep failed, and will be tried again")

    threading.Thread(target=repeat, name="upkeep", daemon=True).start()
