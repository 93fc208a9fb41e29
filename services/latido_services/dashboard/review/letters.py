"""Writes, signs and sends the webhook's messages, in the Standard Webhooks form."""

import base64
import hmac
import json
import logging
import secrets
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import UTC, datetime, timedelta
from http.client import HTTPConnection, HTTPException, HTTPSConnection
from urllib.parse import urlsplit

from latido_services.runtime.inbox import URGENCY_OF, Concern, Item
from latido_services.runtime.recordings import Origin
from latido_services.runtime.webhook import Letter, Target, Webhook

_log = logging.getLogger(__name__)
_PATIENCE_S = 10
_AT_ONCE = 8
_RETRY_AFTER_S = (2, 10, 30, 120, 300, 900)
"""The last is repeated."""
_GIVE_UP_AFTER = timedelta(days=7)


def alert_letter(item: Item, news: list[Concern], origin: Origin) -> Letter:
    """Only ids that Latido made go in it: a code, a label or a device's name could be a person's name."""
    data = {
        "recording_id": item.recording_id,
        "path": f"/recordings/{item.recording_id}",
        "urgency": URGENCY_OF[news[0].kind],
        "concerns": [one.model_dump(exclude={"feelings"}) for one in news],
        "participant_id": item.participant_id,
        "workshop_id": item.workshop_id,
        "device_id": origin.device_id,
        "simulated": origin.simulated,
        "replayed": origin.replayed,
    }
    return _letter("alert.raised", item.recording_id, data)


def trial_letter() -> Letter:
    return _letter("test", "", {})


def send(target: Target, letter: Letter) -> str | None:
    """Returns why it failed, or None. It follows no redirect, and never reads the answer's body."""
    address, now = urlsplit(target.url), str(int(time.time()))
    key = base64.b64decode(target.secret.removeprefix("whsec_"))
    signature = hmac.digest(key, f"{letter.id}.{now}.{letter.body}".encode(), "sha256")
    headers = {
        "Content-Type": "application/json",
        "User-Agent": "Latido",
        "webhook-id": letter.id,
        "webhook-timestamp": now,
        "webhook-signature": f"v1,{base64.b64encode(signature).decode()}",
    }
    connect = HTTPSConnection if address.scheme == "https" else HTTPConnection
    path = f"{address.path}?{address.query}" if address.query else address.path
    try:
        with closing(connect(address.netloc, timeout=_PATIENCE_S)) as connection:
            connection.request("POST", path, letter.body.encode(), headers)
            status = connection.getresponse().status
    except OSError as error:
        return error.strerror or type(error).__name__
    except (HTTPException, UnicodeError) as error:
        return type(error).__name__
    return None if 200 <= status < 300 else f"HTTP {status}"


def send_due(webhook: Webhook) -> bool:
    """Returns whether anything was due."""
    if not (target := webhook.target()) or not (letters := webhook.claim(_AT_ONCE)):
        return False
    with ThreadPoolExecutor(_AT_ONCE) as senders:
        failures = list(senders.map(lambda letter: send(target, letter), letters))
    for letter, failure in zip(letters, failures, strict=True):
        if failure is None:
            webhook.delivered(letter)
        elif datetime.now(UTC) - letter.queued_at > _GIVE_UP_AFTER:
            _log.error("gave up the webhook's message on recording %s: %s", letter.recording_id, failure)
            webhook.failed(letter, failure, None)
        else:
            webhook.failed(letter, failure, _RETRY_AFTER_S[min(letter.attempts, len(_RETRY_AFTER_S) - 1)])
    return True


def _letter(kind: str, recording_id: str, data: object) -> Letter:
    now = datetime.now(UTC)
    body = json.dumps({"version": 1, "type": kind, "timestamp": now.isoformat(), "data": data})
    return Letter(id=f"msg_{secrets.token_hex(12)}", recording_id=recording_id, body=body, queued_at=now)
