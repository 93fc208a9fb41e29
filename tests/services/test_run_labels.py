"""Which labels a run takes, and on which side of the gate."""

import secrets
from datetime import date

import numpy as np

from latido_services.retraining.selection import select_labels
from latido_services.runtime.erasure import erase_recording
from latido_services.runtime.participants import Participant, Participants
from latido_services.runtime.workshops import Workshop, Workshops


def labelled(site, rhythm="af", **facts):
    recording_id = site.store(np.zeros(1000), fs=100, **facts)
    site.completed(recording_id)
    labels = [{"recording_id": recording_id, "rhythm": rhythm}]
    site.api.post("/labelling/labels/import", json={"labels": labels}).raise_for_status()
    return recording_id


def sides(site):
    return {label.recording_id: label.held_out for label in select_labels(site.stores)}


def test_simulated_unreadable_and_erased_strips_are_left_out(site):
    kept, erased = labelled(site), labelled(site)
    left_out = {labelled(site, simulated=True), labelled(site, "unreadable"), erased}
    erase_recording(site.stores, erased)
    assert kept in sides(site) and not left_out & sides(site).keys()


def test_nobody_is_ever_on_both_sides(site):
    redis, today = site.stores.redis, date(2026, 3, 1)
    workshop = Workshop(id=secrets.token_hex(8), name="Sides", first_day=today, last_day=today)
    Workshops(redis).save(workshop)
    person = Participants(redis).add(Participant(workshop_id=workshop.id, code="1"))
    first, second, third = (labelled(site) for _ in range(3))
    redis.mset({f"held-out:{first}": 1, f"held-out:{third}": 0})
    redis.delete(f"held-out:{second}")
    for recording_id in (first, second):
        Participants(redis).link(recording_id, person.id)
    assert [sides(site)[one] for one in (first, second, third)] == [True, True, False]
    Participants(redis).link(third, person.id)
    assert not {first, second, third} & sides(site).keys()
