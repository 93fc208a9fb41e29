"""The agent's life: record until the source ends or a signal comes, then deliver."""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from latido.errors import LatidoError
from latido.messages import Enrolment
from latido.models import shipped_names
from latido_edge.classifier import Classifier
from latido_edge.clock import Clock
from latido_edge.outbox import DEFAULT_MAX_MB, Outbox
from latido_edge.outbox.database import Unwritable
from latido_edge.preferences import Preferences
from latido_edge.sources import Source
from latido_edge.station import Station
from latido_edge.uplink import Uplink
from latido_edge.watchdog import Watchdog

_log = logging.getLogger(__name__)
_PARTING_S = 3.0


@dataclass(frozen=True)
class Options:
    """Where `model` or `events_only` is None, what was chosen at the kiosk holds."""

    speed: float = 1
    model: str | None = None
    events_only: bool | None = None
    participant_code: str | None = None
    max_outbox_mb: float = DEFAULT_MAX_MB
    kiosk_port: int | None = None
    stick: Path | None = None


def run_agent(
    enrolment: Enrolment, state_dir: Path, source: Source | None, options: Options, stopping: threading.Event
) -> None:
    """With no source, only deliver what the outbox holds. With no kiosk, monitor from the start."""
    watchdog = Watchdog()
    with ExitStack() as parts:
        outbox = parts.enter_context(_open_outbox(state_dir, enrolment.device_id, source, options))
        chosen = Preferences.load(state_dir)
        outbox.events_only = chosen.events_only if options.events_only is None else options.events_only
        model = options.model or (chosen.model if chosen.model in shipped_names() else None)
        classifier, clock = Classifier(state_dir, enrolment, model), Clock(outbox)
        uplink = parts.enter_context(Uplink(enrolment, outbox, clock, classifier))
        parts.enter_context(classifier)
        station = Station(source, outbox, classifier, clock, state_dir)
        station.report()

        def alive() -> None:
            uplink.check_alive()
            watchdog.feed()

        if source:
            _record(source, station, uplink, options, alive, stopping)
        _deliver(station, uplink, alive, stopping)
        if refusals := outbox.refusals():
            raise LatidoError(
                f"the site refused {sum(refusals.values())} messages, which stay in {state_dir} "
                f"and are tried again at the next connection: {'; '.join(refusals)}"
            )


def _open_outbox(state_dir: Path, device_id: str, source: Source | None, options: Options) -> Outbox:
    """A person is still monitored, and alerts still sent, when the card takes no writes."""
    try:
        return Outbox(state_dir, device_id, options.max_outbox_mb)
    except Unwritable as error:
        if source is None or source.replayed:
            raise
        _log.error("%s; recording in memory, so what is not sent will be lost at the next start", error)
        return Outbox(None, device_id, options.max_outbox_mb)


def _record(
    source: Source,
    station: Station,
    uplink: Uplink,
    options: Options,
    alive: Callable[[], None],
    stopping: threading.Event,
) -> None:
    with ExitStack() as parts:
        if options.kiosk_port is None or options.participant_code:
            station.start_monitoring(options.participant_code)
        elif station.preferences.monitoring:
            station.start_monitoring(station.preferences.participant_code)
        if options.kiosk_port is not None:
            from latido_edge.kiosk import serve

            parts.enter_context(serve(station, uplink, options.kiosk_port, options.stick))
        for piece in source.paced(options.speed, stopping):
            station.take(piece)
            alive()
    station.stop()
    if station.outbox.unclosed:
        raise LatidoError(f"the end of the recording was not saved: {station.outbox.problem}")


def _deliver(station: Station, uplink: Uplink, alive: Callable[[], None], stopping: threading.Event) -> None:
    outbox = station.outbox
    while outbox.waiting and not stopping.wait(0.1):
        alive()
        station.report()
        if uplink.turned_away:
            raise LatidoError(
                "the broker does not accept this enrolment file: it was revoked or is for another site; "
                f"{outbox.backlog.messages} messages stay in the outbox"
            )
    station.report(at_once=True)
    deadline = time.monotonic() + _PARTING_S
    while outbox.waiting and uplink.connected and time.monotonic() < deadline:
        time.sleep(0.05)
    if outbox.backlog.messages:
        _log.info("%d messages stay in the outbox until the next start", outbox.backlog.messages)
    else:
        _log.info("nothing is waiting to be sent")
