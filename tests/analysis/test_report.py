import io
import shlex

import jinja2
import openpyxl
import pandas as pd
import pytest
from markupsafe import Markup
from plotly.offline import get_plotlyjs

import demo_data
import mmmcore
from dashboard.cli import main
from mmmcore.analysis.reporting.report import report_bytes
from mmmcore.analysis.reporting.spreadsheets import excel_bytes
from tests.support import MARKUP, STAY, SWAP, cohort_of, marked_up_analysis, steps_table, two_groups


def own_text(analysis, min_cell=5):
    return report_bytes(analysis, min_cell).decode().replace(get_plotlyjs(), "")


def test_the_demos_report():
    text = own_text(demo_data.analysis())
    assert "SYN0" not in text and "Synthetic demo data" in text and "src=" not in text
    for words in (
        "Verdict: well supported",
        "periods of 3 months",
        "--drugs ms ",
        "--calendar",
        "Events: Relapse",
        "Attrition",
        "--colour: #1a9850",
        "Any change of treatment",
        'id="persistence-by-treatment"',
        'id="paths"',
    ):
        assert words in text


def test_markup_stays_text():
    text = own_text(marked_up_analysis())
    assert (
        MARKUP not in text and "<img" not in text and "\\u003cimg" not in text and "&lt;img" in text
    )


def test_a_small_cluster_is_shown_with_another():
    text = own_text(
        mmmcore.Analysis.of(mmmcore.fit(cohort_of([STAY] * 20 + [SWAP] * 9 + ["AD" * 6] * 2), 3))
    )
    assert "Clusters 2 + 3" in text and "11 of 31 patients" in text
    assert "9 of" not in text and "(9)" not in text and "→ D" not in text


def test_text_stays_text_in_a_workbook():
    table = pd.DataFrame(
        {"=a": ["=1+1", "007", "https://example.org", None], "n": [1.5, None, float("inf"), 2]}
    )
    sheet = openpyxl.load_workbook(io.BytesIO(excel_bytes({"t": table})))["t"]
    assert [(cell.value, cell.data_type) for cell in sheet["A"][:3]] == [
        ("=a", "s"),
        ("=1+1", "s"),
        ("007", "s"),
    ]
    assert sheet["A4"].hyperlink is None and [cell.value for cell in sheet["B"][1:]] == [
        1.5,
        None,
        "inf",
        2,
    ]


def test_the_command_names_the_users_own_drug_map(tmp_path):
    (tmp_path / "my map.csv").write_text("A,One\nB,Two\n")
    cohort = mmmcore.load_cohort(steps_table(["AB", "BA"]), drugs=tmp_path / "my map.csv")
    words = shlex.split(mmmcore.command(mmmcore.Analysis.of(mmmcore.fit(cohort, 1))))
    assert words.count("--drugs") == 1 and words[words.index("--drugs") + 1] == "my map.csv"


def test_the_command_reproduces_the_analysis(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sequences, age = two_groups()
    (steps := steps_table(sequences)).to_csv("-a; $(b).csv", index=False)
    pd.DataFrame(
        {"patient_id": steps["patient_id"].unique(), "age, years": age, "it's": ["F", "M"] * 60}
    ).to_csv("p.csv", index=False)
    cohort = mmmcore.load_cohort(
        "-a; $(b).csv", "p.csv", covariates=["age, years", "it's"], reference={"it's": "M"}
    )
    analysis = (
        mmmcore.Analysis.of(mmmcore.fit(cohort, 2, seed=5, ridge=0.5, effort=0.2))
        .with_bootstrap(4)
        .with_reference(2)
    )
    assert main(shlex.split(mmmcore.command(analysis))[1:]) == 0
    pd.testing.assert_frame_equal(
        mmmcore.open_analysis("results/analysis.pathmix").coefficients(), analysis.coefficients()
    )


def test_a_bad_min_cell(small_fit):
    with pytest.raises(mmmcore.InputError, match="--min-cell"):
        own_text(mmmcore.Analysis.of(small_fit), 0)


def leaves(value):
    if type(value) is dict:
        value = [*value, *value.values()]
    if type(value) in (list, tuple):
        return [leaf for item in value for leaf in leaves(item)]
    return [value]


def given_to_the_template(analysis, monkeypatch):
    given = {}
    render = jinja2.Template.render

    def recording(template, **values):
        given.update(values)
        return render(template, **values)

    monkeypatch.setattr(jinja2.Template, "render", recording)
    report_bytes(analysis)
    del given["plotly"]
    return given


def test_the_template_receives_only_plain_values(monkeypatch):
    given = given_to_the_template(demo_data.analysis(), monkeypatch)
    assert all(given[part] for part in ("rates", "covariates", "resampling", "comparison"))
    assert {type(leaf) for leaf in leaves(given)} <= {str, Markup, int, bool}
    assert "SYN0" not in str(given) and "Smallest cluster" not in str(given)


def test_the_template_receives_nothing_of_a_small_cluster(monkeypatch):
    sequences = [STAY] * 20 + [SWAP] * 9 + ["AD" * 6] * 2
    cohort = cohort_of(sequences, ward=["North"] * 29 + ["Annexe"] * 2)
    analysis = mmmcore.Analysis.of(mmmcore.fit(cohort, 3)).with_name(3, "The twins")
    given = given_to_the_template(analysis, monkeypatch)
    assert {leaf for leaf in leaves(given) if type(leaf) is int} == {31, 20}
    for secret in ("p029", "Annexe", "The twins"):
        assert secret not in str(given)


def test_shares_stand_in_for_paths_that_are_too_rare():
    sequences = [a + b + c for a in "ABCD" for b in "EFGH" for c in "IJK"]
    text = own_text(mmmcore.Analysis.of(mmmcore.fit(cohort_of(sequences), 1)))
    assert 'id="paths"' not in text and 'id="shares"' in text and "too few patients share" in text
