"""The agent's life: record until the source ends or a signal comes, then deliver."""

import logging
import threading
import time
from pathlib import Path

from latido.af import Detector
from latido.errors import LatidoError
from latido.messages import Enrolment, Status
from latido_edge.outbox import Outbox
from latido_edge.recorder import Recorder
from latido_edge.sources import Source
from latido_edge.uplink import Uplink

_log = logging.getLogger(__name__)
_PARTING_S = 3.0


def run_agent(
    enrolment: Enrolment,
    state_dir: Path,
    detector: Detector,
    source: Source | None,
    speed: float,
    stopping: threading.Event,
) -> None:
    """With no source, only deliver what the outbox holds."""
    with Outbox(state_dir, enrolment.device_id) as outbox, Uplink(enrolment, outbox) as uplink:
        outbox.put([Status(model_version=detector.version, backlog=outbox.waiting, reading=None)])
        if source:
            _record(source, detector, outbox, speed, stopping)
        _deliver(outbox, uplink, stopping)
        if refusals := outbox.refusals():
            raise LatidoError(
                f"the site refused {sum(refusals.values())} messages, which stay in {state_dir} "
                f"and are tried again at the next start: {'; '.join(refusals)}"
            )


def _record(
    source: Source, detector: Detector, outbox: Outbox, speed: float, stopping: threading.Event
) -> None:
    recorder = Recorder(source, detector, outbox)
    for piece in source.paced(speed, stopping):
        if not recorder.has_room_for(piece):
            recorder.close()
            recorder = Recorder(source, detector, outbox)
        recorder.push(piece)
    recorder.close()


def _deliver(outbox: Outbox, uplink: Uplink, stopping: threading.Event) -> None:
    while outbox.waiting and not stopping.wait(0.1):
        if uplink.turned_away:
            raise LatidoError(
                "the broker does not accept this enrolment file: it was revoked or is for another site; "
                f"{outbox.waiting} messages stay in the outbox"
            )
    deadline = time.monotonic() + _PARTING_S
    while outbox.waiting and uplink.connected and time.monotonic() < deadline:
        time.sleep(0.05)
    if outbox.waiting:
        _log.info("%d messages stay in the outbox until the next start", outbox.waiting)
    else:
        _log.info("the outbox is empty")
