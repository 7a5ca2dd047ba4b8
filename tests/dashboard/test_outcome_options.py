import base64
import json
import re
import shlex

import numpy as np
import pandas as pd
import pytest
from plotly.offline import get_plotlyjs

import mmmcore
from dashboard import cli, commands
from mmmcore.analysis.refitting import refit_to_landmark
from mmmcore.analysis.reporting.report import report_bytes
from mmmcore.analysis.reporting.results import result_figures
from mmmcore.outcomes.result import NO_TREATMENT_EFFECT

COHORT = "t.csv --patients p.csv --events e.csv --time-unit days --follow-up-end os_days "
COHORT += "--death died --calendar"
OPTIONS = {"time_unit": "days", "follow_up_end": "os_days", "death": "died", "calendar": True}
PROGRESSED = "progressed:pfi_days"
SIZES = {"A": 200, "B": 140}


@pytest.fixture
def files(tmp_path, monkeypatch):
    """Those on B progress three times as fast. Two of them do so before month 12, and three die."""
    rng = np.random.default_rng(4)
    drug = np.repeat(list(SIZES), list(SIZES.values()))
    n = len(drug)
    end = rng.integers(400, 2600, n)
    progression = 380 + rng.exponential(np.where(drug == "A", 3000, 1000)).astype(int)
    progression[-2:] = 200
    died = np.zeros(n, dtype=int)
    died[:200:8] = 1
    died[200:203] = 1
    ids = [f"p{i:03}" for i in range(n)]
    patients = {
        "patient_id": ids,
        "age": np.where(np.arange(n) == 7, np.nan, rng.integers(30, 80, n)),
        "died": died,
        "os_days": end,
        "progressed": (progression <= end).astype(int),
        "pfi_days": np.minimum(progression, end),
    }
    who = rng.integers(0, n, 700)
    events = {"patient_id": np.take(ids, who), "day": rng.integers(1, end[who]), "kind": "MRI: new"}
    treatments = {"patient_id": ids, "start_day": 0, "stop_day": 390, "treatment": drug}
    monkeypatch.chdir(tmp_path)
    for name, table in {"t": treatments, "p": patients, "e": events}.items():
        pd.DataFrame(table).to_csv(f"{name}.csv", index=False)
    return pd.DataFrame(patients).assign(drug=drug)


def run(options, command="fit"):
    return cli.main([command, *shlex.split(f"{COHORT} --out out {options}")])


def typology(**options):
    cohort = mmmcore.load_cohort("t.csv", "p.csv", "e.csv", **OPTIONS, **options)
    return mmmcore.Analysis.of(mmmcore.fit(cohort, 2, model="distance"))


@pytest.mark.parametrize("command", ["fit", "select", "analyse"])
@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--outcome death", "only survivors have long histories"),
        ("--landmark 12 --adjust age", "Add --outcome"),
        ("--landmark 12 --outcome stroke", "'stroke'"),
        ("--landmark 12 --outcome death --adjust weight", "'weight'"),
        (f"--landmark 12 --outcome {PROGRESSED} --adjust pfi_days", "part of the outcome"),
    ],
)
def test_a_bad_request_is_refused_before_any_fit(
    files, tmp_path, capsys, monkeypatch, command, options, words
):
    monkeypatch.setattr(commands, "_announce", lambda *_: pytest.fail("The long work began."))
    assert run(options, command) == 2
    assert words in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_the_files_the_sentences_and_the_repeat_command(files, tmp_path, capsys):
    outcomes = f"--outcome {PROGRESSED} --outcome 'MRI: new'"
    assert run(f"--model distance --clusters 2 --landmark 12 {outcomes} --adjust Age") == 0
    said = capsys.readouterr().err
    header = "outcome,cluster,method,patients,events,hazard_ratio,ci_low,ci_high"
    written = (tmp_path / "out/outcomes.csv").read_text()
    assert written.splitlines()[0] == header
    table = pd.read_csv("out/outcomes.csv")
    assert table["outcome"].tolist() == [PROGRESSED, PROGRESSED, "MRI: new", "MRI: new"]
    assert table["patients"].tolist() == [199, 138, 199, 140]  # one lacks an age
    assert table["hazard_ratio"][0] == 1 and table["ci_low"][1] < 3 < table["ci_high"][1]
    assert f"had {table['hazard_ratio'][1]:.2f} times the hazard of cluster 1" in said
    assert NO_TREATMENT_EFFECT in said
    assert set(pd.read_csv("out/outcome_rate_ratios.csv")["outcome"]) == {"MRI: new"}

    opened = mmmcore.open_analysis("out/analysis.pathmix")
    assert opened.outcomes == (PROGRESSED, "MRI: new") and opened.adjust == ("age",)
    assert "crude and adjusted for age" in mmmcore.methods_paragraph(opened)
    assert result_figures(opened, ["A", "B"], patient_rows=False)["Outcome: MRI: new"]().data
    assert cli.main(shlex.split(mmmcore.command(opened))[1:]) == 0
    assert (tmp_path / "results/outcomes.csv").read_text() == written

    assert run("--model distance --clusters 2") == 0
    assert re.search(r"outcomes\.csv, .* came from an earlier run", capsys.readouterr().err)


def test_a_mixture_takes_the_adjusted_columns_into_its_membership_model(files, capsys):
    options = f"--clusters 2 --method em --landmark 12 --outcome {PROGRESSED} --adjust age"
    assert run(options) == 0
    said = capsys.readouterr().err
    assert "added to the covariates" in said
    analysis = mmmcore.open_analysis("out/analysis.pathmix")
    assert "age" in analysis.cohort.terms and analysis.cohort.n_patients == len(files)
    assert sorted(pd.read_csv("out/outcomes.csv")["method"]) == ["assigned"] * 2 + ["corrected"] * 2

    assert run(f"{options} --adjust-ratios-only") == 0
    analysis = mmmcore.open_analysis("out/analysis.pathmix")
    assert analysis.cohort.terms == ("intercept",)
    assert "--adjust-ratios-only" in mmmcore.command(analysis)


def test_refitting_up_to_a_landmark_keeps_the_model_and_its_evidence(files):
    whole = typology().with_bootstrap(20).with_notes("Mine")
    refitted = refit_to_landmark(whole, 12, mmmcore.Runner())
    assert refitted.cohort.lengths.max() == 4 and refitted.fit.key == whole.fit.key
    assert refitted.bootstrap.n_resamples == 20 and refitted.notes == "Mine"


def embedded_traces(page):
    """What a reader of the file's source finds in the first outcome's figure."""
    start = re.search(r'newPlot\(\s*"outcome1",\s*', page).end()
    return json.JSONDecoder().raw_decode(page, start)[0]


def numbers(values):
    if isinstance(values, dict):
        return np.frombuffer(base64.b64decode(values["bdata"]), values["dtype"])
    return np.array(values, dtype=float)


@pytest.mark.parametrize("min_cell", [5, 11])
def test_no_small_count_can_be_recovered_from_the_reports_curves(files, min_cell):
    analysis = typology(landmark=12).with_outcomes(PROGRESSED)
    page = report_bytes(analysis, min_cell).decode().replace(get_plotlyjs(), "")
    traces = embedded_traces(page)
    lines = [trace for trace in traces if "customdata" in trace]
    assert len(lines) == 2 and NO_TREATMENT_EFFECT in page
    for trace in traces:
        assert np.allclose(numbers(trace["x"]) * 4 % 1, 0)
        assert np.allclose(numbers(trace["y"]), numbers(trace["y"]).round(2))
    for line, drug in zip(lines, SIZES, strict=True):
        own = files[(files["drug"] == drug) & (files["pfi_days"] > 365)]
        years = (own["pfi_days"] - 365) / 365.25
        stretch = np.searchsorted(numbers(line["x"]), years, side="right")
        assert own.groupby([stretch, "progressed"]).size().min() >= min_cell
        shown = [int(count) for count in line["customdata"] if count != "hidden"]
        assert not any(0 < drop < min_cell for drop in -np.diff(shown))
    # Beside the cluster's 140 patients, 138 at risk would tell that two had progressed already.
    assert lines[0]["customdata"][0] == "200" and lines[1]["customdata"][0] == "hidden"
    assert "<td>138</td>" not in page and "140 of 340" in page


def test_a_cluster_with_three_deaths_has_no_curve_count_or_ratio_in_the_report(files):
    analysis = typology(landmark=12).with_outcomes("death")
    page = report_bytes(analysis).decode().replace(get_plotlyjs(), "")
    assert "</td><td>200</td><td>25</td></tr>" in page
    assert "</td><td>140</td><td>hidden</td></tr>" in page
    assert "No curve is drawn for Cluster 2" in page and "No ratio is given" in page
    assert "Cluster 2" not in json.dumps(embedded_traces(page))


def test_analyse_checks_its_outcomes_and_adjusts_the_membership_model(files):
    cohort = mmmcore.load_cohort("t.csv", "p.csv", **OPTIONS, landmark=12)
    with pytest.raises(mmmcore.InputError, match="'stroke'"):
        mmmcore.analyse(cohort, outcomes="stroke")

    def stop_at_first(analysis):
        assert analysis.outcomes == ("death",) and "age" in analysis.cohort.terms
        raise mmmcore.Cancelled

    with pytest.raises(mmmcore.Cancelled):
        mmmcore.analyse(cohort, [1, 2], outcomes="death", adjust="age", on_result=stop_at_first)
