import base64
import hmac
import json
import threading
from collections import defaultdict
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
from pydantic import ValidationError
from tests.services.screening import Kiosk, entry, kinds, post, settle, strip, whole, workshop_with
from tests.system.harness import eventually, status

from latido.messages import Symptom
from latido.simulation import simulate
from latido_services.dashboard.review.concerns import read_signs
from latido_services.dashboard.review.webhook import WebhookFields
from latido_services.runtime.inbox import Concern, Signs


@pytest.fixture
def kiosk(site):
    with Kiosk(site) as one:
        yield one


def listed(site, **filters):
    return [one["recording"]["id"] for one in site.every("/inbox", **filters)]


def report_danger(kiosk, recording, reason):
    kiosk.send(status(recording, heart_rate_bpm=180, review=(reason,)))


def test_the_inbox_is_ordered_by_urgency_and_filtered(site, kiosk):
    workshop = workshop_with(site, kiosk)
    recording, danger = kiosk.begin("1")
    kiosk.send(whole(recording, strip("sinus"))[0])
    report_danger(kiosk, recording, "ventricular_rhythm")
    settle(site, danger)
    following, following_id = kiosk.begin()
    kiosk.send(whole(following, strip("sinus"))[0])
    assert not entry(site, following_id)["concerns"]  # The device's last reading is not about this one.
    af, clear = kiosk.screen("2", "af"), kiosk.screen("3", "sinus")
    promised, ectopic = kiosk.screen("4", "sinus", told="review"), kiosk.screen("5", "bigeminy")

    assert listed(site, workshop_id=workshop) == [danger, af, ectopic, promised]
    assert [one for one in listed(site) if one.startswith(kiosk.id)] == [danger, af, ectopic, promised]
    assert listed(site, workshop_id=workshop, urgency="medium") == [ectopic, promised]
    assert listed(site, workshop_id=workshop, kind="af") == [af]
    assert kinds(entry(site, promised)["concerns"]) == ["kiosk_review"]
    assert not entry(site, clear)["concerns"]
    second = site.get("/inbox", workshop_id=workshop, offset=1, limit=1)
    assert (second["items"][0]["participant"]["code"], second["total"], second["next_offset"]) == ("2", 4, 2)

    with site.stores.redis.pipeline() as changes:
        site.stores.recordings.set_failure(changes, clear, "the disk is full")
        changes.execute()
    assert kinds(entry(site, clear)["unseen"]) == ["failed"]
    assert site.get(f"/screenings/{clear}")["outcome"] == "unreadable"


def test_an_acknowledgement_is_by_name_and_covers_only_what_was_seen(site, kiosk):
    doctor = site.client("clinician", site.user("clinician", "Dra. Ñusta"))
    recording, recording_id = kiosk.begin(mode="monitoring")
    kiosk.flag(recording, "start", 20)
    seen = entry(site, recording_id)
    assert (seen["urgency"], kinds(seen["unseen"])) == ("medium", ["possible_af"])

    kiosk.flag(recording, "confirmed", 20)
    settle(site, recording_id)
    assert doctor.post(f"/inbox/{recording_id}/acknowledge", json=seen).status_code == 409
    post(doctor, f"/inbox/{recording_id}/acknowledge", note="called her")
    done = entry(site, recording_id)
    assert (done["acknowledgement"]["name"], done["acknowledgement"]["note"]) == ("Dra. Ñusta", "called her")
    assert recording_id in listed(site, state="acknowledged")

    kiosk.flag(recording, "end", 20, 90)
    kiosk.flag(recording, "start", 200)
    assert entry(site, recording_id)["state"] == "open"
    kiosk.flag(recording, "end", 200, 203)  # Withdrawn.
    assert entry(site, recording_id)["state"] == "acknowledged"

    kiosk.send(Symptom(recording=recording, at_s=300, feeling="chest_pain"))
    (symptom,) = entry(site, recording_id)["unseen"]
    assert (symptom["kind"], symptom["latest_s"], symptom["feelings"]) == ("symptom", 300, ["chest_pain"])
    post(doctor, f"/inbox/{recording_id}/acknowledge")
    post(doctor, f"/inbox/{recording_id}/reopen")
    assert kinds(entry(site, recording_id)["unseen"]) == ["af", "symptom"]
    log = site.get(f"/inbox/{recording_id}/acknowledgements")
    assert [kinds(one["concerns"]) for one in log] == [["af"], ["af", "symptom"], []]


def test_the_sites_verdict_does_not_repeat_an_acknowledged_alert(site, kiosk):
    recording, recording_id = kiosk.begin()
    kiosk.flag(recording, "confirmed", 27)
    settle(site, recording_id)
    post(site.api, f"/inbox/{recording_id}/acknowledge")
    kiosk.send(*whole(recording, simulate("paroxysmal-af", 70).samples))
    assert site.completed(recording_id)["verdict"] == "af"
    assert "af" not in kinds(entry(site, recording_id)["unseen"])


def test_a_danger_sign_is_placed_and_raised_again_after_an_hour(site, kiosk):
    recording, recording_id = kiosk.begin()
    kiosk.send(*whole(recording, np.concatenate([np.tile(strip("sinus"), 5), np.zeros(2500)])))
    site.completed(recording_id)
    (flat,) = [one for one in entry(site, recording_id)["concerns"] if one["kind"] == "flat_line"]
    assert (flat["count"], flat["latest_s"]) == (1, 120)
    for before_s, count in [(3599, 1), (3600, 2)]:
        known = Signs(concerns=(Concern(kind="flat_line", latest_s=120 - before_s),))
        signs = read_signs(site.stores, site.stores.recordings.get(recording_id), known)
        assert next(one.count for one in signs.concerns if one.kind == "flat_line") == count


def test_a_forecast_alert_has_low_urgency(site, kiosk):
    recording_id = kiosk.screen(None, "sinus")
    site.await_services(recording_id)
    stored = site.stores.forecasts.get(recording_id)
    warned = stored.model_copy(update={"forecast": stored.forecast.model_copy(update={"alerts_s": [25]})})
    with site.stores.redis.pipeline() as changes:
        site.stores.forecasts.set(changes, recording_id, warned)
        site.stores.recordings.to_inbox.mark(changes, recording_id)
        changes.execute()
    found = entry(site, recording_id)
    assert (found["urgency"], kinds(found["unseen"])) == ("low", ["forecast"])
    assert site.get(f"/screenings/{recording_id}")["outcome"] == "clear"


@pytest.fixture
def receiver(site):
    """It redirects each message once, and accepts it the second time."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"]))
            attempts = server.heard[json.loads(body)["data"].get("recording_id")]
            attempts.append((self.path, self.headers, body))
            self.send_response(307 if len(attempts) == 1 else 204)
            self.send_header("Location", "/elsewhere")
            self.end_headers()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.heard = defaultdict(list)
        server.url = f"http://127.0.0.1:{server.server_port}/hook?key=1"
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        site.api.delete("/webhook")
        server.shutdown()


def test_the_webhook_is_signed_retried_and_names_nobody(site, receiver):
    secret = site.api.put("/webhook", json={"url": receiver.url, "least_urgency": "high"}).json()["secret"]
    assert site.get("/webhook")["secret"] is None
    assert post(site.api, "/webhook/test") == {"failure": "HTTP 307"}
    assert [json.loads(body)["type"] for _, _, body in receiver.heard[None]] == ["test"]

    with Kiosk(site, "Casa de Rosa") as kiosk:
        workshop = workshop_with(site, kiosk, name="Familia Rosa")
        rosa = post(site.api, f"/workshops/{workshop}/participants", code="ROSA", name="Rosa Prueba")
        recording, recording_id = kiosk.begin("ROSA")
        kiosk.flag(recording, "start")  # Below the least urgency.
        settle(site, recording_id)
        kiosk.flag(recording, "confirmed")

    attempts = receiver.heard[recording_id]
    eventually(lambda: attempts and not site.get("/webhook")["status"]["waiting"])
    assert len(attempts) == 2
    for path, headers, body in attempts:
        signed = f"{headers['webhook-id']}.{headers['webhook-timestamp']}.".encode() + body
        expected = hmac.new(base64.b64decode(secret.removeprefix("whsec_")), signed, "sha256").digest()
        assert (path, headers["webhook-signature"]) == (
            "/hook?key=1",
            f"v1,{base64.b64encode(expected).decode()}",
        )
        assert b"rosa" not in body.lower()
        data = json.loads(body)["data"]
        assert (data["recording_id"], data["participant_id"], data["urgency"]) == (
            recording_id,
            rosa["id"],
            "high",
        )
    assert attempts[0][1]["webhook-id"] == attempts[1][1]["webhook-id"]
    assert site.get("/webhook")["status"]["failure"] is None


@pytest.mark.parametrize(
    "url", ["http://example.invalid/", "https://me:secret@example.invalid/", "ftp://localhost/", ""]
)
def test_the_webhook_needs_https_and_no_password(url):
    with pytest.raises(ValidationError):
        WebhookFields(url=url)
