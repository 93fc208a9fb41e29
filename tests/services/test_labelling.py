import csv
import io
import re
import zipfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import wfdb
from tests.services.labelling import FS, PERSON, Run, recordings, signal, store
from tests.system.harness import eventually

from latido_services.runtime.campaigns import export_labelling, recordings_in_use
from latido_services.runtime.erasure import erase_recording
from latido_services.runtime.labels import Labels


@pytest.fixture(scope="module")
def truth(site):
    with recordings(site, ["af", "af", *["sinus"] * 6], 20) as stored:
        yield stored


@pytest.fixture(autouse=True)
def unlabelled(site, truth):
    for recording_id in truth:
        Labels(site.stores.redis).erase(recording_id)


@pytest.fixture(scope="module")
def ana(site):
    return site.client("reader")


@pytest.fixture(scope="module")
def eva(site):
    return site.client("reader")


@pytest.fixture(scope="module")
def expert(site):
    return site.client("clinician")


def settled(site, among):
    return {
        one.recording_id: one.rhythm
        for one in Labels(site.stores.redis).settled()
        if one.recording_id in among
    }


def test_a_blind_reader_learns_nothing_but_the_trace_from_any_route_or_page(site, truth, ana, eva):
    run = Run(site, truth, [ana.username, eva.username], overlap=1, repeats=0.5, order="uncertain")
    run.read_all(eva, lambda _: {"rhythm": "flutter", "notes": "a private remark"})
    own, hers = (
        run.waiting(ana),
        [case["id"] for case in run.cases() if run.task(case["id"]).reader != ana.username],
    )
    assert len(set(own)) == 12
    ids = {"campaign_id": run.id, "task_id": own[0], "case_id": own[0], "recording_id": next(iter(truth))}
    routes = [
        path
        for path, methods in site.api.get(f"{site.url}/openapi.json").json()["paths"].items()
        if "get" in methods
    ]
    routes += ["/", "/labelling", run.queue, run.path, f"{run.path}/adjudicate", "/recordings/{recording_id}"]
    answers = {
        route: ana.get(site.url + re.sub(r"{(\w+)}", lambda name: ids.get(name[1], "x"), route))
        for route in routes
        if not route.endswith("/events")
    }
    assert {route for route, answer in answers.items() if answer.is_success and "labelling" in route} == {
        "/api/v1/labelling/queues",
        "/api/v1/labelling/queues/{campaign_id}",
        "/api/v1/labelling/queues/{campaign_id}/{task_id}/strip",
        "/labelling",
        run.queue,
    }
    seen = "".join(f"{answer.headers}{answer.text}" for answer in answers.values())
    for secret in (
        *truth,
        PERSON,
        eva.username,
        "a private remark",
        "is_repeat",
        "af_probability",
        '"verdict"',
        *hers,
    ):
        assert secret not in seen
    strips = [ana.get(f"{run.queue}/{task_id}/strip").json() for task_id in own]
    assert {len(strip.pop("samples_uv")) for strip in strips} == {5000}
    assert strips == [{"fs": 250, "lead": "ECG", "calibrated": True, "simulated": True}] * 12


def test_a_reader_cannot_touch_another_readers_task_or_campaign(site, truth, ana, eva):
    run = Run(site, truth, [ana.username, eva.username])
    hers = run.waiting(eva)[0]
    assert [ana.get(f"{run.queue}/{hers}/strip").status_code, run.say(ana, hers, "af").status_code] == [
        404,
        404,
    ]
    assert site.client("reader").get(run.queue).status_code == 404
    assert ana.post(f"{run.path}/cases/{hers}/labels", json={"key": "k", "answer": None}).status_code == 403


def test_a_lost_signal_does_not_give_its_recording_away(site, ana):
    with recordings(site, ["sinus"], 10) as stored:
        run, (recording_id,) = Run(site, stored, [ana.username]), stored
        site.stores.blobs.delete_under(f"recordings/{recording_id}/signal")
        answer = ana.get(f"{run.queue}/{run.waiting(ana)[0]}/strip")
    assert (answer.status_code, recording_id in answer.text) == (409, False)


def test_a_clinician_who_reads_sees_no_labels_until_finished(site, truth, ana, expert):
    run = Run(site, truth, [ana.username, expert.username], overlap=1)
    run.read_all(ana, lambda _: "af")
    log = f"/recordings/{next(iter(truth))}/labels"
    assert [expert.get(f"{run.path}/{part}").status_code for part in ("cases", "agreement")] == [403, 403]
    assert expert.get(log).json()["items"] == []
    assert "hidden from you" in expert.get(site.url + run.path).text
    run.read_all(expert, lambda _: "af")
    assert expert.get(f"{run.path}/cases").json()["total"] == 8
    assert {label["author"] for label in expert.get(log).json()["items"]} == {ana.username, expert.username}


def test_undo_and_retries_only_ever_add_to_the_log(site, truth, ana):
    run = Run(site, truth, [ana.username], repeats=0)
    first, *rest = run.waiting(ana)
    recording_id = run.task(first).subject.recording_id
    with ThreadPoolExecutor(4) as threads:
        assert {
            one.status_code for one in threads.map(lambda _: run.say(ana, first, "af", "1"), range(4))
        } == {204}
    assert (run.waiting(ana), settled(site, truth)) == (rest, {recording_id: "af"})
    run.say(ana, first, None, "2")
    run.say(ana, first, "af", "1")  # A copy that the network held up.
    assert (run.waiting(ana), settled(site, truth)) == ([first, *rest], {})
    run.say(ana, first, "sinus", "3")
    log = site.get(f"/recordings/{recording_id}/labels")["items"][::-1]
    assert [label["answer"] and label["answer"]["rhythm"] for label in log] == ["af", None, "sinus"]
    assert {label["author"] for label in log} == {ana.username}
    assert log[0]["made_at"] < log[1]["made_at"] < log[2]["made_at"]
    (label,) = (one for one in Labels(site.stores.redis).settled() if one.recording_id == recording_id)
    assert (label.rhythm, label.label_ids, label.duration_s) == ("sinus", (log[2]["id"],), 20)


def test_a_calibration_measures_readers_against_the_specialist_before_the_main_round(
    site, truth, ana, eva, expert
):
    def right(task):
        return truth[task.subject.recording_id]

    run = Run(
        site, truth, [ana.username, eva.username], specialist=expert.username, calibration_strips=4, repeats=1
    )
    assert sorted(right(run.task(one)) for one in run.waiting(expert)) == ["af", "af", "sinus", "sinus"]
    run.read_all(ana, right)
    run.read_all(
        eva, lambda task: right(task) if task.is_repeat else {"af": "sinus", "sinus": "af"}[right(task)]
    )
    assert settled(site, truth) == {}
    run.read_all(expert, right)
    found = site.get(f"{run.path}/agreement", round="calibration")["rhythm"]
    for measure in ("against_reference", "within"):
        assert {who: one["value"] for who, one in found[measure].items()} == {
            ana.username: 1,
            eva.username: -1,
        }
    assert (found["between_all"]["value"], found["between"][0]["kappa"]["count"]) == (-1, 4)
    calibrated = settled(site, truth)
    assert len(calibrated) == 4
    assert calibrated.items() <= truth.items()

    assert expert.post(f"{run.path}/begin", json={"readers": [ana.username]}).status_code == 200
    assert expert.post(f"{run.path}/begin").status_code == 409
    assert {
        run.task(one).subject.recording_id for one in run.waiting(ana)
    } == truth.keys() - calibrated.keys()
    assert run.waiting(eva) == []


def test_disagreements_and_hard_strips_wait_for_the_adjudicator(site, truth, ana, eva, expert):
    run, ids = Run(site, truth, [ana.username, eva.username], overlap=1, repeats=0), list(truth)
    hers = [
        "af",
        "sinus",
        "unsure",
        {"rhythm": "sinus", "confidence": "low"},
        {"rhythm": "sinus", "quality": "poor"},
    ]
    hers = truth | dict(zip(ids, hers, strict=False))
    run.read_all(ana, lambda task: truth[task.subject.recording_id])
    assert (settled(site, truth), run.cases(only="disputed")) == ({}, [])
    run.read_all(eva, lambda task: hers[task.subject.recording_id])
    disputed = {case["subject"]["recording_id"]: case for case in run.cases(only="disputed")}
    assert [disputed[one]["doubts"] for one in ids[1:5]] == [
        ["disagreement"],
        ["unsure"],
        ["unsure"],
        ["noisy"],
    ]
    assert settled(site, truth).keys() == truth.keys() - disputed.keys() == {ids[0], *ids[5:]}

    def rule(recording_id, key, rhythm):
        sent = {"key": key, "answer": rhythm and {"rhythm": rhythm}}
        return expert.post(f"{run.path}/cases/{disputed[recording_id]['id']}/labels", json=sent).status_code

    before = site.get(f"{run.path}/agreement")
    assert [
        rule(ids[2], "1", "unsure"),
        rule(ids[2], "2", "af"),
        rule(ids[3], "3", "af"),
        rule(ids[3], "4", None),
    ] == [422, 204, 204, 204]
    assert (settled(site, ids[2:4]), len(run.cases(only="disputed"))) == ({ids[2]: "af"}, 3)
    assert [case["subject"]["recording_id"] for case in run.cases(only="undetected_af")] == [ids[2]]
    assert site.get(f"{run.path}/agreement") == before
    assert (before["rhythm"]["between_all"]["count"], before["af"]["between_all"]["count"]) == (8, 7)


def test_closing_sends_the_half_read_to_the_adjudicator_and_takes_late_labels(site, truth, ana, eva):
    run = Run(site, truth, [ana.username, eva.username], overlap=1, repeats=0)
    first = run.waiting(ana)[0]
    late = next(one for one in run.waiting(eva) if run.task(one).subject == run.task(first).subject)
    run.say(ana, first, "sinus")
    site.api.post(f"{run.path}/close").raise_for_status()
    assert (run.waiting(ana), [case["doubts"] for case in run.cases(only="disputed")]) == (
        [],
        [["unfinished"]],
    )
    assert run.say(eva, late, "sinus").status_code == 204
    assert list(settled(site, truth).values()) == ["sinus"]


def test_a_long_recording_gives_strips_once_each_and_the_doubtful_first(site, ana):
    noise = np.random.default_rng(0).normal(size=30 * FS)
    parts = [signal("sinus", 120, 1), noise, np.full(30 * FS, np.nan), signal("sinus", 40, 1)]
    recording_id = store(site, np.concatenate(parts))
    eventually(lambda: site.stores.recordings.get(recording_id).is_analysed)

    def starts(**design):
        run = Run(site, [recording_id], [ana.username], again=False, repeats=0, per_recording=9, **design)
        return [run.task(one).subject.start_s for one in run.waiting(ana)]

    assert sorted(starts(strips=2, order="uncertain")) == [120, 150]
    assert sorted(starts()) == [0, 30, 60, 90, 180]
    with pytest.raises(AssertionError, match="No strips are left"):
        starts()
    erase_recording(site.stores, recording_id)


def test_heartprints_are_judged_blind_and_their_agreement_measured(site, ana, eva):
    with recordings(site, ["bigeminy", "bigeminy", "sinus"], 120) as stored:
        eventually(lambda: all((one := site.stores.heartprints.get(id_)) and one.indices for id_ in stored))
        run = Run(site, stored, [ana.username, eva.username], kind="heartprint", overlap=1, repeats=0)
        first, _ = run.waiting(ana)
        assert ana.get(f"{run.queue}/{first}/heartprint").content.startswith(b"\x89PNG")
        assert [ana.get(f"{run.queue}/{first}/strip").status_code, run.say(ana, first, "af").status_code] == [
            404,
            422,
        ]
        run.read_all(
            ana,
            lambda task: {
                "coupling": ["fixed", "variable"][task.rank],
                "repetitive": ["yes", "no"][task.rank],
            },
        )
        run.read_all(eva, lambda task: {"coupling": ["fixed", "variable"][task.rank], "repetitive": "yes"})
        found = site.get(f"{run.path}/agreement")
        assert {question: one["between"][0]["kappa"]["value"] for question, one in found.items()} == {
            "coupling": 1,
            "repetitive": 0,
        }
        assert [case["state"] for case in run.cases()] == ["settled", "disputed"]
        assert "Variable coupling, not repetitive" in site.api.get(site.url + run.path).text
        assert settled(site, stored) == {}


def test_erasing_a_recording_takes_it_out_of_labels_and_campaigns_for_good(site, ana):
    redis = site.stores.redis
    with recordings(site, ["sinus"], 10) as stored:
        run, (recording_id,) = Run(site, stored, [ana.username], repeats=1), stored
        first, repeat = run.waiting(ana)
        run.say(ana, first, "sinus")
        assert settled(site, stored) == {}
        site.api.post(
            "/labelling/labels/import", json={"labels": [{"recording_id": recording_id, "rhythm": "af"}]}
        )
        assert [label["source"] for label in export_labelling(redis, recording_id)] == ["reading", "direct"]
        assert recording_id in recordings_in_use(redis)
        log = Labels(redis).of_recordings(stored)
    Labels(redis).add(log)
    assert (settled(site, stored), export_labelling(redis, recording_id), run.cases()) == ({}, [], [])
    assert recording_id not in recordings_in_use(redis)
    assert (ana.get(run.queue).json()["dealt"], run.say(ana, repeat, "af").status_code) == (0, 404)


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ({"readers": ["nobody"]}, "not an active reader"),
        ({"readers": ["admin", "admin"]}, "named twice"),
        ({"calibration_strips": 5}, "needs a specialist"),
        ({"specialist": "admin"}, "cannot also be one of the readers"),
        ({"recording_ids": ["none"]}, "no recording 'none'"),
        ({"recording_ids": []}, "No strips are left"),
        ({"strips": 2001}, "less than or equal to 2000"),
    ],
)
def test_a_campaign_that_cannot_work_is_refused(site, design, message):
    answer = site.api.post("/labelling/campaigns", json={"name": "x", "readers": ["admin"]} | design)
    assert answer.is_client_error
    assert message in answer.json()["detail"]


def test_direct_labels_are_stored_all_or_none_and_once(site, truth, expert):
    def enter(*more):
        labels = [{"recording_id": one, "rhythm": rhythm} for one, rhythm in truth.items()]
        return expert.post("/labelling/labels/import", json={"labels": [*labels, *more]}).json()

    wrong = {"recording_id": next(iter(truth)), "start_s": 15, "duration_s": 10, "rhythm": "af"}
    assert enter(wrong)["detail"].startswith("label 9: the strip does not fit")
    assert settled(site, truth) == {}
    assert [enter(), enter()] == [{"added": 8, "unchanged": 0}, {"added": 0, "unchanged": 8}]
    assert settled(site, truth) == truth


def test_compare_reads_the_registry_and_it_names_no_one(site, expert, latido, tmp_path):
    def download():
        content = expert.get("/labelling/registry.zip").raise_for_status().content
        archive = zipfile.ZipFile(io.BytesIO(content))
        return (
            content,
            archive,
            list(csv.DictReader(io.StringIO(archive.read("registry/labels.csv").decode()))),
        )

    earlier = download()[2]
    with recordings(site, ["af", "sinus"] * 4, 90) as stored:
        labels = [
            {
                "recording_id": one,
                "start_s": start_s,
                "duration_s": 10,
                "rhythm": rhythm,
                "notes": f"={PERSON}",
            }
            for one, rhythm in stored.items()
            for start_s in range(0, 80, 8)
        ]
        expert.post("/labelling/labels/import", json={"labels": labels}).raise_for_status()
        content, archive, rows = download()
        assert download()[0] == content
        originals = [(site.samples(one)[8 * FS : 18 * FS], rhythm) for one, rhythm in stored.items()]
    everything = b"".join(name.encode() + archive.read(name) for name in archive.namelist())
    assert not [secret for secret in (*stored, PERSON, expert.username) if secret.encode() in everything]
    own = [row for row in rows if row not in earlier]
    assert (len(own), len({row["patient"] for row in own}), {row["simulated"] for row in own}) == (
        80,
        8,
        {"1"},
    )
    archive.extractall(tmp_path)
    for row in (row for row in own if row["start_s"] == "8.0"):
        samples = wfdb.rdrecord(tmp_path / "registry" / row["strip"]).p_signal[:, 0]
        assert [rhythm for one, rhythm in originals if np.ptp(one - samples) < 0.001] == [row["label"]]

    (tmp_path / "registry.zip").write_bytes(content)
    options = ["--method", "rr-lda", "--folds", 4, "--repeats", 1, "--out", tmp_path / "out"]
    outcome = latido("compare", tmp_path / "registry.zip", *options)
    assert outcome.status == 0, outcome.err
    report = (tmp_path / "out" / "report.html").read_text()
    assert f"{len(rows):,} strips of {len({row['patient'] for row in rows})} patients" in report
    assert "strips are SIMULATED" in report
