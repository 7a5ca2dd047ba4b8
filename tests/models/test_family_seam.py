"""A family that is only registered reaches every part of the product."""

import json

import numpy as np
import pandas as pd
import pytest

import mmmcore
from dashboard.cli import main
from mmmcore import figures
from mmmcore.analysis.reporting.results import result_figures
from mmmcore.choices import FAMILY_CLASSES
from mmmcore.models.registry import FAMILIES
from tests.first_treatment import FirstTreatment
from tests.support import cohort_of, steps_table

SEQUENCES = ["AAAB"] * 18 + ["BBA"] * 12


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setitem(FAMILIES, "first", FirstTreatment())
    monkeypatch.setitem(FAMILY_CLASSES, "first", "tests.first_treatment:FirstTreatment")


@pytest.fixture
def fit():
    cohort = cohort_of(SEQUENCES, ["age"], age=[30, 32] * 9 + [50, 54] * 6)
    return mmmcore.fit(cohort, 2, model="first")


def test_it_reaches_the_summaries(fit):
    assert fit.sizes.tolist() == [18, 12]
    ages = mmmcore.characteristics(fit).query("variable == 'age' and statistic == 'mean (SD)'")
    assert ages[["cluster_1", "cluster_2"]].to_numpy().tolist() == [["31.0 (1.0)", "52.0 (2.1)"]]
    moves = mmmcore.transitions(fit).set_index(["cluster", "from", "to"])
    assert moves.loc[(1, "A", "B"), ["probability", "count", "of"]].tolist() == [1 / 3, 18, 54]
    assert [each.paths for each in mmmcore.describe_clusters(fit)] == [
        ((("A", "B"), 18),),
        ((("B", "A"), 12),),
    ]
    assert mmmcore.place_history(fit, ["B", "A"], {"age": 40}).cluster == 2
    assert mmmcore.place_patient(fit, "p000").next_treatment.empty


def test_it_reaches_the_figures(fit):
    panels = figures.sequence_plot(fit, 4).data[:2]
    assert [np.shape(panel.z) for panel in panels] == [(18, 4), (12, 4)]
    made = result_figures(mmmcore.Analysis.of(fit), ["One", "Two"], patient_rows=True)
    assert "Odds ratios" not in made
    assert all(len(make().data) for title, make in made.items() if title != "Attrition")


def test_it_gets_a_bootstrap_and_a_verdict_that_claims_no_prediction(fit):
    analysis = mmmcore.Analysis.of(fit).with_bootstrap(20)
    assert analysis.bootstrap.jaccard.tolist() == [1, 1]
    assert analysis.verdict.level == "tentative" and "predict nothing" in analysis.verdict.why
    with pytest.raises(mmmcore.InputError, match="no likelihood"):
        analysis.with_held_out()


def test_it_is_saved_beside_a_chain_and_opens_again(fit, tmp_path, monkeypatch):
    chain = mmmcore.fit(fit.cohort, 2, method="em")
    analysis = mmmcore.Analysis.of(chain).with_fit(fit).with_bootstrap(3).with_name(2, "B first")
    mmmcore.write_results(analysis, tmp_path)
    opened = mmmcore.open_analysis(tmp_path / "analysis.pathmix")
    assert list(opened.entries) == [chain.key, fit.key]
    assert opened.fit.clusters.tolist() == [1] * 18 + [2] * 12
    assert opened.clusters()[1].name == "B first"
    assert opened.with_shown(chain.key).fit.log_likelihood == chain.log_likelihood

    assert json.loads((tmp_path / "model.json").read_text())["family"] == "first"
    ages = pd.DataFrame({"patient_id": ["p000", "p001"], "age": [40, 40]})
    placed = mmmcore.assign(tmp_path / "model.json", steps_table(["BA", "AB"]), ages)
    assert placed["cluster"].tolist() == [2, 1]

    monkeypatch.delitem(FAMILIES, "first")
    with pytest.raises(mmmcore.InputError, match=r"family 'first'.*Upgrade"):
        mmmcore.open_analysis(tmp_path / "analysis.pathmix")


def test_it_reaches_the_command_line_and_the_report(tmp_path):
    steps_table(SEQUENCES).to_csv(tmp_path / "t.csv", index=False)
    fit = ["fit", tmp_path / "t.csv", "--model", "first", "--clusters", 2, "--out", tmp_path]
    report = ["report", tmp_path / "analysis.pathmix", "--out", tmp_path / "report.html"]
    assert [main(list(map(str, words))) for words in (fit, report)] == [0, 0]
    text = (tmp_path / "report.html").read_text()
    assert "18 of 30 patients" in text and "--model first" in text
    assert "A grouping by first treatment with 2 clusters was fitted to 30 patients" in text
