"""All the checks, in the order in which a signal travels."""

from collections.abc import Iterator
from pathlib import Path

from latido.errors import LatidoError
from latido.messages import Enrolment
from latido_edge.adc.settings import AdcSettings
from latido_edge.check.connection import check_clock, check_connection
from latido_edge.check.disk import check_disk
from latido_edge.check.finding import Finding
from latido_edge.check.wiring import check_adc
from latido_edge.outbox import is_in_use


def findings(settings: AdcSettings, enrolment_file: Path | None, state_dir: Path | None) -> Iterator[Finding]:
    if is_running := state_dir is not None and is_in_use(state_dir):
        yield Finding(
            "wiring", "warning", "not checked, nor the signal: stop the agent first, which has the ADC"
        )
    else:
        yield from check_adc(settings)
    enrolment, no_enrolment = None, Finding("connection", "warning", "not checked: give --enrolment")
    try:
        enrolment = Enrolment.read(enrolment_file) if enrolment_file else None
    except LatidoError as error:
        no_enrolment = Finding("connection", "FAULT", str(error))
    if state_dir:
        yield from check_disk(state_dir, enrolment.device_id if enrolment else None)
    else:
        yield Finding("disk", "warning", "not checked: give --state-dir")
    if enrolment:
        yield from check_connection(enrolment, agent_is_running=is_running)
    else:
        yield from (no_enrolment, check_clock(None))
