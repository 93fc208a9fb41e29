import csv
import io
import secrets
from datetime import UTC, datetime

import numpy as np
import pytest
from tests.system.harness import eventually

from latido.analysis import analyze
from latido.forecast import forecast, load_risk_model
from latido.formats import read_file
from latido.heartprint import Settings, heartprint
from latido.plots.heartprint import WORDS
from latido.simulation import simulate
from latido_services.dashboard.language import Language
from latido_services.forecast import advance as forecasting
from latido_services.heartprint import advance as gathering
from latido_services.runtime import heartprints
from latido_services.runtime.database import Lease, LeaseUnavailable
from latido_services.runtime.recordings import Origin, block_key

BIGEMINY = simulate("bigeminy", 300)


def once(site, path, **wanted):
    return eventually(lambda: wanted.items() <= (now := site.get(path)).items() and now)


def summary(site, recording_id, **wanted):
    def matching():
        items = site.every("/heartprints")
        return next(
            (one for one in items if (wanted | {"recording_id": recording_id}).items() <= one.items()), None
        )

    return eventually(matching)


def stream(site, origin, seconds, *, closed):
    site.store(BIGEMINY.samples[: seconds * 250], closed=closed, **dict(origin))
    once(site, f"/recordings/{origin.id}", analysed_s=seconds if closed else (seconds - 30) // 120 * 120)


@pytest.fixture
def origin():
    return Origin(id=secrets.token_hex(), received_at=datetime.now(UTC), fs=250, simulated=True)


@pytest.fixture(scope="module")
def holter(site, data_dir):
    files = [data_dir / "sddb" / name for name in ("46.atr", "46.hea")]
    (outcome,) = site.upload(*files, label="=P-46").json()["items"]
    summary(site, outcome["id"], status="complete")
    return outcome["id"], read_file(files[0])


def test_an_uploaded_list_of_beats_gets_what_the_commands_give_and_takes_little_room(site, holter):
    recording_id, beats = holter
    stored = once(site, f"/recordings/{recording_id}/forecast", status="complete")["forecast"]
    expected, course = forecast(analyze(beats))
    assert stored == expected.model_dump() | {"risk": pytest.approx(expected.risk, abs=1e-4)}
    points = site.get(f"/recordings/{recording_id}/forecast/course")
    np.testing.assert_allclose(np.array(points["risk"], dtype=float), course.risk[29::30], atol=0.0021)

    settings = {"from_s": 600, "nn_bins": 20, "start_time": "21:00", "period": "night"}
    found = site.get(f"/recordings/{recording_id}/heartprint", **settings)
    assert found == heartprint(beats, Settings(**settings)).model_dump(mode="json")
    site.await_services(recording_id)
    redis = site.stores.redis
    used = sum(redis.memory_usage(key) or 0 for key in redis.scan_iter(f"*{recording_id}*"))
    assert used * 86_400 / beats.time_s[-1] < 400_000


@pytest.mark.parametrize(("kind", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_the_picture_comes_in_three_formats(site, holter, kind, start):
    assert site.api.get(f"/recordings/{holter[0]}/heartprint.{kind}").content.startswith(start)


def test_the_pages_have_every_word_of_the_picture():
    assert Language("en").words["picture"].keys() | {"decimal_mark", "disclaimer"} == WORDS.keys()


def test_corrections_add_up_in_a_log_and_reach_the_trace_the_heartprint_and_the_table(site, holter):
    recording_id, beats = holter
    path, time_s = f"/recordings/{recording_id}", float(beats.time_s[beats.is_ventricular][5])
    for count, (label, pvc_count) in enumerate([("N", 1834), ("X", 1834), ("V", 1835)], start=1):
        site.api.post(
            f"{path}/corrections", json={"time_s": time_s + 0.03, "label": label}
        ).raise_for_status()
        shown = site.get(f"{path}/trace", start_s=time_s - 0.1, duration_s=0.2)["beats"]
        assert [beat["label"] for beat in shown] == [label] * (label != "X")
        assert site.get(f"{path}/heartprint")["pvc_count"] == pvc_count
        assert summary(site, recording_id, corrections=count)["indices"]["pvc_count"] == pvc_count
    log = site.get(f"{path}/corrections")["items"]
    assert [(one["was"], one["author"], one["format"]) for one in log] == [(was, "admin", 1) for was in "XNV"]
    table = csv.DictReader(io.StringIO(site.api.get("/heartprints.csv").content.decode("utf-8-sig")))
    assert {row["name"]: row["pvc_count"] for row in table}[f"'=P-46 ({recording_id})"] == "1835"


def test_bad_requests_are_told_why(site, holter):
    path, between_s = f"/recordings/{holter[0]}", holter[1].time_s[:2].mean()
    for answer, reason in [
        (site.api.post(f"{path}/corrections", json={"time_s": between_s, "label": "V"}), "no beat within 75"),
        (site.api.post(f"{path}/corrections", json={"time_s": 1e300, "label": "V"}), "time_s"),
        (site.api.get(f"{path}/heartprint?nn_bins=9999"), "nn_bins"),
        (site.api.get(f"{path}/heartprint.png?period=day"), "start time"),
        (site.api.post("/heartprints", json={"recording_ids": ["nobody"]}), "no recording 'nobody'"),
    ]:
        assert answer.is_client_error and reason in answer.json()["detail"]


def test_a_stream_is_forecast_as_it_comes_and_gets_its_heartprint_on_request_and_at_its_close(site, origin):
    path, analysis = f"/recordings/{origin.id}", analyze(BIGEMINY.recording)
    stream(site, origin, 160, closed=False)
    assert once(site, f"{path}/forecast", status="following")["forecast"]["duration_s"] == 120
    assert site.api.get(f"{path}/heartprint").status_code == 409
    site.api.post("/heartprints", json={"recording_ids": [origin.id]}).raise_for_status()
    assert summary(site, origin.id, status="partial")["indices"]["analysed_s"] < 121

    stream(site, origin, 300, closed=True)
    summary(site, origin.id, status="complete")
    assert site.get(f"{path}/heartprint") == heartprint(analysis.beats).model_dump(mode="json")
    markov = once(site, f"{path}/forecast", status="complete")["forecast"]["markov"]
    assert markov == forecast(analysis)[0].markov.model_dump()
    assert markov["alarm"] and site.get(path)["alerts"] == []


def test_turns_cut_short_by_crashes_give_the_same_as_one_unbroken_turn(site, origin, monkeypatch):
    stores, model = site.stores, load_risk_model()
    stream(site, origin, 300, closed=True)
    once(site, f"/recordings/{origin.id}/forecast", status="complete")
    summary(site, origin.id, status="complete")
    site.await_services(origin.id)

    def stored():
        points = stores.forecasts.points(origin.id).tobytes()
        return stores.forecasts.get(origin.id), points, stores.heartprints.get(origin.id)

    unbroken = stored()
    stores.redis.delete(f"forecast:{origin.id}", f"heartprint:{origin.id}")
    monkeypatch.setattr(forecasting, "_BLOCKS_A_TURN", 1)
    for module in (gathering, heartprints):
        monkeypatch.setattr(module, "BLOCKS_A_PART", 1)
    turns = [
        lambda lease: forecasting.advance(stores, origin.id, model, lease),
        lambda lease: gathering.advance(stores, origin.id, lease),
    ]
    for blocks in (1, 2, 3):
        for turn in turns:
            with pytest.raises(LeaseUnavailable):
                turn(Lease(stores.redis, origin.id))  # A lease not held: the work is done, and never stored.
            with Lease(stores.redis, origin.id) as lease:
                turn(lease)
        assert stored()[0].blocks == stored()[2].blocks == blocks
    assert stored() == unbroken


def test_a_damaged_block_is_reported_on_the_page(site, origin):
    with Lease(site.stores.redis, f"forecast:{origin.id}"):
        stream(site, origin, 160, closed=False)
        site.stores.blobs.put(block_key(origin.id, "blocks", 0), b"damaged")
        site.stores.redis.delete(f"forecast:{origin.id}")
    assert "damaged" in once(site, f"/recordings/{origin.id}/forecast", status="failed")["error"]
    assert "stored block is damaged" in site.api.get(f"{site.url}/recordings/{origin.id}").text
