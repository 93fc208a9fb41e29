import secrets
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from tests.services.screening import Kiosk, entry, post, settle, strip, workshop_with

from latido.analysis import analyze
from latido.analysis.results import Episode, UnreadableSpan
from latido.simulation import simulate
from latido_services.dashboard.review.burden import by_day


@pytest.fixture
def kiosk(site):
    with Kiosk(site) as one:
        yield one


def to_call(site, workshop):
    return [one["code"] for one in site.get(f"/workshops/{workshop}/participants", group="to_call")["items"]]


def owner(site, recording_id):
    found = entry(site, recording_id)["participant"]
    return found and (found["workshop_id"], found["code"])


def sign(site, recording_id, **fields):
    post(site.api, f"/recordings/{recording_id}/sign-off", **fields)
    settle(site, recording_id)


def test_a_workshop_counts_people_and_knows_whom_to_call(site, kiosk):
    volunteer, workshop = site.client("volunteer"), workshop_with(site, kiosk)
    people = {
        code: post(volunteer, f"/workshops/{workshop}/participants", code=code)["id"] for code in "abcde"
    }
    af, ectopic = kiosk.screen("A", "af"), kiosk.screen("B", "bigeminy")
    for code, rhythm in [("C", "flat"), ("D", "flat"), ("D", "sinus")]:
        kiosk.screen(code, rhythm)
    tallies = {"participants": 5, "screened": 4, "flagged": 2, "unreadable": 1, "confirmed": 0, "to_call": 3}
    assert site.get(f"/workshops/{workshop}")["tallies"] == tallies
    assert to_call(site, workshop) == ["B", "A", "C"]

    for code, reached in [("a", True), ("b", True), ("c", False)]:
        post(volunteer, f"/participants/{people[code]}/calls", reached=reached)
    assert to_call(site, workshop) == ["C"]

    sign(site, af, conclusion="af")
    sign(site, ectopic, conclusion="no_af")
    signed = entry(site, af)
    assert (signed["state"], signed["recording"]["signed_off"]) == ("acknowledged", True)
    assert signed["recording"]["participant_id"] == people["a"]
    assert site.get(f"/workshops/{workshop}")["tallies"] == tallies | {"confirmed": 1}
    assert to_call(site, workshop) == ["A", "B", "C"]
    post(volunteer, f"/participants/{people['a']}/calls", reached=True, result="flagged")  # A stale page.
    post(volunteer, f"/participants/{people['b']}/calls", reached=True, result="dismissed")
    assert to_call(site, workshop) == ["A", "C"]
    assert volunteer.get(f"/participants/{people['a']}/burden").status_code == 403


def test_a_screening_is_linked_only_when_its_workshop_is_certain(site, kiosk):
    then = datetime.now(UTC) - timedelta(days=7)
    last_week = workshop_with(site, kiosk, days_ago=7)
    sent_late = kiosk.screen("7", "flat", started_at=then)
    assert owner(site, sent_late) == (last_week, "7")

    early, wrong_clock = (
        kiosk.screen("7", "flat"),
        kiosk.screen("7", "flat", started_at=then, clock="unchecked"),
    )
    assert (owner(site, early), owner(site, wrong_clock)) == (None, None)
    today = workshop_with(site, kiosk)
    assert (owner(site, early), owner(site, wrong_clock)) == ((today, "7"), None)
    waiting = [one["id"] for one in site.every("/screenings/waiting")]
    assert (early in waiting, wrong_clock in waiting) == (False, True)

    code = post(site.api, f"/workshops/{today}/participants")["code"]
    assert owner(site, kiosk.screen(code, "flat", started_at=then, clock="unchecked")) == (today, code)

    address = f"/screenings/{early}/participant"
    assert site.api.put(address, json={"workshop_id": today, "code": "nobody"}).status_code == 422
    site.api.put(address, json={"workshop_id": today, "code": code}).raise_for_status()
    assert site.get(f"/workshops/{today}")["tallies"]["screened"] == 1
    site.api.delete(address).raise_for_status()
    assert owner(site, early) is None


def test_codes_are_unique_and_no_single_slip_gives_another(site):
    address = f"/workshops/{workshop_with(site)}"
    codes = [post(site.api, f"{address}/participants")["code"] for _ in range(25)]
    assert min(sum(map(str.__ne__, a, b)) for i, a in enumerate(codes) for b in codes[:i]) == 2
    taken = site.api.post(f"{address}/participants?language=es", json={"code": codes[0]})
    assert (taken.status_code, "ya tiene" in taken.text) == (409, True)
    for bad in ({"code": "a b"}, {"birth_year": 3000}, {"name": "x" * 101}):
        assert site.api.post(f"{address}/participants", json=bad).status_code == 422
    assert site.api.delete(address).status_code == 409

    post(site.api, f"{address}/participants", name="María Ñáñez")
    assert [one["name"] for one in post(site.api, f"{address}/search", text="NANEZ mar")["items"]] == [
        "María Ñáñez"
    ]


def test_uploads_go_to_a_participant_and_chart_their_burden(site, tmp_path):
    workshop = workshop_with(site)
    np.savetxt(file := tmp_path / "strip.csv", strip("af"), fmt="%.4f")
    assert "nobody in this workshop" in site.upload(file, fs=250, workshop_id=workshop, code="X").text
    assert site.upload(file, fs=250, participant_id=secrets.token_hex(8)).status_code == 422
    (first,) = site.upload(file, fs=250, workshop_id=workshop).json()["items"]
    np.savetxt(file, strip("flat"))
    older = {"workshop_id": workshop, "code": first["code"], "started_at": "2024-05-01T10:00:00-05:00"}
    (second,) = site.upload(file, fs=250, **older).json()["items"]
    burden = site.completed(first["id"])["af_burden"]
    site.completed(second["id"])
    settle(site, first["id"]), settle(site, second["id"])
    points = site.get(f"/participants/{first['participant_id']}/burden")
    assert [(one["recording_id"], one["af_burden"]) for one in points] == [
        (second["id"], None),
        (first["id"], burden),
    ]
    assert burden > 0.9


def test_a_long_recordings_burden_is_of_each_days_readable_time():
    hour = 3600
    findings = analyze(simulate("sinus", 15).recording).findings.model_copy(
        update={
            "duration_s": 72.5 * hour,
            "episodes": [Episode(start_s=18 * hour, end_s=32 * hour, confirmed=True)],
            "unreadable": [
                UnreadableSpan(start_s=a * hour, end_s=b * hour, reason="noise")
                for a, b in [(26, 30), (48, 72.5)]
            ],
        }
    )
    assert list(by_day(findings)) == [(0, 24 * hour, 0.25), (24 * hour, 20 * hour, 0.2), (48 * hour, 0, None)]


@pytest.mark.parametrize(
    ("address", "fields"),
    [("/workshops", {"first_day": "2026-03-01"}), ("/surgery/cohorts", {"procedure": "other"})],
)
def test_a_request_sent_again_with_its_key_creates_nothing_new(site, address, fields):
    def made(name, key):
        answer = site.api.post(address, json=fields | {"name": name}, headers={"Idempotency-Key": key})
        return answer.raise_for_status().json()["id"]

    key, other = secrets.token_hex(), secrets.token_hex()
    assert made("a", key) == made("a", key)
    assert len({made("a", key), made("b", key), made("a", other)}) == 3
