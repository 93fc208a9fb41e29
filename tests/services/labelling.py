"""Recordings with known rhythms, and campaigns over them."""

import secrets
from contextlib import contextmanager

from tests.system.harness import eventually

from latido.simulation import simulate
from latido_services.runtime.campaigns import Campaigns
from latido_services.runtime.erasure import erase_recording

PERSON = "Rosa Prueba"
FS = 200


def signal(rhythm, seconds, seed):
    return simulate("paroxysmal-af" if rhythm == "af" else rhythm, 30 + seconds, FS, seed).samples[30 * FS :]


def store(site, samples):
    return site.store(samples, label=PERSON, fs=FS, lead=PERSON, simulated=True)


@contextmanager
def recordings(site, rhythms, seconds):
    """Their ids, with the rhythm of each. They are erased afterwards, so that nothing trains on them."""
    truth = {store(site, signal(rhythm, seconds, seed)): rhythm for seed, rhythm in enumerate(rhythms)}
    eventually(lambda: all(site.stores.recordings.get(one).is_analysed for one in truth))
    try:
        yield truth
    finally:
        for recording_id in truth:
            erase_recording(site.stores, recording_id)


class Run:
    """A campaign, seen from behind the blind."""

    def __init__(self, site, recording_ids, readers, **design):
        self.site = site
        design = {
            "name": "March",
            "readers": readers,
            "recording_ids": list(recording_ids),
            "again": True,
        } | design
        answer = site.api.post("/labelling/campaigns", json=design)
        assert answer.status_code == 201, answer.text
        self.id = answer.json()["id"]
        self.path, self.queue = f"/labelling/campaigns/{self.id}", f"/labelling/queues/{self.id}"

    def task(self, task_id):
        return Campaigns(self.site.stores.redis).task(self.id, task_id)

    def waiting(self, client):
        return client.get(self.queue).raise_for_status().json()["task_ids"]

    def say(self, client, task_id, answer, key=None):
        sent = {
            "key": key or secrets.token_hex(4),
            "answer": {"rhythm": answer} if isinstance(answer, str) else answer,
        }
        return client.post(f"{self.queue}/{task_id}/labels", json=sent)

    def read_all(self, client, answer_for):
        for task_id in self.waiting(client):
            self.say(client, task_id, answer_for(self.task(task_id))).raise_for_status()

    def cases(self, **query):
        return self.site.get(f"{self.path}/cases", **query)["items"]
