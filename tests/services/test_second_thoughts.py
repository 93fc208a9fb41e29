"""When a recording changes after it was seen, signed or told, nobody is wrongly reassured."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from tests.services.screening import Kiosk, entry, kinds, post, settle, strip, whole, workshop_with
from tests.services.test_inbox import listed, report_danger
from tests.services.test_reading import pdf, words
from tests.system.harness import eventually

from latido.messages import Chunk, Close, Danger, pack_samples
from latido_services.runtime.inbox import RECEIVING, Inbox, item_key


@pytest.fixture(scope="module")
def kiosk(site):
    with Kiosk(site) as one:
        one.workshop = workshop_with(site, one)
        yield one


def outcome(site, recording_id):
    settle(site, recording_id)
    return site.get(f"/screenings/{recording_id}")["outcome"]


def sheet(site, recording_id):
    return words(pdf(site.api, f"/recordings/{recording_id}/result.pdf"))


def sign(site, recording_id, **fields):
    post(site.api, f"/recordings/{recording_id}/sign-off", **fields)


def reanalyse(site, recording_id, like):
    """As if another model had found in it what was found in `like`."""
    recordings = site.stores.recordings
    findings = recordings.findings(like, as_found=True).model_copy(update={"model_version": "another"})
    with site.stores.redis.pipeline() as changes:
        recordings.set_analysis(changes, recording_id, findings, "{}", 1, finished=True)
        changes.execute()


def test_a_new_model_neither_slips_af_past_a_signature_nor_takes_it_off_the_inbox(site, kiosk):
    af, clear = kiosk.screen(None, "af"), kiosk.screen(None, "sinus")
    other = kiosk.screen(None, "sinus")
    stale = {"conclusion": "no_af", "version": site.get(f"/recordings/{clear}/sign-off")["version"]}
    reanalyse(site, clear, like=af)
    assert site.api.post(f"/recordings/{clear}/sign-off", json=stale).status_code == 409
    assert site.get(f"/recordings/{clear}")["verdict"] == "af"

    reanalyse(site, af, like=other)
    assert (kinds(entry(site, af)["unseen"]), outcome(site, af)) == (["af"], "flagged")
    assert "A clinician needs to look" in sheet(site, af)
    for recording_id in (af, clear):
        sign(site, recording_id, conclusion="no_af")
        assert outcome(site, recording_id) == "dismissed"
        assert recording_id in listed(site, state="acknowledged")


def test_a_signature_that_no_longer_stands_reopens_the_row_each_time(site, kiosk):
    recording_id = kiosk.screen(None, "sinus")
    path = f"/recordings/{recording_id}"
    beat = {"time_s": site.get(f"{path}/trace", start_s=5, duration_s=5)["beats"][0]["time_s"], "label": "S"}
    for undo in (
        lambda: post(site.api, f"{path}/corrections", **beat),
        lambda: site.api.delete(f"{path}/sign-off"),
    ):
        sign(site, recording_id, conclusion="no_af", refer=True)
        assert outcome(site, recording_id) == "referred"
        undo()
        assert (kinds(entry(site, recording_id)["unseen"]), outcome(site, recording_id)) == (
            ["lapsed"],
            "flagged",
        )
        post(site.api, f"/inbox/{recording_id}/acknowledge")


def test_the_list_and_the_sheet_agree(site, kiosk):
    recording, poor = kiosk.begin()
    kiosk.send(*whole(recording, np.concatenate([strip("sinus")[:5000], np.full(10_000, np.nan)])))
    assert site.completed(poor)["verdict"] == "no_af"
    assert outcome(site, poor) == "flagged" and "A clinician needs to look" in sheet(site, poor)

    recording, danger = kiosk.begin()
    signal, close = whole(recording, strip("sinus"))
    kiosk.send(signal)
    report_danger(kiosk, recording, "pause")
    settle(site, danger)
    kiosk.send(close)
    site.completed(danger)
    assert site.get(f"/screenings/{danger}")["urgent"] and "recording today" in sheet(site, danger)


def test_a_danger_found_offline_is_raised_before_its_signal_and_again_an_hour_later(site, kiosk):
    recording, recording_id = kiosk.begin(mode="monitoring")
    for at_s, unseen in [(100, [("pause", 90)]), (200, []), (3700, [("pause", 3690)])]:
        kiosk.send(Danger(recording=recording, sign="pause", at_s=at_s))
        assert [(one["kind"], one["latest_s"]) for one in entry(site, recording_id)["unseen"]] == unseen
        post(site.api, f"/inbox/{recording_id}/acknowledge")


def test_a_silent_recording_is_raised_closed_and_opened_again_by_its_device(site, kiosk):
    recording, recording_id = kiosk.begin()
    path, redis, samples = f"/recordings/{recording_id}", site.stores.redis, strip("af")

    def part(first, values):
        return Chunk(recording=recording, first_sample=first, samples=pack_samples(values))

    def fall_silent():
        item = Inbox(redis).get(recording_id)
        signs = item.signs.model_copy(update={"heard_at": datetime.now(UTC) - timedelta(minutes=61)})
        redis.set(item_key(recording_id), item.model_copy(update={"signs": signs}).model_dump_json())
        redis.zadd(RECEIVING, {recording_id: 0}, xx=True)
        eventually(lambda: redis.zscore(RECEIVING, recording_id))
        return kinds(entry(site, recording_id)["unseen"])

    kiosk.send(part(0, samples[:100]), part(200, samples[200:]))
    assert not entry(site, recording_id)["concerns"]
    eventually(lambda: fall_silent() == ["silent"])
    assert outcome(site, recording_id) == "pending"
    assert "Close as it is" in site.api.get(site.url + path).text
    post(site.client("clinician"), f"{path}/close")
    assert site.completed(recording_id)["verdict"] == "af"
    assert kinds(entry(site, recording_id)["concerns"]) == ["af"]
    sign(site, recording_id, conclusion="af")
    assert outcome(site, recording_id) == "confirmed"

    kiosk.send(part(7500, samples[:2500]))
    assert (outcome(site, recording_id), site.get(path)["status"]) == ("flagged", "receiving")
    assert site.get(path)["verdict"] == "af"
    kiosk.send(part(100, samples[100:200]), Close(recording=recording, n_samples=10_000))
    assert site.completed(recording_id)["analysed_s"] == 40
    assert "lapsed" in kinds(entry(site, recording_id)["unseen"])


def test_a_recording_with_no_signal_can_be_closed(site, kiosk):
    recording, recording_id = kiosk.begin()
    kiosk.flag(recording)
    post(site.api, f"/recordings/{recording_id}/close")
    assert site.completed(recording_id)["verdict"] == "unreadable"
    assert outcome(site, recording_id) == "flagged"


def test_a_volunteer_cannot_make_a_flag_or_a_call_disappear(site, kiosk):
    volunteer, af = site.client("volunteer"), kiosk.screen("TOLD", "af")
    person = f"/participants/{entry(site, af)['participant']['id']}"
    post(volunteer, f"{person}/calls", reached=True)
    assert volunteer.delete(f"/screenings/{af}/participant").status_code == 403
    right = {"workshop_id": kiosk.workshop, "code": "RIGHT", "create": True}
    volunteer.put(f"/screenings/{af}/participant", json=right).raise_for_status()
    standing = site.get(person)["standing"]
    assert (standing["result"], standing["to_call"]) == ("unscreened", True)
    assert "no longer theirs" in volunteer.get(site.url + person).text
    assert not post(volunteer, f"{person}/calls", reached=True)["standing"]["to_call"]
    assert [client.delete(person).status_code for client in (volunteer, site.api)] == [409, 204]

    sign(site, af, conclusion="no_af")
    clients = (volunteer, site.client("clinician"))
    assert [client.delete(f"/screenings/{af}/participant").status_code for client in clients] == [403, 204]
    assert volunteer.delete(f"/screenings/{kiosk.screen('TRIAL', 'sinus')}/participant").status_code == 204
