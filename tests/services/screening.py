"""A kiosk, and the calls that the review's tests share."""

from datetime import UTC, datetime, timedelta
from functools import cache

import numpy as np
from tests.system.harness import Peer, chunk, eventually, header

from latido.messages import Close, Event
from latido.simulation import simulate
from latido_services.runtime.recordings import stream_id


@cache
def strip(rhythm):
    """Simulated, 30 s at 250 Hz."""
    if rhythm == "flat":
        return np.zeros(7500)
    return simulate("paroxysmal-af", 70).samples[-7500:] if rhythm == "af" else simulate(rhythm, 30).samples


class Kiosk:
    def __init__(self, site, name="kiosk"):
        self._site, enrolment = site, site.enrol(name)
        self.id, self.peer = enrolment.device_id, Peer.of(enrolment)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.peer.__exit__()

    def begin(self, code=None, **changes):
        """A recording's header, and the id that the site will give it."""
        usual = {"started_at": datetime.now(UTC), "clock": "verified", "mode": "screening", "simulated": True}
        recording = header(**usual | {"participant_code": code} | changes)
        return recording, stream_id(self.id, recording.id)

    def send(self, *messages):
        assert self.peer.send(*messages) == [None] * len(messages)

    def flag(self, recording, kind="confirmed", start_s=0, end_s=None):
        self.send(Event(recording=recording, kind=kind, start_s=start_s, end_s=end_s, model_version="test"))

    def screen(self, code, rhythm, told=None, **changes):
        recording, recording_id = self.begin(code, **changes)
        self.send(*whole(recording, strip(rhythm), told))
        self._site.completed(recording_id)
        settle(self._site, recording_id)
        return recording_id


def whole(recording, samples, told=None):
    chunks = [chunk(recording, first, samples[first:][:16_384]) for first in range(0, len(samples), 16_384)]
    return [*chunks, Close(recording=recording, n_samples=len(samples), outcome=told)]


def settle(site, recording_id):
    """Waits for the dashboard's background work."""
    eventually(lambda: recording_id not in site.stores.recordings.to_inbox)
    eventually(lambda: not site.stores.redis.exists("backlog:standings"))


def post(client, path, **fields):
    answer = client.post(path, json=fields)
    assert answer.is_success, answer.text
    return answer.json() if answer.content else None


def workshop_with(site, *kiosks, days_ago=0, name="Taller"):
    """It lasts two days, so that a test may run through midnight."""
    first = datetime.now(UTC).date() - timedelta(days=days_ago)
    days = {"first_day": str(first), "last_day": str(first + timedelta(days=1))}
    return post(site.api, "/workshops", name=name, device_ids=[kiosk.id for kiosk in kiosks], **days)["id"]


def entry(site, recording_id):
    settle(site, recording_id)
    return site.get(f"/inbox/{recording_id}")


def kinds(concerns):
    return [one["kind"] for one in concerns]
