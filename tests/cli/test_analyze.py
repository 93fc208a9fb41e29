import json
import subprocess
import sys

import numpy as np
import pytest
import wfdb

from latido.simulation import simulate


@pytest.fixture
def table(tmp_path):
    def write(name, samples):
        np.savetxt(tmp_path / name, samples, fmt="%.4f", header="ECG (mV)", comments="")
        return tmp_path / name

    return write


@pytest.fixture
def af(table):
    return table("af.csv", simulate("paroxysmal-af", 90).samples)


def test_json_has_a_line_a_file_and_a_bad_file_stops_nothing(latido, table, af, tmp_path):
    flat = table("flat.csv", np.zeros(5000))
    result = latido("analyze", af, tmp_path / "absent.csv", flat, "--fs", 250, "--json", "--beats")
    first, second, third = map(json.loads, result.out.splitlines())
    assert result.status == 1
    assert (first["file"], first["verdict"], first["duration_s"], first["review"]) == (
        str(af),
        "af",
        90,
        ["af"],
    )
    assert {"lead", "af_probability", "heart_rate_bpm", "af_burden", "unreadable", "model_version"} <= set(
        first
    )
    assert set(first["episodes"][0]) == {"start_s", "end_s", "confirmed"}
    assert set(first["beats"][2]) == {"time_s", "label", "p_s", "pr_ms"}
    assert (first["beats"][2]["p_s"] < first["beats"][2]["time_s"], first["beats"][-1]["p_s"]) == (True, None)
    assert set(second) == {"file", "error"}
    assert (third["verdict"], third["beats"]) == ("unreadable", [])


def test_the_summary_never_says_normal(latido, table):
    result = latido("analyze", table("sinus.csv", simulate("sinus", 30).samples), "--fs", 250)
    assert result.status == 0
    assert "No AF detected\n" in result.out
    assert "normal" not in result.out.split("sinus.csv")[1].lower()
    assert result.out.count("not a certified medical device") == 1


def test_a_file_without_a_rate_asks_for_it(latido, af):
    result = latido("analyze", af)
    assert (result.status, result.out) == (1, "")
    assert "--fs" in result.err


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml")])
def test_a_plot_is_written_in_the_format_of_its_name(latido, af, tmp_path, suffix, start):
    assert latido("analyze", af, "--fs", 250, "--plot", tmp_path / f"out.{suffix}").status == 0
    assert (tmp_path / f"out.{suffix}").read_bytes().startswith(start)


def test_every_kind_of_result_can_be_drawn(latido, table, tmp_path):
    (rr := tmp_path / "rr.txt").write_text("RR (ms)\n" + "800\n810\n" * 50)
    files = [table("$flat$.csv", np.zeros(5000)), table("short.csv", simulate("sinus", 2).samples), rr]
    assert latido("analyze", *files, "--fs", 250, "--plot", tmp_path / "p.png").status == 0
    assert {path.name for path in tmp_path.glob("*.png")} == {"p-$flat$.png", "p-short.png", "p-rr.png"}


def test_exported_annotations_open_in_wfdb(latido, af, tmp_path):
    result = json.loads(latido("analyze", af, "--fs", 250, "--json", "--export", tmp_path / "out").out)
    notes = wfdb.rdann(str(tmp_path / "out" / "af"), "latido")
    assert sum(symbol not in "+~" for symbol in notes.symbol) == result["summary"]["beat_count"]
    assert notes.sample[notes.aux_note.index("(AFIB")] == result["episodes"][0]["start_s"] * 250
    again = json.loads(latido("analyze", tmp_path / "out" / "af.beats.csv", "--json").out)
    assert (again["verdict"], again["summary"]["beat_count"]) == ("af", result["summary"]["beat_count"])


def test_methods_are_selectable_and_named_in_the_result(latido, af):
    choices = ["--model", "wavelet-vote", "--qrs", "wavelet", "--p-waves", "running-maximum"]
    version = json.loads(latido("analyze", af, "--fs", 250, "--json", *choices).out)["model_version"]
    assert version.startswith("wavelet-vote-") and version.endswith("+wavelet+running-maximum")


def test_analysing_a_strip_loads_no_heavy_package(af):
    command = [sys.executable, "-X", "importtime", "-m", "latido", "analyze", af, "--fs", "250"]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {line.split("|")[-1].strip() for line in imports.splitlines()}
    assert "onnxruntime" in loaded
    assert not loaded & {"scipy", "pandas", "matplotlib", "sklearn", "torch"}


@pytest.mark.parametrize("out", [".", "picture.jpg"])
def test_a_bad_plot_name_is_refused_before_any_work(latido, af, out):
    result = latido("analyze", af, af, "--fs", 250, "--json", "--plot", out)
    assert (result.status, result.out) == (1, "")
    assert "--plot needs a file name" in result.err
