import secrets
import threading
from datetime import UTC, datetime

import pytest
from tests.system.harness import eventually

from latido.af import load_detector
from latido.analysis import analyze
from latido.simulation import simulate
from latido_services.features.advance import advance
from latido_services.runtime.backlog import Backlog
from latido_services.runtime.coverage import Coverage
from latido_services.runtime.database import Lease, LeaseUnavailable, connect
from latido_services.runtime.recordings import Origin
from latido_services.runtime.waveforms import Waveform

SIMULATION = simulate("paroxysmal-af", 200)


def store_unannounced(stores, origin, n_samples, total=None, write=True):
    waveform = Waveform(stores.blobs, origin.id, Coverage(total=total))
    waveform.add(0, SIMULATION.samples[:n_samples])
    if write:
        waveform.save()
    with stores.redis.pipeline() as changes:
        stores.recordings.set_coverage(changes, origin, waveform.coverage)
        changes.execute()


@pytest.fixture
def origin():
    return Origin(id=secrets.token_hex(), received_at=datetime.now(UTC), fs=250)


def test_a_lease_has_one_holder_and_a_lapsed_one_cannot_write(site):
    redis = site.stores.redis
    with Lease(redis, "work") as lapsed:
        with pytest.raises(LeaseUnavailable), Lease(redis, "work"):
            pass
        redis.expire("lease:work", 0)
        successor = Lease(redis, "work").__enter__()
        with pytest.raises(LeaseUnavailable), lapsed.transaction() as changes:
            changes.set("result", "stale")
    assert successor.is_held()
    with successor.transaction() as changes:
        changes.set("result", "fresh", nx=True)
    with successor.transaction(last=True) as changes:
        changes.hset("results", mapping={"a": 0.1, "ñ": ""})
    assert (redis.get("result"), redis.hgetall("results")) == ("fresh", {"a": "0.1", "ñ": ""})
    assert not redis.exists("lease:work")


def test_a_commit_that_is_sent_twice_counts_once(site, monkeypatch):
    """As happens when the connection breaks before the answer comes."""
    redis = connect(site.settings.redis_url.get_secret_value())
    send = redis.eval
    monkeypatch.setattr(redis, "eval", lambda *request: send(*request) and send(*request))
    with Lease(redis, "repeated") as lease:
        for word in ("one", "two"):
            with lease.transaction() as changes:
                changes.append("repeated", word)
    assert redis.get("repeated") == "onetwo"


def test_work_that_arrives_during_a_turn_stays_in_the_backlog(site):
    backlog = Backlog(site.stores.redis, "test")
    backlog.mark(site.stores.redis, "r")
    seen = backlog.marks()["r"]
    backlog.mark(site.stores.redis, "r")
    backlog.clear("r", seen)
    backlog.clear("r", backlog.marks()["r"])
    assert backlog.marks() == {}


def test_a_slow_replica_cannot_clear_work_that_came_after_another_had_finished(site):
    backlog = Backlog(site.stores.redis, "test-replicas")
    backlog.mark(site.stores.redis, "r")
    seen_by_both = backlog.marks()
    backlog.clear_many(seen_by_both)
    backlog.mark(site.stores.redis, "r")
    backlog.clear_many(seen_by_both)
    assert "r" in backlog


def test_the_sweep_finds_unannounced_work_and_a_failure_stops_only_its_own_recording(site, origin):
    broken = origin.model_copy(update={"id": secrets.token_hex()})
    store_unannounced(site.stores, broken, 5000, 5000, write=False)
    failed = eventually(lambda: (now := site.get(f"/recordings/{broken.id}"))["error"] and now)
    assert (failed["status"], failed["verdict"]) == ("failed", None)
    assert "missing from the data folder" in site.api.get(f"{site.url}/recordings/{broken.id}").text
    store_unannounced(site.stores, origin, 5000, 5000)
    site.completed(origin.id)
    eventually(lambda: origin.id not in site.stores.recordings.to_analyse.marks())


def test_an_unfinished_recording_is_analysed_afresh_by_a_new_model(site, origin):
    stores, current = site.stores, load_detector()
    earlier = current.using(qrs="pan-tompkins")
    with Lease(stores.redis, f"features:{origin.id}") as lease:
        store_unannounced(stores, origin, 160 * 250)
        advance(stores, origin.id, earlier, lease, threading.Event())
        partial = site.get(f"/recordings/{origin.id}")
        assert (partial["analysed_s"], partial["model_version"]) == (120, earlier.version)
        store_unannounced(stores, origin, 200 * 250, 200 * 250)
    expected = analyze(SIMULATION.recording).findings
    assert site.completed(origin.id)["findings"] == expected.model_dump(mode="json")
