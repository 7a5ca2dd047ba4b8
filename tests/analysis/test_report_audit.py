"""No small count can be worked out from a whole report, by a reader who solves for it."""

import io
import zipfile
from itertools import product

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import mmmcore
from mmmcore.analysis.reporting.paper import paper_bytes
from mmmcore.analysis.reporting.report import report_bytes
from mmmcore.summaries.disclosure import Disclosure
from mmmcore.summaries.thinning import Thinned
from tests.analysis.auditor import NEVER, Auditor, tables, traces
from tests.support import cohort_of

STAGES = {"IA": "I", "IB": "I", "IIA": "II", "IIB": "II", "IIC": "II", "IIIA": "III"}
LANDMARK_DAYS = 365


def every(**values):
    return pd.DataFrame(product(*values.values()), columns=list(values))


def drawn(possible, n, seed):
    """Patients, among whom some records are common and others rare."""
    rng = np.random.default_rng(seed)
    chances = rng.dirichlet(np.full(len(possible), 0.6))
    return possible.iloc[rng.choice(len(possible), n, p=chances)].reset_index(drop=True)


def audit(analysis, patients, possible, min_cell=5):
    """The reader does not know which records are in which cluster."""
    shown_in = Disclosure.of(analysis.fit, min_cell).group + 1
    cluster = pd.Series(shown_in, index=analysis.cohort.ids)
    ids = [f"p{i:03}" for i in range(len(patients))]
    patients = patients.assign(cluster=cluster.reindex(ids, fill_value=0).to_numpy())
    possible = possible.merge(every(cluster=range(shown_in.max() + 1)), how="cross")
    auditor = Auditor(report_bytes(analysis, min_cell).decode(), possible)
    return auditor.leaks(patients)


def grouped(patients, covariates=()):
    columns = patients.drop(columns="history").to_dict("list")
    cohort = cohort_of(list(patients["history"]), covariates, **columns)
    return mmmcore.Analysis.of(mmmcore.fit(cohort, 2, model="distance"))


def nested_columns(seed):
    possible = every(history=["A", "B"], detail=STAGES)
    possible["stage"] = possible["detail"].map(STAGES)
    patients = drawn(possible, 160, seed)
    return grouped(patients), patients, possible


def column_beside_paths(seed):
    """A column says who started on a tablet, and a number with few values has a mean."""
    possible = every(history=["AAAA", "AAAB", "BBBA", "CCCC", "DDDD"], relapses=range(4))
    possible["route"] = np.where(possible["history"].str[0].isin(["A", "C"]), "oral", "injected")
    patients = drawn(possible, 70, seed)
    return grouped(patients), patients, possible


def courses(seed):
    possible = every(history=["AA", "AB", "AC", "BB", "BA", "CC", "CB"])
    patients = drawn(possible, 90, seed)
    return grouped(patients), patients, possible


def timings(seed):
    """Patients on one path differ in when they switch."""
    possible = every(history=["AAA", "AAB", "ABB", "BBB", "BBA", "BAA", "ABC", "CCC"])
    possible["midway"] = possible["history"].str[1]
    patients = drawn(possible, 90, seed)
    return grouped(patients[["history"]]), patients, possible


def two_outcomes(seed):
    """A hospital stay counts as worsening too. Some had worsened before the landmark."""
    years = [0.4, 1.4, NEVER]
    possible = every(history=["A", "B"], worsened=[-0.5, *years], admitted=years)
    possible = possible[possible["worsened"] <= possible["admitted"]].reset_index(drop=True)
    alike = possible[possible["worsened"] == possible["admitted"]]
    patients = pd.concat([alike] * 20 + [drawn(possible, 24, seed)], ignore_index=True)

    table = pd.DataFrame({"patient_id": [f"p{i:03}" for i in range(len(patients))]})
    treatments = table.assign(drug=patients["history"], start="2010-01-01", end="2015-01-01")
    for name in ("worsened", "admitted"):
        table[name] = (patients[name] < NEVER).astype(int)
        table[f"{name}_days"] = (LANDMARK_DAYS + 365 * patients[name].clip(upper=2.5)).round()
    cohort = mmmcore.load_cohort(treatments, table, calendar=True, landmark=12)
    analysis = mmmcore.Analysis.of(mmmcore.fit(cohort, 2, model="distance"))
    analysis = analysis.with_outcomes(["worsened:worsened_days", "admitted:admitted_days"])
    return analysis, patients, possible


@pytest.mark.parametrize(
    ("cohort", "seed"),
    [
        (nested_columns, 0),
        (column_beside_paths, 2),
        (column_beside_paths, 4),
        (courses, 2),
        (courses, 4),
        (two_outcomes, 1),
    ],
)
def test_no_small_count_can_be_worked_out(cohort, seed):
    """Each of these gives one away if its tables are protected only one by one."""
    assert audit(*cohort(seed)) == []


def test_a_count_under_two_is_not_known_to_be_one():
    possible = every(history=["A", "B"], sex=["F", "M", "unknown"])
    patients = possible.loc[possible.index.repeat([12, 9, 1, 8, 10, 0])].reset_index(drop=True)
    analysis = grouped(patients.replace("unknown", None), covariates=["sex"])
    assert audit(analysis, patients, possible, min_cell=2) == []


def test_the_auditor_finds_what_an_open_gate_lets_through(monkeypatch):
    monkeypatch.setattr("mmmcore.summaries.gate.Gate.refuses", lambda *tables: set())
    assert "('detail', 'detail') = IB in group 2: 1" in audit(*nested_columns(0))


@pytest.mark.parametrize(("cohort", "seed"), [(courses, 28), (timings, 8)])
def test_rounded_counts_whose_ranges_barely_meet_fix_nothing(cohort, seed, monkeypatch):
    assert audit(*cohort(seed)) == []

    # They would if nobody were left out.
    monkeypatch.setattr(Thinned, "of", lambda stratum: Thinned(np.ones(len(stratum))))
    monkeypatch.setattr("tests.analysis.auditor.ON_THINNING", "words that no page has")
    assert audit(*cohort(seed)) != []


def test_a_lone_covariate_has_no_odds_ratio_beside_a_hidden_count():
    def has_odds(n_rare):
        possible = every(history=["A", "B"], sex=["F", "M"])
        patients = possible.loc[possible.index.repeat([20, 20, 25, n_rare])]
        return b'id="odds-ratios"' in report_bytes(grouped(patients, covariates=["sex"]))

    assert has_odds(5) and not has_odds(4)


def test_a_papers_set_shows_what_the_report_shows(monkeypatch):
    figures = []

    def undrawn(figure, *args, **kwargs):
        figures.append(figure)
        Image.new("RGB", (1, 1)).save(picture := io.BytesIO(), "png")
        return picture.getvalue()

    monkeypatch.setattr("mmmcore.analysis.reporting.paper.FORMATS", ["png"])
    monkeypatch.setattr("mmmcore.analysis.reporting.paper.figure_bytes", undrawn)
    analysis, _, _ = two_outcomes(1)
    page = report_bytes(analysis).decode().partition("<main>")[2]
    with zipfile.ZipFile(io.BytesIO(paper_bytes(analysis))) as paper:
        names = [name for name in paper.namelist() if name.endswith(".csv")]
        in_paper = [pd.read_csv(paper.open(name), dtype=str).fillna("") for name in names]
    assert len(in_paper) >= 4
    for table in in_paper:
        assert [list(table), *table.to_numpy().tolist()] in tables(page)

    curves = [trace for figure in figures for trace in figure.select_traces({"type": "scatter"})]
    at_risk = [list(trace.customdata) for trace in curves if trace.customdata is not None]
    in_report = traces(page, "outcome1") + traces(page, "outcome2")
    assert at_risk and at_risk == [each["customdata"] for each in in_report if "customdata" in each]
