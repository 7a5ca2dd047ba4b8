"""The reproducing command and the methods paragraph say what was done."""

import shlex

import pandas as pd
import pytest

import mmmcore
from dashboard.cli import main
from tests.support import steps_table, two_groups, upload


def test_counts_with_a_gap_are_repeated_as_they_were(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    steps_table(two_groups(30)[0]).to_csv("t.csv", index=False)
    selection = mmmcore.select(mmmcore.load_cohort("t.csv"), [1, 2, 4], method="em", searches=2)
    line = mmmcore.command(mmmcore.Analysis.of(selection)).splitlines()[0]
    assert "--clusters 1,2,4 " in line
    assert main(shlex.split(line)[1:]) == 0
    again = pd.read_csv("selection/selection.csv")
    assert again["clusters"].tolist() == [1, 2, 4]
    assert again["heldout"].tolist() == pytest.approx(selection.table()["heldout"].tolist())


def test_the_methods_paragraph_has_the_choices_that_were_made():
    rows = [
        f"{i},{drug},2019-{month:02}-15,2019-{month + 3:02}-15"
        for i in range(12)
        for month, drug in zip((1, 4, 7), "AAB" if i % 2 else "BAB", strict=True)
    ]
    patients = pd.DataFrame({"id": range(12), "sex": ["F", "F", "M"] * 4})
    treatments = upload("\n".join(["id,drug,start,stop", *rows]))
    cohort = mmmcore.load_cohort(
        treatments, patients, covariates=["sex"], window=2, gap_days=14, start_from="2018-01-01"
    )
    fit = mmmcore.fit(cohort, 2, method="em", searches=4, seed=7, ridge=0.5)
    text = mmmcore.methods_paragraph(mmmcore.Analysis.of(fit).with_held_out().with_bootstrap(3))
    for words in (
        "first treated before 2018-01-01 were left out",
        "at most 14 days apart were merged",
        "windows of 2 months",
        "Markov chains with 2 clusters (Das et al. 2023",
        "12 patients and 2 treatment states",
        "multinomial logit of sex (reference F)",
        "EM from random starts (seed 7), with a ridge penalty of 0.5",
        "of 4 independent searches reached this fit",
        "percentiles of 3 bootstrap resamples",
        "Numbers of clusters (1, 2, 3) were compared by 5-fold",
    ):
        assert words in text
    assert "Wald" in mmmcore.methods_paragraph(mmmcore.Analysis.of(fit))


def test_searches_on_a_sample_are_not_said_to_have_reached_the_fit(small_fit, monkeypatch):
    monkeypatch.setattr("mmmcore.models.chain.fitting.methods.SEARCH_SAMPLE", 80)
    analysis = mmmcore.Analysis.of(mmmcore.fit(small_fit.cohort, 2))
    (search,) = (each.text for each in analysis.verdict.findings if "best fit" in each.question)
    for text in (mmmcore.methods_paragraph(analysis), search, analysis.fit.summary):
        assert "on a random sample of 80 patients" in text and "reached this" not in text
