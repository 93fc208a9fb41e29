import io
import json
import secrets
import zipfile
from types import SimpleNamespace

import numpy as np
import pytest
import wfdb
from tests.services.screening import Kiosk, post, settle, strip, whole, workshop_with
from tests.system.harness import chunk, eventually, status

from latido.formats import read_file
from latido.messages import Symptom
from latido_services.runtime.erasure import erase_recording, finish_erasures

KEPT_ON_PURPOSE = ("audit", "erased-recordings", "erasures-to-sweep")
"""They hold random ids and nothing else about the person."""


@pytest.fixture
def rosa(site):
    """A participant with something in every store."""
    name, code = f"Rosa{secrets.token_hex(4)}", f"R{secrets.token_hex(4).upper()}"
    with Kiosk(site) as kiosk:
        workshop = workshop_with(site, kiosk)
        person = post(site.api, f"/workshops/{workshop}/participants", name=name, code=code, phone="987 654")
        recording, recording_id = kiosk.begin(code)
        samples = np.where(np.arange(7500) == 9, np.nan, strip("af"))
        messages = [
            *whole(recording, samples),
            Symptom(recording=recording, at_s=3, feeling="dizziness"),
            status(recording, in_af=True, af_probability=1),
        ]
        kiosk.flag(recording)
        kiosk.send(*messages)
        assert kiosk.peer.send(chunk(recording, 0, np.ones(9)))[0]
        site.completed(recording_id)
        site.await_services(recording_id)
        settle(site, recording_id)
        post(site.api, f"/inbox/{recording_id}/acknowledge", note=f"seen {name}")
        post(site.api, f"/recordings/{recording_id}/sign-off", conclusion="af", comment=f"signed {name}")
        post(site.api, f"/participants/{person['id']}/calls", reached=True, note=f"called {name}")
        label = {"recording_id": recording_id, "start_s": 0, "duration_s": 30, "rhythm": "af"}
        post(site.api, "/labelling/labels/import", labels=[label])
        site.await_services(recording_id)
        settle(site, recording_id)
        yield SimpleNamespace(**locals())


def places_holding(site, *words):
    """Every key of Redis and every blob whose name or content holds one of the words."""
    redis = site.stores.redis
    readers = {
        "string": redis.get,
        "hash": redis.hgetall,
        "set": redis.smembers,
        "stream": redis.xrange,
        "list": lambda key: redis.lrange(key, 0, -1),
        "zset": lambda key: redis.zrange(key, 0, -1),
        "none": lambda _: "",
    }
    contents = {key: f"{key} {readers[redis.type(key)](key)}" for key in redis.scan_iter(count=1000)}
    contents |= {str(path): str(path) for path in (site.data_dir / "blobs").rglob("*")}
    blobs = {key: site.stores.blobs.get(key) for key in site.stores.blobs.keys_under()}
    found = {place for place, text in contents.items() if any(word in text for word in words)}
    return found | {key for key, content in blobs.items() if any(word.encode() in content for word in words)}


def log_holds(site, word):
    return any(word.encode() in content for content in site.files("*.aof"))


def test_the_export_holds_the_signal_and_all_that_was_said(site, rosa, tmp_path):
    content = site.client("clinician").get(f"/participants/{rosa.person['id']}/export.zip").content
    zipfile.ZipFile(io.BytesIO(content)).extractall(tmp_path)
    assert not (tmp_path / "problems.json").exists()
    person = json.loads((tmp_path / "participant.json").read_text())
    assert (person["participant"]["phone"], person["calls"][0]["note"]) == ("987 654", f"called {rosa.name}")

    folder = tmp_path / "recordings" / rosa.recording_id
    facts = json.loads((folder / "recording.json").read_text())
    assert facts["recording"]["findings"] == site.get(f"/recordings/{rosa.recording_id}")["findings"]
    for part in ("symptoms", "acknowledgements", "sign_offs", "labels", "forecast", "set_aside"):
        assert facts[part], part
    signal = wfdb.rdrecord(str(folder / "signal")).p_signal[:, 0]
    np.testing.assert_allclose(signal, site.samples(rosa.recording_id), atol=1e-7)
    assert np.isnan(signal[9])
    assert read_file(folder / "signal.hea").n_samples == 7500
    assert (
        len(read_file(folder / "beats.csv").time_s) == facts["recording"]["findings"]["summary"]["beat_count"]
    )


def test_erasure_leaves_nothing_and_a_resend_brings_nothing_back(site, rosa):
    site.await_services(other := rosa.kiosk.screen("OTHER", "af"))
    address, words = f"/participants/{rosa.person['id']}", (rosa.recording.id, rosa.person["id"])
    before = places_holding(site, *words)
    assert {"rejects", "alerts", "settled_strips", f"device:{rosa.kiosk.id}"} <= before
    assert log_holds(site, rosa.name)
    assert site.client("clinician").delete(address).status_code == 409

    site.api.delete(address).raise_for_status()
    rosa.kiosk.send(*rosa.messages)
    rosa.kiosk.flag(rosa.recording)
    settle(site, rosa.recording_id)
    assert not places_holding(site, rosa.name, rosa.code)
    assert not {place for place in places_holding(site, *words) if not place.startswith(KEPT_ON_PURPOSE)}
    eventually(lambda: not log_holds(site, rosa.name))
    assert rosa.name not in site.log
    assert site.api.get(address).status_code == 404
    assert site.get(f"/workshops/{rosa.workshop}")["tallies"]["screened"] == 1
    assert len(site.samples(other)) == 7500


def test_what_a_service_writes_late_is_swept_up(site):
    recording_id = secrets.token_hex(10)
    erase_recording(site.stores, recording_id)
    site.stores.blobs.put(f"recordings/{recording_id}/blocks/0", b"late")
    site.stores.redis.hset(f"forecast:{recording_id}", "failure", "late")
    site.stores.redis.zadd("erasures-to-sweep", {recording_id: 1}, xx=True)
    finish_erasures(site.stores)
    eventually(lambda: places_holding(site, recording_id) == {"erased-recordings"})
