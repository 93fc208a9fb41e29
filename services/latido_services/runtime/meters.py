"""What this process has done. Its health report carries it to the status page and to Prometheus."""

import os
import resource
import socket
import time
from collections import Counter
from collections.abc import Callable
from datetime import UTC, datetime

from latido_services.runtime.health import Replica

Queue = Callable[[], tuple[int, float]]
"""Gives the number of messages that wait in memory, and the age of the oldest in seconds."""

counts: Counter[str] = Counter()
_STARTED_AT = datetime.now(UTC)


def reading(service: str, queue: Queue | None) -> Replica:
    waiting, lag_s = queue() if queue else (0, 0.0)
    return Replica(
        service=service,
        host=socket.gethostname(),
        process=os.getpid(),
        started_at=_STARTED_AT,
        cpu_s=time.process_time(),
        peak_memory_mb=resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
        counts=dict(counts),
        waiting=waiting,
        lag_s=lag_s,
    )
