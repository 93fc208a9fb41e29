import csv
import json
from dataclasses import replace

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from latido.errors import LatidoError
from latido.study import cross_validation
from latido.study.cross_validation import Plan, cross_validate
from latido.study.label_table import read_label_table
from latido.study.labelled import read_strips


def test_no_patient_is_on_both_sides_and_each_strip_is_tested_once_a_repeat():
    patients = np.repeat(np.arange(40), 5).astype(str)
    tests = list(cross_validation.folds(np.arange(200) % 3 == 0, patients, Plan()))
    assert len(tests) == 50
    for _, test in tests:
        assert not set(patients[test]) & set(np.delete(patients, test))
    assert np.bincount(np.concatenate([test for _, test in tests])).tolist() == [5] * 200


def test_a_random_split_flatters_labels_that_only_name_the_patient(strips):
    arbitrary = [replace(strip, is_af=int(strip.patient.split()[1]) % 4 < 2) for strip in strips]
    truth = [strip.is_af for strip in arbitrary]
    grouped, random = (
        roc_auc_score(truth, cross_validate(arbitrary, ["wavelet-knn"], Plan(4, 1, by_patient))[0].logit[0])
        for by_patient in (True, False)
    )
    assert random > max(grouped + 0.1, 0.6)


def test_too_small_a_set_is_refused_with_its_counts(strips):
    with pytest.raises(LatidoError, match="5 patients, 8 strips with AF and 12 without"):
        cross_validate(strips[:20], ["rr-lda"], Plan())


def test_a_sample_of_a_set_reads_only_its_own_files(labelled_set, tmp_path):
    (tmp_path / "labels.csv").write_text("\n".join(f"{labelled_set}/{n}-0.csv,af" for n in range(32)))
    names = [strip.name for strip in read_strips(tmp_path, most=3)]
    (tmp_path / "labels.csv").write_text(
        "\n".join(f"{one if (one := f'{labelled_set}/{n}-0.csv') in names else n},af" for n in range(32))
    )
    assert [strip.name for strip in read_strips(tmp_path, most=3)] == names
    assert len(names) == 3


def test_compare_writes_a_report_and_a_bundle_that_analyze_uses(latido, labelled_set, tmp_path):
    choices = [
        "--method",
        "rr-lda",
        "--method",
        "rr-tree",
        "--folds",
        4,
        "--repeats",
        2,
        "--export",
        "rr-logistic",
    ]
    assert latido("compare", labelled_set, "--out", tmp_path, *choices).status == 0
    rows = list(csv.DictReader((tmp_path / "scores.csv").read_text().splitlines()))
    assert [row["Method"] for row in rows] == ["rr-lda", "rr-tree"]
    assert all(float(row["F1"].split()[0]) > 0.9 and row["AF missed"].endswith("of 64") for row in rows)
    assert "128 strips of 32 patients" in (tmp_path / "report.html").read_text()
    assert {path.name for path in tmp_path.glob("*.png")} == {"roc.png", "importance.png"}
    files = [labelled_set / "0-0.csv", labelled_set / "1-0.csv"]
    out = latido("analyze", *files, "--json", "--model", tmp_path / "rr-logistic").out
    assert [json.loads(line)["verdict"] for line in out.splitlines()] == ["no_af", "af"]


def test_cluster_draws_both_distances_with_both_clusterings(latido, labelled_set, tmp_path):
    assert latido("cluster", labelled_set, "--out", tmp_path, "--clusters", 2, "--most", 40).status == 0
    rows = list(csv.DictReader((tmp_path / "clusters.csv").read_text().splitlines()))
    names = ["dtw-k-medoids", "dtw-hierarchical", "forest-k-medoids", "forest-hierarchical"]
    assert (len(rows), list(rows[0])[1:]) == (40, names)
    assert {path.stem for path in tmp_path.glob("*.png")} == set(names)
    agrees = np.mean(
        [int(row["strip"].split("-")[0]) % 2 == int(row["forest-k-medoids"]) % 2 for row in rows]
    )
    assert max(agrees, 1 - agrees) > 0.85


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_label_table_may_be_in_spanish_from_a_spreadsheet(tmp_path, encoding):
    text = "Taller de marzo;;\r\n\r\nPaciente;Etiqueta;Archivo\r\nñ1;FA;a.pdf\r\nñ1; Sinusal ;b.pdf\r\n;;\r\n"
    (tmp_path / "labels.csv").write_bytes(text.encode(encoding))
    assert read_label_table(tmp_path / "labels.csv") == [("a.pdf", True, "ñ1"), ("b.pdf", False, "ñ1")]


def test_accents_in_a_label_table_may_be_absent_or_decomposed(tmp_path):
    rows = ["a,Fibrilacio\u0301n auricular,Pen\u0303a", "b,FIBRILACION AURICULAR,Peña", "c,~,Pena"]
    (tmp_path / "labels.csv").write_text("\n".join(rows), encoding="utf-8")
    found = read_label_table(tmp_path / "labels.csv")
    assert found == [("a", True, "peña"), ("b", True, "peña"), ("c", False, "pena")]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,-1", "line 1: the label '-1'"),
        ("a,af\nb,maybe", "line 2: the label 'maybe'"),
        ("a,af\na,n", "listed twice"),
        ("a,af,p\nb,n,", "patient is missing"),
    ],
)
def test_a_doubtful_label_table_names_the_line(tmp_path, text, message):
    (tmp_path / "labels.csv").write_text(text)
    with pytest.raises(LatidoError, match=message):
        read_label_table(tmp_path / "labels.csv")
