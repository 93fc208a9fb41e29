"""The way to the site, step by step, and the clock against the site's."""

import queue
import socket
import ssl
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any

from latido.af import load_detector
from latido.errors import LatidoError
from latido.messages import Enrolment, Offline, Receipt, Status
from latido.messages.topics import topic_of
from latido_edge.check.finding import Finding
from latido_edge.clock import is_synchronised
from latido_edge.connection import NOT_YET_VALID, is_turned_away, make_client, tls_context

_PATIENCE_S = 15
_LONGEST_STATUS_PERIOD_S = 60
_TOLERANCE_S = 30


def check_connection(enrolment: Enrolment, *, agent_is_running: bool) -> Iterator[Finding]:
    address, site_time = f"{enrolment.host}:{enrolment.port}", None
    try:
        site_time = _greet(enrolment, agent_is_running).site_time
        yield Finding("connection", "ok", f"the site at {address} accepts this device and answers")
        if not enrolment.ca_certificates:
            yield Finding(
                "connection", "warning", "it is not encrypted: use it only on a network that you trust"
            )
    except socket.gaierror:
        yield Finding("connection", "FAULT", f"cannot look up {enrolment.host}: is there a network?")
    except ssl.SSLCertVerificationError as error:
        advice = "is this device's clock behind?" if error.verify_code == NOT_YET_VALID else "enrol it again"
        yield Finding(
            "connection", "FAULT", f"the certificate of {address} fails ({error.verify_message}): {advice}"
        )
    except OSError as error:
        yield Finding(
            "connection",
            "FAULT",
            f"cannot reach {address} ({error.strerror or error}): is the site running, and its port open?",
        )
    except LatidoError as error:
        yield Finding("connection", "FAULT", str(error))
    yield check_clock(site_time)


def check_clock(site_time: datetime | None) -> Finding:
    now = datetime.now(UTC)
    says = f"it says {now.astimezone():%Y-%m-%d %H:%M %Z}"
    if site_time and abs(ahead_s := (now - site_time).total_seconds()) > _TOLERANCE_S:
        apart = f"{says}, {abs(ahead_s):.0f} s {'ahead of' if ahead_s > 0 else 'behind'} the site's"
        remedy = (
            "mend the site's clock, as this one follows NTP"
            if is_synchronised()
            else "recordings will take the site's time"
        )
        return Finding("clock", "warning", f"{apart}: {remedy}")
    if site_time or is_synchronised():
        return Finding("clock", "ok", f"{says}, as does {'the site' if site_time else 'NTP'}")
    return Finding(
        "clock",
        "warning",
        f"{says}, and nothing confirms it: set the time at the kiosk, or fit a clock battery",
    )


def _greet(enrolment: Enrolment, agent_is_running: bool) -> Receipt:
    heard: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def hear(silence: str, patience_s: float = _PATIENCE_S) -> Any:
        try:
            return heard.get(timeout=patience_s)
        except queue.Empty:
            raise LatidoError(silence) from None

    client, device_id = make_client(enrolment, tls_context(enrolment)), enrolment.device_id
    client.on_connect = lambda _client, _data, _flags, reason, _properties: heard.put(reason)
    client.on_subscribe = lambda *_: heard.put(None)
    client.on_message = lambda _client, _data, message: heard.put(bytes(message.payload))
    client.connect(enrolment.host, enrolment.port)
    client.loop_start()
    try:
        reason = hear(f"what listens on port {enrolment.port} does not answer as an MQTT broker")
        if is_turned_away(reason):
            raise LatidoError(
                "the broker does not accept this enrolment file: it was revoked or is for another site"
            )
        if reason.is_failure:
            raise LatidoError(f"the broker turned this device away: {reason}")
        client.subscribe(topic_of(Receipt, device_id))
        hear("the broker does not let this device listen for receipts")
        if not agent_is_running:  # A running agent's own status brings a receipt.
            status = Status(model_version=load_detector().version, backlog=0, reading=None)
            client.publish(topic_of(Status, device_id), status.encode())
        silence = "the broker answers, but no receipt came: is the site's ingest service running?"
        return Receipt.decode(hear(silence, _PATIENCE_S + _LONGEST_STATUS_PERIOD_S * agent_is_running))
    finally:
        if not agent_is_running:
            client.publish(topic_of(Offline, device_id), Offline().encode())
        client.disconnect()
        client.loop_stop()
