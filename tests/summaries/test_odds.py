import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import demo_data
import mmmcore
from mmmcore.analysis.reporting import display
from mmmcore.analysis.reporting.report import report_bytes
from mmmcore.summaries.increments import increment_of
from mmmcore.summaries.labels import column_labels, default_label
from mmmcore.summaries.odds import clear_findings, odds_table, ratio_in_words
from tests.support import cohort_of

NAN = math.nan
COLUMNS = ["cluster", "term", "odds_ratio", "ci_low", "ci_high", "std_error", "note"]


@pytest.fixture(scope="module")
def cohort():
    ages = [20, 30, 40, 50, 60, 70]
    return cohort_of(["AB"] * 6, ["age_at_onset", "sex"], age_at_onset=ages, sex=list("FFMFMF"))


def odds_of(cohort, *rows):
    table = pd.DataFrame(rows, columns=COLUMNS)
    table["estimate"] = np.log(table["odds_ratio"])
    return odds_table(table, cohort, column_labels(cohort, {}))


def test_a_ratio_and_its_interval_are_per_ten_years(cohort):
    odds = odds_of(
        cohort,
        (2, "intercept", 1070, 100, 9000, 1.0, ""),
        (2, "age_at_onset", 1.1, 1.05, 1.2, 0.03, ""),
        (2, "sex[M]", 0.5, 0.25, 0.996, 0.4, ""),
    )
    # 1.1, 1.05 and 1.2 to the tenth power.
    scaled = odds.loc[0, ["odds_ratio", "ci_low", "ci_high", "std_error"]]
    assert scaled.tolist() == pytest.approx([2.5937424601, 1.6288946268, 6.1917364224, 0.3])
    assert display.odds_ratios(odds).to_numpy().tolist() == [
        ["Age at onset, per 10 years", 2, "2.59", "1.63 to 6.19"],
        ["Sex: M against F", 2, "0.50", "0.25 to 0.996"],
    ]
    assert clear_findings(odds, 1, ["Steady", "Escalating"]) == [
        "Between clusters 1 and 2, patients with higher age at onset lean more to cluster 2 "
        "(Escalating): the odds ratio of cluster 2 is 2.59 per 10 years "
        "(95% interval 1.63 to 6.19).",
        "Between clusters 1 and 2, patients whose sex is M, compared with F, lean more to cluster "
        "1 (Steady): the odds ratio of cluster 2 is 0.50 (95% interval 0.25 to 0.996).",
    ]


@pytest.mark.parametrize(
    ("row", "interval"),
    [
        ((2, 0.9, 4, 0.4, ""), "0.90 to 4.00"),
        ((2, 1, 4, 0.4, ""), "1.00 to 4.00"),
        ((0.9, 1.1, 4, 0.4, ""), "1.10 to 4.00"),
        ((9, 2, NAN, 0.4, ""), "2.00 to no limit →"),
        ((0.1, NAN, 0.5, 0.4, ""), "← no limit to 0.50"),
        ((9, NAN, NAN, NAN, "No standard error."), ""),
        ((NAN, NAN, NAN, NAN, "Separated: nobody."), ""),
        ((9, 2, 40, 0.7, "Set by the ridge penalty more than by the data."), "2.00 to 40.0"),
    ],
)
def test_no_sentence_where_the_result_is_unclear(cohort, row, interval):
    odds = odds_of(cohort, (2, "sex[M]", *row))
    assert clear_findings(odds, 1) == []
    assert display.odds_ratios(odds)["95% interval"][0] == interval


def test_ratios_have_no_exponent_and_do_not_round_to_one():
    ratios = [1072.4, 2e9, 3e-7, 0.0042, 12.34, 1.0004, 0.9996]
    expected = ["1,072", ">10,000", "<0.001", "0.0042", "12.3", "1.0004", "0.9996"]
    assert list(map(ratio_in_words, ratios)) == expected


@pytest.mark.parametrize(
    ("name", "label", "values", "expected"),
    [
        ("age", "", [39, 40, 52], "per 10 years"),
        ("AgeAtOnset", "", [20, 40, 60], "per 10 years"),
        ("age", "", [8, 12, 16], "per 10 units"),
        ("age", "", [9000, 12000, 14000], "per 1,000 units"),
        ("age_months", "", [20, 40, 60], "per 10 months"),
        ("dosage", "", [20, 40, 60], "per 10 units"),
        ("years_since_onset", "", [0, 1, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 11], "per 10 years"),
        ("duration_years", "", [0.5, 1, 3], "per year"),
        ("disease_duration", "", [0, 4, 27], "per 10 units"),
        ("disease_duration", "Duration (Years)", [0, 4, 27], "per 10 years"),
        ("diagnosis_year", "", [1995, 2004, 2013], "per 10 years"),
        ("relapses_in_2_years", "", [0, 1, 3], "per unit"),
        ("relapse_in_year_before", "", [0] * 99 + [2], "per unit"),
        ("thickness", "", [0.1, 0.2, 0.3], "per 0.1 units"),
    ],
)
def test_increments_are_round_and_name_only_a_unit_that_is_known(name, label, values, expected):
    assert str(increment_of(pd.Series(values, name=name, dtype=float), label)) == expected


def test_default_labels_are_readable_and_stay_apart():
    names = ["age_at_diagnosis", "baseline_edss", "eGFR", "_"]
    assert list(map(default_label, names)) == ["Age at diagnosis", "Baseline EDSS", "eGFR", "_"]
    cohort = cohort_of(["AB"] * 2, a_b=[1, 2], a__b=[3, 4])
    assert column_labels(cohort, {}) == {"a_b": "a_b", "a__b": "a__b"}


def test_yes_or_no_and_missing_terms_are_not_scaled():
    columns = {"age": [20, None, 40, 50, 60, 70], "smoker": [0, 1, 1, 0, 0, 1]}
    cohort = cohort_of(["AB"] * 6, list(columns), {"missing": "keep"}, **columns)
    odds = odds_of(cohort, *[(2, term, 2, 1.5, 3, 0.1, "") for term in cohort.terms])
    assert dict(zip(odds["label"], odds["odds_ratio"], strict=True)) == {
        "Age, per 10 years": 1024,
        "Age: not recorded against the median": 2,
        "Smoker: 1 against 0": 2,
    }


def test_labels_are_saved_and_reach_the_report_as_text(tmp_path):
    demo = demo_data.analysis()
    analysis = demo.with_label("sex", " <b>Sex</b> at birth ")
    mmmcore.save_analysis(analysis, tmp_path / "a.pathmix")
    opened = mmmcore.open_analysis(tmp_path / "a.pathmix")
    assert opened.column_labels["sex"] == "<b>Sex</b> at birth"
    assert opened.coefficients().equals(demo.coefficients())
    assert opened.with_label("sex", "").column_labels["sex"] == "Sex"
    report = report_bytes(opened).decode()
    assert "patients whose &lt;b&gt;Sex&lt;/b&gt; at birth is Male" in report
    assert "<b>Sex</b>" not in report
    for column, label, words in [
        ("height", "Height", "no column 'height'"),
        ("sex", "Race", "is the label of 'race'"),
        ("sex", "x" * 61, "Shorten it to 60"),
    ]:
        with pytest.raises(mmmcore.InputError, match=words):
            demo.with_label(column, label)


def test_a_handful_of_resamples_makes_nothing_clear():
    demo = demo_data.analysis()
    few = replace(demo.bootstrap, coefficients=demo.bootstrap.coefficients[:5], n_resamples=5)
    assert demo.odds_ratios()["clear"].any()
    assert not replace(demo, bootstraps={demo.chosen: few}).odds_ratios()["clear"].any()


@pytest.mark.parametrize("model", ["chain", "distance"])
def test_the_sentence_gives_the_ratio_of_a_two_by_two_table(model):
    # 40 F and 10 M in the larger cluster, and 10 F and 20 M in the other. The ratio is
    # (20 / 10) / (10 / 40) = 8, and its logarithm has the error sqrt(1/40 + 2/10 + 1/20) = 0.5244.
    sex = list("F" * 40 + "M" * 10 + "F" * 10 + "M" * 20)
    cohort = cohort_of(["AAAAAAAA"] * 50 + ["BABABABA"] * 30, ["sex"], sex=sex)
    fit = mmmcore.fit(cohort, 2, model=model)
    odds = odds_table(mmmcore.coefficients(fit), cohort, {"sex": "Sex"})
    (sentence,) = clear_findings(odds, 1)
    assert sentence.endswith("the odds ratio of cluster 2 is 8.00 (95% interval 2.86 to 22.4).")
