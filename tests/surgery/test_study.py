"""These cohorts are random numbers, which exist only to test the statistics."""

import json
import re

import numpy as np
import pytest
from scipy import stats
from sklearn.metrics import roc_auc_score

from latido.atrial import AtrialIndices
from latido.errors import LatidoError
from latido.surgery import Member, OutcomeModel, Procedure, Study, statistics
from latido.surgery.report import report_body
from latido.surgery.results import Case
from latido.surgery.study import export_model, run_study
from latido.surgery.svm import fit
from latido.surgery.wording import Words, _catalogue


def indices(frequency, entropy=0.3, power=0.1, **more):
    values = {"dominant_frequency_hz": frequency, "sample_entropy": entropy, "f_wave_power": power}
    rest = {"lead": "V1", "lead_choice": "v1", "simulated": True, "start_s": 0, "end_s": 180, "used_s": 180}
    rest |= {"summary": {}, "segments": [], "warnings": [], "review": [], "cancellation": "svd"}
    return AtrialIndices(**values | rest | more, detector_version="test")


def cohort(size=20, gap=4.0):
    """Only the frequency tells the outcomes apart."""
    rng = np.random.default_rng(0)
    return [
        Member(
            code=f"<{n}>",
            outcome="success" if n % 2 else "failure",
            indices=indices(7 + (rng.normal() - gap * (n % 2)) / 2, *rng.uniform(0.1, 0.4, 2)),
            clinical={"female": n // 2 % 2} | ({"age": rng.uniform(50, 80)} if n else {}),
        )
        for n in range(size)
    ]


@pytest.fixture(scope="module")
def study():
    return run_study(cohort(), Procedure.CARDIOVERSION, "test", permutations=59)


def test_the_models_that_see_the_difference_are_usable_and_the_other_cannot_be_activated(study):
    assert [trial.verdict for trial in study.trials] == ["usable", "chance", "usable"]
    found, held_out = study.trial("ecg").performance, study.trial("ecg").held_out
    assert found.auc.value == roc_auc_score(
        [one.success for one in held_out], [one.score for one in held_out]
    )
    assert found.corrected_p == pytest.approx(3 / 60)
    with pytest.raises(LatidoError, match="no better than chance"):
        export_model(study, "clinical")


def test_shuffled_outcomes_give_chance_performance():
    """With many variables and few patients, where selection outside the folds would look good."""
    rng, success = np.random.default_rng(0), np.arange(20) % 2 == 0
    rows = rng.normal(size=(20, 40)) + 3 * np.outer(success, np.arange(40) == 0)

    def held_out_auc(outcomes, columns=slice(None)):
        out = np.eye(20, dtype=bool)
        scores = [fit(rows[~o][:, columns], outcomes[~o], "ecg").score(rows[o][:, columns])[0] for o in out]
        return roc_auc_score(outcomes, scores)

    shuffles = [rng.permutation(success) for _ in range(12)]
    leaked = [
        held_out_auc(s, np.argsort(stats.ttest_ind(rows[s], rows[~s]).pvalue)[:3]) for s in shuffles[:4]
    ]
    assert 0.3 < np.mean([held_out_auc(shuffled) for shuffled in shuffles]) < 0.6
    assert min(held_out_auc(success), np.mean(leaked)) > 0.72


def test_a_study_of_shuffled_outcomes_is_said_to_be_chance():
    members = cohort()
    outcomes = np.random.default_rng(3).permutation([member.outcome for member in members]).tolist()
    shuffled = [
        Member(code=m.code, indices=m.indices, outcome=o) for m, o in zip(members, outcomes, strict=True)
    ]
    trials = run_study(shuffled, Procedure.COX_MAZE, "test").trials
    assert [trial.verdict for trial in trials] == ["chance", "no_values", "no_values"]


def test_equal_patients_tie_instead_of_being_ranked_by_the_solvers_noise():
    women = [1] * 4 + [0] * 6 + [1] * 8 + [0] * 2
    members = [
        Member(code=str(n), outcome="success" if n < 10 else "failure", clinical={"female": woman})
        for n, woman in enumerate(women)
    ]
    found = run_study(members, Procedure.OTHER, "test", permutations=1).trial("clinical").performance
    assert found.auc.value == pytest.approx(0.7)


def test_a_small_cohort_gets_its_tests_but_no_model_and_is_told_who_was_left_out():
    members = cohort(18)
    members += [
        Member(code="twin", outcome="failure", indices=members[0].indices),
        Member(code="sinus", outcome="success", indices=indices(4, warnings=["not_af"])),
        Member(code="waiting", indices=indices(5)),
    ]
    small = run_study(members, Procedure.COX_MAZE, "test")
    assert small.excluded == {"not_af": ["sinus"], "same_ecg": ["twin"], "no_outcome": ["waiting"]}
    assert small.comparisons[0].corrected_p < 0.001
    with pytest.raises(LatidoError, match="too small: it has 9 and 9"):
        export_model(small, "ecg")


def test_each_variable_gets_the_published_test():
    bell = stats.norm.ppf(np.linspace(0.03, 0.97, 16))
    cases = [
        Case(
            code="", success=side, lead=None, values={"a": x + side, "b": np.exp(3 * x), "c": side == (x < 1)}
        )
        for side in (True, False)
        for x in bell
    ]
    found = statistics.compare(cases, ["a", "b", "c", "absent"])
    assert [one.test for one in found] == ["student", "mann_whitney", "fisher"]
    assert found[0].corrected_p == pytest.approx(2 * stats.ttest_ind(bell + 1, bell).pvalue)
    assert statistics.holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])


def test_the_interval_of_the_auc_covers_the_truth():
    rng, success, true = np.random.default_rng(0), np.arange(30) < 12, stats.norm.cdf(1.5 / np.sqrt(2))
    found = [statistics.auc_estimate(success, rng.normal(size=30) + 1.5 * success) for _ in range(400)]
    assert 0.93 < np.mean([one.low <= true <= one.high for one in found]) < 0.995


def test_a_prediction_places_the_patient_and_warns(study):
    model = export_model(Study.from_json(study.model_dump_json().encode()), "ecg")
    slow, fast, beyond = (
        model.predict(Member(code="", indices=indices(hz, 0.25, 0.25))) for hz in (5, 7, 11)
    )
    assert slow.probability > 0.75 > 0.25 > fast.probability
    assert slow.positions[0].percentile < 50 < fast.positions[0].percentile
    assert ("outside" in slow.warnings, "outside" in beyond.warnings, "simulated" in slow.warnings) == (
        False,
        True,
        True,
    )
    assert model.predict(Member(code="", indices=indices(5, warnings=["not_af"]))).refusal == "no_af"
    assert model.predict(Member(code="", indices=indices(5, method=0))).refusal == "other_method"
    assert model.predict(cohort()[0]).probability == round(study.trial("ecg").held_out[0].probability, 3)
    with pytest.raises(LatidoError, match="damaged or was changed"):
        OutcomeModel.from_bytes(model.files["card.json"], model.graph + b" ")
    with pytest.raises(LatidoError, match="newer Latido"):
        Study.from_json(b'{"format": 2}')


def test_the_report_keeps_users_text_as_text_in_both_languages(study):
    hostile = study.model_copy(update={"excluded": {"no_ecg": ["<script>"]}})
    body = report_body(hostile, Words("es"), lambda name: f"{name}.png")
    assert ("<script>" in body, "&lt;script&gt;" in body, "SIMULADAS" in body) == (False, True, True)
    english, spanish = (
        {
            (s, k): sorted(re.findall(r"{\w+}", text))
            for s, words in _catalogue(code).items()
            for k, text in words.items()
        }
        for code in ("en", "es")
    )
    assert english == spanish


def test_the_commands_go_from_a_table_to_a_clinical_prediction(latido, tmp_path):
    rng = np.random.default_rng(0)
    rows = [
        f"{n};{'RS' if n % 2 else 'FA'};{55 - 15 * (n % 2) + rng.integers(9)};{n or ''}" for n in range(20)
    ]
    (table := tmp_path / "t.csv").write_text("\n".join(["paciente;resultado;AI (mm);urea", *rows]))
    options = ["--procedure", "catheter-ablation", "--also", "urea", "--permutations", 99, "--out", tmp_path]
    assert "Clinical model: AUC" in latido("surgery", "study", table, *options).out
    assert (tmp_path / "report.html").read_text().count("data:image/png") == 2
    assert "lacks the values" in latido("surgery", "activate", tmp_path).err
    assert latido("surgery", "activate", tmp_path, "--model", "clinical").status == 0
    predicted = latido("surgery", "predict", tmp_path / "model", "--value", "la diameter=43", "--json")
    assert json.loads(predicted.out)["probability"] > 0.7
    assert latido("surgery", "predict", tmp_path / "model").status == 1
