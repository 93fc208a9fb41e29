import json
import secrets
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import numpy as np
import pytest
import wfdb
from tests.services.screening import post, workshop_with
from tests.system.harness import eventually, latido

from latido.analysis import Block
from latido.formats import read_file
from latido.simulation import simulate
from latido_services.dashboard.upload.files import leading_files
from latido_services.dashboard.upload.reader import Job, read
from latido_services.runtime.recordings import Origin, block_key

NAME = "Apellido-1950"
"""Stands for what a file's name can give away."""


def analysed_by_command(*arguments):
    return [json.loads(line) for line in latido("analyze", "--json", *arguments).stdout.splitlines()]


def assert_same_outcome(site, outcome, expected):
    assert outcome["error"] == expected.get("error")
    if outcome["id"]:
        recording = site.completed(outcome["id"])
        assert recording["lead"] == expected["lead"]
        shared = recording["findings"].keys() & expected.keys()
        assert {"verdict", "episodes", "af_burden", "unreadable", "review"} <= shared
        assert {key: recording["findings"][key] for key in shared} == {key: expected[key] for key in shared}
        assert site.api.get(f"{site.url}/recordings/{outcome['id']}").is_success


@pytest.fixture
def strip(tmp_path):
    np.savetxt(tmp_path / f"{NAME}.csv", simulate("bigeminy", 30).samples, fmt="%.4f")
    return tmp_path / f"{NAME}.csv"


def test_each_file_gives_the_command_lines_result_or_its_error(site, data_dir, tmp_path):
    formats = data_dir / "formats"
    (cut := tmp_path / f"{NAME}.atc").write_bytes((formats / "kardia-1l.atc").read_bytes()[:5000])
    paths = [cut, formats / "kardia-ios-6l.pdf", formats / "apple-watch.csv", formats / "rr-one-column.txt"]
    answer = site.upload(*paths)
    assert answer.status_code == 201
    outcomes = answer.json()["items"]
    assert [(one["file"], bool(one["id"])) for one in outcomes] == [
        (path.name, path != cut) for path in paths
    ]
    for outcome, expected in zip(outcomes, analysed_by_command(*paths), strict=True):
        assert_same_outcome(site, outcome, expected)


def test_a_wfdb_records_files_are_one_recording_with_the_chosen_lead(site, data_dir):
    header = data_dir / "mitdb" / "202.hea"
    (outcome,) = site.upload(header.with_suffix(".dat"), header, lead="V1", label="P-17").json()["items"]
    assert_same_outcome(site, outcome, *analysed_by_command(header, "--lead", "V1"))
    recording = site.completed(outcome["id"])
    assert (outcome["file"], recording["name"], recording["lead"]) == ("202.hea", "P-17", "V1")

    across_blocks = site.get(f"/recordings/{outcome['id']}/trace", start_s=110, duration_s=20)
    assert len(across_blocks["samples"]) == 20 * 360
    annotated = read_file(header.with_suffix(".atr")).between(110, 130)
    assert [beat["time_s"] for beat in across_blocks["beats"]] == pytest.approx(annotated.time_s, abs=0.1)
    assert Block.from_bytes(site.stores.blobs.get(block_key(outcome["id"], "blocks", 15))).start_s == 1800
    assert site.stores.blobs.get(block_key(outcome["id"], "features", 15))


def test_an_annotation_file_with_its_header_is_one_list_of_beats(site, data_dir):
    beats = data_dir / "mitdb" / "202.atr"
    (outcome,) = site.upload(beats.with_suffix(".hea"), beats).json()["items"]
    assert_same_outcome(site, outcome, *analysed_by_command(beats))
    drawn = site.get(f"/recordings/{outcome['id']}/trace")
    assert (drawn["samples"], bool(drawn["beats"])) == ([], True)


def test_a_table_with_no_rate_asks_for_it_and_its_name_is_kept_nowhere(site, strip):
    before = site.get("/recordings")["total"]
    refused = site.upload(strip)
    assert refused.status_code == 422
    assert "--fs" in refused.json()["items"][0]["error"]
    assert site.get("/recordings")["total"] == before

    (outcome,) = site.upload(strip, fs="250").json()["items"]
    assert site.completed(outcome["id"])["findings"]["summary"]["ventricular"]["count"] > 10
    assert NAME not in site.log
    assert not any(NAME.encode() in content for content in site.files())


def test_a_file_sent_again_is_one_recording_for_each_person_until_it_is_erased(site, tmp_path):
    def send(**fields):
        (outcome,) = site.upload(file, **fields).raise_for_status().json()["items"]
        return outcome

    (file := tmp_path / "rr.csv").write_text("RR (ms)\n" + "700\n710\n" * 40)
    workshop, redis = workshop_with(site), site.stores.redis
    blobs = site.data_dir / "blobs"
    before = set(blobs.glob("recordings/*/beats"))
    with ThreadPoolExecutor() as pool:
        both = pool.map(lambda _: send(workshop_id=workshop), range(2))
    first, retry = sorted(both, key=lambda outcome: outcome["repeated"])
    assert (first["repeated"], retry) == (False, first | {"repeated": True})
    assert site.get(f"/workshops/{workshop}/codes") == [first["code"]]
    assert [path.parent.name for path in set(blobs.glob("recordings/*/beats")) - before] == [first["id"]]
    assert send(participant_id=first["participant_id"]) == retry

    other = post(site.api, f"/workshops/{workshop}/participants")["id"]
    hers = send(participant_id=other)
    assert (hers["repeated"], hers["participant_id"]) == (False, other)

    digest = redis.get(f"upload-digest:{first['id']}")
    assert redis.smembers(f"uploads:{digest}") == {first["id"], hers["id"]}
    for participant_id in (first["participant_id"], other):
        site.api.delete(f"/participants/{participant_id}").raise_for_status()
    assert not redis.exists(f"uploads:{digest}", f"upload-digest:{first['id']}")
    assert not send(workshop_id=workshop)["repeated"]


def test_an_upload_is_the_same_only_if_its_signal_label_and_time_are(tmp_path):
    def digest(lead="I", label=None, started_at=None):
        origin = Origin(
            id=secrets.token_hex(), received_at=datetime.now(UTC), label=label, started_at=started_at
        )
        job = Job(
            path=tmp_path / "a.hea", lead=lead, fs=None, data_dir=tmp_path, blob_url=None, origin=origin
        )
        return read(job).digest

    signal = np.random.default_rng(0).normal(size=(2500, 2))
    wfdb.wrsamp("a", 250, ["mV"] * 2, ["I", "II"], signal, fmt=["16"] * 2, write_dir=str(tmp_path))
    usual, dated = digest(), digest(started_at="2024-05-01T10:00:00-05:00")
    assert (usual, dated) == (digest(lead="0"), digest(started_at="2024-05-01T15:00:00Z"))
    others = [dated, digest(lead="II"), digest(label="P-1")]
    (tmp_path / "a.dat").write_bytes((tmp_path / "a.dat").read_bytes()[::-1])
    assert len({usual, *others, digest()}) == 5


def test_a_files_name_cannot_place_it_elsewhere(site, tmp_path):
    answer = site.api.post("/recordings", files={"files": (f"../../..{tmp_path}/escaped", b"x")})
    assert answer.json()["items"][0]["file"] == "escaped"
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("request_", "cause"),
    [
        ({"content": b"1,2,3"}, "there is no file"),
        ({"files": {"files": ("..", b"x")}}, "name is empty, unusable"),
        ({"files": [("files", ("a.csv", b"1")), ("files", ("a.csv", b"2"))]}, "same name"),
        ({"files": {"files": ("a.csv", b"1")}, "data": {"fs": "fast"}}, "fs: Input should be a valid number"),
    ],
)
def test_a_bad_form_names_the_cause(site, request_, cause):
    answer = site.api.post("/recordings", **request_)
    assert answer.status_code == 422
    assert cause in answer.json()["detail"]


def test_an_oversized_upload_is_refused_whether_or_not_it_states_its_length(site):
    start = b'--b\r\nContent-Disposition: form-data; name="files"; filename="a"\r\n\r\n'
    body = [start, *[bytes(100_000)] * 51, b"\r\n--b--\r\n"]
    for content in (b"".join(body), iter(body)):
        answer = site.api.post(
            "/recordings", content=content, headers={"Content-Type": "multipart/form-data; boundary=b"}
        )
        assert (answer.status_code, answer.json()["detail"]) == (
            413,
            "the request is too large; the limit is 5 MB",
        )


def test_a_reader_that_dies_costs_only_its_own_file(site, strip):
    dashboard = site.child("dashboard")
    with ThreadPoolExecutor() as pool:
        answer = pool.submit(site.upload, strip, fs="250")
        while not (readers := dashboard.children()):
            assert not answer.done()
        readers[0].kill()
        assert "broke its reader" in answer.result().json()["items"][0]["error"]
    eventually(site.is_ready)
    assert dashboard.is_running()


@pytest.mark.parametrize(
    ("sent", "leading"),
    [
        ("long.hea part.hea PART.DAT", "long.hea"),
        ("part.atr part.dat part.hea", "part.atr part.hea"),
        ("part.hea part.csv", "part.hea part.csv"),
        ("part.dat", "part.dat"),
    ],
)
def test_only_files_that_accompany_another_go_without_an_outcome(tmp_path, sent, leading):
    (tmp_path / "long.hea").write_text("long/1 1 250 500\npart 500\n")
    (tmp_path / "part.hea").write_text("part 1 250 500\npart.dat 16 200\n")
    assert leading_files(sent.split(), tmp_path) == leading.split()
