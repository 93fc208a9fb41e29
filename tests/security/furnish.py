"""Fills a site with one of everything, each named with the same hostile text."""

from tests.services.screening import settle
from tests.system.harness import Peer, chunk, header, status

from latido.messages import Close, Event
from latido.simulation import simulate

HOSTILE = """=1+1<x-evil a="'">{{7*7}}</b>&#+/../ñ"""


def furnish(site):
    """Returns the ids, by the names that paths give them."""
    site.stores.users.generate_admin_password(replace=True)

    def post(path, client=site.api, **body):
        answer = client.post(path, json=body)
        assert answer.is_success, (path, answer.text)
        return answer.json() if answer.content else None

    device, recording = site.enrol(HOSTILE), header(lead=HOSTILE, simulated=True)
    samples = simulate("paroxysmal-af", 64).samples.round(3)
    with Peer.of(device) as peer:
        assert not any(
            peer.send(
                chunk(recording, 0, samples),
                Event(recording=recording, kind="confirmed", start_s=23, model_version=HOSTILE),
                Close(recording=recording, n_samples=len(samples)),
                status(recording, model_version=HOSTILE, in_af=True, af_probability=1),
            )
        )
        peer.send_raw((f"latido/devices/{device.device_id}/up/<x-evil>", HOSTILE.encode()))
    recording_id = site.completed(f"{device.device_id}-{recording.id}")["id"]

    clinician = site.client("clinician", site.user("clinician", HOSTILE))
    reader = site.client("reader", site.user("reader", HOSTILE))
    token = post("/tokens", name=HOSTILE, role="reader")
    workshop = post("/workshops", name=HOSTILE, place=HOSTILE, first_day="2026-03-01")
    participant = post(f"/workshops/{workshop['id']}/participants", name=HOSTILE, code="P1")
    link = {"workshop_id": workshop["id"], "code": "P1"}
    site.api.put(f"/screenings/{recording_id}/participant", json=link).raise_for_status()
    table = "\n".join(map(str, samples[:7500]))
    fields = {"label": HOSTILE, "fs": "250", "participant_id": participant["id"]}
    uploaded = site.api.post("/recordings", files={"files": (f"{HOSTILE}.csv", table)}, data=fields)
    site.completed(uploaded.raise_for_status().json()["items"][0]["id"])
    post(f"/participants/{participant['id']}/calls", clinician, reached=False, note=HOSTILE)
    settle(site, recording_id)
    post(f"/inbox/{recording_id}/acknowledge", clinician, note=HOSTILE)
    post(f"/recordings/{recording_id}/sign-off", clinician, conclusion="af", comment=HOSTILE)
    label = {"recording_id": recording_id, "start_s": 30, "duration_s": 30, "rhythm": "af", "notes": HOSTILE}
    post("/labelling/labels/import", clinician, labels=[label])
    campaign = post(
        "/labelling/campaigns", name=HOSTILE, readers=[reader.username, clinician.username], again=True
    )
    cohort = post("/surgery/cohorts", name=HOSTILE, procedure="cox-maze")
    quoted = HOSTILE.replace('"', '""')
    sheet = {"table": ("t.csv", f'patient,age,outcome\n"{quoted}",61,SR\n')}
    site.api.post(f"/surgery/cohorts/{cohort['id']}/import", files=sheet).raise_for_status()
    return {
        "cohort_id": cohort["id"],
        "patient_id": site.get("/surgery/patients", cohort_id=cohort["id"])["items"][0]["id"],
        "device_id": device.device_id,
        "recording_id": recording_id,
        "workshop_id": workshop["id"],
        "participant_id": participant["id"],
        "campaign_id": campaign["id"],
        "version": site.get("/models")["items"][0]["version"],
        "username": reader.username,
        "token_id": token["id"],
    }
