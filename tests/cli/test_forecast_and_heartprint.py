import csv
import json
import shutil

import pytest


def lines(result):
    return [json.loads(line) for line in result.out.splitlines()]


def test_the_forecast_is_much_the_same_from_the_ecg_and_from_its_beats(latido, data_dir, tmp_path):
    files = [data_dir / "afpdb" / name for name in ("p01.qrs", "p02.qrs", "p02.hea", "absent")]
    result = latido("forecast", *files, "--json")
    far, near, from_ecg, absent = lines(result)
    assert (result.status, set(absent)) == (1, {"file", "error"})
    assert 0 < far["risk"] < near["risk"] == pytest.approx(from_ecg["risk"], abs=0.07)
    assert near["markov"]["alarm"] and near["markov"]["p_normal"] < 0.95

    readable = latido("forecast", files[1], "--plot", tmp_path / "risk.svg")
    assert f"{near['risk']:.0%} risk of AF" in readable.out
    assert (tmp_path / "risk.svg").read_text().count("P(") >= 7


def test_a_useless_signal_is_a_result_for_both(latido, tmp_path):
    (flat := tmp_path / "flat.csv").write_text("0\n" * 5000)
    (forecast,) = lines(latido("forecast", flat, "--fs", 250, "--json", "--plot", tmp_path / "flat.png"))
    assert (forecast["risk"], forecast["undefined"], forecast["markov"]["alarm"]) == (
        None,
        "unreadable",
        False,
    )
    assert "No readable beats" in latido("heartprint", flat, "--fs", 250).out


def test_a_folder_gives_one_table_and_a_picture_each(latido, data_dir, tmp_path):
    (folder := tmp_path / "holters").mkdir()
    for name in ("sddb/46.atr", "sddb/46.hea", "formats/rr-one-column.txt"):
        shutil.copy(data_dir / name, folder)
    (folder / "notes.txt").write_text("nothing to read")
    result = latido("heartprint", folder, "--out", tmp_path / "out", "--picture", "pdf")
    assert (result.status, "[3/3]" in result.err, "no beat labels" in result.out) == (1, True, True)
    with (tmp_path / "out" / "summary.csv").open(encoding="utf-8-sig") as table:
        rows = [(row["pvc_count"], bool(row["error"])) for row in csv.DictReader(table)]
    assert rows == [("1835", False), ("", True), ("", False)]
    assert sorted(path.name for path in (tmp_path / "out").glob("*.pdf")) == ["46.pdf", "rr-one-column.pdf"]


def test_the_heartprints_options_reach_the_result(latido, data_dir):
    record = data_dir / "sddb" / "46.atr"
    options = ["--from", "1:00", "--to", "3:00", "--start-time", "4:00", "--ci-bins", 7]
    (found,) = lines(latido("heartprint", record, "--json", *options))
    assert [round(part["analysed_s"] / 3600, 1) for part in (found, found["day"], found["night"])] == [
        2,
        1,
        1,
    ]
    assert len(found["histograms"]["ci"]["counts"]) == 7
    assert "such as 2:30" in latido("heartprint", record, "--from", "soon").err


def test_a_forecast_does_not_hide_a_dangerous_rhythm(latido, tmp_path):
    (slow := tmp_path / "slow.txt").write_text("RR (ms)\n" + "2400\n2410\n" * 50)
    assert json.loads(latido("forecast", slow, "--json").out)["review"] == ["slow_rate"]
    assert "a slow rate" in latido("forecast", slow).out


def test_a_heartprint_from_past_the_end_says_how_to_write_minutes(latido, tmp_path):
    (short := tmp_path / "short.txt").write_text("RR (ms)\n" + "800\n810\n" * 500)
    result = latido("heartprint", short, "--from", "5:00")
    assert (result.status, "five minutes as 0:05" in result.err) == (1, True)
